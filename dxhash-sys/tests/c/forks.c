// A child can read a handle that another thread was reading at the time of the fork. Not for a memory checker.

#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "check.h"

static DxHashPlan *plan;
static DxHashCluster *cluster;
static pthread_barrier_t start;

// Each of these works out something once, and keeps it.
static void read_both(void) {
    CHECK(dxhash_plan_fingerprint(plan) != 0);
    CHECK(dxhash_cluster_lookup_bounded_u64(cluster, 7, NULL, 0, NULL, NULL, 0) != DXHASH_NONE);
}

static void *first_reader(void *unused) {
    pthread_barrier_wait(&start);
    read_both();
    return unused;
}

int main(void) {
    DxHashCluster *nodes = numbered(3, 1, DXHASH_PLACEMENT_NAMES, 0);
    DxHashPlanOptions options = DXHASH_PLAN_OPTIONS_INIT;
    options.shards = 16;
    DxHashPlan *small;
    OK(dxhash_plan_new(nodes, &options, &small));
    CHECK(pthread_barrier_init(&start, NULL, 2) == 0);
    for (long round = 0; round < 10; round++) {
        OK(dxhash_plan_split(small, 4096, &plan));
        cluster = numbered(2000, 1, DXHASH_PLACEMENT_SLOTS, 0);
        pthread_t reader;
        CHECK(pthread_create(&reader, NULL, first_reader, NULL) == 0);
        pthread_barrier_wait(&start);
        nanosleep(&(struct timespec){0, round * 500000}, NULL);
        pid_t child = fork();
        if (child == 0) {
            alarm(20);
            read_both();
            _exit(0);
        }
        int status;
        CHECK(waitpid(child, &status, 0) == child && status == 0);
        CHECK(pthread_join(reader, NULL) == 0);
        dxhash_cluster_free(cluster);
        dxhash_plan_free(plan);
    }
    dxhash_plan_free(small);
    dxhash_cluster_free(nodes);
    return 0;
}
