// Preloaded into nginx, this makes the file `hosts` in its working folder the only source of names.
// Each line has an address and a name.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>

int getaddrinfo(const char *wanted, const char *service, const struct addrinfo *hints, struct addrinfo **out) {
    __typeof__(getaddrinfo) *next = dlsym(RTLD_NEXT, "getaddrinfo");
    struct addrinfo numeric = {.ai_flags = AI_NUMERICHOST, .ai_socktype = hints->ai_socktype}, **end = out;
    FILE *hosts = fopen("hosts", "r");
    if (hosts == NULL) return EAI_SYSTEM;
    char address[64], name[256];
    while (fscanf(hosts, "%63s %255s", address, name) == 2)
        if (strcmp(name, wanted) == 0 && next(address, service, &numeric, end) == 0) end = &(*end)->ai_next;
    fclose(hosts);
    return end == out ? EAI_NONAME : 0;
}
