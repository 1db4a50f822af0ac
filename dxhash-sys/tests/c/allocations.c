// Lookups, leases, and replicas up to 16, allocate nothing.
// This stands in for malloc: it needs glibc, and no memory checker.

#include "check.h"

void *__libc_malloc(size_t size), *__libc_calloc(size_t count, size_t size), *__libc_realloc(void *old, size_t size),
    *__libc_memalign(size_t alignment, size_t size);

static volatile unsigned long allocations;

void *malloc(size_t size) { return allocations++, __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return allocations++, __libc_calloc(count, size); }
void *realloc(void *old, size_t size) { return allocations++, __libc_realloc(old, size); }
int posix_memalign(void **out, size_t alignment, size_t size) {
    return allocations++, !(*out = __libc_memalign(alignment, size));
}

enum { KEYS = 40, MOST = 16 };
static uint32_t out[MOST];
static size_t written;

static bool accept_sixteenth(void *offers, uint32_t node) { return (void)node, ++*(int *)offers == MOST; }

// Making the handle shows that the count sees the library.
static void start_counting(void) {
    CHECK(allocations > 0);
    allocations = 0;
}

static void array(uint32_t nodes, uint32_t capacity, uint32_t sequence, double weight) {
    DxHashOptions options = DXHASH_OPTIONS_INIT;
    options.capacity = capacity;
    options.sequence = sequence;
    DxHash *dx;
    OK(dxhash_new(nodes, &options, &dx));
    for (uint32_t id = 0; id < nodes; id += 2) OK(dxhash_set_weight(dx, id, weight));
    start_counting();
    for (uint64_t key = 0; key < KEYS; key++) {
        OK(dxhash_replicas_u64(dx, key, 1 + key % MOST, out, &written));
        OK(dxhash_replicas(dx, &key, sizeof key, MOST, out, &written));
        CHECK(dxhash_lookup(dx, &key, sizeof key) == out[0]);
        dxhash_lookup_if_u64(dx, key, accept_sixteenth, &(int){0});
        OK(dxhash_lookup_column(dx, &key, sizeof key, (int32_t[]){0, 3, 8}, 2, out));
    }
    CHECK(allocations == 0);
    dxhash_free(dx);
}

static void cluster(unsigned nodes, unsigned heaviest, uint32_t placement, uint32_t partitions) {
    DxHashCluster *names = numbered(nodes, heaviest, placement, partitions);
    DxHashText texts[MOST];
    start_counting();
    for (uint64_t key = 0; key < KEYS; key++) {
        for (int spread = 0; spread < 2; spread++) {
            OK(dxhash_cluster_replicas(names, &key, sizeof key, MOST, spread, texts, &written));
            OK(dxhash_cluster_replica_indexes_u64(names, key, 1 + key % MOST, spread, out, &written));
            if (partitions) OK(dxhash_cluster_partition_replicas(names, (uint32_t)key, MOST, spread, out, &written));
        }
        CHECK(dxhash_cluster_lookup_index_u64(names, key) != DXHASH_NONE);
        dxhash_cluster_lookup_if_u64(names, key, accept_sixteenth, &(int){0});
        OK(dxhash_cluster_lookup_indexes_u64(names, &key, 1, out));
    }
    CHECK(allocations == 0);
    dxhash_cluster_free(names);
}

static void bounded_loads(void) {
    DxHashCluster *names = numbered(100, 3, DXHASH_PLACEMENT_NAMES, 0);
    DxHashSharedCluster *shared;
    DxHashBalancer *balancer;
    DxHashLease leases[KEYS];
    DxHashText tried[MOST];
    double loads[100] = {0};
    OK(dxhash_shared_cluster_new(names, &shared));
    OK(dxhash_balancer_new(shared, 1, &balancer));
    OK(dxhash_cluster_replicas_u64(names, 7, MOST, false, tried, &written));
    CHECK(dxhash_cluster_lookup_bounded_u64(names, 7, loads, 100, NULL, NULL, 0) != DXHASH_NONE);
    start_counting();
    for (size_t i = 0; i < KEYS; i++) {
        OK(dxhash_balancer_lease_u64(balancer, 7, tried, i % (MOST + 1), &leases[i]));
        CHECK(dxhash_cluster_lookup_bounded_u64(names, 7, loads, 100, NULL, tried, i % (MOST + 1)) != DXHASH_NONE);
        loads[leases[i].index]++;
    }
    for (size_t i = 0; i < KEYS; i++) dxhash_lease_release(&leases[i]);
    CHECK(allocations == 0);
    dxhash_balancer_free(balancer);
    dxhash_shared_cluster_free(shared);
    dxhash_cluster_free(names);
}

static void plans(void) {
    DxHashCluster *names = numbered(9, 3, DXHASH_PLACEMENT_NAMES, 0);
    DxHashItem items[] = {dxhash_item("k"), dxhash_item_u64(7)};
    for (int has_shards = 0; has_shards < 2; has_shards++) {
        DxHashPlanOptions options = DXHASH_PLAN_OPTIONS_INIT;
        options.replicas = 3;
        if (has_shards) options.shards = 64;
        if (!has_shards) options.items = items, options.item_count = 2;
        DxHashPlan *plan;
        DxHashRoles roles;
        OK(dxhash_plan_new(names, &options, &plan));
        start_counting();
        CHECK(dxhash_plan_nodes(plan, "k", 1).count == 3 && dxhash_plan_writers_u64(plan, 7).count == 3);
        OK(dxhash_plan_roles_at(plan, dxhash_plan_item_of(plan, "k", 1), &roles));
        CHECK(dxhash_plan_lookup(plan, "k", 1).data == dxhash_plan_name_at(plan, roles.serving.indexes[0]).data);
        CHECK(allocations == 0);
        dxhash_plan_free(plan);
    }
    dxhash_cluster_free(names);
}

int main(void) {
    plans();
    bounded_loads();
    unsigned sizes[] = {3, 16, 17, 100, 3000};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        for (uint32_t choice = 0; choice < 2; choice++) {
            array(sizes[i], 0, choice, 1);
            array(sizes[i], 4096, choice, 0);
            array(sizes[i], 0, choice, 1e-6);
            cluster(sizes[i], 1, choice, 0);
            cluster(sizes[i], 50, choice, 0);
            cluster(sizes[i], 3, choice, KEYS);
        }
    }
    return 0;
}
