// DxHashPlan: the known answers, a change of the fleet in steps, sizes and pins, and what is refused.

#include "check.h"

static DxHashPlan *known;

static void start_plan(const char *file, size_t length, uint64_t fingerprint) {
    dxhash_plan_free(known);
    OK(dxhash_plan_from_json(file, length, &known));
    DxHashBuffer written;
    OK(dxhash_plan_to_json(known, &written));
    CHECK(strcmp((char *)written.data, file) == 0 && dxhash_plan_fingerprint(known) == fingerprint);
    dxhash_buffer_free(&written);
}

static bool are(const DxHashPlan *plan, DxHashPlanNodes nodes, DxHashNames expected) {
    for (size_t i = 0; i < nodes.count && nodes.count == expected.count; i++) {
        CHECK(is(dxhash_plan_name_at(plan, nodes.indexes[i]), expected.names[i].data));
        CHECK(dxhash_plan_index_of(plan, expected.names[i]) == nodes.indexes[i]);
        CHECK(nodes.indexes[i] < dxhash_plan_index_limit(plan));
    }
    return nodes.count == expected.count;
}

// `lists` has the key's nodes, and then its writers.
static void expect_route(const char *key, size_t length, uint64_t integer, uint32_t position, DxHashNames *lists) {
    if (key) {
        CHECK(dxhash_plan_item_of(known, key, length) == position);
        CHECK(are(known, dxhash_plan_nodes(known, key, length), lists[0]));
        CHECK(are(known, dxhash_plan_writers(known, key, length), lists[1]));
        integer = dxhash_plan_digest(known, key, length);
        CHECK(dxhash_plan_lookup(known, key, length).data == dxhash_plan_lookup_u64(known, integer).data);
    }
    CHECK(dxhash_plan_item_of_u64(known, integer) == position);
    CHECK(are(known, dxhash_plan_nodes_u64(known, integer), lists[0]));
    CHECK(are(known, dxhash_plan_writers_u64(known, integer), lists[1]));
    DxHashText leader = dxhash_plan_lookup_u64(known, integer);
    if (position == DXHASH_NONE) LEFT(DXHASH_UNKNOWN_ITEM, "no item");
    CHECK(position == DXHASH_NONE ? !leader.data : is(leader, lists[0].names[0].data));
}

static void count_move(void *count, DxHashItem item, DxHashPlanMove change) {
    CHECK(!item.data && item.integer < 24 && change.added.count == change.dropped.count);
    CHECK(change.added.count == 0 ? change.leader.data != NULL : is(change.added.names[0], "new"));
    *(size_t *)count += change.added.count;
}

static void a_store_grows_behind_a_shared_handle(void) {
    DxHashCluster *cluster = numbered(3, 1, DXHASH_PLACEMENT_NAMES, 0);
    DxHashPlanOptions options = DXHASH_PLAN_OPTIONS_INIT;
    options.shards = 12, options.replicas = 2;
    DxHashPlan *few, *plan, *target, *copy;
    OK(dxhash_plan_new(cluster, &options, &few));
    OK(dxhash_plan_split(few, 2, &plan));
    CHECK(dxhash_plan_shards(plan) == 24 && dxhash_plan_len(plan) == 24 && dxhash_plan_replicas(plan) == 2);
    CHECK(dxhash_plan_seed(plan) == 0 && !dxhash_plan_hash_tags(plan) && dxhash_plan_tolerance(plan) == 0.1);
    CHECK(dxhash_plan_memory_bytes(plan) > dxhash_plan_memory_bytes(few));
    OK(dxhash_cluster_add(cluster, dxhash_node_spec("new", 1)));
    OK(dxhash_plan_rebalance(plan, cluster, NULL, &target));
    size_t moved = 0, copied = 0, dropped = 0;
    OK(dxhash_plan_moves(plan, target, count_move, &moved));
    FAILS(dxhash_plan_moves(few, target, count_move, &moved), DXHASH_INVALID_VALUE, "12 and 24 shards");

    DxHashSharedPlan *shared;
    OK(dxhash_shared_plan_new(plan, &shared));
    const DxHashPlan *first = dxhash_shared_plan_read(shared);
    for (DxHashStep step;;) {
        OK(dxhash_plan_step(plan, target, cluster, 2, &step));
        for (size_t i = 0; i < step.drop_count; i++, dropped++) CHECK(step.drops[i].source == DXHASH_NONE);
        for (size_t i = 0; i < step.copy_count; i++, copied++) {
            DxHashRoles before, after;
            OK(dxhash_plan_roles(plan, dxhash_item_u64(step.copies[i].position), &before));
            OK(dxhash_plan_roles_at(step.plan, step.copies[i].position, &after));
            CHECK(is_at(cluster, step.copies[i].node, dxhash_plan_name_at(plan, before.joining.indexes[0]).data));
            CHECK(is_at(cluster, step.copies[i].source, dxhash_plan_name_at(step.plan, after.leaving.indexes[0]).data));
            CHECK(after.size == -1 && after.pin.count == 0 && after.stale.count == 0);
        }
        dxhash_step_free(&step);
        dxhash_step_free(&step);
        if (!step.plan) break;
        dxhash_plan_free(plan);
        plan = step.plan;
        OK(dxhash_shared_plan_publish(shared, plan));
    }
    const DxHashPlan *last = dxhash_shared_plan_read(shared);
    dxhash_shared_plan_free(shared);
    OK(dxhash_plan_copy(last, &copy));
    CHECK(moved == 12 && copied == 12 && dropped == 24 && dxhash_plan_equals(copy, target));
    for (uint32_t index = 0; index < 3; index++) {
        CHECK(is(dxhash_plan_name_at(last, index), dxhash_plan_name_at(first, index).data));
    }
    dxhash_shared_plan_release(first), dxhash_shared_plan_release(last);
    dxhash_plan_free(few), dxhash_plan_free(plan), dxhash_plan_free(target), dxhash_plan_free(copy);
    dxhash_cluster_free(cluster);
}

static void items_go_by_key_and_options_keep_or_clear(void) {
    DxHashCluster *cluster = numbered(3, 1, DXHASH_PLACEMENT_NAMES, 0);
    DxHashItem items[] = {dxhash_item("c"), dxhash_item(""), {NULL, 0, UINT64_MAX, 1}};
    DxHashText names[] = {dxhash_text("n0"), dxhash_text("n1"), dxhash_text("n2")};
    DxHashRow rows[] = {{items[1], {&names[1], 1}}, {items[0], {&names[0], 1}}, {items[2], {&names[2], 1}}};
    DxHashSize sizes[] = {{items[2], 1}, {items[0], 2.5}, {items[1], 0}};
    DxHashPlanOptions options = DXHASH_PLAN_OPTIONS_INIT, changes = DXHASH_PLAN_OPTIONS_INIT;
    options.items = items, options.sizes = sizes, options.pins = &rows[1];
    options.item_count = options.size_count = 3, options.pin_count = options.spread_zones = 1;
    DxHashPlan *plan, *next;
    DxHashRoles roles;
    OK(dxhash_plan_adopt(cluster, rows, 3, &options, &plan));
    OK(dxhash_plan_roles(plan, dxhash_item("c"), &roles));
    CHECK(strcmp(roles.item.data, "c") == 0 && roles.size == 2.5 && are(plan, roles.pin, rows[1].nodes));
    OK(dxhash_plan_roles_at(plan, 0, &roles));
    CHECK(roles.item.negative && is(dxhash_plan_lookup(plan, NULL, 0), "n1") && dxhash_plan_spread_zones(plan));

    changes.clear = DXHASH_CLEAR_SIZES;
    FAILS(dxhash_plan_rebalance(plan, cluster, &changes, &next), DXHASH_INVALID_VALUE, "pins need sizes");
    changes.clear |= DXHASH_CLEAR_PINS | DXHASH_CLEAR_SPREAD_ZONES | DXHASH_CLEAR_TOLERANCE;
    OK(dxhash_plan_rebalance(plan, cluster, &changes, &next));
    OK(dxhash_plan_roles_at(next, 2, &roles));
    CHECK(roles.size == -1 && roles.pin.count == 0 && !dxhash_plan_spread_zones(next));
    CHECK(dxhash_plan_tolerance(next) == 0 && dxhash_plan_fingerprint(next) == dxhash_plan_fingerprint(plan));
    dxhash_plan_free(next);

    changes.tolerance = 1;
    FAILS(dxhash_plan_rebalance(plan, cluster, &changes, &next), DXHASH_INVALID_VALUE, "both given and cleared");
    changes.clear = 16;
    FAILS(dxhash_plan_rebalance(plan, cluster, &changes, &next), DXHASH_INVALID_VALUE, "DxHashClear");
    FAILS(dxhash_plan_new(cluster, NULL, &next), DXHASH_INVALID_VALUE, "either shards or items");
    FAILS(dxhash_plan_roles_at(plan, 3, &roles), DXHASH_INVALID_VALUE, "position 3");
    FAILS(dxhash_plan_roles(plan, dxhash_item(NULL), &roles), DXHASH_NULL_POINTER, "data");
    FAILS(dxhash_plan_from_json("{}", 2, &next), DXHASH_INVALID_STATE, "version");
    options.sizes = NULL;
    FAILS(dxhash_plan_new(cluster, &options, &next), DXHASH_NULL_POINTER, "sizes");
    dxhash_plan_free(plan);
    dxhash_cluster_free(cluster);
}

int main(void) {
#include "plan_values.inc"
    dxhash_plan_free(known);
    a_store_grows_behind_a_shared_handle();
    items_go_by_key_and_options_keep_or_clear();
    return 0;
}
