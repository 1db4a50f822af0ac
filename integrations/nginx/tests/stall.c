// Preloaded into nginx, this stops worker 1 in the midst of building a table, which sorts, for as long as the file
// `stall` is in its working folder. It then makes the file `stalled`. Worker 0 runs on, and it is the one that asks
// DNS.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

void qsort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *)) {
    __typeof__(qsort) *next = dlsym(RTLD_NEXT, "qsort");
    const uintptr_t *worker = dlsym(RTLD_DEFAULT, "ngx_worker");
    while (*worker == 1 && access("stall", F_OK) == 0) {
        close(creat("stalled", 0644));
        usleep(10000);
    }
    next(items, count, size, compare);
}
