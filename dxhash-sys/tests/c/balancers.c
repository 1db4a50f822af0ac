// A balancer's options, exclusions and leases, bare and reported loads, and the rule that they share.

#include <math.h>

#include "check.h"

static DxHashCluster *cluster;
static DxHashSharedCluster *shared;
static DxHashText ranking[4];
static DxHashBalancer *balancer;
static DxHashLoads *loads;

static void start(uint64_t min_load, uint64_t max_load) {
    DxHashBalancerOptions options = DXHASH_BALANCER_OPTIONS_INIT;
    options.min_load = min_load;
    options.max_load = max_load;
    dxhash_balancer_free(balancer);
    dxhash_loads_free(loads);
    OK(dxhash_balancer_with_options(shared, &options, &balancer));
    OK(dxhash_loads_new(&options, &loads));
    CHECK(dxhash_balancer_min_load(balancer) == min_load && dxhash_balancer_max_load(balancer) == max_load);
    CHECK(dxhash_balancer_factor(balancer) == DXHASH_DEFAULT_FACTOR);
}

// Acquires "hot" from both, as bytes and as its digest in turn. Gives the node's place in the ranking, or -status.
static int acquire(const DxHashText *exclude, size_t count) {
    static bool as_bytes;
    uint64_t digest = dxhash_cluster_digest(cluster, "hot", 3);
    DxHashName name;
    as_bytes = !as_bytes;
    DxHashStatus status = as_bytes ? dxhash_balancer_acquire_excluding(balancer, "hot", 3, exclude, count, &name)
                                   : dxhash_balancer_acquire_excluding_u64(balancer, digest, exclude, count, &name);
    uint32_t index = as_bytes ? dxhash_loads_acquire(loads, cluster, "hot", 3, exclude, count)
                              : dxhash_loads_acquire_u64(loads, cluster, digest, exclude, count);
    if (status != DXHASH_OK) {
        CHECK(index == DXHASH_NONE && dxhash_last_status() == status);
        return -(int)status;
    }
    CHECK(is_at(cluster, index, name.data));
    int place = 0;
    while (!is(ranking[place], name.data)) place++;
    return place;
}

static void exclusions(void) {
    start(0, UINT64_MAX);
    CHECK(acquire(ranking, 2) == 2);
    // The last node takes the key even above its limit.
    for (int i = 0; i < 5; i++) CHECK(acquire(ranking, 3) == 3);
    CHECK(acquire(ranking, 4) == -DXHASH_NO_NODES);
    DxHashText odd[] = {dxhash_text("unknown"), ranking[0], ranking[0], ranking[0], dxhash_text(NULL)};
    CHECK(acquire(odd, 4) == 1);
    CHECK(acquire(odd, 5) == -DXHASH_NULL_POINTER);
    LEFT(DXHASH_NULL_POINTER, "exclude[4]");
    CHECK(acquire(NULL, 1) == -DXHASH_NULL_POINTER);
    CHECK(dxhash_loads_load(loads, ranking[3]) == 5 && dxhash_balancer_load(balancer, ranking[3]) == 5);
}

static void least_and_most(void) {
    start(3, 3);
    for (int i = 0; i < 12; i++) CHECK(acquire(NULL, 0) == i / 3);
    CHECK(acquire(NULL, 0) == -DXHASH_OVERLOADED);
    LEFT(DXHASH_OVERLOADED, "max_load");
    OK(dxhash_balancer_release(balancer, ranking[2]));
    OK(dxhash_loads_release(loads, ranking[2]));
    CHECK(acquire(&ranking[2], 1) == -DXHASH_OVERLOADED);
    CHECK(acquire(NULL, 0) == 2);
    FAILS(dxhash_loads_release(loads, dxhash_text("unknown")), DXHASH_NOT_ACQUIRED, "\"unknown\"");
}

static uint64_t limit(const DxHashBalancerOptions *options, uint64_t total_load, double weight, double total_weight) {
    uint64_t out;
    OK(dxhash_load_limit(options, total_load, weight, total_weight, &out));
    return out;
}

static void the_rule(void) {
    DxHashBalancerOptions options = DXHASH_BALANCER_OPTIONS_INIT;
    uint64_t out;
    CHECK(limit(NULL, 0, 1, 4) == 1 && limit(NULL, 15, 1, 4) == 5 && limit(&options, 16, 1, 4) == 6);
    CHECK(limit(NULL, UINT64_MAX, 1, 1) == UINT64_MAX);
    options.min_load = 8;
    options.max_load = 10;
    CHECK(limit(&options, 0, 1, 4) == 8 && limit(&options, 27, 1, 4) == 9 && limit(&options, 99, 1, 4) == 10);
    FAILS(dxhash_load_limit(NULL, 0, 1, 0, &out), DXHASH_INVALID_VALUE, "weight");
    FAILS(dxhash_load_limit(NULL, 0, NAN, 1, &out), DXHASH_INVALID_VALUE, "weight");
    options.max_load = 7;
    FAILS(dxhash_load_limit(&options, 0, 1, 1, &out), DXHASH_INVALID_VALUE, "max_load 7");
    options.min_load = options.max_load = 0;
    FAILS(dxhash_loads_new(&options, &loads), DXHASH_INVALID_VALUE, "max_load 0");
    options.max_load = 1;
    options.factor = 0.5;
    FAILS(dxhash_balancer_with_options(shared, &options, &balancer), DXHASH_INVALID_VALUE, "0.5");
    options.size = 0;
    FAILS(dxhash_loads_new(&options, &loads), DXHASH_INVALID_VALUE, "size");
}

static void reported_loads(void) {
    DxHashBalancerOptions options = DXHASH_BALANCER_OPTIONS_INIT;
    uint64_t digest = dxhash_cluster_digest(cluster, "hot", 3);
    uint32_t at[4];
    double reported[4] = {0};
    for (int i = 0; i < 4; i++) at[i] = dxhash_cluster_index_of(cluster, ranking[i]);
    CHECK(dxhash_cluster_lookup_bounded(cluster, "hot", 3, NULL, 0, NULL, NULL, 0) == at[0]);
    reported[at[0]] = 7.5;
    CHECK(dxhash_cluster_lookup_bounded(cluster, "hot", 3, reported, 4, NULL, NULL, 0) == at[1]);
    CHECK(dxhash_cluster_lookup_bounded_u64(cluster, digest, reported, 4, NULL, &ranking[1], 2) == at[3]);
    options.min_load = options.max_load = 8;
    CHECK(dxhash_cluster_lookup_bounded_u64(cluster, digest, reported, 4, &options, NULL, 0) == at[0]);
    reported[at[0]] = 1e30;
    CHECK(dxhash_cluster_lookup_bounded_u64(cluster, digest, reported, 4, NULL, &ranking[1], 3) == at[0]);
    CHECK(dxhash_cluster_lookup_bounded_u64(cluster, digest, reported, 4, &options, &ranking[1], 3) == DXHASH_NONE);
    LEFT(DXHASH_OVERLOADED, "max_load 8");
    reported[2] = NAN;
    CHECK(dxhash_cluster_lookup_bounded_u64(cluster, digest, reported, 4, NULL, NULL, 0) == DXHASH_NONE);
    LEFT(DXHASH_INVALID_VALUE, "node \"n2\": load NaN");
    CHECK(dxhash_cluster_lookup_bounded_u64(cluster, digest, NULL, 4, NULL, NULL, 0) == DXHASH_NONE);
    LEFT(DXHASH_NULL_POINTER, "loads");
}

static void leases(void) {
    DxHashLease first, second, none = {0};
    DxHashText tried[40];
    start(0, 1);
    for (size_t i = 0; i < COUNT(tried); i++) tried[i] = ranking[i == 39 ? 2 : 1];
    OK(dxhash_balancer_lease(balancer, "hot", 3, NULL, 0, &first));
    OK(dxhash_balancer_lease_u64(balancer, dxhash_cluster_digest(cluster, "hot", 3), tried, COUNT(tried), &second));
    CHECK(is(first.name, ranking[0].data) && is_at(cluster, first.index, ranking[0].data) && !first.address.data);
    CHECK(is(second.name, ranking[3].data));
    FAILS(dxhash_balancer_lease(balancer, "hot", 3, tried, COUNT(tried), &none), DXHASH_OVERLOADED, "max_load");
    FAILS(dxhash_balancer_lease(balancer, "hot", 3, NULL, 0, NULL), DXHASH_NULL_POINTER, "out");
    DxHashLease *all[] = {&first, &second, &none, NULL};
    for (size_t i = 0; i < COUNT(all); i++) dxhash_lease_release(all[i]);
    for (int i = 0; i < 4; i++) CHECK(dxhash_balancer_load(balancer, ranking[i]) == 0);
    CHECK(!first.name.data && first.index == DXHASH_NONE);

    OK(dxhash_balancer_lease(balancer, "hot", 3, NULL, 0, &second));
    dxhash_lease_release(&first);
    CHECK(dxhash_balancer_load(balancer, ranking[0]) == 1);
    dxhash_lease_release(&second);
}

static bool readdress(void *name, DxHashCluster *next) {
    return dxhash_cluster_set_address(next, dxhash_text(name), dxhash_text("192.0.2.1:80")) == DXHASH_OK;
}
static bool leave(void *name, DxHashCluster *next) {
    return dxhash_cluster_remove(next, dxhash_text(name)) == DXHASH_OK;
}
static bool join(void *name, DxHashCluster *next) {
    return dxhash_cluster_add(next, dxhash_node_spec(name, 1)) == DXHASH_OK;
}

static void a_lease_releases_its_own_node_after_another_took_its_index(void) {
    DxHashText others[] = {dxhash_text("n1"), dxhash_text("n2"), dxhash_text("n3")};
    DxHashLease old, heir;
    start(0, UINT64_MAX);
    OK(dxhash_shared_cluster_update(shared, readdress, "n0"));
    OK(dxhash_balancer_lease_u64(balancer, 0, others, 3, &old));
    OK(dxhash_shared_cluster_update(shared, leave, "n0"));
    OK(dxhash_shared_cluster_update(shared, join, "heir"));
    OK(dxhash_balancer_lease_u64(balancer, 0, others, 3, &heir));
    CHECK(old.index == heir.index && is(heir.name, "heir") && is(old.name, "n0") && is(old.address, "192.0.2.1:80"));
    dxhash_lease_release(&old);
    CHECK(dxhash_balancer_load(balancer, dxhash_text("n0")) == 0 && dxhash_balancer_load(balancer, heir.name) == 1);
    dxhash_lease_release(&heir);
}

int main(void) {
    size_t count;
    cluster = numbered(4, 1, DXHASH_PLACEMENT_NAMES, 0);
    OK(dxhash_shared_cluster_new(cluster, &shared));
    OK(dxhash_cluster_replicas(cluster, "hot", 3, 4, false, ranking, &count));
    exclusions();
    least_and_most();
    the_rule();
    reported_loads();
    leases();
    a_lease_releases_its_own_node_after_another_took_its_index();
    dxhash_balancer_free(balancer);
    dxhash_loads_free(loads);
    dxhash_shared_cluster_free(shared);
    dxhash_cluster_free(cluster);
    return 0;
}
