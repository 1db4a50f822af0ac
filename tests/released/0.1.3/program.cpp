// Every type and method that dxhash.hpp 0.1.3 added, with arguments of the types that programs pass.
// Steps and plans with sizes may choose better in a later release, so this prints only what they promise.

#include <dxhash.hpp>
#include <iostream>
#include <map>
#include <set>

using dxhash::PlanOptions;
using dxhash::ShardPlan;

static dxhash::Cluster new_cluster() {
    return dxhash::Cluster::from_json(R"({"placement": "names", "seed": "7", "hash_tags": true, "nodes": [
        {"name": "a", "zone": "west", "address": "10.0.0.1"}, {"name": "b", "zone": "east"},
        {"name": "c", "weight": 2, "zone": "west"}, {"name": "d", "zone": "east"}]})");
}

template <class Names>
static void show(const char *label, const Names &names) {
    std::cout << label << ':';
    for (std::string_view name : names) std::cout << ' ' << name;
    std::cout << '\n';
}

static void show_rules(const ShardPlan &plan) {
    std::cout << plan.size() << " items, " << plan.shards() << " shards, " << plan.replicas() << " replicas, spread "
              << plan.spread_zones() << ", tolerance " << plan.tolerance() << ", seed " << plan.seed() << ", hash tags "
              << plan.hash_tags() << '\n';
}

static void routing() {
    const ShardPlan plan(new_cluster(), PlanOptions().shards(6).replicas(2).spread_zones());
    std::cout << plan.to_json() << plan.fingerprint() << ' ' << dxhash_plan_len(plan.get()) << '\n';
    show_rules(plan);
    std::cout << *plan.item_of("x{tag}y").integer() << ' ' << plan.lookup(42) << '\n';
    const dxhash::PlanNodes nodes = plan.nodes(std::string("user:1234"));
    show("nodes", nodes.names());
    std::cout << nodes.size() << ' ' << nodes.empty() << ' ' << plan.name_at(nodes[1]) << '\n';
    for (uint32_t index : nodes) {
        std::cout << (plan.index_of(plan.name_at(index)) == index) << (index < plan.index_limit()) << '\n';
    }

    ShardPlan copy = plan;
    std::cout << (copy == ShardPlan::from_json(plan.to_json())) << (copy != plan.split()) << '\n';
    copy = plan.split(3);
    dxhash::Shared<ShardPlan> shared(plan);
    const auto before = shared.read();
    shared.publish(copy);
    const auto after = shared.read();
    std::cout << "versions of " << before->shards() << " and " << after->shards() << " shards\n";
}

static void roles() {
    const ShardPlan plan = ShardPlan::from_json(R"({"version": 2, "seed": "0", "hash_tags": false, "shards": null,
        "replicas": 1, "spread_zones": false, "tolerance": 0.1, "items": [
        {"integer": "-1", "nodes": ["a"], "joining": ["b"], "leaving": ["c"], "stale": ["d"], "size": 1.5},
        {"text": "acme", "nodes": ["c"], "pin": ["c"], "size": 40}]})");
    const dxhash::Roles changing = plan.roles(-1);
    show("serving", changing.serving.names());
    show("joining", changing.joining.names());
    show("leaving", changing.leaving.names());
    show("stale", changing.stale.names());
    show("writers", plan.writers(-1).names());
    const dxhash::Roles pinned = plan.roles_at(1);
    show("pin", pinned.pin.names());
    std::cout << *pinned.item.bytes() << ' ' << *pinned.size << ' ' << (pinned.item == dxhash::Item("acme"))
              << (pinned.item != changing.item) << (dxhash::Item(changing.item.get()) == -1) << '\n';
    try {
        plan.nodes("bolt");
    } catch (const dxhash::Error &error) {
        std::cout << "unknown item: " << static_cast<int>(error.status()) << '\n';
    }
}

static void steps() {
    dxhash::Cluster cluster = new_cluster();
    ShardPlan plan(cluster, PlanOptions().shards(6).replicas(2).spread_zones());
    cluster.set_weight("a", 0);
    const ShardPlan target = plan.rebalance(cluster);
    for (const dxhash::PlanMove &move : plan.moves(target)) {
        std::cout << "shard " << *move.item.integer() << ", leader " << move.leader.value_or("stays") << '\n';
        show("added", move.added);
        show("dropped", move.dropped);
    }

    std::vector<std::set<std::string>> holders(plan.size());
    for (uint32_t shard = 0; shard < plan.size(); shard++) {
        for (std::string_view name : plan.roles(shard).serving.names()) holders[shard].emplace(name);
    }
    bool sources_have_data = true;
    while (std::optional<dxhash::Step> step = plan.step(target, cluster, 2)) {
        for (const dxhash::Step::Drop &drop : step->drops) holders[*drop.item.integer()].erase(drop.node);
        for (const dxhash::Step::Copy &copy : step->copies) {
            if (holders[*copy.item.integer()].count(copy.source) == 0) sources_have_data = false;
            holders[*copy.item.integer()].insert(copy.node);
        }
        plan = std::move(step->plan);
    }
    std::cout << "at the target: " << (plan == target) << "; no further step: " << !plan.step(target, cluster)
              << "; each source had the data: " << sources_have_data << '\n';
    for (const std::set<std::string> &names : holders) show("holders", names);
}

static void sizes_and_pins() {
    const dxhash::Cluster cluster = new_cluster();
    const std::vector<std::string> tenants{"acme", "bolt", "cove"};
    const std::map<std::string, int> sizes{{"acme", 90}, {"bolt", 50}, {"cove", 40}};
    const PlanOptions options = PlanOptions().items(tenants).sizes(sizes).pins({{"acme", {"d"}}}).tolerance(0.25);
    const ShardPlan sized(cluster, options);
    show_rules(sized);
    std::cout << "pinned to " << sized.lookup("{acme}:1")
              << "; a rebalance leaves it alone: " << (sized.rebalance(cluster) == sized)
              << "; items in the C options: " << options.get()->item_count << '\n';

    const std::map<std::string, std::vector<std::string>> rows{{"acme", {"d"}}, {"bolt", {"d"}}, {"cove", {"a"}}};
    const ShardPlan adopted = ShardPlan::adopt(cluster, rows, options);
    std::cout << adopted.to_json();
    std::cout
        << adopted.rebalance(cluster, PlanOptions().no_sizes().pins({}).spread_zones(false).tolerance(0)).to_json();
    const PlanOptions mixed = PlanOptions().items({7, "x"}).sizes({{7, 0.5}, {"x", 2}});
    std::cout << ShardPlan::adopt(cluster, {{7, {"a", "b"}}, {"x", {"c"}}}, mixed).to_json();
}

static void bounded_loads() {
    const dxhash::Cluster cluster = new_cluster();
    std::vector<double> loads(cluster.index_limit());
    loads[cluster.index_of("c")] = 12.5;
    dxhash::BalancerOptions options;
    options.min_load = 20;
    const std::vector<std::string> exclude{"a"};
    for (int key = 0; key < 6; key++) {
        std::cout << cluster.lookup_bounded(key, loads) << ' ' << cluster.lookup_bounded(key, loads, options, exclude)
                  << ' ' << cluster.node_at(cluster.lookup_index_bounded("k", {1.0, 1.0, 1.0, 1.0}, {}, {"b"})).name
                  << '\n';
    }

    const dxhash::Shared<dxhash::Cluster> shared(cluster);
    dxhash::Balancer balancer(shared);
    auto lease = balancer.lease("k", {"b", "c", "d"});
    std::cout << lease.name() << " at " << *lease.address() << ' ' << (lease.index() == cluster.index_of("a")) << '\n';
    lease.release();
    std::cout << lease.name() << " has the load " << balancer.load("a") << '\n';
}

int main() {
    routing();
    roles();
    steps();
    sizes_and_pins();
    bounded_loads();
}
