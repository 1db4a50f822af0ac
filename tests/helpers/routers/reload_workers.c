// Holds the workers of examples/c/reload.c to their promise: no burst goes to an address that was replaced before it.

#include <assert.h>
#include <dxhash.h>
#include <sched.h>

// The example's own code is on test. Its reads go through this, so that a change can come at the worst moment.
static const DxHashCluster *read_and_interfere(const DxHashSharedCluster *handle);
#define dxhash_shared_cluster_read read_and_interfere
#define main example_main
#include "../../../examples/c/reload.c"
#undef main
#undef dxhash_shared_cluster_read

enum { MOVES = 2000, MOVES_IN_A_ROW = 10 };

// The address of the node "moving" is a number that rises. This is the last one that was published.
static atomic_long latest;
static atomic_long reached[WORKERS];
static bool moves_after_next_read;

// As a reload does, this brings a new cluster. Its nodes change places, which must not change their indexes.
static void configure(long number) {
    char address[24];
    snprintf(address, sizeof address, "%ld", number);
    DxHashNodeSpec nodes[2];
    nodes[number % 2] = dxhash_node_spec("moving", 1);
    nodes[number % 2].address = dxhash_text(address);
    nodes[1 - number % 2] = dxhash_node_spec("staying", 1);
    dxhash_cluster_free(configured);
    assert(dxhash_cluster_new(nodes, 2, NULL, &configured) == DXHASH_OK);
}

static void move(void) {
    configure(latest + 1);
    publish();
    latest++;
}

static const DxHashCluster *read_and_interfere(const DxHashSharedCluster *handle) {
    const DxHashCluster *version = dxhash_shared_cluster_read(handle);
    if (moves_after_next_read) {
        moves_after_next_read = false;
        move();
    }
    return version;
}

static long connected_address(const Worker *worker) {
    assert(strcmp(worker->connections[1].address, "staying") == 0);
    return atol(worker->connections[0].address);
}

static void test_a_change_just_after_the_read(void) {
    Worker worker = {0};
    moves_after_next_read = true;
    follow(&worker);
    assert(connected_address(&worker) == latest - 1);
    follow(&worker);
    assert(connected_address(&worker) == latest);
    retire(&worker);
}

static void *watch(void *progress) {
    Worker worker = {0};
    while (!stopping) {
        long published = latest;
        follow(&worker);
        long connected = connected_address(&worker);
        assert(connected >= published);
        atomic_store((atomic_long *)progress, connected);
        sched_yield();
    }
    retire(&worker);
    return NULL;
}

static void test_changes_under_threads(void) {
    pthread_t threads[WORKERS];
    for (int i = 0; i < WORKERS; i++) assert(pthread_create(&threads[i], NULL, watch, &reached[i]) == 0);
    while (latest < MOVES) {
        for (int i = 0; i < MOVES_IN_A_ROW; i++) move();
        // Waiting makes every worker meet the changes, however few cores there are.
        for (int i = 0; i < WORKERS; i++)
            while (reached[i] < latest) sched_yield();
    }
    stopping = true;
    for (int i = 0; i < WORKERS; i++) pthread_join(threads[i], NULL);
}

static void test_an_index_that_passes_to_another_node(void) {
    Worker worker = {0};
    follow(&worker);
    assert(dxhash_cluster_remove(configured, dxhash_text("moving")) == DXHASH_OK);
    publish();
    assert(dxhash_cluster_add(configured, dxhash_node_spec("new", 1)) == DXHASH_OK);
    publish();
    follow(&worker);
    assert(dxhash_cluster_index_of(worker.cluster, dxhash_text("new")) == 0);
    assert(strcmp(worker.connections[0].address, "new") == 0);

    assert(dxhash_cluster_remove(configured, dxhash_text("new")) == DXHASH_OK);
    publish();
    follow(&worker);
    assert(worker.connections[0].address == NULL);
    retire(&worker);
}

int main(void) {
    configure(0);
    assert(dxhash_cluster_new(NULL, 0, NULL, &unhealthy) == DXHASH_OK);
    assert(dxhash_shared_cluster_new(configured, &shared) == DXHASH_OK);
    test_a_change_just_after_the_read();
    test_changes_under_threads();
    test_an_index_that_passes_to_another_node();
    return 0;
}
