// The directive, and what is checked and built once its upstream block has been read.

#ifndef NGX_DXHASH_DIRECTIVE_H
#define NGX_DXHASH_DIRECTIVE_H

#include "dxhash_routing.h"

static ngx_int_t refuse(ngx_conf_t *cf, block_t *block, const char *why) {
    ngx_log_error(NGX_LOG_EMERG, cf->log, 0, "dxhash: %s, in upstream \"%V\" in %s:%ui", why, &block->host,
                  block->file_name, block->line);
    return NGX_ERROR;
}

// A hosts file can give an address twice. As two peers it would have twice its `max_conns` and its turns in round
// robin.
static void drop_repeated_addresses(line_t *line) {
    ngx_uint_t kept = 0;
    for (ngx_uint_t i = 0; i < line->naddrs; i++) {
        ngx_uint_t same = 0;
        while (same < kept && ngx_dxhash_compare(line->addrs[same].name, line->addrs[i].name) != 0) same++;
        if (same == kept) line->addrs[kept++] = line->addrs[i];
    }
    line->naddrs = kept;
}

// A line with `resolve` is in no table yet, and its weight must not wait for a request to be refused.
static bool is_valid_node(const line_t *line) {
    DxHashNodeSpec spec = {.name = ngx_dxhash_text(line->name), .weight = line->weight};
    DxHashCluster *cluster;
    if (dxhash_cluster_new(&spec, 1, NULL, &cluster) != DXHASH_OK) return false;
    dxhash_cluster_free(cluster);
    return true;
}

static void free_tables(void *data) {
    upstream_t *upstream = data;
    ngx_dxhash_table_free(&upstream->primary.table);
    ngx_dxhash_table_free(&upstream->backup.table);
}

static const char *build_table(upstream_t *upstream, tier_t *tier, peers_t *peers) {
    const char *fault = lock_with_table(upstream, tier, peers);
    if (fault) return fault;
    NGX(upstream_rr_peers_unlock)(peers);
    return NULL;
}

static ngx_int_t init_upstream(ngx_conf_t *cf, block_t *block) {
    line_t *lines = block->servers->elts;
    for (ngx_uint_t i = 0; i < block->servers->nelts; i++) {
        if (!is_resolved_at_run_time(&lines[i]))
            drop_repeated_addresses(&lines[i]);
        else if (!is_valid_node(&lines[i]))
            return refuse(cf, block, dxhash_last_message());
    }
    if (NGX(upstream_init_round_robin)(cf, block) != NGX_OK) return NGX_ERROR;
    block->peer.init = init_request;

    upstream_t *upstream = upstream_of(block);
    ngx_pool_cleanup_t *cleanup = ngx_pool_cleanup_add(cf->pool, 0);
    if (cleanup == NULL) return NGX_ERROR;
    cleanup->handler = free_tables;
    cleanup->data = upstream;
    peers_t *peers = block->peer.data;
    const char *fault = build_table(upstream, &upstream->primary, peers);
    if (fault == NULL && peers->next) fault = build_table(upstream, &upstream->backup, peers->next);
    return fault ? refuse(cf, block, fault) : NGX_OK;
}

// nginx lets a later method replace an earlier one with only a warning.
static ngx_int_t refuse_replaced(ngx_conf_t *cf) {
    NGX(upstream_main_conf_t) *all = NGX(conf_get_module_main_conf)(cf, NGX(upstream_module));
    block_t **blocks = all->upstreams.elts;
    for (ngx_uint_t i = 0; i < all->upstreams.nelts; i++) {
        if (blocks[i]->srv_conf == NULL) continue;  // an address in `proxy_pass`, with no block
        upstream_t *upstream = upstream_of(blocks[i]);
        if (upstream->block && upstream->primary.table.cluster == NULL)
            return refuse(cf, blocks[i], "another load balancing method follows it");
    }
    return NGX_OK;
}

static char *read_directive(ngx_conf_t *cf, ngx_command_t *command, void *conf) {
    upstream_t *upstream = conf;
    block_t *block = NGX(conf_get_module_srv_conf)(cf, NGX(upstream_module));
    ngx_str_t *words = cf->args->elts;
    if (upstream->block) return "is duplicate";
    if (block->peer.init_upstream) return "must " ORDER_RULE "be the only load balancing method";
    upstream->block = block;

    NGX(compile_complex_value_t) key = {.cf = cf, .value = &words[1], .complex_value = &upstream->key};
    if (NGX(compile_complex_value)(&key) != NGX_OK) return NGX_CONF_ERROR;
    if (upstream->key.lengths == NULL) return "needs a key with a variable first, such as " USUAL_KEY;

    block->peer.init_upstream = init_upstream;
    block->flags = NGX_UPSTREAM(CREATE) | NGX_UPSTREAM(WEIGHT) | NGX_UPSTREAM(MAX_CONNS) | NGX_UPSTREAM(MAX_FAILS) |
                   NGX_UPSTREAM(FAIL_TIMEOUT) | NGX_UPSTREAM(DOWN) | NGX_UPSTREAM(BACKUP);
#if HAS_RESOLVE
    block->flags |= NGX_UPSTREAM(MODIFY);
#endif
    return ngx_dxhash_read_parameters(cf, &upstream->parameters);
}

static void *create_upstream(ngx_conf_t *cf) { return ngx_pcalloc(cf->pool, sizeof(upstream_t)); }

#endif
