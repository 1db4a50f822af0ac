// The assertions of the C and C++ tests. They end the program at the first failure.

#include <dxhash.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition)                                                                                              \
    do {                                                                                                              \
        if (!(condition)) {                                                                                           \
            fprintf(stderr, "%s:%d: %s (last message: %s)\n", __FILE__, __LINE__, #condition, dxhash_last_message()); \
            exit(1);                                                                                                  \
        }                                                                                                             \
    } while (0)

#define OK(call) CHECK((call) == DXHASH_OK)
#define LEFT(status, words) CHECK(dxhash_last_status() == (status) && strstr(dxhash_last_message(), words))
#define FAILS(call, status, words) \
    do {                           \
        CHECK((call) == (status)); \
        LEFT(status, words);       \
    } while (0)
#define COUNT(array) (sizeof(array) / sizeof *(array))

static inline bool is(DxHashText text, const char *expected) {
    return text.data && text.length == strlen(expected) && strcmp(text.data, expected) == 0;
}

// Whether the node at this index has this name.
static inline bool is_at(const DxHashCluster *cluster, uint32_t index, const char *expected) {
    DxHashNode node;
    return dxhash_cluster_node_at(cluster, index, &node) == DXHASH_OK && is(node.name, expected);
}

// The nodes "n0", "n1" and so on, in three zones, with weights from 1 to `heaviest`.
static inline DxHashCluster *numbered(unsigned nodes, unsigned heaviest, uint32_t placement, uint32_t partitions) {
    DxHashClusterOptions options = DXHASH_CLUSTER_OPTIONS_INIT;
    options.placement = placement;
    options.partitions = partitions;
    DxHashCluster *cluster;
    OK(dxhash_cluster_new(NULL, 0, &options, &cluster));
    for (unsigned i = 0; i < nodes; i++) {
        const char *zones[] = {"x", "y", "z"};
        char name[16];
        snprintf(name, sizeof name, "n%u", i);
        DxHashNodeSpec node = dxhash_node_spec(name, 1 + i % heaviest);
        node.zone = dxhash_text(zones[i % 3]);
        OK(dxhash_cluster_add(cluster, node));
    }
    return cluster;
}
