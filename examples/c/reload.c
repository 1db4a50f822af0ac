// Routes on several threads while the state file is reloaded and health checks mark nodes down.
//
// Usage: reload STATE.json
// Standard input stands for the rest of a server, and its end stops the program. The line "down NAME" or "up NAME" is
// the result of a health check. Any other line reloads the file, as SIGHUP would.

#include <dxhash.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum { WORKERS = 3, BURST = 32 };

static DxHashSharedCluster *shared;
static atomic_bool stopping;
static atomic_ulong routed, failed;

static void *or_exit(void *allocated) {
    if (!allocated) {
        fputs("out of memory\n", stderr);
        exit(1);
    }
    return allocated;
}

// ======== The workers ========

// A server would have a socket here.
typedef struct {
    char *address;  // NULL while it is closed
} Connection;

typedef struct {
    uint64_t generation;           // 0 before the first version
    const DxHashCluster *cluster;  // held until the generation changes
    Connection *connections;       // by the nodes' indexes
    size_t connection_count;
} Worker;

static void disconnect(Connection *connection) {
    free(connection->address);
    connection->address = NULL;
}

// An open connection to the same address is kept.
static void connect_to(Connection *connection, DxHashText address) {
    if (connection->address && strcmp(connection->address, address.data) == 0) return;
    disconnect(connection);
    connection->address = or_exit(malloc(address.length + 1));
    memcpy(connection->address, address.data, address.length + 1);
}

// Checks every index, since a worker can skip versions, in which an index may have passed to another node.
static void refresh_connections(Worker *worker) {
    size_t limit = dxhash_cluster_index_limit(worker->cluster);
    if (limit > worker->connection_count) {
        worker->connections = or_exit(realloc(worker->connections, limit * sizeof(Connection)));
        while (worker->connection_count < limit) worker->connections[worker->connection_count++].address = NULL;
    }
    for (uint32_t index = 0; index < worker->connection_count; index++) {
        DxHashNode node;
        if (dxhash_cluster_node_at(worker->cluster, index, &node) != DXHASH_OK || node.down) {
            disconnect(&worker->connections[index]);
        } else {
            connect_to(&worker->connections[index], node.address.data ? node.address : node.name);
        }
    }
}

// Costs one atomic load while nothing changes. A fingerprint would not do, since it leaves out the addresses.
static void follow(Worker *worker) {
    // The generation comes first. In the other order, a change between the two calls would count as seen.
    uint64_t generation = dxhash_shared_cluster_generation(shared);
    if (generation == worker->generation) return;
    dxhash_shared_cluster_release(worker->cluster);
    worker->cluster = dxhash_shared_cluster_read(shared);
    worker->generation = generation;
    refresh_connections(worker);
}

// One call routes the whole burst, which is faster than a call for each key.
static void route(const Worker *worker, const uint64_t keys[BURST]) {
    uint32_t indexes[BURST];
    unsigned long sent = 0;
    if (dxhash_cluster_lookup_indexes_u64(worker->cluster, keys, BURST, indexes) == DXHASH_OK) {
        for (int i = 0; i < BURST; i++) {
            const Connection *connection = &worker->connections[indexes[i]];
            if (connection->address) sent++;  // a server would send the request here
        }
    }
    routed += sent;
    failed += BURST - sent;
}

static void retire(Worker *worker) {
    for (size_t index = 0; index < worker->connection_count; index++) disconnect(&worker->connections[index]);
    free(worker->connections);
    dxhash_shared_cluster_release(worker->cluster);
}

static void *serve(void *unused) {
    Worker worker = {0};
    uint64_t request = 0;
    do {
        uint64_t keys[BURST];
        for (int i = 0; i < BURST; i++) keys[i] = request++;
        follow(&worker);
        route(&worker, keys);
    } while (!stopping);
    retire(&worker);
    return unused;
}

// ======== The main thread ========

// A node is down if the file or its health check says so. The two are kept apart, so that neither undoes the other.
static DxHashCluster *configured;  // the last good file
static DxHashCluster *unhealthy;   // only a set of names, which routes nothing

// Says why on failure.
static bool succeeded(DxHashStatus status) {
    if (status != DXHASH_OK) printf("refused: %s\n", dxhash_last_message());
    return status == DXHASH_OK;
}

// Says why on failure, and then returns NULL.
static DxHashCluster *load(const char *path) {
    FILE *file = fopen(path, "rb");
    long size = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    char *json = size >= 0 && fseek(file, 0, SEEK_SET) == 0 ? malloc((size_t)size + 1) : NULL;
    DxHashCluster *cluster = NULL;
    if (json) {
        size_t length = fread(json, 1, (size_t)size, file);
        succeeded(dxhash_cluster_from_json(json, length, &cluster));
    } else {
        printf("refused: cannot read %s\n", path);
    }
    free(json);
    if (file) fclose(file);
    return cluster;
}

// Both steps are one update, so no worker sees an unhealthy node come back in between.
static bool combine(void *unused, DxHashCluster *next) {
    (void)unused;
    // Unlike publishing the file's cluster, this keeps each node's index, and so its connections.
    if (dxhash_cluster_copy_from(next, configured) != DXHASH_OK) return false;
    for (uint32_t index = 0; index < dxhash_cluster_index_limit(unhealthy); index++) {
        DxHashNode node;
        if (dxhash_cluster_node_at(unhealthy, index, &node) != DXHASH_OK) continue;
        // The mark of a node that has left is forgotten, since no check would clear it.
        bool is_member = dxhash_cluster_contains(next, node.name);
        DxHashStatus status =
            is_member ? dxhash_cluster_mark_down(next, node.name) : dxhash_cluster_remove(unhealthy, node.name);
        if (status != DXHASH_OK) return false;
    }
    return true;
}

static void publish(void) { succeeded(dxhash_shared_cluster_update(shared, combine, NULL)); }

// A bad file is never published, so the last good state goes on serving.
static void reload(const char *path) {
    DxHashCluster *loaded = load(path);
    if (!loaded) return;
    dxhash_cluster_free(configured);
    configured = loaded;
    publish();
}

static void set_health(const char *name, bool is_healthy) {
    DxHashNode node;
    if (!succeeded(dxhash_cluster_node(configured, dxhash_text(name), &node))) return;
    bool was_healthy = !dxhash_cluster_contains(unhealthy, node.name);
    if (is_healthy == was_healthy) return;
    DxHashStatus status = is_healthy ? dxhash_cluster_remove(unhealthy, node.name)
                                     : dxhash_cluster_add(unhealthy, dxhash_node_spec(name, 1));
    if (succeeded(status)) publish();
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
    configured = load(argv[1]);
    if (!configured) return 1;
    if (!succeeded(dxhash_cluster_new(NULL, 0, NULL, &unhealthy))) return 1;
    if (!succeeded(dxhash_shared_cluster_new(configured, &shared))) return 1;
    pthread_t workers[WORKERS];
    for (int i = 0; i < WORKERS; i++)
        if (pthread_create(&workers[i], NULL, serve, NULL) != 0) return 1;
    report();

    char line[sizeof "down \n" + DXHASH_MAX_TEXT];
    while (fgets(line, sizeof line, stdin)) {
        line[strcspn(line, "\n")] = '\0';
        if (strncmp(line, "down ", 5) == 0) {
            set_health(line + 5, false);
        } else if (strncmp(line, "up ", 3) == 0) {
            set_health(line + 3, true);
        } else {
            reload(argv[1]);
        }
        report();
    }

    stopping = true;
    for (int i = 0; i < WORKERS; i++) pthread_join(workers[i], NULL);
    printf("routed %lu requests, %lu failed\n", atomic_load(&routed), atomic_load(&failed));
    dxhash_shared_cluster_free(shared);
    dxhash_cluster_free(unhealthy);
    dxhash_cluster_free(configured);
    return 0;
}
