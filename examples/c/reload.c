// Routes on several threads while the state file is reloaded.
//
// Usage: reload STATE.json
// Each line on standard input reloads the file, as SIGHUP would in a server; its end stops the program.

#include <dxhash.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum { WORKERS = 3 };

static DxHashSharedCluster *shared;
static atomic_bool stopping;
static atomic_ulong routed, failed;

// Says why on failure, and then returns NULL.
static DxHashCluster *load(const char *path) {
    FILE *file = fopen(path, "rb");
    long size = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    char *json = size >= 0 && fseek(file, 0, SEEK_SET) == 0 ? malloc((size_t)size + 1) : NULL;
    DxHashCluster *cluster = NULL;
    if (!json) {
        printf("refused: cannot read %s\n", path);
    } else if (dxhash_cluster_from_json(json, fread(json, 1, (size_t)size, file), &cluster) != DXHASH_OK) {
        printf("refused: %s\n", dxhash_last_message());
    }
    free(json);
    if (file) fclose(file);
    return cluster;
}

static void *serve(void *unused) {
    uint64_t request = 0;
    do {
        const DxHashCluster *cluster = dxhash_shared_cluster_read(shared);
        DxHashText name = dxhash_cluster_lookup_u64(cluster, request++);
        DxHashNode node;
        // A server would send the request to node.address here. It is valid until the release.
        bool found = name.data && dxhash_cluster_node(cluster, name, &node) == DXHASH_OK;
        dxhash_shared_cluster_release(cluster);
        ++*(found ? &routed : &failed);
    } while (!stopping);
    return unused;
}

static void report(void) {
    const DxHashCluster *cluster = dxhash_shared_cluster_read(shared);
    printf("serving %zu nodes, fingerprint %016" PRIx64 "\n", dxhash_cluster_len(cluster),
           dxhash_cluster_fingerprint(cluster));
    dxhash_shared_cluster_release(cluster);
    fflush(stdout);
}

int main(int argc, char **argv) {
    if (argc != 2) return fputs("usage: reload STATE.json\n", stderr), 1;
    DxHashCluster *cluster = load(argv[1]);
    if (!cluster || dxhash_shared_cluster_new(cluster, &shared) != DXHASH_OK) return 1;
    dxhash_cluster_free(cluster);
    pthread_t workers[WORKERS];
    for (int i = 0; i < WORKERS; i++)
        if (pthread_create(&workers[i], NULL, serve, NULL) != 0) return 1;
    report();

    for (int c; (c = getchar()) != EOF;) {
        if (c != '\n') continue;
        // A bad file is never published, so the last good state goes on serving.
        cluster = load(argv[1]);
        if (cluster && dxhash_shared_cluster_publish(shared, cluster) != DXHASH_OK)
            printf("refused: %s\n", dxhash_last_message());
        dxhash_cluster_free(cluster);
        report();
    }

    stopping = true;
    for (int i = 0; i < WORKERS; i++) pthread_join(workers[i], NULL);
    printf("routed %lu requests, %lu failed\n", atomic_load(&routed), atomic_load(&failed));
    dxhash_shared_cluster_free(shared);
    return 0;
}
