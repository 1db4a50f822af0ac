#include "dxhash_hot_keys.h"

// A shorter walk is cheap, and its key would only push a hot one out.
#define LEAST_DEPTH 16

typedef struct {
    DxHashAccept accept;
    void *context;
    uint32_t *seen;
    size_t depth;
    size_t refused;  // this many were offered from the kept ranking already
} walk_t;

static bool record_and_offer(void *context, uint32_t index) {
    walk_t *walk = context;
    walk->seen[walk->depth++] = index;
    return walk->depth > walk->refused && walk->accept(walk->context, index);
}

static ngx_dxhash_hot_key_t *find(ngx_dxhash_hot_keys_t *hot, ngx_str_t key) {
    for (size_t i = 0; i < NGX_DXHASH_HOT_KEYS; i++) {
        ngx_dxhash_hot_key_t *kept = &hot->keys[i];
        if (kept->ranking && kept->key.len == key.len && memcmp(kept->key.data, key.data, key.len) == 0) return kept;
    }
    return NULL;
}

static ngx_dxhash_hot_key_t *take_oldest(ngx_dxhash_hot_keys_t *hot) {
    ngx_dxhash_hot_key_t *oldest = &hot->keys[hot->oldest];
    hot->oldest = (hot->oldest + 1) % NGX_DXHASH_HOT_KEYS;
    return oldest;
}

// Without memory it keeps nothing, which only costs time.
static void keep(ngx_dxhash_hot_key_t *kept, ngx_str_t key, const walk_t *walk) {
    size_t size = walk->depth * sizeof *walk->seen;
    uint32_t *ranking = malloc(size + key.len);
    if (ranking == NULL) return;
    u_char *text = ngx_cpymem(ranking, walk->seen, size);
    ngx_memcpy(text, key.data, key.len);
    free(kept->ranking);
    *kept = (ngx_dxhash_hot_key_t){.ranking = ranking, .depth = walk->depth, .key = {.len = key.len, .data = text}};
}

uint32_t ngx_dxhash_hot_keys_lookup_if(ngx_dxhash_hot_keys_t *hot, const DxHashCluster *cluster, ngx_str_t key,
                                       DxHashAccept accept, void *context) {
    ngx_dxhash_hot_key_t *kept = find(hot, key);
    size_t known = kept ? kept->depth : 0;
    for (size_t i = 0; i < known; i++)
        if (accept(context, kept->ranking[i])) return kept->ranking[i];

    walk_t walk = {.accept = accept, .context = context, .seen = hot->seen, .refused = known};
    uint32_t index = dxhash_cluster_lookup_if(cluster, key.data, key.len, record_and_offer, &walk);
    if (walk.depth >= LEAST_DEPTH && walk.depth > known) keep(kept ? kept : take_oldest(hot), key, &walk);
    return index;
}

bool ngx_dxhash_hot_keys_init(ngx_dxhash_hot_keys_t *hot, size_t node_count) {
    *hot = (ngx_dxhash_hot_keys_t){.seen = calloc(node_count + 1, sizeof *hot->seen)};
    return hot->seen != NULL;
}

void ngx_dxhash_hot_keys_free(ngx_dxhash_hot_keys_t *hot) {
    for (size_t i = 0; i < NGX_DXHASH_HOT_KEYS; i++) free(hot->keys[i].ranking);
    free(hot->seen);
}
