// One of three programs, in C, Python and Node, that must write and read the same files alike.
// Usage: peer write | read, in the folder of the files.

#include <inttypes.h>

#include "../../../dxhash-sys/tests/c/check.h"

static const char *const STATES[] = {"names.json", "slots.json"};

static void save(const char *name, DxHashBuffer *bytes) {
    FILE *file = fopen(name, "wb");
    CHECK(file && fwrite(bytes->data, 1, bytes->length, file) == bytes->length && fclose(file) == 0);
    dxhash_buffer_free(bytes);
}

static void write_files(void) {
    DxHashBuffer bytes;
    DxHashOptions options = DXHASH_OPTIONS_INIT;
    options.seed = UINT64_MAX;
    options.allocator = DXHASH_ALLOCATOR_QUEUE;
    DxHash *dx;
    OK(dxhash_new(100, &options, &dx));
    OK(dxhash_remove(dx, 17));
    OK(dxhash_add_id(dx, 300, 0.3));
    OK(dxhash_to_bytes(dx, &bytes));
    save("array.dxhash", &bytes);

    DxHashNodeSpec nodes[] = {dxhash_node_spec("a", 1), dxhash_node_spec("b", 2), dxhash_node_spec("c", 3),
                              dxhash_node_spec("d", 4), dxhash_node_spec("e", 5)};
    for (uint32_t placement = 0; placement < COUNT(STATES); placement++) {
        DxHashClusterOptions chosen = DXHASH_CLUSTER_OPTIONS_INIT;
        chosen.seed = UINT64_MAX;
        chosen.placement = placement;
        DxHashCluster *cluster;
        OK(dxhash_cluster_new(nodes, COUNT(nodes), &chosen, &cluster));
        OK(dxhash_cluster_add(cluster, dxhash_node_spec("größer", 0.1 + 0.2)));
        OK(dxhash_cluster_to_json(cluster, &bytes));
        save(STATES[placement], &bytes);
    }
}

static size_t load(const char *name, char *bytes, size_t room) {
    FILE *file = fopen(name, "rb");
    CHECK(file);
    size_t length = fread(bytes, 1, room, file);
    CHECK(length < room && fclose(file) == 0);
    return length;
}

static void read_files(void) {
    char bytes[4096], key[8];
    DxHash *dx;
    OK(dxhash_from_bytes(bytes, load("array.dxhash", bytes, sizeof bytes), &dx));
    printf("%" PRIu64 "\n", dxhash_fingerprint(dx));
    for (int i = 0; i < 1000; i++) printf("%u\n", dxhash_lookup(dx, key, (size_t)sprintf(key, "%d", i)));
    for (size_t state = 0; state < COUNT(STATES); state++) {
        DxHashCluster *cluster;
        OK(dxhash_cluster_from_json(bytes, load(STATES[state], bytes, sizeof bytes), &cluster));
        printf("%" PRIu64 "\n", dxhash_cluster_fingerprint(cluster));
        for (int i = 0; i < 1000; i++) puts(dxhash_cluster_lookup(cluster, key, (size_t)sprintf(key, "%d", i)).data);
    }
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    (strcmp(argv[1], "write") == 0 ? write_files : read_files)();
    return 0;
}
