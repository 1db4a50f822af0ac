// ShardPlan, of the C++ wrapper.

#include <dxhash.hpp>
#include <map>
#include <set>

#include "check.h"

using dxhash::Cluster, dxhash::Item, dxhash::PlanOptions, dxhash::ShardPlan;
using Names = std::vector<std::string_view>;

template <class Call>
static bool throws(DxHashStatus status, Call call) {
    try {
        call();
    } catch (const dxhash::Error &error) {
        return error.status() == status;
    }
    return false;
}

static void a_store_grows_in_steps() {
    Cluster cluster({{"a", 1, "x"}, {"b", 1, "y"}}, {dxhash::Placement::names, 7, true, 24});
    ShardPlan plan = ShardPlan(cluster, PlanOptions().shards(12).replicas(2).spread_zones()).split();
    CHECK(plan.item_of("{u}1") == cluster.partition("u") && plan.lookup(5) == plan.nodes(5).names()[0]);
    CHECK(plan.shards() == 24 && plan.size() == 24 && plan.seed() == 7 && plan.hash_tags() && plan.spread_zones());
    CHECK(ShardPlan::from_json(plan.to_json()) == plan && plan.index_limit() == 2);

    cluster.add({"c", 1, "x"});
    const ShardPlan target = plan.rebalance(cluster);
    std::set<uint64_t> to_copy;
    for (const auto &move : plan.moves(target)) {
        if (move.added == Names{"c"} && move.dropped == Names{"a"}) to_copy.insert(*move.item.integer());
    }
    CHECK(to_copy.size() == 12);
    dxhash::Shared<ShardPlan> shared(plan);
    const uint32_t index_of_b = plan.index_of("b");
    size_t drops = 0, most_writers = 0;
    while (auto step = plan.step(target, cluster, 3)) {
        drops += step->drops.size();
        for (const auto &[item, source, node] : step->copies) {
            CHECK(source == "a" && node == "c" && to_copy.erase(*item.integer()) == 1);
            CHECK(plan.roles(item).joining.names() == Names{"c"} && step->plan.roles(item).leaving.size() == 1);
        }
        shared.publish(plan = std::move(step->plan));
        auto version = shared.read();
        CHECK(version->name_at(index_of_b) == "b" && version->fingerprint() == plan.fingerprint());
        for (int key = 0; key < 100; key++) most_writers = std::max(most_writers, version->writers(key).size());
    }
    CHECK(plan == target && to_copy.empty() && drops == 24 && most_writers == 3);
}

static void items_go_by_key() {
    Cluster cluster{"x", "y", "z"};
    const ShardPlan before(cluster, PlanOptions().items({"a", "c", "d"}));
    const PlanOptions changes = PlanOptions().items(std::vector<std::string>{"a", "b", "c"});
    const ShardPlan after = before.rebalance(cluster, changes);
    CHECK(after.lookup("c") == before.lookup("c") && after.lookup("b") == before.lookup("d") && after != before);
    CHECK(throws(DXHASH_UNKNOWN_ITEM, [&] { after.nodes("d"); }));

    const std::map<std::string, int> sizes{{"a", 9}, {"b", 1}, {"c", 1}};
    const ShardPlan sized = after.rebalance(cluster, PlanOptions().sizes(sizes).pins({{"b", {"z"}}}).tolerance(0));
    CHECK(sized.roles("a").size == 9 && sized.roles("b").pin.names() == Names{"z"} && sized.tolerance() == 0);
    CHECK(!sized.rebalance(cluster, PlanOptions().no_sizes().pins({})).roles("a").size);

    auto adopted = ShardPlan::adopt(cluster, {{-1, {"y", "x"}}, {"", {"z"}}}, PlanOptions().items({"", -1}));
    CHECK(adopted.replicas() == 2 && adopted.nodes(-1).names() == (Names{"y", "x"}) && adopted.item_of("") == "");
    CHECK(adopted.to_json().find(R"("integer": "-1")") != std::string::npos);
    CHECK(ShardPlan(cluster, PlanOptions().items(std::vector<int>())).size() == 0);

    CHECK(throws(DXHASH_INVALID_VALUE, [] { PlanOptions().replicas(0); }));
    CHECK(throws(DXHASH_INVALID_VALUE, [] { PlanOptions().shards(-1); }));
    CHECK(throws(DXHASH_INVALID_VALUE, [] { ShardPlan::from_json(R"({"version": 1, "items": []})").fingerprint(); }));
}

static void a_tenant_comes_and_goes() {
    const Cluster cluster{"x", "y"};
    const ShardPlan none(cluster, PlanOptions().items(std::vector<int>()));
    CHECK(!none.with_item("a", cluster).roles("a").size);
    const ShardPlan one = none.with_item("a", cluster, 9, {"y"});
    const ShardPlan two = one.with_item("b", cluster, 1);
    CHECK(two.roles("a").pin.names() == Names{"y"} && two.lookup("b") == "x" && two.roles("b").size == 1);
    CHECK(one.with_item("b", cluster, 1, std::vector<std::string>{"y"}).lookup("b") == "y");
    CHECK(two.without_item("b") == one && one.with_items_of(two) == two);
    CHECK(throws(DXHASH_INVALID_VALUE, [&] { (void)one.with_item("b", cluster, 1, {}); }));

    dxhash::Shared<ShardPlan> shared(one);
    shared.publish(two);
    CHECK(shared.generation() == 2);
}

int main() {
    a_tenant_comes_and_goes();
    a_store_grows_in_steps();
    items_go_by_key();
}
