// Routes the lines of a file to ten nodes, fails one, and then grows past a power of two.
//
// Usage: demo FILE

#define _POSIX_C_SOURCE 200809L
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

static size_t read_keys(FILE *file, DxHashKey **keys) {
    size_t count = 0, room = 0, line_room = 0;
    char *line = NULL;
    for (ssize_t length; (length = getline(&line, &line_room, file)) >= 0;) {
        while (length > 0 && (line[length - 1] == '\n' || line[length - 1] == '\r')) length--;
        if (length == 0) continue;
        if (count == room) *keys = realloc(*keys, (room = 2 * room + 1024) * sizeof **keys);
        require(*keys != NULL, "out of memory");
        (*keys)[count++] = (DxHashKey){line, (size_t)length};
        line = NULL;
    }
    free(line);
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
    DxHashKey *keys = NULL;
    size_t count = read_keys(file, &keys);
    fclose(file);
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
    for (size_t i = 0; i < count; i++) free((void *)keys[i].data);
    free(keys);
    free(owners);
    return 0;
}
