// Every function, constant and struct of dxhash.h 0.1.0.

#include <dxhash.h>
#include <stdio.h>
#include <stdlib.h>

#define SHOW(value) printf("%s = %llu\n", #value, (unsigned long long)(value))
#define SHOW_REAL(value) printf("%s = %.17g\n", #value, value)
#define SHOW_TEXT(value) printf("%s = %s\n", #value, shown(value))
#define OK(call) ((call) == DXHASH_OK ? (void)0 : (fprintf(stderr, "%s: %s\n", #call, dxhash_last_message()), exit(1)))
#define T dxhash_text

static const uint64_t integers[4] = {0, 42, 1ull << 40, UINT64_MAX};
static const DxHashKey keys[4] = {{NULL, 0}, {"user:1234", 9}, {"a\0b", 3}, {"x{tag}y", 7}};

static const char *shown(DxHashText text) {
    return !text.data ? "(none)" : strlen(text.data) == text.length ? text.data : "(a wrong length)";
}

static void show_ids(const char *label, const uint32_t *ids, size_t count) {
    printf("%s:", label);
    for (size_t i = 0; i < count; i++) printf(" %u", (unsigned)ids[i]);
    puts("");
}

static void show_names(const char *label, const DxHashText *names, size_t count) {
    printf("%s:", label);
    for (size_t i = 0; i < count; i++) printf(" %s", shown(names[i]));
    puts("");
}

static void show_moves(const DxHashMove *moves, size_t count) {
    for (size_t i = 0; i < count; i++)
        printf("key %zu moves from %s to %s\n", moves[i].position, shown(moves[i].from), shown(moves[i].to));
}

static void show_node(DxHashNode node) {
    printf("%s %g %s %s %d\n", shown(node.name), node.weight, shown(node.zone), shown(node.address), node.down);
}

static void on_renumber(void *label, uint32_t old_id, uint32_t new_id) {
    show_ids(label, (uint32_t[]){old_id, new_id}, 2);
}

static void on_change(void *label, DxHashChange change, DxHashText name) {
    printf("%s %d %s\n", (char *)label, (int)change, shown(name));
}

static void constants(void) {
    uint32_t values[] = {DXHASH_OK,
                         DXHASH_NO_NODES,
                         DXHASH_UNKNOWN_NODE,
                         DXHASH_DUPLICATE_NODE,
                         DXHASH_INVALID_VALUE,
                         DXHASH_INVALID_STATE,
                         DXHASH_OUT_OF_MEMORY,
                         DXHASH_NOT_ACQUIRED,
                         DXHASH_NULL_POINTER,
                         DXHASH_CANCELLED,
                         DXHASH_INTERNAL,
                         DXHASH_ADDED,
                         DXHASH_REMOVED,
                         DXHASH_CHANGED,
                         DXHASH_SEQUENCE_NESTED,
                         DXHASH_SEQUENCE_CRC32C,
                         DXHASH_LAYOUT_BITS,
                         DXHASH_LAYOUT_BYTES,
                         DXHASH_ALLOCATOR_LOWEST,
                         DXHASH_ALLOCATOR_QUEUE,
                         DXHASH_ALLOCATOR_PROBE,
                         DXHASH_PLACEMENT_NAMES,
                         DXHASH_PLACEMENT_SLOTS,
                         DXHASH_NONE,
                         DXHASH_MAX_TEXT};
    show_ids("constants", values, sizeof values / sizeof *values);
    SHOW_REAL(DXHASH_DEFAULT_FACTOR);
    SHOW(*dxhash_version() && *dxhash_kernel() && !*dxhash_last_message());
    SHOW(dxhash_last_status());
}

static void array(uint32_t sequence, uint32_t layout, uint32_t allocator) {
    // What follows the options must not be read, however much they have grown since.
    struct {
        DxHashOptions options;
        uint64_t beyond[2];
    } given = {DXHASH_OPTIONS_INIT, {UINT64_MAX, UINT64_MAX}};
    given.options.seed = sequence == DXHASH_SEQUENCE_NESTED ? UINT64_MAX : 0;
    given.options.sequence = sequence;
    given.options.capacity = 16;
    given.options.layout = layout;
    given.options.allocator = allocator;
    DxHash *dx, *copy, *loaded;
    uint32_t ids[16];
    size_t count;
    OK(dxhash_new(6, &given.options, &dx));
    OK(dxhash_copy(dx, &copy));
    OK(dxhash_remove(dx, 2));
    OK(dxhash_add(dx, &ids[0]));
    OK(dxhash_add_weighted(dx, 0.3, &ids[1]));
    show_ids("added", ids, 2);
    OK(dxhash_add_id(dx, 40, 0.5));
    OK(dxhash_set_weight(dx, 1, 0.25));
    OK(dxhash_scale(dx));
    OK(dxhash_shrink(dx, on_renumber, "shrunk"));
    OK(dxhash_compact(dx, on_renumber, "compacted"));
    OK(dxhash_ids(dx, 16, ids, &count));
    show_ids("ids", ids, count);
    uint32_t facts[] = {(uint32_t)dxhash_len(dx),    dxhash_contains(dx, 40), dxhash_capacity(dx),
                        dxhash_sequence(dx),         dxhash_layout(dx),       dxhash_allocator(dx),
                        dxhash_memory_bytes(dx) > 0, dxhash_equals(dx, copy)};
    show_ids("facts", facts, 8);
    SHOW(dxhash_seed(dx));
    SHOW(dxhash_fingerprint(dx));
    SHOW_REAL(dxhash_weight(dx, 1));
    SHOW_REAL(dxhash_expected_search_length(dx));
    SHOW(dxhash_lookup(dx, "k", 1));
    SHOW(dxhash_lookup_u64(dx, 7));
    SHOW(dxhash_search_length(dx, "k", 1));
    SHOW(dxhash_search_length_u64(dx, 7));
    OK(dxhash_lookup_many(dx, keys, 4, ids));
    OK(dxhash_lookup_many_u64(dx, integers, 4, ids + 4));
    show_ids("batches", ids, 8);
    OK(dxhash_replicas(dx, "k", 1, 3, ids, &count));
    show_ids("replicas", ids, count);
    OK(dxhash_replicas_u64(dx, 7, SIZE_MAX, ids, &count));
    show_ids("ranking", ids, count);

    DxHashBuffer snapshot;
    OK(dxhash_to_bytes(dx, &snapshot));
    for (size_t i = 0; i < snapshot.length; i++)
        printf("%02x%s", snapshot.data[i], i + 1 < snapshot.length ? "" : "\n");
    OK(dxhash_from_bytes(snapshot.data, snapshot.length, &loaded));
    dxhash_buffer_free(&snapshot);
    SHOW(dxhash_equals(dx, loaded) && !snapshot.data);
    dxhash_free(dx), dxhash_free(copy), dxhash_free(loaded);
}

static void cluster(uint32_t placement) {
    struct {
        DxHashClusterOptions options;
        uint64_t beyond[2];
    } given = {DXHASH_CLUSTER_OPTIONS_INIT, {UINT64_MAX, UINT64_MAX}};
    given.options.seed = 7;
    given.options.placement = placement;
    given.options.hash_tags = 1;
    DxHashNodeSpec nodes[] = {{T("c"), 2.5, T("west"), T("10.0.0.3")},
                              {T("a"), 1, T("west"), T(NULL)},
                              dxhash_node_spec("b", 1),
                              dxhash_node_spec("d", 0.5)};
    DxHashCluster *names, *copy, *loaded;
    DxHashText out[8];
    size_t count;
    OK(dxhash_cluster_new(nodes, 4, &given.options, &names));
    OK(dxhash_cluster_copy(names, &copy));
    OK(dxhash_cluster_add(names, dxhash_node_spec("größer", 3)));
    OK(dxhash_cluster_remove(names, T("d")));
    OK(dxhash_cluster_set_weight(names, T("a"), 2));
    OK(dxhash_cluster_set_address(names, T("b"), T("10.0.0.2")));
    OK(dxhash_cluster_mark_down(names, T("b")));
    OK(dxhash_cluster_mark_down(names, T("c")));
    OK(dxhash_cluster_mark_up(names, T("c")));
    uint32_t facts[] = {(uint32_t)dxhash_cluster_len(names), dxhash_cluster_contains(names, T("d")),
                        dxhash_cluster_placement(names), dxhash_cluster_hash_tags(names),
                        dxhash_cluster_equals(names, copy)};
    show_ids("facts", facts, 5);
    SHOW(dxhash_cluster_seed(names));
    SHOW(dxhash_cluster_fingerprint(names));
    SHOW_TEXT(dxhash_cluster_lookup(names, "k", 1));
    SHOW_TEXT(dxhash_cluster_lookup_u64(names, 7));
    OK(dxhash_cluster_lookup_many(names, keys, 4, out));
    OK(dxhash_cluster_lookup_many_u64(names, integers, 4, out + 4));
    show_names("batches", out, 8);
    for (int spread = 0; spread < 2; spread++) {
        OK(dxhash_cluster_replicas(copy, "k", 1, 3, spread, out, &count));
        show_names("replicas", out, count);
        OK(dxhash_cluster_replicas_u64(copy, 7, SIZE_MAX, spread, out, &count));
        show_names("ranking", out, count);
    }

    DxHashNode all[4];
    DxHashShare shares[4];
    DxHashMove moves[4];
    OK(dxhash_cluster_node(names, T("c"), all));
    show_node(all[0]);
    OK(dxhash_cluster_nodes(names, 4, all, &count));
    for (size_t i = 0; i < count; i++) show_node(all[i]);
    OK(dxhash_cluster_shares(names, 4, shares, &count));
    for (size_t i = 0; i < count; i++) printf("%s gets %.17g\n", shown(shares[i].name), shares[i].fraction);
    OK(dxhash_cluster_moves(copy, names, keys, 4, moves, &count));
    show_moves(moves, count);
    OK(dxhash_cluster_moves_u64(copy, names, integers, 4, moves, &count));
    show_moves(moves, count);
    OK(dxhash_cluster_sync(names, nodes, 4, on_change, "sync"));

    DxHashBuffer json;
    OK(dxhash_cluster_to_json(names, &json));
    fputs((char *)json.data, stdout);
    OK(dxhash_cluster_from_json(json.data, json.length, &loaded));
    dxhash_buffer_free(&json);
    SHOW(dxhash_cluster_equals(names, loaded));
    dxhash_cluster_free(names), dxhash_cluster_free(copy), dxhash_cluster_free(loaded);
}

static bool remove_id(void *id, DxHash *next) { return dxhash_remove(next, *(uint32_t *)id) == DXHASH_OK; }
static bool remove_name(void *name, DxHashCluster *next) { return dxhash_cluster_remove(next, T(name)) == DXHASH_OK; }

static void shared_array(void) {
    DxHash *dx;
    DxHashShared *shared;
    OK(dxhash_from_weights((double[]){1, 0, 0.5, 1}, 4, NULL, &dx));
    OK(dxhash_shared_new(dx, &shared));
    OK(dxhash_shared_update(shared, remove_id, &(uint32_t){0}));
    SHOW(dxhash_shared_update(shared, remove_id, &(uint32_t){0}));
    const DxHash *before = dxhash_shared_read(shared);
    OK(dxhash_shared_publish(shared, dx));
    const DxHash *after = dxhash_shared_read(shared);
    dxhash_shared_free(shared);
    SHOW(dxhash_len(before));
    SHOW(dxhash_len(after));
    dxhash_shared_release(before), dxhash_shared_release(after), dxhash_free(dx);
}

static void balancer(void) {
    DxHashNodeSpec nodes[] = {dxhash_node_spec("a", 1), dxhash_node_spec("b", 2), dxhash_node_spec("c", 1)};
    DxHashCluster *first;
    DxHashSharedCluster *shared;
    DxHashBalancer *loads;
    DxHashName name;
    OK(dxhash_cluster_new(nodes, 3, NULL, &first));
    OK(dxhash_shared_cluster_new(first, &shared));
    SHOW(dxhash_balancer_new(shared, 0.5, &loads));
    OK(dxhash_balancer_new(shared, 1.1, &loads));
    for (int i = 0; i < 24; i++) {
        if (i == 8) OK(dxhash_shared_cluster_update(shared, remove_name, "b"));
        if (i == 12) OK(dxhash_balancer_release(loads, T("b")));
        if (i == 16) OK(dxhash_shared_cluster_publish(shared, first));
        OK(i % 3 ? dxhash_balancer_acquire(loads, "hot", 3, &name) : dxhash_balancer_acquire_u64(loads, 7, &name));
        printf("%s ", shown((DxHashText){name.data, name.length}));
    }
    SHOW(dxhash_balancer_load(loads, T("b")));
    SHOW(dxhash_balancer_release(loads, T("z")));
    SHOW_REAL(dxhash_balancer_factor(loads));
    const DxHashCluster *version = dxhash_shared_cluster_read(shared);
    SHOW(dxhash_cluster_equals(version, first));
    dxhash_shared_cluster_release(version);
    dxhash_balancer_free(loads), dxhash_shared_cluster_free(shared), dxhash_cluster_free(first);
}

static void failures(void) {
    DxHash *dx;
    DxHashCluster *names;
    DxHashNode node;
    uint32_t id;
    size_t count = 9;
    OK(dxhash_new(0, NULL, &dx));
    OK(dxhash_cluster_new(NULL, 0, NULL, &names));
    SHOW(dxhash_lookup_u64(dx, 1));
    SHOW(dxhash_last_status());
    SHOW(dxhash_lookup(NULL, "k", 1));
    SHOW(dxhash_last_status());
    SHOW(dxhash_lookup_many_u64(dx, integers, 1, &id));
    SHOW(dxhash_lookup_many_u64(dx, NULL, 0, NULL));
    SHOW(dxhash_replicas_u64(dx, 1, 1, &id, &count));
    SHOW(count);
    SHOW(dxhash_remove(dx, 3));
    SHOW(dxhash_add_id(dx, 3, 2));
    SHOW(dxhash_add_id(dx, 3, 1));
    SHOW(dxhash_add_id(dx, 3, 1));
    SHOW(dxhash_add(dx, NULL));
    SHOW(dxhash_from_bytes("junk", 4, &dx));
    SHOW_TEXT(dxhash_cluster_lookup(names, "k", 1));
    SHOW(dxhash_last_status());
    SHOW(dxhash_cluster_lookup_many_u64(names, integers, 1, &node.name));
    SHOW(dxhash_cluster_lookup_many(names, NULL, 0, NULL));
    SHOW(dxhash_cluster_replicas_u64(names, 1, 1, true, &node.name, &count));
    SHOW(dxhash_cluster_node(names, T("a"), &node));
    SHOW(dxhash_cluster_add(names, dxhash_node_spec("", 1)));
    SHOW(dxhash_cluster_add(names, dxhash_node_spec(NULL, 1)));
    SHOW(dxhash_cluster_from_json("[", 1, &names));
    dxhash_free(dx), dxhash_cluster_free(names);
}

int main(void) {
    constants();
    array(DXHASH_SEQUENCE_NESTED, DXHASH_LAYOUT_BITS, DXHASH_ALLOCATOR_LOWEST);
    array(DXHASH_SEQUENCE_NESTED, DXHASH_LAYOUT_BYTES, DXHASH_ALLOCATOR_QUEUE);
    array(DXHASH_SEQUENCE_CRC32C, DXHASH_LAYOUT_BITS, DXHASH_ALLOCATOR_PROBE);
    cluster(DXHASH_PLACEMENT_NAMES);
    cluster(DXHASH_PLACEMENT_SLOTS);
    shared_array();
    balancer();
    failures();
    return 0;
}
