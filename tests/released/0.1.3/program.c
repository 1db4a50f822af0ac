// Every function and struct that dxhash.h 0.1.3 added.
// Steps and plans with sizes may choose better in a later release, so this prints only what they promise.

#include <dxhash.h>
#include <stdio.h>
#include <stdlib.h>

#define OK(call) ((call) == DXHASH_OK ? (void)0 : (fprintf(stderr, "%s: %s\n", #call, dxhash_last_message()), exit(1)))
#define T dxhash_text

static const char STATE[] =
    "{\"placement\": \"names\", \"seed\": \"7\", \"hash_tags\": true, \"nodes\": ["
    "{\"name\": \"a\", \"zone\": \"west\", \"address\": \"10.0.0.1\"}, {\"name\": \"b\", \"zone\": \"east\"},"
    "{\"name\": \"c\", \"weight\": 2, \"zone\": \"west\"}, {\"name\": \"d\", \"zone\": \"east\"}]}";

static const char CHANGING_PLAN[] =
    "{\"version\": 2, \"seed\": \"0\", \"hash_tags\": false, \"shards\": null, \"replicas\": 1,"
    "\"spread_zones\": false, \"tolerance\": 0.1, \"items\": ["
    "{\"integer\": \"-1\", \"nodes\": [\"a\"], \"joining\": [\"b\"], \"leaving\": [\"c\"], \"stale\": [\"d\"],"
    "\"size\": 1.5}, {\"text\": \"acme\", \"nodes\": [\"c\"], \"pin\": [\"c\"], \"size\": 40}]}";

static DxHashCluster *new_cluster(void) {
    DxHashCluster *cluster;
    OK(dxhash_cluster_from_json(STATE, sizeof STATE - 1, &cluster));
    return cluster;
}

static DxHashPlan *new_plan_of_shards(const DxHashCluster *cluster) {
    DxHashPlanOptions options = DXHASH_PLAN_OPTIONS_INIT;
    options.shards = 6;
    options.replicas = 2;
    options.spread_zones = 1;
    DxHashPlan *plan;
    OK(dxhash_plan_new(cluster, &options, &plan));
    return plan;
}

static void show_nodes(const char *label, const DxHashPlan *plan, DxHashPlanNodes nodes) {
    printf("%s:", label);
    for (size_t i = 0; i < nodes.count; i++) printf(" %s", dxhash_plan_name_at(plan, nodes.indexes[i]).data);
    puts("");
}

static void show_file(const DxHashPlan *plan) {
    DxHashBuffer file;
    OK(dxhash_plan_to_json(plan, &file));
    fwrite(file.data, 1, file.length, stdout);
    dxhash_buffer_free(&file);
}

static void show_rules(const DxHashPlan *plan) {
    printf("%u items, %u shards, %u replicas, spread %d, tolerance %g, seed %llu, hash tags %d\n",
           (unsigned)dxhash_plan_len(plan), (unsigned)dxhash_plan_shards(plan), (unsigned)dxhash_plan_replicas(plan),
           dxhash_plan_spread_zones(plan), dxhash_plan_tolerance(plan), (unsigned long long)dxhash_plan_seed(plan),
           dxhash_plan_hash_tags(plan));
}

static void show_move(void *label, DxHashItem item, DxHashPlanMove change) {
    printf("%s %u:", (const char *)label, (unsigned)item.integer);
    for (size_t i = 0; i < change.added.count; i++) printf(" +%s", change.added.names[i].data);
    for (size_t i = 0; i < change.dropped.count; i++) printf(" -%s", change.dropped.names[i].data);
    printf(" leader %s\n", change.leader.data ? change.leader.data : "stays");
}

static void routing(void) {
    DxHashCluster *cluster = new_cluster();
    DxHashPlan *plan = new_plan_of_shards(cluster);
    show_file(plan);
    show_rules(plan);
    printf("fingerprint %016llx\n", (unsigned long long)dxhash_plan_fingerprint(plan));
    printf("holds memory: %d\n", dxhash_plan_memory_bytes(plan) > 0);
    printf("digest %016llx\n", (unsigned long long)dxhash_plan_digest(plan, "x{tag}y", 7));
    printf("shards %u %u\n", (unsigned)dxhash_plan_item_of(plan, "x{tag}y", 7),
           (unsigned)dxhash_plan_item_of_u64(plan, 42));
    printf("leaders %s %s\n", dxhash_plan_lookup(plan, "x{tag}y", 7).data, dxhash_plan_lookup_u64(plan, 42).data);
    show_nodes("nodes of a text", plan, dxhash_plan_nodes(plan, "x{tag}y", 7));
    show_nodes("nodes of 42", plan, dxhash_plan_nodes_u64(plan, 42));

    uint32_t index = dxhash_plan_index_of(plan, T("c"));
    printf("%s is below the limit: %d\n", dxhash_plan_name_at(plan, index).data, index < dxhash_plan_index_limit(plan));
    printf("a stranger has no index: %d\n", dxhash_plan_index_of(plan, T("gone")) == DXHASH_NONE);

    DxHashPlan *copy, *finer;
    OK(dxhash_plan_copy(plan, &copy));
    OK(dxhash_plan_split(plan, 3, &finer));
    printf("equal: %d %d\n", dxhash_plan_equals(plan, copy), dxhash_plan_equals(plan, finer));
    show_rules(finer);
    show_nodes("nodes of 42 after a split", finer, dxhash_plan_nodes_u64(finer, 42));

    DxHashSharedPlan *shared;
    OK(dxhash_shared_plan_new(plan, &shared));
    const DxHashPlan *before = dxhash_shared_plan_read(shared);
    OK(dxhash_shared_plan_publish(shared, finer));
    const DxHashPlan *after = dxhash_shared_plan_read(shared);
    printf("versions of %u and %u shards\n", (unsigned)dxhash_plan_shards(before), (unsigned)dxhash_plan_shards(after));
    dxhash_shared_plan_release(before);
    dxhash_shared_plan_release(after);
    dxhash_shared_plan_free(shared);
    dxhash_plan_free(finer);
    dxhash_plan_free(copy);
    dxhash_plan_free(plan);
    dxhash_cluster_free(cluster);
}

static void roles(void) {
    DxHashPlan *plan;
    OK(dxhash_plan_from_json(CHANGING_PLAN, sizeof CHANGING_PLAN - 1, &plan));
    show_file(plan);
    DxHashRoles row;
    OK(dxhash_plan_roles_at(plan, 0, &row));
    printf("item %lld, negative %d, size %g\n", (long long)row.item.integer, row.item.negative != 0, row.size);
    show_nodes("serving", plan, row.serving);
    show_nodes("joining", plan, row.joining);
    show_nodes("leaving", plan, row.leaving);
    show_nodes("stale", plan, row.stale);
    show_nodes("writers of -1", plan, dxhash_plan_writers_u64(plan, UINT64_MAX));
    OK(dxhash_plan_roles(plan, dxhash_item("acme"), &row));
    printf("item %s of %u bytes at %u\n", (const char *)row.item.data, (unsigned)row.item.length,
           (unsigned)row.position);
    show_nodes("pin", plan, row.pin);
    show_nodes("writers of acme", plan, dxhash_plan_writers(plan, "acme", 4));
    printf("unknown item: %d, %d\n", (int)dxhash_plan_roles(plan, dxhash_item_u64(5), &row), (int)DXHASH_UNKNOWN_ITEM);
    dxhash_plan_free(plan);
}

static void steps(void) {
    DxHashCluster *cluster = new_cluster();
    DxHashPlan *plan = new_plan_of_shards(cluster), *target;
    OK(dxhash_cluster_set_weight(cluster, T("a"), 0));
    OK(dxhash_plan_rebalance(plan, cluster, NULL, &target));
    OK(dxhash_plan_moves(plan, target, show_move, "shard"));

    // For each shard, a bit for each index of the cluster that has its data.
    unsigned holders[6] = {0};
    for (uint32_t shard = 0; shard < 6; shard++) {
        DxHashRoles row;
        OK(dxhash_plan_roles_at(plan, shard, &row));
        for (size_t i = 0; i < row.serving.count; i++) {
            holders[shard] |= 1u << dxhash_cluster_index_of(cluster, dxhash_plan_name_at(plan, row.serving.indexes[i]));
        }
    }
    bool sources_have_data = true;
    for (;;) {
        DxHashStep step;
        OK(dxhash_plan_step(plan, target, cluster, 2, &step));
        if (!step.plan) break;
        for (size_t i = 0; i < step.drop_count; i++) holders[step.drops[i].position] &= ~(1u << step.drops[i].node);
        for (size_t i = 0; i < step.copy_count; i++) {
            const DxHashTask copy = step.copies[i];
            if (!(holders[copy.position] & 1u << copy.source)) sources_have_data = false;
            holders[copy.position] |= 1u << copy.node;
        }
        dxhash_plan_free(plan);
        plan = step.plan;
        dxhash_step_free(&step);
    }
    printf("at the target: %d; each source had the data: %d\n", dxhash_plan_equals(plan, target), sources_have_data);
    const char *names[4] = {"a", "b", "c", "d"};
    for (unsigned shard = 0; shard < 6; shard++) {
        printf("shard %u is on", shard);
        for (size_t i = 0; i < 4; i++) {
            if (holders[shard] & 1u << dxhash_cluster_index_of(cluster, T(names[i]))) printf(" %s", names[i]);
        }
        puts("");
    }
    dxhash_plan_free(target);
    dxhash_plan_free(plan);
    dxhash_cluster_free(cluster);
}

static void sizes_and_pins(void) {
    DxHashCluster *cluster = new_cluster();
    const DxHashText names[3] = {T("d"), T("a"), T("b")};
    const DxHashItem items[3] = {dxhash_item("acme"), dxhash_item("bolt"), dxhash_item_u64(7)};
    const DxHashSize sizes[3] = {{items[0], 90}, {items[1], 50}, {items[2], 0.5}};
    const DxHashRow rows[3] = {{items[0], {names, 2}}, {items[1], {names + 1, 2}}, {items[2], {names, 2}}};
    DxHashPlanOptions options = DXHASH_PLAN_OPTIONS_INIT;
    options.replicas = 2;
    options.spread_zones = 1;
    options.items = items;
    options.item_count = 3;
    options.sizes = sizes;
    options.size_count = 3;
    options.pins = rows;
    options.pin_count = 1;
    options.tolerance = 0.25;

    DxHashPlan *sized, *again, *adopted, *cleared;
    OK(dxhash_plan_new(cluster, &options, &sized));
    show_rules(sized);
    show_nodes("pinned", sized, dxhash_plan_nodes(sized, "{acme}:1", 8));
    OK(dxhash_plan_rebalance(sized, cluster, NULL, &again));
    printf("a rebalance leaves it alone: %d\n", dxhash_plan_equals(sized, again));

    OK(dxhash_plan_adopt(cluster, rows, 3, &options, &adopted));
    show_file(adopted);
    DxHashPlanOptions changes = DXHASH_PLAN_OPTIONS_INIT;
    changes.clear = DXHASH_CLEAR_SPREAD_ZONES | DXHASH_CLEAR_SIZES | DXHASH_CLEAR_PINS | DXHASH_CLEAR_TOLERANCE;
    OK(dxhash_plan_rebalance(adopted, cluster, &changes, &cleared));
    show_file(cleared);
    dxhash_plan_free(cleared);
    dxhash_plan_free(adopted);
    dxhash_plan_free(again);
    dxhash_plan_free(sized);
    dxhash_cluster_free(cluster);
}

static void leases(void) {
    DxHashCluster *cluster = new_cluster();
    DxHashSharedCluster *shared;
    DxHashBalancer *balancer;
    OK(dxhash_shared_cluster_new(cluster, &shared));
    OK(dxhash_balancer_new(shared, 1.25, &balancer));

    const DxHashText all_but_a[3] = {T("b"), T("c"), T("d")};
    DxHashLease held[3];
    OK(dxhash_balancer_lease(balancer, "user:1234", 9, NULL, 0, &held[0]));
    OK(dxhash_balancer_lease(balancer, "user:1234", 9, &held[0].name, 1, &held[1]));
    OK(dxhash_balancer_lease_u64(balancer, 42, all_but_a, 3, &held[2]));
    for (size_t i = 0; i < 3; i++) {
        DxHashLease *lease = &held[i];
        printf("lease of %s at %s, load %u, the cluster's index %d\n", lease->name.data,
               lease->address.data ? lease->address.data : "no address",
               (unsigned)dxhash_balancer_load(balancer, lease->name),
               lease->index == dxhash_cluster_index_of(cluster, lease->name));
        dxhash_lease_release(lease);
    }
    dxhash_lease_release(&held[2]);
    printf("released: no name %d, no index %d, load %u\n", held[2].name.data == NULL, held[2].index == DXHASH_NONE,
           (unsigned)dxhash_balancer_load(balancer, T("a")));
    dxhash_balancer_free(balancer);
    dxhash_shared_cluster_free(shared);
    dxhash_cluster_free(cluster);
}

static const char *name_at(const DxHashCluster *cluster, uint32_t index) {
    DxHashNode node;
    OK(dxhash_cluster_node_at(cluster, index, &node));
    return node.name.data;
}

static void reported_loads(void) {
    DxHashCluster *cluster = new_cluster();
    double loads[64] = {0};
    loads[dxhash_cluster_index_of(cluster, T("c"))] = 12.5;
    DxHashBalancerOptions options = DXHASH_BALANCER_OPTIONS_INIT;
    options.min_load = 20;
    const DxHashText exclude[4] = {T("a"), T("b"), T("c"), T("d")};
    for (const char *key = "uvwxyz"; *key; key++) {
        uint32_t of_text = dxhash_cluster_lookup_bounded(cluster, key, 1, loads, 64, NULL, NULL, 0);
        uint32_t of_integer = dxhash_cluster_lookup_bounded_u64(cluster, *key, loads, 64, &options, exclude, 1);
        printf("bounded %c: %s %s\n", *key, name_at(cluster, of_text), name_at(cluster, of_integer));
    }
    bool is_refused = dxhash_cluster_lookup_bounded_u64(cluster, 1, loads, 64, NULL, exclude, 4) == DXHASH_NONE;
    printf("all are excluded: %d, status %d\n", is_refused, (int)dxhash_last_status());
    dxhash_cluster_free(cluster);
}

int main(void) {
    routing();
    roles();
    steps();
    sizes_and_pins();
    leases();
    reported_loads();
    return 0;
}
