// The known answers that every language shares. A key is `bytes`, or `integer` where those are NULL.

#include "check.h"

static DxHash *dx;
static DxHashCluster *cluster;
static int answers;

static void start_array(uint32_t nodes, uint64_t seed, uint32_t sequence, uint32_t capacity) {
    DxHashOptions options = DXHASH_OPTIONS_INIT;
    options.seed = seed;
    options.sequence = sequence;
    options.capacity = capacity;
    dxhash_free(dx);
    OK(dxhash_new(nodes, &options, &dx));
}

static void set_weight(uint32_t id, double weight) {
    OK(dxhash_contains(dx, id) ? dxhash_set_weight(dx, id, weight) : dxhash_add_id(dx, id, weight));
}

static void expect_ids(const char *bytes, size_t length, uint64_t integer, size_t count, const uint32_t *expected) {
    uint32_t ids[3], batched;
    size_t written;
    DxHashKey key = {bytes, length};
    OK(bytes ? dxhash_replicas(dx, bytes, length, 3, ids, &written)
             : dxhash_replicas_u64(dx, integer, 3, ids, &written));
    CHECK(written == count && memcmp(ids, expected, count * sizeof *ids) == 0);
    CHECK((bytes ? dxhash_lookup(dx, bytes, length) : dxhash_lookup_u64(dx, integer)) == expected[0]);
    OK(bytes ? dxhash_lookup_many(dx, &key, 1, &batched) : dxhash_lookup_many_u64(dx, &integer, 1, &batched));
    CHECK(batched == expected[0]);
    answers++;
}

static void start_cluster(uint64_t seed) {
    DxHashClusterOptions options = DXHASH_CLUSTER_OPTIONS_INIT;
    options.seed = seed;
    dxhash_cluster_free(cluster);
    OK(dxhash_cluster_new(NULL, 0, &options, &cluster));
}

static void add_name(DxHashText name, double weight) {
    OK(dxhash_cluster_add(cluster, dxhash_node_spec(name.data, weight)));
}

static void expect_names(const char *bytes, size_t length, uint64_t integer, const DxHashText *expected) {
    DxHashText names[3], batched;
    size_t written;
    DxHashKey key = {bytes, length};
    OK(bytes ? dxhash_cluster_replicas(cluster, bytes, length, 3, false, names, &written)
             : dxhash_cluster_replicas_u64(cluster, integer, 3, false, names, &written));
    CHECK(written == 3);
    for (size_t i = 0; i < written; i++) CHECK(is(names[i], expected[i].data));
    CHECK(is(bytes ? dxhash_cluster_lookup(cluster, bytes, length) : dxhash_cluster_lookup_u64(cluster, integer),
             expected->data));
    OK(bytes ? dxhash_cluster_lookup_many(cluster, &key, 1, &batched)
             : dxhash_cluster_lookup_many_u64(cluster, &integer, 1, &batched));
    CHECK(is(batched, expected->data));
    answers++;
}

int main(void) {
#include "vectors.inc"
    CHECK(answers == 20 * 21);
    dxhash_free(dx);
    dxhash_cluster_free(cluster);
    return 0;
}
