// A request's tries: first the primary servers and then the backups, also while DNS changes them.
// It wraps round robin, which keeps the peers, their failures and their locks.

#ifndef NGX_DXHASH_ROUTING_H
#define NGX_DXHASH_ROUTING_H

#include "dxhash_claim.h"

typedef struct {
    round_robin_t round_robin;  // first, since round robin's callbacks get this struct
    client_t *client;
    upstream_t *upstream;
    tier_t *tier;
    ngx_str_t key;
    ngx_uint_t generation;  // of the list whose positions the bitmap of tried peers has
    ngx_uint_t first_try;   // among the client's upstream states, which an internal redirect keeps
} request_t;

static bool clear_tried(request_t *request, size_t peer_count) {
    round_robin_t *round_robin = &request->round_robin;
    round_robin->data = 0;
    round_robin->tried = peer_count <= TRIED_BITS
                             ? &round_robin->data
                             : ngx_pcalloc(pool_of(request->client), (peer_count / TRIED_BITS + 1) * sizeof(uintptr_t));
    return round_robin->tried != NULL;
}

// When DNS changes the list, positions shift. The tried addresses are still in nginx's record for $upstream_addr.
static void recall_tried(const request_t *request, const search_t *search) {
    const ngx_array_t *record = request->client->upstream_states;
    const NGX(upstream_state_t) *tries = record->elts;
    for (ngx_uint_t i = request->first_try; i < record->nelts; i++) {
        if (tries[i].peer == NULL) continue;  // the present try
        for (size_t j = 0; j < search->table->member_count; j++) {
            const ngx_dxhash_member_t *member = &search->table->members[j];
            if (ngx_dxhash_compare(member->address, *tries[i].peer) == 0) mark_tried(search, member);
        }
    }
}

// The caller holds the list's lock. `entering` says that the bitmap of tried peers is still that of the other list.
static ngx_int_t claim_in_locked_tier(request_t *request, search_t *search, ngx_peer_connection_t *connection,
                                      bool entering) {
    bool changed = request->generation != request->tier->generation;
    if ((entering || changed) && !clear_tried(request, search->table->member_count)) return NGX_ERROR;
    if (changed) recall_tried(request, search);
    request->generation = request->tier->generation;

    // nginx allows a try for each peer. With tries to spare, it would answer 502 in place of the last server.
    const peers_t *backups = request->round_robin.peers->next;
    ngx_uint_t tries = search->table->tries + (backups ? backups->number : 0);
    if ((entering || request->round_robin.current == NULL) && connection->tries > tries) connection->tries = tries;

    return claim_by_session(search, connection) || claim_by_key(search) ? NGX_OK : NGX_BUSY;
}

static ngx_int_t claim_in_tier(request_t *request, ngx_peer_connection_t *connection, bool entering) {
    peers_t *peers = request->round_robin.peers;
    search_t search = {
        .round_robin = &request->round_robin,
        .table = &request->tier->table,
        .parameters = &request->upstream->parameters,
        .key = request->key,
        .now = ngx_time(),
    };
    search.fault = lock_with_table(request->upstream, request->tier, peers);
    if (search.fault == NULL) {
        ngx_int_t status = claim_in_locked_tier(request, &search, connection, entering);
        NGX(upstream_rr_peers_unlock)(peers);
        if (search.fault == NULL) return status;
    }
    ngx_log_error(NGX_LOG_ERR, connection->log, 0, "dxhash: %s, in upstream \"%V\"", search.fault, peers->name);
    return NGX_ERROR;
}

static ngx_int_t get_peer(ngx_peer_connection_t *connection, void *data) {
    request_t *request = data;
    round_robin_t *round_robin = &request->round_robin;
    connection->cached = 0;
    connection->connection = NULL;

    ngx_int_t status = claim_in_tier(request, connection, false);
    if (status == NGX_BUSY && round_robin->peers->next) {
        round_robin->peers = round_robin->peers->next;
        request->tier = &request->upstream->backup;
        status = claim_in_tier(request, connection, true);
    }
    if (status != NGX_OK) {
        connection->name = round_robin->peers->name;
        return status;
    }
    // The claim holds a reference, so the peer outlasts its place in the list.
    peer_t *peer = round_robin->current;
    connection->sockaddr = peer->sockaddr;
    connection->socklen = peer->socklen;
    connection->name = &peer->name;
#if HAS_STICKY
    connection->sid = &peer->sid;
#endif
    return NGX_OK;
}

static ngx_int_t init_request(client_t *client, block_t *block) {
    request_t *request = ngx_palloc(pool_of(client), sizeof *request);
    if (request == NULL) return NGX_ERROR;
    upstream_t *upstream = upstream_of(block);
    *request = (request_t){
        .client = client,
        .upstream = upstream,
        .tier = &upstream->primary,
        .first_try = client->upstream_states->nelts,
    };
    client->upstream->peer.data = &request->round_robin;
    if (NGX(upstream_init_round_robin_peer)(client, block) != NGX_OK) return NGX_ERROR;
#if HAS_RESOLVE
    request->generation = request->round_robin.config;
#endif
    if (NGX(complex_value)(client, &upstream->key, &request->key) != NGX_OK) return NGX_ERROR;
    // An empty key stays with round robin.
    if (request->key.len > 0) client->upstream->peer.get = get_peer;
    return NGX_OK;
}

#endif
