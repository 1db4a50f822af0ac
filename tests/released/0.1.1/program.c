// Every function, constant and struct that dxhash.h 0.1.1 added.

#include <dxhash.h>
#include <stdio.h>
#include <stdlib.h>

#define SHOW(value) printf("%s = %llu\n", #value, (unsigned long long)(value))
#define OK(call) ((call) == DXHASH_OK ? (void)0 : (fprintf(stderr, "%s: %s\n", #call, dxhash_last_message()), exit(1)))
#define T dxhash_text

static const uint64_t integers[4] = {0, 42, 1ull << 40, UINT64_MAX};
static const DxHashKey keys[4] = {{NULL, 0}, {"user:1234", 9}, {"a\0b", 3}, {"x{tag}y", 7}};
static const char column[] = "user:1234a\0bx{tag}y";
static const int32_t offsets[5] = {0, 0, 9, 12, 19};
static const int64_t large_offsets[4] = {0, 9, 12, 19};

static const char *shown(DxHashText text) { return text.data ? text.data : "(none)"; }

static void show_ids(const char *label, const uint32_t *ids, size_t count) {
    printf("%s:", label);
    for (size_t i = 0; i < count; i++) printf(" %u", (unsigned)ids[i]);
    puts("");
}

static void show_node(DxHashNode node) {
    printf("%s %g %s %s %d\n", shown(node.name), node.weight, shown(node.zone), shown(node.address), node.down);
}

static void on_change(void *label, DxHashChange change, DxHashText name) {
    printf("%s %d %s\n", (char *)label, (int)change, shown(name));
}

static bool refuse_some(void *refusals, uint32_t node) {
    printf("%u? ", (unsigned)node);
    return (*(int *)refusals)-- == 0;
}

static DxHashCluster *four_nodes(uint32_t placement, uint64_t partitions) {
    // What follows the options must not be read, however much they have grown since.
    struct {
        DxHashClusterOptions options;
        uint64_t beyond[2];
    } given = {DXHASH_CLUSTER_OPTIONS_INIT, {UINT64_MAX, UINT64_MAX}};
    given.options.seed = 7;
    given.options.placement = placement;
    given.options.hash_tags = 1;
    given.options.partitions = partitions;
    DxHashNodeSpec nodes[] = {{T("c"), 2.5, T("west"), T("10.0.0.3")},
                              {T("a"), 1, T("west"), T("10.0.0.1")},
                              dxhash_node_spec("b", 1),
                              dxhash_node_spec("d", 0.5)};
    DxHashCluster *made;
    OK(dxhash_cluster_new(nodes, 4, &given.options, &made));
    return made;
}

static void array(uint32_t sequence) {
    DxHashOptions options = DXHASH_OPTIONS_INIT;
    options.sequence = sequence;
    DxHashAccept accept = refuse_some;
    DxHash *dx;
    uint32_t ids[7];
    OK(dxhash_new(6, &options, &dx));
    SHOW(dxhash_digest(dx, "k", 1));
    SHOW(dxhash_lookup_if(dx, "k", 1, accept, &(int){2}));
    SHOW(dxhash_lookup_if_u64(dx, 7, accept, &(int){99}));
    SHOW(dxhash_last_status());
    OK(dxhash_lookup_column(dx, column, 19, offsets, 4, ids));
    OK(dxhash_lookup_column_large(dx, column, 19, large_offsets, 3, ids + 4));
    show_ids("columns", ids, 7);
    SHOW(dxhash_lookup_column(dx, column, 18, offsets, 4, ids));
    dxhash_free(dx);
}

static void indexes(uint32_t placement, uint64_t partitions) {
    DxHashCluster *names = four_nodes(placement, partitions);
    DxHashNode node;
    uint32_t out[8];
    size_t count;
    OK(dxhash_cluster_node_at(names, 0, &node));
    show_node(node);
    uint32_t facts[] = {dxhash_cluster_index_of(names, T("b")),     dxhash_cluster_index_of(names, T("z")),
                        dxhash_cluster_node_at(names, 4, &node),    (uint32_t)dxhash_cluster_index_limit(names),
                        dxhash_cluster_memory_bytes(names) > 0,     dxhash_cluster_partitions(names),
                        dxhash_cluster_lookup_index(names, "k", 1), dxhash_cluster_lookup_index_u64(names, 7)};
    show_ids("facts", facts, 8);
    SHOW(dxhash_cluster_digest(names, "x{tag}y", 7));
    SHOW(dxhash_cluster_lookup_if(names, "k", 1, refuse_some, &(int){2}));
    SHOW(dxhash_cluster_lookup_if_u64(names, 7, refuse_some, &(int){99}));
    OK(dxhash_cluster_lookup_indexes(names, keys, 4, out));
    OK(dxhash_cluster_lookup_indexes_u64(names, integers, 4, out + 4));
    show_ids("batches", out, 8);
    OK(dxhash_cluster_lookup_column(names, column, 19, offsets, 4, out));
    OK(dxhash_cluster_lookup_column_large(names, column, 19, large_offsets, 3, out + 4));
    show_ids("columns", out, 7);
    for (int spread = 0; spread < 2; spread++) {
        OK(dxhash_cluster_replica_indexes(names, "k", 1, 3, spread, out, &count));
        show_ids("replicas", out, count);
        OK(dxhash_cluster_replica_indexes_u64(names, 7, SIZE_MAX, spread, out, &count));
        show_ids("ranking", out, count);
    }

    SHOW(dxhash_cluster_partition(names, "k", 1));
    SHOW(dxhash_cluster_partition_u64(names, 7));
    SHOW(dxhash_cluster_partition_replicas(names, 8, 1, false, out, &count));
    if (partitions) {
        OK(dxhash_cluster_partition_owners(names, 8, out, &count));
        show_ids("owners", out, count);
        for (int spread = 0; spread < 2; spread++) {
            OK(dxhash_cluster_partition_replicas(names, 5, 3, spread, out, &count));
            show_ids("partition", out, count);
        }
    }
    dxhash_cluster_free(names);
}

static void changes(uint32_t placement) {
    DxHashCluster *names = four_nodes(placement, 0), *other = four_nodes(placement, 8);
    DxHashNodeSpec nodes[] = {dxhash_node_spec("a", 9),
                              {T("b"), 9, T("east"), T("10.0.0.2")},
                              dxhash_node_spec("c", 4),
                              dxhash_node_spec("h", 9)};
    DxHashKeep all = DXHASH_KEEP_ALL;
    uint8_t keep[] = {(uint8_t)all, DXHASH_KEEP_WEIGHT | DXHASH_KEEP_ADDRESS, DXHASH_KEEP_ZONE, DXHASH_KEEP_WEIGHT};
    DxHashNode now[4];
    size_t count;
    OK(dxhash_cluster_sync_keep(names, nodes, keep, 4, on_change, "sync"));
    OK(dxhash_cluster_nodes(names, 4, now, &count));
    for (size_t i = 0; i < count; i++) show_node(now[i]);
    SHOW(dxhash_cluster_index_of(names, T("b")));
    OK(dxhash_cluster_copy_from(names, other));
    SHOW(dxhash_cluster_equals(names, other));
    SHOW(dxhash_cluster_index_of(names, T("b")));
    dxhash_cluster_free(names), dxhash_cluster_free(other);
}

static void balancer(const DxHashCluster *names, const DxHashBalancerOptions *options) {
    DxHashSharedCluster *shared;
    DxHashBalancer *loads;
    DxHashName name, retry;
    DxHashStatus status;
    DxHashText all[] = {T("z"), T("a"), T("b"), T("c"), T("d")};
    OK(dxhash_shared_cluster_new(names, &shared));
    OK(dxhash_balancer_with_options(shared, options, &loads));
    SHOW(dxhash_balancer_min_load(loads));
    SHOW(dxhash_balancer_max_load(loads));
    OK(dxhash_balancer_acquire_excluding(loads, "hot", 3, NULL, 0, &name));
    OK(dxhash_balancer_acquire_excluding(loads, "hot", 3, &(DxHashText){name.data, name.length}, 1, &retry));
    printf("%s, and then %s\n", name.data, retry.data);
    SHOW(dxhash_balancer_acquire_excluding_u64(loads, 7, all, 5, &name));
    for (int i = 0; i < 12; i++) {
        status = dxhash_balancer_acquire_excluding_u64(loads, 7, all, 1, &name);
        printf("%s ", status == DXHASH_OK ? name.data : "-");
    }
    SHOW(status);
    dxhash_balancer_free(loads), dxhash_shared_cluster_free(shared);
}

static void own_loads(const DxHashCluster *names, const DxHashBalancerOptions *options) {
    DxHashLoads *loads;
    DxHashText tried[] = {T("c"), T("z")};
    uint64_t limit;
    OK(dxhash_loads_new(options, &loads));
    SHOW(dxhash_loads_acquire(loads, names, "hot", 3, tried, 2));
    for (int i = 0; i < 12; i++) printf("%u ", (unsigned)dxhash_loads_acquire_u64(loads, names, 7, NULL, 0));
    OK(dxhash_loads_release(loads, T("c")));
    SHOW(dxhash_loads_load(loads, T("c")));
    SHOW(dxhash_loads_release(loads, T("z")));
    for (uint64_t total = 0; total < 100; total = total * 4 + 9) {
        OK(dxhash_load_limit(options, total, 1, 4, &limit));
        SHOW(limit);
    }
    SHOW(dxhash_load_limit(options, 0, 2, 1, &limit));
    dxhash_loads_free(loads);
}

int main(void) {
    uint32_t values[] = {DXHASH_OVERLOADED, DXHASH_KEEP_WEIGHT, DXHASH_KEEP_ZONE, DXHASH_KEEP_ADDRESS, DXHASH_KEEP_ALL};
    show_ids("constants", values, 5);
    array(DXHASH_SEQUENCE_NESTED), array(DXHASH_SEQUENCE_CRC32C);
    indexes(DXHASH_PLACEMENT_NAMES, 0), indexes(DXHASH_PLACEMENT_NAMES, 8), indexes(DXHASH_PLACEMENT_SLOTS, 8);
    changes(DXHASH_PLACEMENT_NAMES), changes(DXHASH_PLACEMENT_SLOTS);

    struct {
        DxHashBalancerOptions options;
        uint64_t beyond[2];
    } given = {DXHASH_BALANCER_OPTIONS_INIT, {UINT64_MAX, UINT64_MAX}};
    DxHashCluster *names = four_nodes(DXHASH_PLACEMENT_NAMES, 0);
    balancer(names, NULL), own_loads(names, &given.options);
    given.options.factor = 1, given.options.min_load = 2, given.options.max_load = 3;
    balancer(names, &given.options), own_loads(names, &given.options);
    given.options.max_load = 1;
    SHOW(dxhash_loads_new(&given.options, &(DxHashLoads *){NULL}));
    dxhash_cluster_free(names);
    return 0;
}
