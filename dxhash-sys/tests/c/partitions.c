// Partitions: the known answers that every language shares, the table, and what is refused.

#include "check.h"

static DxHashCluster *cluster;
static int answers;

static void start_cluster(uint64_t seed, uint32_t partitions, size_t count, const DxHashNodeSpec *nodes) {
    DxHashClusterOptions options = DXHASH_CLUSTER_OPTIONS_INIT;
    options.seed = seed;
    options.partitions = partitions;
    dxhash_cluster_free(cluster);
    OK(dxhash_cluster_new(nodes, count, &options, &cluster));
    CHECK(dxhash_cluster_partitions(cluster) == partitions && dxhash_cluster_memory_bytes(cluster) > partitions);
}

// A key is `bytes`, or `integer` where those are NULL.
static void expect(const char *bytes, size_t length, uint64_t integer, uint32_t partition, const DxHashText *names) {
    uint32_t of_key[3], of_partition[3];
    size_t written;
    CHECK((bytes ? dxhash_cluster_partition(cluster, bytes, length) : dxhash_cluster_partition_u64(cluster, integer)) ==
          partition);
    CHECK(is(bytes ? dxhash_cluster_lookup(cluster, bytes, length) : dxhash_cluster_lookup_u64(cluster, integer),
             names->data));
    OK(bytes ? dxhash_cluster_replica_indexes(cluster, bytes, length, 3, false, of_key, &written)
             : dxhash_cluster_replica_indexes_u64(cluster, integer, 3, false, of_key, &written));
    OK(dxhash_cluster_partition_replicas(cluster, partition, 3, false, of_partition, &written));
    for (size_t i = 0; i < 3; i++) CHECK(is_at(cluster, of_key[i], names[i].data) && of_partition[i] == of_key[i]);
    answers++;
}

// A partition ranks the nodes as that integer key does without partitions, before and after a change.
static void the_table(uint32_t placement) {
    DxHashCluster *with = numbered(9, 3, placement, 100), *without = numbered(9, 3, placement, 0);
    uint32_t owners[101], spread[4];
    DxHashText names[4];
    size_t count;
    for (int round = 0; round < 2; round++) {
        OK(dxhash_cluster_partition_owners(with, 101, owners, &count));
        CHECK(count == 100);
        for (uint32_t partition = 0; partition < 100; partition++) {
            OK(dxhash_cluster_replicas_u64(without, partition, 4, true, names, &count));
            OK(dxhash_cluster_partition_replicas(with, partition, 4, true, spread, &count));
            CHECK(count == 4 && owners[partition] == spread[0]);
            for (size_t i = 0; i < 4; i++) CHECK(is_at(with, spread[i], names[i].data));
        }
        OK(dxhash_cluster_mark_down(with, dxhash_text("n2")));
        OK(dxhash_cluster_mark_down(without, dxhash_text("n2")));
    }
    OK(dxhash_cluster_partition_owners(with, 2, spread, &count));
    CHECK(count == 2 && spread[1] == owners[1]);

    FAILS(dxhash_cluster_partition_replicas(with, 100, 1, false, spread, &count), DXHASH_INVALID_VALUE, "100");
    FAILS(dxhash_cluster_partition_replicas(without, 0, 1, false, spread, &count), DXHASH_INVALID_VALUE, "partitions");
    FAILS(dxhash_cluster_partition_owners(without, 1, owners, &count), DXHASH_INVALID_VALUE, "partitions");
    CHECK(dxhash_cluster_partitions(without) == 0 && dxhash_cluster_partition(without, "k", 1) == DXHASH_NONE);
    LEFT(DXHASH_INVALID_VALUE, "partitions");
    dxhash_cluster_free(with);
    dxhash_cluster_free(without);
}

static void bad_options(void) {
    DxHashClusterOptions options = DXHASH_CLUSTER_OPTIONS_INIT;
    DxHashCluster *made = NULL;
    options.partitions = (1 << 20) + 1;
    FAILS(dxhash_cluster_new(NULL, 0, &options, &made), DXHASH_INVALID_VALUE, "1048577");
    options.partitions = ((uint64_t)1 << 32) + 1;
    FAILS(dxhash_cluster_new(NULL, 0, &options, &made), DXHASH_INVALID_VALUE, "4294967297");
    options.size = offsetof(DxHashClusterOptions, partitions) + 4;
    FAILS(dxhash_cluster_new(NULL, 0, &options, &made), DXHASH_INVALID_VALUE, "size");
    options.size = offsetof(DxHashClusterOptions, partitions);
    OK(dxhash_cluster_new(NULL, 0, &options, &made));
    CHECK(dxhash_cluster_partitions(made) == 0);
    dxhash_cluster_free(made);
}

int main(void) {
    // A memory checker would take minutes over the vectors' largest tables.
    if (!getenv("UNDER_VALGRIND")) {
#include "partitions.inc"
        CHECK(answers == 4 * 11);
    }
    dxhash_cluster_free(cluster);
    the_table(DXHASH_PLACEMENT_NAMES);
    the_table(DXHASH_PLACEMENT_SLOTS);
    bad_options();
    return 0;
}
