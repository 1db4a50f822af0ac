// A router that follows a controller. tests/test_fleet.py has the lines that it hears and says.

#include <dxhash.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static void require(bool condition, const char *what) {
    if (condition) return;
    fprintf(stderr, "cannot %s: %s\n", what, dxhash_last_message());
    exit(1);
}

static DxHash *load_snapshot(void) {
    char path[4096];
    require(scanf(" %4095[^\n]", path) == 1, "read a path");
    FILE *file = fopen(path, "rb");
    require(file && fseek(file, 0, SEEK_END) == 0, "open the snapshot");
    size_t size = (size_t)ftell(file);
    rewind(file);
    void *bytes = malloc(size);
    require(bytes && fread(bytes, 1, size, file) == size, "read the snapshot");
    DxHash *dx;
    require(dxhash_from_bytes(bytes, size, &dx) == DXHASH_OK, "load the snapshot");
    free(bytes);
    fclose(file);
    return dx;
}

static void apply_list(DxHash *dx) {
    uint64_t fingerprint;
    size_t count;
    require(scanf("%" SCNu64 " %zu", &fingerprint, &count) == 2, "read a list");
    DxHashIdWeight *changes = calloc(count, sizeof *changes);
    require(changes || count == 0, "hold the list");
    for (size_t i = 0; i < count; i++)
        require(scanf(" [%" SCNu32 ",%lf]", &changes[i].id, &changes[i].weight) == 2, "read a change");
    require(dxhash_apply(dx, changes, count) == DXHASH_OK, "apply the list");
    free(changes);
    uint64_t own = dxhash_fingerprint(dx);
    if (own == fingerprint) {
        printf("at %" PRIu64 "\n", own);
    } else {
        puts("behind");
    }
}

static void route(const DxHash *dx) {
    int first, end;
    require(scanf("%d %d", &first, &end) == 2, "read a range");
    for (int number = first; number < end; number++) {
        char key[24];
        int length = snprintf(key, sizeof key, "key:%d", number);
        printf("%" PRIu32 " ", dxhash_lookup(dx, key, (size_t)length));
    }
    puts("");
}

int main(void) {
    DxHash *dx = NULL;
    char word[16];
    while (scanf("%15s", word) == 1) {
        if (strcmp(word, "snapshot") == 0) {
            dxhash_free(dx);
            dx = load_snapshot();
            printf("at %" PRIu64 "\n", dxhash_fingerprint(dx));
        } else if (strcmp(word, "list") == 0) {
            apply_list(dx);
        } else {
            route(dx);
        }
        fflush(stdout);
    }
    dxhash_free(dx);
    return 0;
}
