// Choosing a peer from one table. To claim a peer is to find that it can serve, and to count a connection on it.
// The caller holds the list's lock: for writing under `bounded`, so that the loads hold still.

#ifndef NGX_DXHASH_CLAIM_H
#define NGX_DXHASH_CLAIM_H

#include "dxhash_upstream.h"

#define TRIED_BITS (8 * sizeof(uintptr_t))

typedef struct {
    uint64_t load;
    double weight;
} totals_t;

typedef struct {
    double weight;
    uint64_t load;
} limit_t;

typedef struct {
    round_robin_t *round_robin;
    ngx_dxhash_table_t *table;
    const ngx_dxhash_parameters_t *parameters;
    ngx_str_t key;
    time_t now;
    const totals_t *totals;         // that limit each node's load, or NULL for no limit
    limit_t limit;                  // the last that was worked out from those, since most nodes weigh the same
    const ngx_dxhash_node_t *node;  // whose addresses are racing
    const char *fault;              // of the library
} search_t;

static bool was_tried(const search_t *search, const ngx_dxhash_member_t *member) {
    return search->round_robin->tried[member->position / TRIED_BITS] >> member->position % TRIED_BITS & 1;
}

static void mark_tried(const search_t *search, const ngx_dxhash_member_t *member) {
    search->round_robin->tried[member->position / TRIED_BITS] |= (uintptr_t)1 << member->position % TRIED_BITS;
}

// An address gets one try, however many lines lead to it.
static bool was_address_tried(const search_t *search, const ngx_dxhash_address_t *address) {
    for (size_t i = 0; i < address->member_count; i++)
        if (was_tried(search, &address->members[i])) return true;
    return false;
}

// As in round robin, a lone server never counts as failed.
static bool has_failed(const search_t *search, const peer_t *peer) {
    return peer->max_fails && peer->fails >= peer->max_fails && search->now - peer->checked <= peer->fail_timeout &&
           !search->round_robin->peers->single;
}

static bool is_full(const peer_t *peer) { return peer->max_conns && peer->conns >= peer->max_conns; }

// One lock covers the test and the count, so no worker comes between. `waived` has the bits of `down` to disregard.
static bool claim_member(search_t *search, const ngx_dxhash_member_t *member, ngx_uint_t waived) {
    peer_t *peer = member->peer;
    NGX(upstream_rr_peer_lock)(search->round_robin->peers, peer);
    bool serves = !(peer->down & ~waived) && !has_failed(search, peer) && !is_full(peer);
    if (serves) {
        // A lone server is asked again when a connection that was kept alive turns out to be closed.
        if (!search->round_robin->peers->single) mark_tried(search, member);
        search->round_robin->current = peer;
        peer->conns++;
        // For a peer that had failed, this request is the trial.
        if (search->now - peer->checked > peer->fail_timeout) peer->checked = search->now;
#if HAS_RESOLVE
        NGX(upstream_rr_peer_ref)(search->round_robin->peers, peer);
#endif
    }
    NGX(upstream_rr_peer_unlock)(search->round_robin->peers, peer);
    return serves;
}

static bool claim_address(void *context, uint32_t index) {
    search_t *search = context;
    const ngx_dxhash_address_t *address = &search->node->addresses[index];
    if (was_address_tried(search, address)) return false;
    for (size_t i = 0; i < address->member_count; i++)
        if (!address->members[i].repeated && claim_member(search, &address->members[i], 0)) return true;
    return false;
}

// Whether a walk along a ranking ended at a node. If not, it takes note of any fault.
static bool was_found(search_t *search, uint32_t index) {
    if (index != DXHASH_NONE) return true;
    if (dxhash_last_status() != DXHASH_NO_NODES) search->fault = dxhash_last_message();
    return false;
}

static bool claim_along_ranking(search_t *search, const DxHashCluster *cluster, DxHashAccept claim) {
    return was_found(search, dxhash_cluster_lookup_if(cluster, search->key.data, search->key.len, claim, search));
}

static uint64_t load_of(const ngx_dxhash_node_t *node) {
    uint64_t load = 0;
    for (size_t i = 0; i < node->member_count; i++) load += ((const peer_t *)node->members[i].peer)->conns;
    return load;
}

static bool is_below_limit(search_t *search, const ngx_dxhash_node_t *node) {
    if (search->limit.weight != node->weight) {
        // The call fails only for a node that weighs more than the totals. That one is not among them, and cannot
        // serve.
        search->limit = (limit_t){.weight = node->weight, .load = 0};
        dxhash_load_limit(&search->parameters->bounds, search->totals->load, node->weight, search->totals->weight,
                          &search->limit.load);
    }
    return load_of(node) < search->limit.load;
}

// It also ends the walk at a fault.
static bool claim_node(void *context, uint32_t index) {
    search_t *search = context;
    const ngx_dxhash_node_t *node = search->node = search->table->by_index[index];
    if (search->totals && !is_below_limit(search, node)) return false;
    return node->race ? claim_along_ranking(search, node->race, claim_address) || search->fault
                      : claim_address(search, 0);
}

static bool claim_within(search_t *search, totals_t totals) {
    if (search->fault || totals.weight == 0) return false;
    ngx_dxhash_table_t *table = search->table;
    search->totals = &totals;
    search->limit = (limit_t){0, 0};
    uint32_t index = ngx_dxhash_hot_keys_lookup_if(&table->hot_keys, table->cluster, search->key, claim_node, search);
    search->totals = NULL;
    return was_found(search, index) && !search->fault;
}

static bool is_up(const search_t *search, const ngx_dxhash_member_t *member) {
    const peer_t *peer = member->peer;
    return !member->repeated && !peer->down && !has_failed(search, peer);
}

// A node is active if one of its members is up. Every request runs this loop, so it visits each member just once.
static totals_t active_totals(const search_t *search) {
    totals_t totals = {0, 0};
    for (size_t i = 0; i < search->table->node_count; i++) {
        const ngx_dxhash_node_t *node = &search->table->nodes[i];
        uint64_t load = 0;
        bool active = false;
        for (size_t j = 0; j < node->member_count; j++) {
            load += ((const peer_t *)node->members[j].peer)->conns;
            active |= is_up(search, &node->members[j]);
        }
        if (!active) continue;
        totals.load += load;
        totals.weight += node->weight;
    }
    return totals;
}

// A node is open if one of its members is up, untried and not full.
static bool is_open(const search_t *search, const ngx_dxhash_node_t *node) {
    for (size_t i = 0; i < node->address_count; i++) {
        const ngx_dxhash_address_t *address = &node->addresses[i];
        if (was_address_tried(search, address)) continue;
        for (size_t j = 0; j < address->member_count; j++)
            if (is_up(search, &address->members[j]) && !is_full(address->members[j].peer)) return true;
    }
    return false;
}

static totals_t open_totals(const search_t *search) {
    totals_t totals = {0, 0};
    for (size_t i = 0; i < search->table->node_count; i++) {
        const ngx_dxhash_node_t *node = &search->table->nodes[i];
        if (!is_open(search, node)) continue;
        totals.load += load_of(node);
        totals.weight += node->weight;
    }
    return totals;
}

// Under `bounded` these are the three steps of a Balancer, where a tried node counts as excluded.
static bool claim_by_key(search_t *search) {
    if (search->parameters->bounded) {
        if (claim_within(search, active_totals(search)) || claim_within(search, open_totals(search))) return true;
    }
    return !search->fault && claim_along_ranking(search, search->table->cluster, claim_node) && !search->fault;
}

// A session keeps its server past any bound, and while that server drains.
static bool claim_by_session(search_t *search, const ngx_peer_connection_t *connection) {
#if HAS_STICKY
    const ngx_dxhash_member_t *member =
        connection->hint ? ngx_dxhash_table_find_sticky(search->table, *connection->hint) : NULL;
    return member && !was_tried(search, member) && claim_member(search, member, NGX_UPSTREAM(DRAINING));
#else
    return false;
#endif
}

#endif
