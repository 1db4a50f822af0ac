// Keys that lie end to end, as in Arrow.

#include "check.h"

static DxHash *dx;
static DxHashCluster *cluster;

// A slice that starts at byte 2. The arrays are on the heap and exactly sized, for a memory checker.
static void agrees_with_lookups(size_t count) {
    int32_t *offsets = malloc((count + 1) * sizeof *offsets);
    int64_t *large = malloc((count + 1) * sizeof *large);
    large[0] = offsets[0] = 2;
    for (size_t i = 0; i < count; i++) large[i + 1] = offsets[i + 1] = offsets[i] + (int32_t)(i % 20);
    size_t length = (size_t)offsets[count];
    unsigned char *data = malloc(length);
    for (size_t i = 0; i < length; i++) data[i] = (unsigned char)(i * i >> 3);
    uint32_t *out[4];
    for (size_t i = 0; i < 4; i++) out[i] = malloc(count * sizeof **out);

    OK(dxhash_lookup_column(dx, data, length, offsets, count, out[0]));
    OK(dxhash_lookup_column_large(dx, data, length, large, count, out[1]));
    OK(dxhash_cluster_lookup_column(cluster, data, length, offsets, count, out[2]));
    OK(dxhash_cluster_lookup_column_large(cluster, data, length, large, count, out[3]));
    for (size_t i = 0; i < count; i++) {
        CHECK(out[0][i] == dxhash_lookup(dx, data + offsets[i], i % 20) && out[1][i] == out[0][i]);
        CHECK(out[2][i] == dxhash_cluster_lookup_index(cluster, data + offsets[i], i % 20) && out[3][i] == out[2][i]);
    }
    for (size_t i = 0; i < 4; i++) free(out[i]);
    free(offsets), free(large), free(data);
}

static void bad_offsets(void) {
    uint32_t out[2] = {77, 77};
    int32_t negative[] = {-1, 1, 2}, falling[] = {0, 2, 1}, beyond[] = {0, 1, 4};
    int64_t wrapping[] = {0, 1, ((int64_t)1 << 32) + 2};
    FAILS(dxhash_lookup_column(dx, "abc", 3, negative, 2, out), DXHASH_INVALID_VALUE, "offsets[0]");
    FAILS(dxhash_lookup_column(dx, "abc", 3, falling, 2, out), DXHASH_INVALID_VALUE, "offsets[2]");
    FAILS(dxhash_cluster_lookup_column(cluster, "abc", 3, beyond, 2, out), DXHASH_INVALID_VALUE, "offsets[2]");
    FAILS(dxhash_lookup_column_large(dx, "abc", 3, wrapping, 2, out), DXHASH_INVALID_VALUE, "offsets[2]");
    FAILS(dxhash_lookup_column(dx, "abc", 3, NULL, 2, out), DXHASH_NULL_POINTER, "offsets");
    FAILS(dxhash_lookup_column(dx, NULL, 3, beyond, 1, out), DXHASH_NULL_POINTER, "data");
    FAILS(dxhash_lookup_column(dx, "abc", 3, beyond, SIZE_MAX, out), DXHASH_INVALID_VALUE, "length");
    CHECK(out[0] == 77 && out[1] == 77);

    OK(dxhash_lookup_column(dx, NULL, 0, NULL, 0, NULL));
    OK(dxhash_lookup_column(dx, NULL, 0, (int32_t[]){0, 0}, 1, out));
    CHECK(out[0] == dxhash_lookup(dx, "", 0));
}

int main(void) {
    OK(dxhash_new(1000, NULL, &dx));
    cluster = numbered(30, 2, DXHASH_PLACEMENT_NAMES, 0);
    size_t counts[] = {1, 47, 512, 1025};
    for (size_t i = 0; i < COUNT(counts); i++) agrees_with_lookups(counts[i]);
    bad_offsets();
    dxhash_free(dx);
    dxhash_cluster_free(cluster);
    return 0;
}
