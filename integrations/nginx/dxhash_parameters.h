// The words of the directive that follow its key.

#ifndef NGX_DXHASH_PARAMETERS_H
#define NGX_DXHASH_PARAMETERS_H

#include <ngx_config.h>
#include <ngx_core.h>
// nginx's headers come first, since they choose the C library's features.
#include <dxhash.h>

// The HTTP and stream modules each hold a copy of the shared code, and nginx loads both into one namespace.
#define NGX_DXHASH_PRIVATE __attribute__((visibility("hidden")))

typedef struct {
    DxHashClusterOptions options;
    DxHashBalancerOptions bounds;
    bool by_server, bounded;
} ngx_dxhash_parameters_t;

// Returns what a directive's handler does.
NGX_DXHASH_PRIVATE char *ngx_dxhash_read_parameters(ngx_conf_t *cf, ngx_dxhash_parameters_t *parameters);

#endif
