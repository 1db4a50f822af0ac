// The shared handles and the balancer, under traffic.

#include <pthread.h>

#include "check.h"

enum { VERSIONS = 100, WINDOW = 4, READERS = 3, READS = 1500 };

static DxHashShared *shared_ids;
static DxHashSharedCluster *shared_names;
static DxHashBalancer *balancer;

// Version v has the nodes v to v + WINDOW - 1.
static bool slide_ids(void *version, DxHash *next) {
    uint32_t oldest = *(uint32_t *)version;
    return dxhash_remove(next, oldest) == DXHASH_OK && dxhash_add_id(next, oldest + WINDOW, 1) == DXHASH_OK;
}

static bool slide_names(void *version, DxHashCluster *next) {
    char oldest[16], newest[16];
    sprintf(oldest, "%u", *(uint32_t *)version);
    sprintf(newest, "%u", *(uint32_t *)version + WINDOW);
    return dxhash_cluster_remove(next, dxhash_text(oldest)) == DXHASH_OK &&
           dxhash_cluster_add(next, dxhash_node_spec(newest, 1)) == DXHASH_OK;
}

static void check_window(const uint32_t *nodes, size_t count) {
    CHECK(count == WINDOW);
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < i; j++) CHECK(nodes[i] != nodes[j] && abs((int)nodes[i] - (int)nodes[j]) < WINDOW);
}

static void *reader(void *unused) {
    for (uint64_t key = 0; key < READS; key++) {
        uint32_t nodes[WINDOW + 1];
        DxHashText names[WINDOW + 1];
        DxHashName held;
        size_t count;
        const DxHash *dx = dxhash_shared_read(shared_ids);
        OK(dxhash_replicas_u64(dx, key, WINDOW + 1, nodes, &count));
        dxhash_shared_release(dx);
        check_window(nodes, count);

        const DxHashCluster *cluster = dxhash_shared_cluster_read(shared_names);
        OK(dxhash_cluster_replicas_u64(cluster, key, WINDOW + 1, false, names, &count));
        OK(dxhash_balancer_acquire_u64(balancer, key, &held));
        for (size_t i = 0; i < count; i++) nodes[i] = (uint32_t)atoi(names[i].data);
        dxhash_shared_cluster_release(cluster);
        check_window(nodes, count);
        OK(dxhash_balancer_release(balancer, dxhash_text(held.data)));

        DxHashLease lease;
        OK(dxhash_balancer_lease_u64(balancer, key, NULL, 0, &lease));
        CHECK(dxhash_balancer_load(balancer, lease.name) > 0);
        dxhash_lease_release(&lease);
    }
    CHECK(dxhash_last_status() == DXHASH_OK);
    return unused;
}

static bool publish_from_within(void *unused, DxHash *next) {
    (void)unused;
    FAILS(dxhash_shared_publish(shared_ids, next), DXHASH_INVALID_VALUE, "within an update");
    OK(dxhash_remove(next, 0));
    return false;
}

static bool fail_twice(void *publishes, DxHashCluster *next) {
    dxhash_cluster_remove(next, dxhash_text("first"));
    dxhash_cluster_remove(next, dxhash_text("second"));
    return publishes != NULL;
}

static bool cancel(void *unused, DxHashCluster *next) { return (void)unused, (void)next, false; }

static void a_cancelled_update_names_its_first_failure(void) {
    FAILS(dxhash_shared_cluster_update(shared_names, fail_twice, NULL), DXHASH_CANCELLED, "cancelled");
    LEFT(DXHASH_CANCELLED, "no node is named \"first\"");
    OK(dxhash_shared_cluster_update(shared_names, fail_twice, "publishes"));
    LEFT(DXHASH_UNKNOWN_NODE, "second");
    CHECK(dxhash_shared_cluster_update(shared_names, cancel, NULL) == DXHASH_CANCELLED);
    CHECK(strcmp(dxhash_last_message(), "the callback cancelled the update") == 0);
}

int main(void) {
    DxHash *dx;
    DxHashCluster *cluster;
    DxHashNodeSpec nodes[] = {dxhash_node_spec("0", 1), dxhash_node_spec("1", 1), dxhash_node_spec("2", 1),
                              dxhash_node_spec("3", 1)};
    OK(dxhash_new(WINDOW, NULL, &dx));
    OK(dxhash_cluster_new(nodes, WINDOW, NULL, &cluster));
    OK(dxhash_shared_new(dx, &shared_ids));
    OK(dxhash_shared_cluster_new(cluster, &shared_names));
    FAILS(dxhash_balancer_new(shared_names, 0.5, &balancer), DXHASH_INVALID_VALUE, "0.5");
    OK(dxhash_balancer_new(shared_names, DXHASH_DEFAULT_FACTOR, &balancer));
    FAILS(dxhash_shared_update(shared_ids, publish_from_within, NULL), DXHASH_CANCELLED, "cancelled");
    a_cancelled_update_names_its_first_failure();
    FAILS(dxhash_shared_update(shared_ids, NULL, NULL), DXHASH_NULL_POINTER, "change");
    CHECK(dxhash_shared_read(NULL) == NULL && dxhash_balancer_factor(balancer) == 1.25);

    const DxHashCluster *first = dxhash_shared_cluster_read(shared_names);
    DxHashText name = dxhash_cluster_lookup(first, "key", 3);
    DxHashName held;
    OK(dxhash_balancer_acquire(balancer, "key", 3, &held));

    pthread_t readers[READERS];
    for (int i = 0; i < READERS; i++) CHECK(pthread_create(&readers[i], NULL, reader, NULL) == 0);
    for (uint32_t version = 0; version < VERSIONS; version++) {
        OK(dxhash_shared_update(shared_ids, slide_ids, &version));
        OK(dxhash_shared_cluster_update(shared_names, slide_names, &version));
    }
    for (int i = 0; i < READERS; i++) CHECK(pthread_join(readers[i], NULL) == 0);

    CHECK(dxhash_balancer_load(balancer, name) == 1);
    OK(dxhash_balancer_release(balancer, name));
    FAILS(dxhash_balancer_release(balancer, name), DXHASH_NOT_ACQUIRED, "acquire");
    OK(dxhash_shared_publish(shared_ids, dx));
    OK(dxhash_shared_cluster_publish(shared_names, cluster));
    dxhash_free(dx);
    dxhash_cluster_free(cluster);
    dxhash_shared_free(shared_ids);
    dxhash_shared_cluster_free(shared_names);

    // A balancer and a version both outlive their shared handle.
    OK(dxhash_balancer_acquire(balancer, "key", 3, &held));
    dxhash_balancer_free(balancer);
    CHECK(is(name, held.data));
    dxhash_shared_cluster_release(first);
    return 0;
}
