// Plans through the C ABI: the known answers, and what is refused.

#include "check.h"

static DxHashCluster *cluster;

static void start_cluster(uint64_t seed, size_t count, const DxHashNodeSpec *nodes) {
    DxHashClusterOptions options = DXHASH_CLUSTER_OPTIONS_INIT;
    options.seed = seed;
    dxhash_cluster_free(cluster);
    OK(dxhash_cluster_new(nodes, count, &options, &cluster));
}

// The items are integers or else keys.
static void expect_plan(const uint64_t *integers, const DxHashKey *keys, size_t count, size_t replicas, bool spread,
                        const DxHashNames *previous, const DxHashNames *expected) {
    uint32_t *out = malloc(count * expected->count * sizeof *out);
    size_t each;
    OK(integers ? dxhash_cluster_assign_u64(cluster, integers, count, replicas, spread, previous, out, &each)
                : dxhash_cluster_assign(cluster, keys, count, replicas, spread, previous, out, &each));
    CHECK(each == expected->count);
    for (size_t i = 0; i < count * each; i++) CHECK(is_at(cluster, out[i], expected[i / each].names[i % each].data));
    free(out);
}

int main(void) {
#include "plans.inc"

    uint32_t out[2] = {7, 7};
    size_t each = 7;
    const uint64_t items[] = {1, 2, 1};
    DxHashNames previous[] = {{NULL, 0}, {(DxHashText[]){{"\xff", 1}}, 1}};
    FAILS(dxhash_cluster_assign_u64(cluster, items, 3, 1, false, NULL, out, &each), DXHASH_INVALID_VALUE, "one key");
    FAILS(dxhash_cluster_assign_u64(cluster, items, 2, 1, false, previous, out, &each), DXHASH_INVALID_VALUE, "UTF-8");
    FAILS(dxhash_cluster_assign_u64(cluster, items, 2, 1, false, NULL, NULL, &each), DXHASH_NULL_POINTER, "out");
    FAILS(dxhash_cluster_assign(cluster, NULL, 2, 1, false, NULL, out, &each), DXHASH_NULL_POINTER, "keys");
    CHECK(out[0] == 7 && out[1] == 7 && each == 7);
    dxhash_cluster_free(cluster);
    return 0;
}
