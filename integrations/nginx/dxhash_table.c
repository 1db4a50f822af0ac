#include "dxhash_table.h"

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

static const char out_of_memory[] = "out of memory";

// Within a node, each line's heaviest member comes first.
static int by_node_and_line(const void *left, const void *right) {
    const ngx_dxhash_member_t *a = left, *b = right;
    int order = ngx_dxhash_compare(a->node, b->node);
    if (order == 0) order = COMPARE((uintptr_t)a->line, (uintptr_t)b->line);
    return order ? order : COMPARE(b->weight, a->weight);
}

static int by_address_and_line(const void *left, const void *right) {
    const ngx_dxhash_member_t *a = left, *b = right;
    int order = ngx_dxhash_compare(a->address, b->address);
    if (order == 0) order = by_node_and_line(a, b);
    return order ? order : COMPARE(a->position, b->position);
}

static int by_sticky_id(const void *left, const void *right) {
    const ngx_dxhash_member_t *a = *(ngx_dxhash_member_t *const *)left, *b = *(ngx_dxhash_member_t *const *)right;
    int order = ngx_dxhash_compare(a->sticky_id, b->sticky_id);
    return order ? order : COMPARE(a->position, b->position);
}

// The sum over the lines that are not down, of members that are sorted by line. If all are down it is the sum of
// all: such a node stays in its cluster, as a failed one does, since a ranking without it is the same.
static double weight_of(const ngx_dxhash_member_t *members, size_t count) {
    double up = 0, all = 0;
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && members[i].line == members[i - 1].line) continue;
        all += members[i].weight;
        if (!members[i].down) up += members[i].weight;
    }
    return up > 0 ? up : all;
}

static void group_nodes(ngx_dxhash_table_t *table) {
    qsort(table->members, table->member_count, sizeof *table->members, by_node_and_line);
    ngx_dxhash_node_t *node = NULL;
    for (size_t i = 0; i < table->member_count; i++) {
        if (node == NULL || ngx_dxhash_compare(node->members->node, table->members[i].node) != 0) {
            node = &table->nodes[table->node_count++];
            node->members = &table->members[i];
        }
        node->member_count++;
    }
    for (size_t i = 0; i < table->node_count; i++)
        table->nodes[i].weight = weight_of(table->nodes[i].members, table->nodes[i].member_count);
}

static void group_addresses(ngx_dxhash_table_t *table, ngx_dxhash_node_t *node) {
    qsort(node->members, node->member_count, sizeof *node->members, by_address_and_line);
    node->addresses = &table->addresses[node->members - table->members];
    ngx_dxhash_address_t *address = NULL;
    bool counted = false;
    for (size_t i = 0; i < node->member_count; i++) {
        ngx_dxhash_member_t *member = &node->members[i];
        if (address == NULL || ngx_dxhash_compare(address->members->address, member->address) != 0) {
            address = &node->addresses[node->address_count++];
            address->members = member;
            counted = false;
        }
        member->repeated = address->member_count > 0 && member->line == member[-1].line;
        address->member_count++;
        if (!member->down && !counted) {
            table->tries++;
            counted = true;
        }
    }
}

static DxHashStatus start_race(ngx_dxhash_node_t *node, DxHashNodeSpec *specs, DxHashClusterOptions options) {
    for (size_t i = 0; i < node->address_count; i++) {
        const ngx_dxhash_address_t *address = &node->addresses[i];
        specs[i] = (DxHashNodeSpec){.name = ngx_dxhash_text(address->members->address),
                                    .weight = weight_of(address->members, address->member_count)};
    }
    options.partitions = 0;  // a table for each node would cost much memory, and a few addresses are quick to race
    return dxhash_cluster_new(specs, node->address_count, &options, &node->race);
}

// `specs` is room to work in, for as many as there are members.
static const char *make_clusters(ngx_dxhash_table_t *table, DxHashNodeSpec *specs,
                                 const DxHashClusterOptions *options) {
    for (size_t i = 0; i < table->node_count; i++) {
        ngx_dxhash_node_t *node = &table->nodes[i];
        if (node->address_count > 1 && start_race(node, specs, *options) != DXHASH_OK) return dxhash_last_message();
    }
    for (size_t i = 0; i < table->node_count; i++)
        specs[i] =
            (DxHashNodeSpec){.name = ngx_dxhash_text(table->nodes[i].members->node), .weight = table->nodes[i].weight};
    // A sync keeps what it can of the table of partitions.
    DxHashStatus status = table->cluster ? dxhash_cluster_sync(table->cluster, specs, table->node_count, NULL, NULL)
                                         : dxhash_cluster_new(specs, table->node_count, options, &table->cluster);
    if (status != DXHASH_OK) return dxhash_last_message();

    table->by_index = calloc(dxhash_cluster_index_limit(table->cluster) + 1, sizeof *table->by_index);
    if (table->by_index == NULL) return out_of_memory;
    for (size_t i = 0; i < table->node_count; i++)
        table->by_index[dxhash_cluster_index_of(table->cluster, specs[i].name)] = &table->nodes[i];
    return NULL;
}

static void free_all_but_cluster(ngx_dxhash_table_t *table) {
    for (size_t i = 0; i < table->node_count; i++) dxhash_cluster_free(table->nodes[i].race);
    ngx_dxhash_hot_keys_free(&table->hot_keys);
    free(table->by_index);
    free(table->by_sticky_id);
    free(table->nodes);
    free(table->addresses);
    free(table->members);
    *table = (ngx_dxhash_table_t){.cluster = table->cluster};
}

const char *ngx_dxhash_table_update(ngx_dxhash_table_t *table, ngx_dxhash_member_t *members, size_t count,
                                    const DxHashClusterOptions *options) {
    free_all_but_cluster(table);
    table->members = members;
    table->member_count = count;
    // Each array has one to spare, since calloc may give NULL for none.
    table->nodes = calloc(count + 1, sizeof *table->nodes);
    table->addresses = calloc(count + 1, sizeof *table->addresses);
    table->by_sticky_id = calloc(count + 1, sizeof *table->by_sticky_id);
    if (!table->nodes || !table->addresses || !table->by_sticky_id) return out_of_memory;
    if (!ngx_dxhash_hot_keys_init(&table->hot_keys, count)) return out_of_memory;

    group_nodes(table);
    for (size_t i = 0; i < table->node_count; i++) group_addresses(table, &table->nodes[i]);
    for (size_t i = 0; i < count; i++) table->by_sticky_id[i] = &members[i];
    qsort(table->by_sticky_id, count, sizeof *table->by_sticky_id, by_sticky_id);

    DxHashNodeSpec *specs = calloc(count + 1, sizeof *specs);
    const char *fault = specs ? make_clusters(table, specs, options) : out_of_memory;
    free(specs);
    return fault;
}

const ngx_dxhash_member_t *ngx_dxhash_table_find_sticky(const ngx_dxhash_table_t *table, ngx_str_t id) {
    size_t low = 0, high = table->member_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (ngx_dxhash_compare(table->by_sticky_id[middle]->sticky_id, id) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    bool found = low < table->member_count && ngx_dxhash_compare(table->by_sticky_id[low]->sticky_id, id) == 0;
    return found ? table->by_sticky_id[low] : NULL;
}

void ngx_dxhash_table_free(ngx_dxhash_table_t *table) {
    free_all_but_cluster(table);
    dxhash_cluster_free(table->cluster);
    table->cluster = NULL;
}
