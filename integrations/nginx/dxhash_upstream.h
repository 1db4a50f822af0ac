// An upstream block's state, and how its tables follow nginx's lists of peers.
//
// HTTP and stream have the same upstream API under two prefixes, with different structs. So this file, dxhash_claim.h,
// dxhash_routing.h and dxhash_directive.h are compiled once into each module, which first defines:
//
//     NGX(name), NGX_UPSTREAM(FLAG)    nginx's name for that protocol
//     HAS_RESOLVE, HAS_STICKY          whether this nginx has those
//     client_t, pool_of(client)        a request or a session, and its pool
//     USUAL_KEY, ORDER_RULE            words for its error messages

#ifndef NGX_DXHASH_UPSTREAM_H
#define NGX_DXHASH_UPSTREAM_H

#include "dxhash_table.h"

typedef NGX(upstream_srv_conf_t) block_t;
typedef NGX(upstream_server_t) line_t;
typedef NGX(upstream_rr_peers_t) peers_t;
typedef NGX(upstream_rr_peer_t) peer_t;
typedef NGX(upstream_rr_peer_data_t) round_robin_t;

extern ngx_module_t NGX(upstream_dxhash_module);

// The primary servers, or the backups.
typedef struct {
    ngx_dxhash_table_t table;
    // What the table was made from. `zone` moves the list after the configuration is read, and `resolve` edits it.
    const peers_t *peers;
    ngx_uint_t generation;
} tier_t;

typedef struct {
    block_t *block;  // NULL without the directive
    NGX(complex_value_t) key;
    ngx_dxhash_parameters_t parameters;
    tier_t primary, backup;
} upstream_t;

static upstream_t *upstream_of(block_t *block) { return block->srv_conf[NGX(upstream_dxhash_module).ctx_index]; }

// nginx counts each peer that it adds or frees, in one number for both lists.
static ngx_uint_t generation_of(const peers_t *peers) {
#if HAS_RESOLVE
    if (peers->config) return *peers->config;
#endif
    return 0;
}

static bool is_resolved_at_run_time(const line_t *line) {
#if HAS_RESOLVE
    return line->host.len > 0;
#else
    return false;
#endif
}

static ngx_dxhash_member_t member_of(const upstream_t *upstream, peer_t *peer, ngx_uint_t position) {
    ngx_dxhash_member_t member = {
        .peer = peer,
        .position = position,
        .line = peer,
        .node = upstream->parameters.by_server ? peer->server : peer->name,
        .address = peer->name,
        .weight = peer->weight,
        .down = peer->down != 0,
    };
#if HAS_RESOLVE
    if (peer->host) member.line = peer->host;
#endif
#if HAS_STICKY
    member.sticky_id = peer->sid;
#endif
    return member;
}

// A fixed peer does not know its line. But such peers begin the list, in the order of their lines.
static void find_fixed_lines(const block_t *block, bool backup, ngx_dxhash_member_t *members, size_t count) {
    const line_t *lines = block->servers->elts;
    size_t position = 0;
    for (ngx_uint_t i = 0; i < block->servers->nelts; i++) {
        if (lines[i].backup != backup || is_resolved_at_run_time(&lines[i])) continue;
        for (ngx_uint_t j = 0; j < lines[i].naddrs && position < count; j++) members[position++].line = &lines[i];
    }
}

static size_t text_size_of(const ngx_dxhash_member_t *member) {
    return member->node.len + member->address.len + member->sticky_id.len;
}

static u_char *move_text(ngx_str_t *text, u_char *to) {
    if (text->len > 0) ngx_memcpy(to, text->data, text->len);
    text->data = to;
    return to + text->len;
}

// The members of a list that the caller has locked, in one allocation, or NULL. Their texts follow them there, since
// DNS may free a peer once the lock is gone.
static ngx_dxhash_member_t *copy_members(const upstream_t *upstream, const peers_t *peers, size_t *count_out) {
    size_t count = 0, text_size = 0;
    for (peer_t *peer = peers->peer; peer; peer = peer->next, count++) {
        ngx_dxhash_member_t member = member_of(upstream, peer, count);
        text_size += text_size_of(&member);
    }
    ngx_dxhash_member_t *members = malloc((count + 1) * sizeof *members + text_size);
    if (members == NULL) return NULL;
    u_char *text = (u_char *)&members[count];
    ngx_uint_t position = 0;
    for (peer_t *peer = peers->peer; peer; peer = peer->next, position++) {
        ngx_dxhash_member_t *member = &members[position];
        *member = member_of(upstream, peer, position);
        text = move_text(&member->node, text);
        text = move_text(&member->address, text);
        text = move_text(&member->sticky_id, text);
    }
    *count_out = count;
    return members;
}

// Under `bounded` the lock is for writing, so that the loads hold still. A list outside a zone has no lock.
static void lock_peers(const upstream_t *upstream, peers_t *peers) {
    if (upstream->parameters.bounded) {
        NGX(upstream_rr_peers_wlock)(peers);
    } else {
        NGX(upstream_rr_peers_rlock)(peers);
    }
}

// Locks a list, with the tier's table up to date. Or returns what went wrong, with the list unlocked.
//
// A table of partitions is slow to build, and other workers would wait for the lock. So it is built from a copy, with
// the list unlocked. If DNS has changed the list meanwhile, another turn applies that change alone.
static const char *lock_with_table(const upstream_t *upstream, tier_t *tier, peers_t *peers) {
    for (;;) {
        lock_peers(upstream, peers);
        ngx_uint_t generation = generation_of(peers);
        if (tier->peers == peers && tier->generation == generation) return NULL;
        size_t count = 0;
        ngx_dxhash_member_t *members = copy_members(upstream, peers, &count);
        NGX(upstream_rr_peers_unlock)(peers);
        if (members == NULL) return "out of memory";

        find_fixed_lines(upstream->block, tier == &upstream->backup, members, count);
        const char *fault = ngx_dxhash_table_update(&tier->table, members, count, &upstream->parameters.options);
        tier->peers = fault ? NULL : peers;
        tier->generation = generation;
        if (fault) return fault;
    }
}

#endif
