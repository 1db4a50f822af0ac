// Reported loads: the known answers that every language shares.

#include "check.h"

static DxHashCluster *cluster;
static double loads[16];
static int answers;

static void start_cluster(void) {
    dxhash_cluster_free(cluster);
    OK(dxhash_cluster_new(NULL, 0, NULL, &cluster));
}

static void add_node(const char *name, double weight, double load) {
    OK(dxhash_cluster_add(cluster, dxhash_node_spec(name, weight)));
    loads[dxhash_cluster_index_of(cluster, dxhash_text(name))] = load;
}

// `name` is NULL where the key is refused.
static void expect(const char *key, size_t length, DxHashBalancerOptions options, const DxHashText *exclude,
                   size_t count, const char *name, DxHashStatus status) {
    uint32_t index = dxhash_cluster_lookup_bounded(cluster, key, length, loads, COUNT(loads), &options, exclude, count);
    CHECK(name ? is_at(cluster, index, name) : index == DXHASH_NONE && dxhash_last_status() == status);
    answers++;
}

int main(void) {
#include "bounded.inc"
    CHECK(answers > 100);
    dxhash_cluster_free(cluster);
    return 0;
}
