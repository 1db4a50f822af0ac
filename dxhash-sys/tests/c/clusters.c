// A cluster through the C ABI: what works, and what is refused.

#include "check.h"

static void note_change(void *log, DxHashChange change, DxHashText name) {
    sprintf((char *)log + strlen(log), "%c%s ", "+-~"[change], name.data);
}

static void life_cycle(uint32_t placement) {
    DxHashNodeSpec nodes[] = {dxhash_node_spec("c", 2), dxhash_node_spec("a", 1), dxhash_node_spec("b", 1)};
    nodes[1].zone = nodes[2].zone = dxhash_text("west");
    DxHashClusterOptions options = DXHASH_CLUSTER_OPTIONS_INIT;
    options.placement = placement;
    options.seed = UINT64_MAX;
    options.hash_tags = 1;
    DxHashCluster *cluster, *other;
    OK(dxhash_cluster_new(nodes, COUNT(nodes), &options, &cluster));
    CHECK(dxhash_cluster_placement(cluster) == placement && dxhash_cluster_seed(cluster) == UINT64_MAX);
    CHECK(dxhash_cluster_hash_tags(cluster) && dxhash_cluster_len(cluster) == 3);
    CHECK(dxhash_cluster_lookup(cluster, "x{bar}", 6).data == dxhash_cluster_lookup(cluster, "bar", 3).data);

    size_t count;
    DxHashText names[2];
    for (uint64_t key = 0; key < 50; key++) {
        OK(dxhash_cluster_replicas_u64(cluster, key, 2, true, names, &count));
        CHECK(count == 2 && (is(names[0], "c") || is(names[1], "c")));
    }
    DxHashShare shares[3];
    OK(dxhash_cluster_shares(cluster, 3, shares, &count));
    CHECK(count == 3 && is(shares[2].name, "c") && shares[2].fraction == 0.5);

    DxHashNode node, all[3];
    OK(dxhash_cluster_set_address(cluster, dxhash_text("a"), dxhash_text("10.0.0.1")));
    OK(dxhash_cluster_mark_down(cluster, dxhash_text("a")));
    OK(dxhash_cluster_node(cluster, dxhash_text("a"), &node));
    CHECK(is(node.name, "a") && is(node.zone, "west") && is(node.address, "10.0.0.1") && node.down && node.weight == 1);
    OK(dxhash_cluster_nodes(cluster, 3, all, &count));
    CHECK(count == 3 && is(all[2].name, "c") && !all[2].zone.data && !all[2].address.data);

    DxHashBuffer json;
    OK(dxhash_cluster_to_json(cluster, &json));
    CHECK(strlen((char *)json.data) == json.length);
    OK(dxhash_cluster_from_json(json.data, json.length, &other));
    dxhash_buffer_free(&json);
    CHECK(dxhash_cluster_equals(cluster, other) &&
          dxhash_cluster_fingerprint(cluster) == dxhash_cluster_fingerprint(other));

    uint64_t integers[100];
    DxHashKey keys[100];
    DxHashMove moves[100];
    for (size_t i = 0; i < 100; i++) {
        integers[i] = i;
        keys[i] = (DxHashKey){&integers[i], 8};
    }
    OK(dxhash_cluster_mark_up(other, dxhash_text("a")));
    OK(dxhash_cluster_moves_u64(cluster, other, integers, 100, moves, &count));
    CHECK(count > 0 && is(moves[0].to, "a") &&
          is(dxhash_cluster_lookup_u64(cluster, moves[0].position), moves[0].from.data));
    OK(dxhash_cluster_moves(cluster, other, keys, 100, moves, &count));
    CHECK(count > 0 && is(dxhash_cluster_lookup(other, &integers[moves[count - 1].position], 8), "a"));

    // The cluster's own texts may be passed to the calls that free them.
    OK(dxhash_cluster_set_address(cluster, node.name, node.zone));
    OK(dxhash_cluster_set_weight(cluster, dxhash_text("b"), 0));
    OK(dxhash_cluster_remove(cluster, dxhash_cluster_lookup_u64(cluster, 1)));
    CHECK(!dxhash_cluster_contains(cluster, dxhash_text("c")));

    char log[32] = "";
    OK(dxhash_cluster_sync(cluster, nodes, 2, note_change, log));
    CHECK(strcmp(log, "+c -b ~a ") == 0);
    OK(dxhash_cluster_sync(cluster, NULL, 0, NULL, NULL));
    CHECK(dxhash_cluster_lookup_u64(cluster, 1).data == NULL);
    LEFT(DXHASH_NO_NODES, "no node");
    dxhash_cluster_free(cluster);
    dxhash_cluster_free(other);
}

static void sync_keep(void) {
    DxHashNodeSpec a = {dxhash_text("a"), 0, dxhash_text("west"), dxhash_text("10.0.0.1")};
    DxHashNodeSpec listed[] = {dxhash_node_spec("a", 5), dxhash_node_spec("b", 5)};
    DxHashCluster *cluster;
    DxHashNode node;
    for (uint8_t keep = 0; keep <= DXHASH_KEEP_ALL; keep++) {
        char log[32] = "";
        OK(dxhash_cluster_new(&a, 1, NULL, &cluster));
        FAILS(dxhash_cluster_sync_keep(cluster, listed, (uint8_t[]){0, 8}, 2, NULL, NULL), DXHASH_INVALID_VALUE,
              "keep[1]");
        FAILS(dxhash_cluster_sync_keep(cluster, listed, NULL, 2, NULL, NULL), DXHASH_NULL_POINTER, "keep");
        OK(dxhash_cluster_sync_keep(cluster, listed, (uint8_t[]){keep, keep}, 2, note_change, log));
        CHECK(strcmp(log, keep == DXHASH_KEEP_ALL ? "+b " : "+b ~a ") == 0);
        OK(dxhash_cluster_node(cluster, a.name, &node));
        CHECK(node.weight == (keep & DXHASH_KEEP_WEIGHT ? 0 : 5));
        CHECK(keep & DXHASH_KEEP_ZONE ? is(node.zone, "west") : !node.zone.data);
        CHECK(keep & DXHASH_KEEP_ADDRESS ? is(node.address, "10.0.0.1") : !node.address.data);
        OK(dxhash_cluster_node(cluster, dxhash_text("b"), &node));
        CHECK(node.weight == (keep & DXHASH_KEEP_WEIGHT ? 1 : 5));
        dxhash_cluster_free(cluster);
    }
}

static void copy_from(void) {
    DxHashNodeSpec nodes[] = {dxhash_node_spec("n2", 1), dxhash_node_spec("gone", 1)};
    DxHashCluster *cluster, *other = numbered(3, 2, DXHASH_PLACEMENT_SLOTS, 16);
    OK(dxhash_cluster_new(nodes, 2, NULL, &cluster));
    uint32_t index = dxhash_cluster_index_of(cluster, nodes[0].name);
    CHECK(index != dxhash_cluster_index_of(other, nodes[0].name));
    FAILS(dxhash_cluster_copy_from(cluster, NULL), DXHASH_NULL_POINTER, "other");
    OK(dxhash_cluster_copy_from(cluster, other));
    OK(dxhash_cluster_copy_from(cluster, cluster));
    CHECK(dxhash_cluster_equals(cluster, other) && is_at(cluster, index, "n2"));
    for (uint64_t key = 0; key < 50; key++)
        CHECK(
            is_at(cluster, dxhash_cluster_lookup_index_u64(cluster, key), dxhash_cluster_lookup_u64(other, key).data));
    dxhash_cluster_free(cluster);
    dxhash_cluster_free(other);
}

static void bad_calls(void) {
    DxHashNodeSpec a = dxhash_node_spec("a", 1);
    DxHashCluster *cluster, *before;
    OK(dxhash_cluster_new(&a, 1, NULL, &cluster));
    OK(dxhash_cluster_copy(cluster, &before));
    FAILS(dxhash_cluster_add(cluster, a), DXHASH_DUPLICATE_NODE, "\"a\"");
    FAILS(dxhash_cluster_add(cluster, dxhash_node_spec(NULL, 1)), DXHASH_NULL_POINTER, "name");
    FAILS(dxhash_cluster_add(cluster, dxhash_node_spec("\xff", 1)), DXHASH_INVALID_VALUE, "UTF-8");
    FAILS(dxhash_cluster_add(cluster, dxhash_node_spec("", 1)), DXHASH_INVALID_VALUE, "0 bytes");
    FAILS(dxhash_cluster_add(cluster, dxhash_node_spec("b", -1)), DXHASH_INVALID_VALUE, "-1");
    FAILS(dxhash_cluster_remove(cluster, dxhash_text("b")), DXHASH_UNKNOWN_NODE, "\"b\"");
    FAILS(dxhash_cluster_sync(cluster, NULL, 1, NULL, NULL), DXHASH_NULL_POINTER, "nodes");
    FAILS(dxhash_cluster_mark_up(NULL, a.name), DXHASH_NULL_POINTER, "cluster");
    FAILS(dxhash_cluster_from_json("{\"node\": []}", 12, &cluster), DXHASH_INVALID_STATE, "`node`");
    DxHashClusterOptions options = DXHASH_CLUSTER_OPTIONS_INIT;
    options.placement = 2;
    FAILS(dxhash_cluster_new(&a, 1, &options, &cluster), DXHASH_INVALID_VALUE, "placement 2");

    char json[4000] = "{\"a";
    for (int i = 0; i < 1500; i++) strcat(json, "\xc3\xa9");
    strcat(json, "\": 1}");
    FAILS(dxhash_cluster_from_json(json, strlen(json), &cluster), DXHASH_INVALID_STATE, "unknown field");
    CHECK(strlen(dxhash_last_message()) < 1024 && strrchr(dxhash_last_message(), '\xc3')[1] == '\xa9');
    CHECK(dxhash_cluster_equals(cluster, before));
    dxhash_cluster_free(cluster);
    dxhash_cluster_free(before);
}

int main(void) {
    life_cycle(DXHASH_PLACEMENT_NAMES);
    life_cycle(DXHASH_PLACEMENT_SLOTS);
    sync_keep();
    copy_from();
    bad_calls();
    return 0;
}
