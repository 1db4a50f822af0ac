// A DxHash through the C ABI: what works, and what is refused.

#include <math.h>

#include "check.h"

static void note_pair(void *context, uint32_t old_id, uint32_t new_id) {
    uint32_t **next = context;
    *(*next)++ = old_id;
    *(*next)++ = new_id;
}

static void life_cycle(void) {
    double weights[] = {0, 1, 0, 0, 0, 0.25, 0, 0.5};
    DxHashOptions options = DXHASH_OPTIONS_INIT;
    options.seed = UINT64_MAX;
    options.layout = DXHASH_LAYOUT_BYTES;
    options.allocator = DXHASH_ALLOCATOR_QUEUE;
    DxHash *dx, *copy, *loaded;
    OK(dxhash_from_weights(weights, COUNT(weights), &options, &dx));
    CHECK(dxhash_len(dx) == 3 && dxhash_capacity(dx) == 8 && dxhash_seed(dx) == UINT64_MAX);
    CHECK(dxhash_sequence(dx) == DXHASH_SEQUENCE_NESTED && dxhash_layout(dx) == DXHASH_LAYOUT_BYTES);
    CHECK(dxhash_allocator(dx) == DXHASH_ALLOCATOR_QUEUE && dxhash_memory_bytes(dx) > 0);
    CHECK(dxhash_expected_search_length(dx) == 8 / 1.75 && dxhash_weight(dx, 5) == 0.25);
    CHECK(dxhash_search_length(dx, NULL, 0) >= 1 && dxhash_search_length_u64(dx, 1) >= 1);

    DxHashBuffer snapshot;
    OK(dxhash_copy(dx, &copy));
    OK(dxhash_to_bytes(dx, &snapshot));
    OK(dxhash_from_bytes(snapshot.data, snapshot.length, &loaded));
    CHECK(dxhash_equals(dx, loaded) && dxhash_fingerprint(dx) == dxhash_fingerprint(loaded));
    snapshot.data[20] ^= 1;
    FAILS(dxhash_from_bytes(snapshot.data, snapshot.length, &loaded), DXHASH_INVALID_STATE, "checksum");
    dxhash_buffer_free(&snapshot);
    dxhash_buffer_free(&snapshot);

    uint32_t pairs[4], *next = pairs, ids[8], id;
    size_t count;
    OK(dxhash_shrink(dx, note_pair, &next));
    CHECK(next == pairs + 4 && pairs[0] == 5 && pairs[1] == 0 && pairs[2] == 7 && pairs[3] == 2);
    OK(dxhash_add(dx, &id));
    CHECK(id == 3);
    OK(dxhash_add_weighted(dx, 0.5, &id));
    OK(dxhash_scale(dx));
    CHECK(id == 4 && dxhash_capacity(dx) == 16);
    OK(dxhash_remove(dx, 1));
    OK(dxhash_ids(dx, 3, ids, &count));
    CHECK(count == 3 && ids[0] == 0 && ids[1] == 2 && ids[2] == 3);
    OK(dxhash_compact(dx, NULL, NULL));
    OK(dxhash_replicas_u64(dx, 1, SIZE_MAX, ids, &count));
    CHECK(count == 4 && dxhash_capacity(dx) == 4 && !dxhash_equals(dx, copy) && dxhash_equals(copy, loaded));
    dxhash_free(dx);
    dxhash_free(copy);
    dxhash_free(loaded);
}

// The arrays are on the heap and exactly sized, so that a memory checker sees any overrun.
static void batches(size_t count) {
    DxHash *dx;
    OK(dxhash_new(1000, NULL, &dx));
    for (uint32_t id = 0; id < 1000; id += 3) OK(dxhash_remove(dx, id));
    uint64_t *integers = malloc(count * sizeof *integers);
    DxHashKey *keys = malloc(count * sizeof *keys);
    uint32_t *ids = malloc(count * sizeof *ids);
    for (size_t i = 0; i < count; i++) {
        integers[i] = i * i;
        keys[i] = (DxHashKey){&integers[i], i % 9};
    }
    OK(dxhash_lookup_many_u64(dx, integers, count, ids));
    for (size_t i = 0; i < count; i++) CHECK(ids[i] == dxhash_lookup_u64(dx, integers[i]));
    OK(dxhash_lookup_many(dx, keys, count, ids));
    for (size_t i = 0; i < count; i++) CHECK(ids[i] == dxhash_lookup(dx, keys[i].data, keys[i].length));

    keys[count - 1] = (DxHashKey){NULL, 1};
    ids[0] = 12345;
    char culprit[40];
    snprintf(culprit, sizeof culprit, "keys[%u].data", (unsigned)count - 1);
    FAILS(dxhash_lookup_many(dx, keys, count, ids), DXHASH_NULL_POINTER, culprit);
    CHECK(ids[0] == 12345);
    free(integers);
    free(keys);
    free(ids);
    dxhash_free(dx);
}

static void bad_options(void) {
    DxHash *dx = NULL;
    DxHashOptions options = DXHASH_OPTIONS_INIT;
    options.capacity = 3;
    FAILS(dxhash_new(1, &options, &dx), DXHASH_INVALID_VALUE, "capacity 3");
    options.layout = 9;
    FAILS(dxhash_new(1, &options, &dx), DXHASH_INVALID_VALUE, "layout 9");
    options.size = 0;
    FAILS(dxhash_new(1, &options, &dx), DXHASH_INVALID_VALUE, "size");
    FAILS(dxhash_new(UINT32_MAX, NULL, &dx), DXHASH_INVALID_VALUE, "2^30");

    struct {
        DxHashOptions known;
        uint64_t later;
    } grown = {DXHASH_OPTIONS_INIT, 1};
    grown.known.size = sizeof grown;
    FAILS(dxhash_new(1, &grown.known, &dx), DXHASH_INVALID_VALUE, "later release");
    CHECK(dx == NULL);
    grown.later = 0;
    OK(dxhash_new(1, &grown.known, &dx));
    dxhash_free(dx);
}

static void bad_calls(void) {
    DxHash *dx, *before;
    uint32_t id = 77;
    uint64_t key = 1;
    size_t count;
    OK(dxhash_new(2, NULL, &dx));
    OK(dxhash_copy(dx, &before));
    FAILS(dxhash_remove(dx, 2), DXHASH_UNKNOWN_NODE, "ID 2");
    FAILS(dxhash_add_id(dx, 1, 1), DXHASH_DUPLICATE_NODE, "ID 1");
    FAILS(dxhash_add_id(dx, DXHASH_NONE, 1), DXHASH_INVALID_VALUE, "2^30");
    FAILS(dxhash_add_id(dx, 5, NAN), DXHASH_INVALID_VALUE, "NaN");
    FAILS(dxhash_set_weight(dx, 1, 1.5), DXHASH_INVALID_VALUE, "1.5");
    FAILS(dxhash_shrink(dx, NULL, NULL), DXHASH_INVALID_VALUE, "2 nodes");
    FAILS(dxhash_add(dx, NULL), DXHASH_NULL_POINTER, "id_out");
    FAILS(dxhash_add(NULL, &id), DXHASH_NULL_POINTER, "dx");
    FAILS(dxhash_new(1, NULL, NULL), DXHASH_NULL_POINTER, "out");
    FAILS(dxhash_compact(NULL, NULL, NULL), DXHASH_NULL_POINTER, "dx");
    FAILS(dxhash_lookup_many_u64(dx, &key, 1, NULL), DXHASH_NULL_POINTER, "out");
    FAILS(dxhash_lookup_many_u64(dx, &key, SIZE_MAX, &id), DXHASH_INVALID_VALUE, "length");
    CHECK(dxhash_weight(dx, 9) == 0);
    LEFT(DXHASH_UNKNOWN_NODE, "ID 9");
    CHECK(dxhash_lookup(dx, NULL, 1) == DXHASH_NONE);
    LEFT(DXHASH_NULL_POINTER, "key");
    CHECK(dxhash_lookup_u64(NULL, 1) == DXHASH_NONE && dxhash_len(NULL) == 0);
    LEFT(DXHASH_NULL_POINTER, "dx");
    CHECK(id == 77 && dxhash_equals(dx, before));

    OK(dxhash_remove(dx, 0));
    OK(dxhash_set_weight(dx, 1, 0));
    CHECK(dxhash_lookup_u64(dx, 1) == DXHASH_NONE);
    LEFT(DXHASH_NO_NODES, "no node");
    FAILS(dxhash_lookup_many_u64(dx, &key, 1, &id), DXHASH_NO_NODES, "no node");
    OK(dxhash_lookup_many_u64(dx, NULL, 0, NULL));
    OK(dxhash_replicas(dx, "key", 3, 1, &id, &count));
    CHECK(id == 77 && count == 0);
    dxhash_free(dx);
    dxhash_free(before);
    dxhash_free(NULL);
}

int main(void) {
    CHECK(dxhash_last_status() == DXHASH_OK && *dxhash_last_message() == 0);
    CHECK(strstr("avx512 avx2 sse4.2 neon simd128 portable", dxhash_kernel()) && *dxhash_kernel() &&
          strchr(dxhash_version(), '.'));
    life_cycle();
    size_t lengths[] = {1, 47, 49, 512, 1025, 3000};
    for (size_t i = 0; i < COUNT(lengths); i++) batches(lengths[i]);
    bad_options();
    bad_calls();
    return 0;
}
