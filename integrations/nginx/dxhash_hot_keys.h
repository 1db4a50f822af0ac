// Under `bounded`, a hot key fills the first nodes of its ranking, and each of its requests walks past them all.
// Working out a long ranking costs far more than the walk. So a worker keeps what it has seen of the rankings of the
// last few keys that walked far. A ranking depends on the cluster alone, so they hold until the table changes.

#ifndef NGX_DXHASH_HOT_KEYS_H
#define NGX_DXHASH_HOT_KEYS_H

#include "dxhash_parameters.h"

#define NGX_DXHASH_HOT_KEYS 8

typedef struct {
    uint32_t *ranking;  // its first `depth` indexes; the key's bytes follow in the same allocation
    size_t depth;
    ngx_str_t key;
} ngx_dxhash_hot_key_t;

typedef struct {
    ngx_dxhash_hot_key_t keys[NGX_DXHASH_HOT_KEYS];
    size_t oldest;
    uint32_t *seen;  // by the present walk, with room for every node
} ngx_dxhash_hot_keys_t;

// Returns false if there is no memory.
NGX_DXHASH_PRIVATE bool ngx_dxhash_hot_keys_init(ngx_dxhash_hot_keys_t *hot, size_t node_count);

// Does what dxhash_cluster_lookup_if does. The cluster must be unchanged since `hot` was made.
NGX_DXHASH_PRIVATE uint32_t ngx_dxhash_hot_keys_lookup_if(ngx_dxhash_hot_keys_t *hot, const DxHashCluster *cluster,
                                                          ngx_str_t key, DxHashAccept accept, void *context);

NGX_DXHASH_PRIVATE void ngx_dxhash_hot_keys_free(ngx_dxhash_hot_keys_t *hot);

#endif
