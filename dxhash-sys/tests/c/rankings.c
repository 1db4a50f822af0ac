// Walking a ranking, digests, and a cluster's indexes.

#include "check.h"

enum { NODES = 100 };

typedef struct {
    size_t to_refuse, count;
    uint32_t offered[NODES];
} Offers;

static bool accept_late(void *context, uint32_t node) {
    Offers *offers = context;
    CHECK(offers->count < NODES);
    offers->offered[offers->count++] = node;
    return offers->count > offers->to_refuse;
}

static void check_offers(Offers *offers, uint32_t answer, const uint32_t *ranking) {
    if (offers->to_refuse == NODES) {
        CHECK(answer == DXHASH_NONE && offers->count == NODES && dxhash_last_status() == DXHASH_NO_NODES);
    } else {
        CHECK(answer == ranking[offers->to_refuse] && offers->count == offers->to_refuse + 1);
    }
    CHECK(memcmp(offers->offered, ranking, offers->count * sizeof *ranking) == 0);
    offers->count = 0;
}

static void arrays(uint32_t sequence) {
    DxHashOptions options = DXHASH_OPTIONS_INIT;
    options.sequence = sequence;
    DxHash *dx;
    uint32_t ranking[NODES];
    size_t count;
    OK(dxhash_new(NODES, &options, &dx));
    OK(dxhash_replicas(dx, "key", 3, NODES, ranking, &count));
    uint64_t digest = dxhash_digest(dx, "key", 3);
    Offers offers = {0, 0, {0}};
    for (; offers.to_refuse <= NODES; offers.to_refuse++) {
        check_offers(&offers, dxhash_lookup_if(dx, "key", 3, accept_late, &offers), ranking);
        check_offers(&offers, dxhash_lookup_if_u64(dx, digest, accept_late, &offers), ranking);
    }
    CHECK(dxhash_lookup_if_u64(dx, 1, NULL, NULL) == DXHASH_NONE);
    LEFT(DXHASH_NULL_POINTER, "accept");
    CHECK(dxhash_digest(dx, NULL, 1) == 0);
    LEFT(DXHASH_NULL_POINTER, "key");
    dxhash_free(dx);
}

static void clusters(uint32_t placement, uint32_t partitions) {
    DxHashCluster *cluster = numbered(NODES, 3, placement, partitions);
    uint64_t digest = dxhash_cluster_digest(cluster, "key", 3);
    uint32_t ranking[NODES], again[NODES];
    DxHashText names[NODES];
    size_t count;
    for (int spread = 1; spread >= 0; spread--) {
        OK(dxhash_cluster_replicas(cluster, "key", 3, NODES, spread, names, &count));
        OK(dxhash_cluster_replica_indexes_u64(cluster, digest, SIZE_MAX, spread, again, &count));
        OK(dxhash_cluster_replica_indexes(cluster, "key", 3, NODES, spread, ranking, &count));
        CHECK(count == NODES && memcmp(ranking, again, sizeof ranking) == 0);
        for (size_t i = 0; i < NODES; i++)
            CHECK(is_at(cluster, ranking[i], names[i].data) &&
                  dxhash_cluster_index_of(cluster, names[i]) == ranking[i]);
    }
    Offers offers = {0, 0, {0}};
    for (; offers.to_refuse <= NODES; offers.to_refuse += 4) {
        check_offers(&offers, dxhash_cluster_lookup_if(cluster, "key", 3, accept_late, &offers), ranking);
        check_offers(&offers, dxhash_cluster_lookup_if_u64(cluster, digest, accept_late, &offers), ranking);
    }

    uint64_t integers[NODES];
    DxHashKey keys[NODES];
    for (size_t i = 0; i < NODES; i++) {
        integers[i] = i;
        keys[i] = (DxHashKey){&integers[i], 8};
    }
    OK(dxhash_cluster_lookup_indexes(cluster, keys, NODES, ranking));
    OK(dxhash_cluster_lookup_indexes_u64(cluster, integers, NODES, again));
    for (size_t i = 0; i < NODES; i++) {
        CHECK(ranking[i] == dxhash_cluster_lookup_index(cluster, &integers[i], 8));
        CHECK(is_at(cluster, ranking[i], dxhash_cluster_lookup(cluster, &integers[i], 8).data));
        CHECK(again[i] == dxhash_cluster_lookup_index_u64(cluster, i));
        CHECK(is_at(cluster, again[i], dxhash_cluster_lookup_u64(cluster, i).data));
    }
    dxhash_cluster_free(cluster);
}

static void indexes_stay(void) {
    DxHashCluster *cluster = numbered(5, 1, DXHASH_PLACEMENT_NAMES, 0), *copy;
    uint32_t gone = dxhash_cluster_index_of(cluster, dxhash_text("n1"));
    uint32_t stays = dxhash_cluster_index_of(cluster, dxhash_text("n4"));
    DxHashNode node;
    OK(dxhash_cluster_remove(cluster, dxhash_text("n1")));
    FAILS(dxhash_cluster_node_at(cluster, gone, &node), DXHASH_UNKNOWN_NODE, "index");
    FAILS(dxhash_cluster_node_at(cluster, DXHASH_NONE, &node), DXHASH_UNKNOWN_NODE, "index");
    CHECK(dxhash_cluster_index_of(cluster, dxhash_text("n1")) == DXHASH_NONE);
    LEFT(DXHASH_UNKNOWN_NODE, "\"n1\"");
    OK(dxhash_cluster_add(cluster, dxhash_node_spec("new", 1)));
    OK(dxhash_cluster_mark_down(cluster, dxhash_text("n4")));
    OK(dxhash_cluster_copy(cluster, &copy));
    CHECK(is_at(cluster, stays, "n4") && is_at(copy, stays, "n4") && dxhash_cluster_index_limit(copy) == 5);

    OK(dxhash_cluster_sync(cluster, NULL, 0, NULL, NULL));
    uint32_t unwritten = 77;
    CHECK(dxhash_cluster_lookup_index(cluster, "k", 1) == DXHASH_NONE);
    LEFT(DXHASH_NO_NODES, "no node");
    FAILS(dxhash_cluster_lookup_indexes_u64(cluster, &(uint64_t){1}, 1, &unwritten), DXHASH_NO_NODES, "no node");
    CHECK(unwritten == 77);
    dxhash_cluster_free(cluster);
    dxhash_cluster_free(copy);
}

int main(void) {
    arrays(DXHASH_SEQUENCE_NESTED);
    arrays(DXHASH_SEQUENCE_CRC32C);
    for (uint32_t partitions = 0; partitions <= 64; partitions += 64) {
        clusters(DXHASH_PLACEMENT_NAMES, partitions);
        clusters(DXHASH_PLACEMENT_SLOTS, partitions);
    }
    indexes_stay();
    return 0;
}
