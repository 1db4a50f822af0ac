// Every function and struct that dxhash.h 0.1.2 added.

#include <dxhash.h>
#include <stdio.h>
#include <stdlib.h>

#define OK(call) ((call) == DXHASH_OK ? (void)0 : (fprintf(stderr, "%s: %s\n", #call, dxhash_last_message()), exit(1)))
#define T dxhash_text

static const uint64_t integers[4] = {0, 42, 1ull << 40, UINT64_MAX};
static const DxHashKey keys[4] = {{NULL, 0}, {"user:1234", 9}, {"a\0b", 3}, {"x{tag}y", 7}};

static void show_plan(const char *label, const DxHashCluster *cluster, const uint32_t *plan, size_t replicas) {
    printf("%s:", label);
    for (size_t i = 0; i < 4 * replicas; i++) {
        DxHashNode node;
        OK(dxhash_cluster_node_at(cluster, plan[i], &node));
        printf("%s%s", i % replicas ? "," : " ", node.name.data);
    }
    puts("");
}

int main(void) {
    static const char state[] =
        "{\"placement\": \"names\", \"nodes\": [{\"name\": \"a\", \"zone\": \"west\"},"
        "{\"name\": \"b\"}, {\"name\": \"c\", \"weight\": 2.5, \"zone\": \"west\"},"
        "{\"name\": \"d\", \"weight\": 0.5}]}";
    DxHashCluster *cluster;
    OK(dxhash_cluster_from_json(state, sizeof state - 1, &cluster));

    const DxHashText names[3] = {T("d"), T("a"), T("gone")};
    const DxHashNames previous[4] = {{names, 2}, {NULL, 0}, {names + 1, 2}, {names, 1}};
    uint32_t plan[16];
    size_t each = 0;
    for (int spread = 0; spread < 2; spread++) {
        OK(dxhash_cluster_assign(cluster, keys, 4, 2, spread, NULL, plan, &each));
        show_plan("texts", cluster, plan, each);
        OK(dxhash_cluster_assign(cluster, keys, 4, 2, spread, previous, plan, &each));
        show_plan("texts, from a plan", cluster, plan, each);
        OK(dxhash_cluster_assign_u64(cluster, integers, 4, 9, spread, NULL, plan, &each));
        show_plan("integers, on all", cluster, plan, each);
        OK(dxhash_cluster_assign_u64(cluster, integers, 4, 1, spread, previous, plan, &each));
        show_plan("integers, from a plan", cluster, plan, each);
    }

    const uint64_t repeated[2] = {1, 1};
    printf("repeated: %d\n", (int)dxhash_cluster_assign_u64(cluster, repeated, 2, 1, false, NULL, plan, &each));
    printf("a list takes %u words\n", (unsigned)(sizeof(DxHashNames) / sizeof(size_t)));
    dxhash_cluster_free(cluster);
    return 0;
}
