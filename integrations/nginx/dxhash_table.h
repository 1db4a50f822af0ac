// A table groups one list of nginx's peers, the primary or the backup, into the nodes of a cluster:
//
//     node       what a key ranks: an address, or with by=server a server's name
//     address    one of the node's; several have a race of their own
//     member     a peer at that address, one for each `server` line that leads there
//
// Each worker has its own tables. Building one reads no peer, and needs no lock. Follow a member to its peer only
// under the lock of their list.

#ifndef NGX_DXHASH_TABLE_H
#define NGX_DXHASH_TABLE_H

#include "dxhash_hot_keys.h"

typedef struct {
    void *peer;           // of HTTP or of stream
    ngx_uint_t position;  // in round robin's list, and so in its bitmap of tried peers
    const void *line;     // equal for the peers of one `server` line
    ngx_str_t node, address;
    ngx_str_t sticky_id;
    double weight;
    bool down;
    bool repeated;  // its line has this address already; the table finds that out
} ngx_dxhash_member_t;

typedef struct {
    ngx_dxhash_member_t *members;
    size_t member_count;
} ngx_dxhash_address_t;

typedef struct {
    ngx_dxhash_member_t *members;
    ngx_dxhash_address_t *addresses;  // by the indexes of `race`
    size_t member_count, address_count;
    DxHashCluster *race;  // NULL for one address
    double weight;
} ngx_dxhash_node_t;

typedef struct {
    DxHashCluster *cluster;
    ngx_dxhash_node_t **by_index;  // by the cluster's indexes
    ngx_dxhash_member_t **by_sticky_id;
    ngx_dxhash_node_t *nodes;
    ngx_dxhash_address_t *addresses;
    ngx_dxhash_member_t *members;
    ngx_dxhash_hot_keys_t hot_keys;
    size_t node_count, member_count;
    ngx_uint_t tries;  // the addresses that are not down
} ngx_dxhash_table_t;

// Makes the table hold `members`, which are from malloc and become its own. It starts from zeros or an earlier state.
// Returns NULL, or what went wrong; the table can then only be updated again or freed.
NGX_DXHASH_PRIVATE const char *ngx_dxhash_table_update(ngx_dxhash_table_t *table, ngx_dxhash_member_t *members,
                                                       size_t count, const DxHashClusterOptions *options);

// The first member in nginx's order that has this ID, or NULL.
NGX_DXHASH_PRIVATE const ngx_dxhash_member_t *ngx_dxhash_table_find_sticky(const ngx_dxhash_table_t *table,
                                                                           ngx_str_t id);

NGX_DXHASH_PRIVATE void ngx_dxhash_table_free(ngx_dxhash_table_t *table);

static inline DxHashText ngx_dxhash_text(ngx_str_t text) { return (DxHashText){(const char *)text.data, text.len}; }

static inline int ngx_dxhash_compare(ngx_str_t a, ngx_str_t b) {
    if (a.len != b.len) return a.len < b.len ? -1 : 1;
    return a.len ? memcmp(a.data, b.data, a.len) : 0;
}

#endif
