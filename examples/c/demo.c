// Routes the lines of a file to ten nodes, fails one, and then grows past a power of two.
//
// Usage: demo FILE

#include <dxhash.h>
#include <stdio.h>
#include <stdlib.h>

enum { NODES = 10, FAILED = 3, GROWN = 20 };

static void require(bool succeeded, const char *problem) {
    if (succeeded) return;
    fprintf(stderr, "demo: %s\n", problem);
    exit(1);
}

static void check(DxHashStatus status) { require(status == DXHASH_OK, dxhash_last_message()); }

static char *read_all(FILE *file, size_t *length) {
    char *text = NULL;
    for (size_t room = 4096; !feof(file); room *= 2) {
        require((text = realloc(text, room)) != NULL, "out of memory");
        *length += fread(text + *length, 1, room - *length, file);
        require(!ferror(file), "the file cannot be read");
    }
    return text;
}

// The keys are the lines that are not empty.
static size_t split(const char *text, size_t length, DxHashKey **keys) {
    size_t count = 0, room = 0;
    for (size_t start = 0, end; start < length; start = end + 1) {
        for (end = start; end < length && text[end] != '\n';) end++;
        DxHashKey key = {text + start, end - start};
        while (key.length > 0 && text[start + key.length - 1] == '\r') key.length--;
        if (key.length == 0) continue;
        if (count == room) *keys = realloc(*keys, (room = 2 * room + 1024) * sizeof **keys);
        require(*keys != NULL, "out of memory");
        (*keys)[count++] = key;
    }
    return count;
}

// Routes the keys again, and prints the share of them whose owner changed.
static void reroute(const DxHash *dx, const DxHashKey *keys, size_t count, uint32_t *owners, double ideal) {
    size_t moved = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t owner = dxhash_lookup(dx, keys[i].data, keys[i].length);
        moved += owner != owners[i];
        owners[i] = owner;
    }
    printf("%.1f%% of the keys moved (ideal %.1f%%)\n", 100.0 * moved / count, 100 * ideal);
}

int main(int argc, char **argv) {
    require(argc == 2, "give one file, with a key on each line");
    FILE *file = fopen(argv[1], "rb");
    if (!file) return perror(argv[1]), 1;
    size_t length = 0;
    char *text = read_all(file, &length);
    fclose(file);
    DxHashKey *keys = NULL;
    size_t count = split(text, length, &keys);
    require(count > 0, "the file has no keys");
    uint32_t *owners = malloc(count * sizeof *owners);
    require(owners != NULL, "out of memory");

    DxHash *dx;
    check(dxhash_new(NODES, NULL, &dx));
    check(dxhash_lookup_many(dx, keys, count, owners));
    printf("%zu keys on %d nodes, with the %s kernel\n", count, NODES, dxhash_kernel());
    size_t loads[NODES] = {0};
    for (size_t i = 0; i < count; i++) loads[owners[i]]++;
    for (int node = 0; node < NODES; node++)
        printf("  node %d %8zu %5.1f%%\n", node, loads[node], 100.0 * loads[node] / count);

    check(dxhash_remove(dx, FAILED));
    printf("Node %d fails: ", FAILED);
    reroute(dx, keys, count, owners, 1.0 / NODES);

    uint32_t capacity = dxhash_capacity(dx), id;
    while (dxhash_len(dx) < GROWN) check(dxhash_add(dx, &id));
    printf("From %d to %d nodes, and capacity %u to %u: ", NODES - 1, GROWN, capacity, dxhash_capacity(dx));
    reroute(dx, keys, count, owners, 1 - (NODES - 1.0) / GROWN);

    dxhash_free(dx);
    free(text);
    free(keys);
    free(owners);
    return 0;
}
