// The `dxhash` load balancing method. It wraps round robin, which keeps the peers, their failures and their locks.

#include <ngx_config.h>
#include <ngx_core.h>
#include <ngx_http.h>
// nginx's headers come first, since they choose the C library's features.
#include <dxhash.h>

#define TRIED_BITS (8 * sizeof(uintptr_t))

typedef struct {
    ngx_http_upstream_rr_peer_t *peer;
    ngx_uint_t position;  // in round robin's list, and so in its bitmap of tried peers
} node_t;

typedef struct {
    ngx_http_complex_value_t key;
    DxHashClusterOptions options;
    DxHashBalancerOptions bounds;
    bool declared, bounded;
    DxHashCluster *cluster;
    node_t *nodes;                        // by the cluster's indexes
    ngx_http_upstream_rr_peers_t *peers;  // the list that `nodes` points into
} upstream_t;

typedef struct {
    ngx_http_upstream_rr_peer_data_t round_robin;  // first, since round robin's callbacks get this struct
    upstream_t *upstream;
    ngx_str_t key;
    // What one walk of the ranking goes by.
    time_t now;
    bool within_bounds;
    uint64_t total_load;
    double total_weight;
} request_t;

extern ngx_module_t ngx_http_upstream_dxhash_module;

static DxHashText name_of(const ngx_http_upstream_rr_peer_t *peer) {
    return (DxHashText){(const char *)peer->name.data, peer->name.len};
}

// Routing

static bool is_active(const ngx_http_upstream_rr_peer_t *peer, time_t now) {
    bool failed = peer->max_fails && peer->fails >= peer->max_fails && now - peer->checked <= peer->fail_timeout;
    return !peer->down && !failed;
}

static bool has_room(const request_t *request, const ngx_http_upstream_rr_peer_t *peer) {
    if (peer->max_conns && peer->conns >= peer->max_conns) return false;
    if (!request->within_bounds) return true;
    uint64_t limit = 0;
    dxhash_load_limit(&request->upstream->bounds, request->total_load, peer->weight, request->total_weight, &limit);
    return peer->conns < limit;
}

// Takes a connection on this node if it can serve. One lock covers the test and the count, so no worker comes between.
static bool claim(void *context, uint32_t index) {
    request_t *request = context;
    ngx_http_upstream_rr_peer_data_t *round_robin = &request->round_robin;
    const node_t *node = &request->upstream->nodes[index];
    ngx_http_upstream_rr_peer_t *peer = node->peer;
    uintptr_t *tried = &round_robin->tried[node->position / TRIED_BITS];
    uintptr_t bit = (uintptr_t)1 << node->position % TRIED_BITS;
    if (*tried & bit) return false;

    ngx_http_upstream_rr_peer_lock(round_robin->peers, peer);
    bool serves = is_active(peer, request->now) && has_room(request, peer);
    if (serves) {
        *tried |= bit;
        round_robin->current = peer;
        peer->conns++;
        // For a peer that had failed, this request is the trial.
        if (request->now - peer->checked > peer->fail_timeout) peer->checked = request->now;
#ifdef ngx_http_upstream_rr_peer_ref
        ngx_http_upstream_rr_peer_ref(round_robin->peers, peer);
#endif
    }
    ngx_http_upstream_rr_peer_unlock(round_robin->peers, peer);
    return serves;
}

static bool claim_first(request_t *request, bool within_bounds) {
    request->within_bounds = within_bounds;
    const ngx_str_t *key = &request->key;
    return dxhash_cluster_lookup_if(request->upstream->cluster, key->data, key->len, claim, request) != DXHASH_NONE;
}

// The Balancer's rule, where a failed peer counts as down and a tried one as excluded.
static bool claim_bounded(request_t *request) {
    request->total_load = 0;
    request->total_weight = 0;
    for (ngx_http_upstream_rr_peer_t *peer = request->round_robin.peers->peer; peer; peer = peer->next) {
        if (!is_active(peer, request->now)) continue;
        request->total_load += peer->conns;
        request->total_weight += peer->weight;
    }
    return claim_first(request, true) || claim_first(request, false);
}

static ngx_int_t get_peer(ngx_peer_connection_t *connection, void *data) {
    request_t *request = data;
    ngx_http_upstream_rr_peers_t *peers = request->round_robin.peers;
    if (request->key.len == 0 || peers->single) return ngx_http_upstream_get_round_robin_peer(connection, data);

    connection->cached = 0;
    connection->connection = NULL;
    request->now = ngx_time();
    bool claimed;
    if (request->upstream->bounded) {
        // The totals must hold until the connection is counted.
        ngx_http_upstream_rr_peers_wlock(peers);
        claimed = claim_bounded(request);
    } else {
        ngx_http_upstream_rr_peers_rlock(peers);
        claimed = claim_first(request, false);
    }
    ngx_http_upstream_rr_peers_unlock(peers);

    if (!claimed) {
        if (dxhash_last_status() != DXHASH_NO_NODES) {
            ngx_log_error(NGX_LOG_ERR, connection->log, 0, "dxhash: %s", dxhash_last_message());
            return NGX_ERROR;
        }
        connection->name = peers->name;
        return NGX_BUSY;
    }
    ngx_http_upstream_rr_peer_t *peer = request->round_robin.current;
    connection->sockaddr = peer->sockaddr;
    connection->socklen = peer->socklen;
    connection->name = &peer->name;
    return NGX_OK;
}

// This waits for the first request, because `zone` moves the peers once the configuration has been read.
static ngx_int_t find_peers(upstream_t *upstream, ngx_http_upstream_rr_peers_t *peers) {
    ngx_uint_t position = 0;
    for (ngx_http_upstream_rr_peer_t *peer = peers->peer; peer; peer = peer->next) {
        uint32_t index = dxhash_cluster_index_of(upstream->cluster, name_of(peer));
        if (index == DXHASH_NONE) return NGX_ERROR;
        upstream->nodes[index] = (node_t){peer, position++};
    }
    if (position != dxhash_cluster_len(upstream->cluster)) return NGX_ERROR;
    upstream->peers = peers;
    return NGX_OK;
}

static ngx_int_t init_request(ngx_http_request_t *r, ngx_http_upstream_srv_conf_t *block) {
    request_t *request = ngx_palloc(r->pool, sizeof *request);
    if (request == NULL) return NGX_ERROR;
    r->upstream->peer.data = &request->round_robin;
    if (ngx_http_upstream_init_round_robin_peer(r, block) != NGX_OK) return NGX_ERROR;
    r->upstream->peer.get = get_peer;

    upstream_t *upstream = ngx_http_conf_upstream_srv_conf(block, ngx_http_upstream_dxhash_module);
    request->upstream = upstream;
    if (upstream->peers != request->round_robin.peers && find_peers(upstream, request->round_robin.peers) != NGX_OK) {
        ngx_log_error(NGX_LOG_ERR, r->connection->log, 0, "dxhash: another module changed upstream \"%V\"",
                      &block->host);
        return NGX_ERROR;
    }
    return ngx_http_complex_value(r, &upstream->key, &request->key);
}

// Building the cluster

static ngx_int_t refuse(ngx_conf_t *cf, ngx_http_upstream_srv_conf_t *block, const char *why) {
    ngx_log_error(NGX_LOG_EMERG, cf->log, 0, "dxhash: %s, in upstream \"%V\" in %s:%ui", why, &block->host,
                  block->file_name, block->line);
    return NGX_ERROR;
}

static void free_cluster(void *cluster) { dxhash_cluster_free(cluster); }

static ngx_int_t init_upstream(ngx_conf_t *cf, ngx_http_upstream_srv_conf_t *block) {
    upstream_t *upstream = ngx_http_conf_upstream_srv_conf(block, ngx_http_upstream_dxhash_module);
    if (ngx_http_upstream_init_round_robin(cf, block) != NGX_OK) return NGX_ERROR;
    block->peer.init = init_request;
    ngx_http_upstream_rr_peers_t *peers = block->peer.data;
    // nginx itself refuses only those that follow the directive.
    if (peers->next) return refuse(cf, block, "\"backup\" servers are not supported");

    DxHashNodeSpec *specs = ngx_palloc(cf->temp_pool, peers->number * sizeof *specs), *spec = specs;
    ngx_pool_cleanup_t *cleanup = ngx_pool_cleanup_add(cf->pool, 0);
    if (specs == NULL || cleanup == NULL) return NGX_ERROR;
    for (ngx_http_upstream_rr_peer_t *peer = peers->peer; peer; peer = peer->next)
        *spec++ = (DxHashNodeSpec){.name = name_of(peer), .weight = peer->weight};
    // Servers that are `down` stay in the cluster, as failed ones do: a ranking without them is the same.
    if (dxhash_cluster_new(specs, peers->number, &upstream->options, &upstream->cluster) != DXHASH_OK) {
        refuse(cf, block, dxhash_last_message());
        if (dxhash_last_status() == DXHASH_DUPLICATE_NODE)
            refuse(cf, block, "two servers have one address: list it once, with the sum of their weights");
        return NGX_ERROR;
    }
    cleanup->handler = free_cluster;
    cleanup->data = upstream->cluster;
    upstream->nodes = ngx_palloc(cf->pool, dxhash_cluster_index_limit(upstream->cluster) * sizeof(node_t));
    return upstream->nodes ? NGX_OK : NGX_ERROR;
}

// nginx lets a later method replace an earlier one with only a warning.
static ngx_int_t refuse_replaced(ngx_conf_t *cf) {
    ngx_http_upstream_main_conf_t *all = ngx_http_conf_get_module_main_conf(cf, ngx_http_upstream_module);
    ngx_http_upstream_srv_conf_t **blocks = all->upstreams.elts;
    for (ngx_uint_t i = 0; i < all->upstreams.nelts; i++) {
        if (blocks[i]->srv_conf == NULL) continue;  // an address in `proxy_pass`, with no block
        upstream_t *upstream = ngx_http_conf_upstream_srv_conf(blocks[i], ngx_http_upstream_dxhash_module);
        if (upstream->declared && upstream->cluster == NULL)
            return refuse(cf, blocks[i], "another load balancing method follows it");
    }
    return NGX_OK;
}

// Reading the directive

// ngx_atoi stops at 2^63, and strtoull alone would take signs and spaces.
static bool read_integer(const char *text, uint64_t *out) {
    if (text == NULL || *text == '\0' || text[strspn(text, "0123456789")] != '\0') return false;
    errno = 0;
    *out = strtoull(text, NULL, 10);
    return errno == 0;
}

static bool read_decimal(const char *text, double *out) {
    char *end;
    *out = strtod(text, &end);
    return end != text && *end == '\0' && text[strspn(text, "0123456789.")] == '\0';
}

enum { BOUNDED, MIN_LOAD, PARTITIONS, SEED, HASH_TAGS, PARAMETERS };
static const char *const parameter_names[PARAMETERS] = {"bounded", "min_load", "partitions", "seed", "hash_tags"};

// Returns what is wrong with the parameter, or NULL.
static const char *read_parameter(upstream_t *upstream, const ngx_str_t *parameter, bool seen[PARAMETERS]) {
    const char *text = (const char *)parameter->data;
    size_t length = strcspn(text, "=");
    const char *value = text[length] ? text + length + 1 : NULL;
    int which = 0;
    while (which < PARAMETERS && (strncmp(text, parameter_names[which], length) || parameter_names[which][length]))
        which++;
    if (which == PARAMETERS) return "use bounded, min_load, partitions, seed or hash_tags";
    if (seen[which]) return "it is given twice";
    seen[which] = true;

    const char *no_integer = "it needs a whole number from 0 to 2^64 - 1";
    switch (which) {
        case BOUNDED:
            upstream->bounded = true;
            return !value || read_decimal(value, &upstream->bounds.factor) ? NULL : "it needs a number such as 1.25";
        case MIN_LOAD:
            return read_integer(value, &upstream->bounds.min_load) ? NULL : no_integer;
        case PARTITIONS:
            return read_integer(value, &upstream->options.partitions) && upstream->options.partitions
                       ? NULL
                       : "it needs a whole number from 1 to 2^20";
        case SEED:
            return read_integer(value, &upstream->options.seed) ? NULL : no_integer;
        default:
            upstream->options.hash_tags = 1;
            return value ? "it takes no value" : NULL;
    }
}

static char *read_directive(ngx_conf_t *cf, ngx_command_t *command, void *conf) {
    upstream_t *upstream = conf;
    ngx_http_upstream_srv_conf_t *block = ngx_http_conf_get_module_srv_conf(cf, ngx_http_upstream_module);
    ngx_str_t *words = cf->args->elts;
    if (upstream->declared) return "is duplicate";
    if (block->peer.init_upstream) return "must come before \"keepalive\", and be the only load balancing method";
    upstream->declared = true;

    ngx_http_compile_complex_value_t key = {.cf = cf, .value = &words[1], .complex_value = &upstream->key};
    if (ngx_http_compile_complex_value(&key) != NGX_OK) return NGX_CONF_ERROR;
    if (upstream->key.lengths == NULL) return "needs a key with a variable first, such as $request_uri";

    bool seen[PARAMETERS] = {false};
    for (ngx_uint_t i = 2; i < cf->args->nelts; i++) {
        const char *fault = read_parameter(upstream, &words[i], seen);
        if (fault) {
            ngx_conf_log_error(NGX_LOG_EMERG, cf, 0, "dxhash: invalid parameter \"%V\": %s", &words[i], fault);
            return NGX_CONF_ERROR;
        }
    }
    if (seen[MIN_LOAD] && !seen[BOUNDED]) return "has \"min_load\" without \"bounded\"";
    uint64_t limit;
    if (dxhash_load_limit(&upstream->bounds, 0, 1, 1, &limit) != DXHASH_OK) {
        ngx_conf_log_error(NGX_LOG_EMERG, cf, 0, "dxhash: invalid \"bounded\": %s", dxhash_last_message());
        return NGX_CONF_ERROR;
    }

    block->peer.init_upstream = init_upstream;
    // Without the flags BACKUP and MODIFY, nginx refuses `backup`, and `resolve` where it has that.
    block->flags = NGX_HTTP_UPSTREAM_CREATE | NGX_HTTP_UPSTREAM_WEIGHT | NGX_HTTP_UPSTREAM_MAX_CONNS |
                   NGX_HTTP_UPSTREAM_MAX_FAILS | NGX_HTTP_UPSTREAM_FAIL_TIMEOUT | NGX_HTTP_UPSTREAM_DOWN;
    return NGX_CONF_OK;
}

static void *create_upstream(ngx_conf_t *cf) {
    upstream_t *upstream = ngx_palloc(cf->pool, sizeof *upstream);
    if (upstream)
        *upstream = (upstream_t){.options = DXHASH_CLUSTER_OPTIONS_INIT, .bounds = DXHASH_BALANCER_OPTIONS_INIT};
    return upstream;
}

static ngx_command_t commands[] = {
    {ngx_string("dxhash"), NGX_HTTP_UPS_CONF | NGX_CONF_1MORE, read_directive, NGX_HTTP_SRV_CONF_OFFSET, 0, NULL},
    ngx_null_command,
};

static ngx_http_module_t context = {.postconfiguration = refuse_replaced, .create_srv_conf = create_upstream};

ngx_module_t ngx_http_upstream_dxhash_module = {NGX_MODULE_V1, .ctx = &context, .commands = commands,
                                                .type = NGX_HTTP_MODULE};
