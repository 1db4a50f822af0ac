// Huge requests under a cap on memory and time: each works or fails cleanly. Not for a memory checker.

#define _POSIX_C_SOURCE 200809L
#include <sys/resource.h>

#include "check.h"

static void load_json(const char *json, DxHashStatus expected) {
    DxHashCluster *cluster = NULL;
    CHECK(dxhash_cluster_from_json(json, strlen(json), &cluster) == expected);
    dxhash_cluster_free(cluster);
}

static void cap(int resource, rlim_t limit) { CHECK(setrlimit(resource, &(struct rlimit){limit, limit}) == 0); }

// Memory runs out at each of many points while a balancer takes in a version with many new names.
static void a_balancer_follows_a_change_under_a_cap(void) {
    DxHashCluster *few = numbered(1, 1, DXHASH_PLACEMENT_SLOTS, 0),
                  *many = numbered(20000, 1, DXHASH_PLACEMENT_SLOTS, 0);
    char member[16], address[100];
    memset(address, 'a', sizeof address);
    for (int i = 0; i < 20000; i++) {
        sprintf(member, "n%d", i);
        OK(dxhash_cluster_set_address(many, dxhash_text(member), (DxHashText){address, sizeof address}));
    }
    DxHashSharedCluster *shared;
    DxHashBalancer *balancer;
    DxHashName name;
    OK(dxhash_shared_cluster_new(few, &shared));
    OK(dxhash_balancer_new(shared, 1.25, &balancer));
    OK(dxhash_shared_cluster_publish(shared, many));
    struct rlimit before;
    CHECK(getrlimit(RLIMIT_AS, &before) == 0);
    DxHashStatus status = DXHASH_OUT_OF_MEMORY;
    int failures = -1;
    for (rlim_t limit = 1 << 20; status == DXHASH_OUT_OF_MEMORY; limit += 1 << 17, failures++) {
        CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){limit, before.rlim_max}) == 0);
        status = dxhash_balancer_acquire_u64(balancer, 7, &name);
        CHECK(setrlimit(RLIMIT_AS, &before) == 0);
    }
    CHECK(status == DXHASH_OK && failures > 0 && dxhash_balancer_load(balancer, dxhash_text(name.data)) == 1);
    dxhash_balancer_free(balancer);
    dxhash_shared_cluster_free(shared);
    dxhash_cluster_free(many);
    dxhash_cluster_free(few);
}

int main(void) {
    a_balancer_follows_a_change_under_a_cap();
    DxHash *dx, *before, *huge = NULL;
    DxHashOptions options = DXHASH_OPTIONS_INIT;
    DxHashBuffer snapshot;
    uint32_t ids[2];
    size_t count;
    cap(RLIMIT_CPU, 20);
    cap(RLIMIT_AS, 400 << 20);
    options.capacity = 1 << 30;
    options.allocator = DXHASH_ALLOCATOR_QUEUE;
    OK(dxhash_new(0, &options, &dx));
    OK(dxhash_add_id(dx, (1 << 30) - 1, 1));
    CHECK(dxhash_lookup_u64(dx, 7) == (1 << 30) - 1);
    FAILS(dxhash_set_weight(dx, (1 << 30) - 1, 0.5), DXHASH_OUT_OF_MEMORY, "out of memory");
    CHECK(dxhash_weight(dx, (1 << 30) - 1) == 1);
    OK(dxhash_to_bytes(dx, &snapshot));
    dxhash_free(dx);
    const char *all_slots =
        "{\"placement\": \"slots\", \"nodes\": [{\"name\": \"a\", \"weight\": 16777216, \"slots\": [\"0-16777215\"]}]}";
    load_json(all_slots, DXHASH_OK);

    cap(RLIMIT_AS, 100 << 20);
    OK(dxhash_new(2, NULL, &dx));
    OK(dxhash_copy(dx, &before));
    FAILS(dxhash_new(0, &options, &huge), DXHASH_OUT_OF_MEMORY, "out of memory");
    FAILS(dxhash_from_bytes(snapshot.data, snapshot.length, &huge), DXHASH_OUT_OF_MEMORY, "out of memory");
    FAILS(dxhash_add_id(dx, (1 << 30) - 1, 1), DXHASH_OUT_OF_MEMORY, "out of memory");
    OK(dxhash_replicas_u64(dx, 7, SIZE_MAX, ids, &count));
    CHECK(!huge && count == 2 && dxhash_equals(dx, before));
    load_json(all_slots, DXHASH_OUT_OF_MEMORY);
    load_json("{\"placement\": \"slots\", \"nodes\": [{\"name\": \"a\", \"slots\": [\"0-4000000000\"]}]}",
              DXHASH_INVALID_STATE);
    static char deep[1 << 20] = "{\"nodes\": ";
    memset(deep + strlen(deep), '[', sizeof deep - strlen(deep) - 1);
    load_json(deep, DXHASH_INVALID_STATE);

    // Many small allocations run out as cleanly as one large one.
    DxHashCluster *cluster;
    OK(dxhash_cluster_new(NULL, 0, NULL, &cluster));
    char name[1000];
    DxHashStatus status = DXHASH_OK;
    for (count = 0; status == DXHASH_OK; count++) {
        sprintf(name, "%900zu", count);
        status = dxhash_cluster_add(cluster, dxhash_node_spec(name, 1));
    }
    CHECK(status == DXHASH_OUT_OF_MEMORY && dxhash_cluster_len(cluster) == count - 1);
    dxhash_cluster_free(cluster);

    // A leak of 100 bytes a round would pass the cap.
    for (int round = 0; round < 1000000; round++) {
        OK(dxhash_copy(dx, &huge));
        OK(dxhash_add(huge, ids));
        dxhash_free(huge);
    }
    return 0;
}
