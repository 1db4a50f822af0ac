// Opens a stored file, and prints its fingerprint and then the node of each of a million keys.
// Usage: stored FILE

#include <inttypes.h>

#include "../../dxhash-sys/tests/c/check.h"

enum { KEYS = 1000000 };

static char stored[1 << 20];
static uint64_t keys[KEYS];
static uint32_t ids[KEYS];

int main(int argc, char **argv) {
    CHECK(argc == 2);
    FILE *file = fopen(argv[1], "rb");
    CHECK(file);
    size_t length = fread(stored, 1, sizeof stored, file);
    CHECK(length < sizeof stored && fclose(file) == 0);
    for (size_t i = 0; i < KEYS; i++) keys[i] = i;

    if (strstr(argv[1], ".json")) {
        DxHashCluster *cluster;
        OK(dxhash_cluster_from_json(stored, length, &cluster));
        printf("%016" PRIx64 "\n", dxhash_cluster_fingerprint(cluster));
        for (size_t i = 0; i < KEYS; i++) puts(dxhash_cluster_lookup_u64(cluster, keys[i]).data);
    } else {
        DxHash *dx;
        OK(dxhash_from_bytes(stored, length, &dx));
        printf("%016" PRIx64 "\n", dxhash_fingerprint(dx));
        OK(dxhash_lookup_many_u64(dx, keys, KEYS, ids));
        for (size_t i = 0; i < KEYS; i++) printf("%" PRIu32 "\n", ids[i]);
    }
    return 0;
}
