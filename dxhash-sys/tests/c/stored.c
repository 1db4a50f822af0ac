// Usage: stored FILE. Prints a stored file's fingerprint, and then the nodes of the integer keys 0 to 999,999.

#include "check.h"

enum { KEYS = 1000000 };

int main(int count, char **arguments) {
    static char stored[1 << 20];
    FILE *file = count == 2 ? fopen(arguments[1], "rb") : NULL;
    CHECK(file);
    size_t length = fread(stored, 1, sizeof stored, file);
    CHECK(feof(file) && fclose(file) == 0);

    DxHash *dx = NULL;
    DxHashCluster *cluster = NULL;
    DxHashBuffer again;
    if (strstr(arguments[1], ".json")) {
        OK(dxhash_cluster_from_json(stored, length, &cluster));
        OK(dxhash_cluster_to_json(cluster, &again));
        printf("%016llx\n", (unsigned long long)dxhash_cluster_fingerprint(cluster));
        for (uint64_t key = 0; key < KEYS; key++) puts(dxhash_cluster_lookup_u64(cluster, key).data);
    } else {
        OK(dxhash_from_bytes(stored, length, &dx));
        OK(dxhash_to_bytes(dx, &again));
        printf("%016llx\n", (unsigned long long)dxhash_fingerprint(dx));
        for (uint64_t key = 0; key < KEYS; key++) printf("%u\n", (unsigned)dxhash_lookup_u64(dx, key));
    }
    CHECK(again.length == length && memcmp(again.data, stored, length) == 0);
    dxhash_buffer_free(&again);
    dxhash_free(dx);
    dxhash_cluster_free(cluster);
    return 0;
}
