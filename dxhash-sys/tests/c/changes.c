// What a controller does through the C ABI: lists of changes, generations, and items that come and go.

#include "check.h"

typedef struct {
    DxHashIdWeight pairs[4];
    size_t count;
} List;

static void note_weight(void *context, uint32_t id, double weight) {
    List *list = context;
    CHECK(list->count < COUNT(list->pairs));
    list->pairs[list->count++] = (DxHashIdWeight){id, weight};
}

static void a_router_follows_by_lists(void) {
    DxHash *router, *controller, *seeded;
    OK(dxhash_new(8, NULL, &router));
    OK(dxhash_copy(router, &controller));
    const DxHashIdWeight changes[] = {{100, 0.25}, {3, 0}, {1, 1}};
    OK(dxhash_apply(controller, changes, COUNT(changes)));

    List list = {0};
    OK(dxhash_diff(router, controller, note_weight, &list));
    CHECK(list.count == 2 && list.pairs[0].id == 3 && list.pairs[0].weight == 0);
    CHECK(list.pairs[1].id == 100 && list.pairs[1].weight == 0.25);

    const DxHashIdWeight bad[] = {{3, 0}, {4, 2}};
    FAILS(dxhash_apply(router, bad, COUNT(bad)), DXHASH_INVALID_VALUE, "position 1");
    FAILS(dxhash_apply(router, NULL, 1), DXHASH_NULL_POINTER, "changes");
    OK(dxhash_apply(router, NULL, 0));
    CHECK(dxhash_len(router) == 8);
    OK(dxhash_apply(router, list.pairs, list.count));
    CHECK(dxhash_fingerprint(router) == dxhash_fingerprint(controller));

    DxHashOptions options = DXHASH_OPTIONS_INIT;
    options.seed = 1;
    OK(dxhash_new(8, &options, &seeded));
    FAILS(dxhash_diff(router, seeded, note_weight, &list), DXHASH_INVALID_VALUE, "snapshot");
    FAILS(dxhash_diff(router, controller, NULL, NULL), DXHASH_NULL_POINTER, "on_weight");

    DxHashShared *shared;
    OK(dxhash_shared_new(router, &shared));
    CHECK(dxhash_shared_generation(shared) == 1);
    OK(dxhash_shared_publish(shared, seeded));
    CHECK(dxhash_shared_generation(shared) == 2 && dxhash_shared_generation(NULL) == 0);
    dxhash_shared_free(shared);
    dxhash_free(seeded);
    dxhash_free(controller);
    dxhash_free(router);
}

static void an_equal_cluster_is_a_new_generation(void) {
    DxHashCluster *cluster = numbered(3, 1, DXHASH_PLACEMENT_NAMES, 0);
    DxHashSharedCluster *shared;
    OK(dxhash_shared_cluster_new(cluster, &shared));
    for (uint64_t generation = 1; generation < 4; generation++) {
        CHECK(dxhash_shared_cluster_generation(shared) == generation);
        OK(dxhash_shared_cluster_publish(shared, cluster));
    }
    dxhash_shared_cluster_free(shared);
    dxhash_cluster_free(cluster);
}

static void a_tenant_comes_and_goes(void) {
    DxHashCluster *cluster = numbered(3, 1, DXHASH_PLACEMENT_NAMES, 0);
    const DxHashItem old = dxhash_item_u64(1), newcomer = dxhash_item_u64(2);
    const DxHashSize sizes[] = {{old, 9}};
    DxHashPlanOptions options = DXHASH_PLAN_OPTIONS_INIT;
    options.items = &old;
    options.item_count = 1;
    options.sizes = sizes;
    options.size_count = 1;
    DxHashPlan *plan, *grown, *pinned, *caught_up, *shrunk;
    OK(dxhash_plan_new(cluster, &options, &plan));

    const double size = 2.5;
    const DxHashText pin[] = {dxhash_text("n2")};
    FAILS(dxhash_plan_with_item(plan, newcomer, cluster, NULL, NULL, 0, &grown), DXHASH_INVALID_VALUE, "no size");
    FAILS(dxhash_plan_with_item(plan, newcomer, cluster, &size, NULL, 1, &grown), DXHASH_NULL_POINTER, "pin");
    FAILS(dxhash_plan_with_item(plan, newcomer, cluster, &size, pin, 0, &grown), DXHASH_INVALID_VALUE, "must name");
    FAILS(dxhash_plan_without_item(plan, newcomer, &shrunk), DXHASH_UNKNOWN_ITEM, "no item 2");
    OK(dxhash_plan_with_item(plan, newcomer, cluster, &size, NULL, 0, &grown));
    CHECK(dxhash_plan_nodes_u64(grown, 1).indexes[0] != dxhash_plan_nodes_u64(grown, 2).indexes[0]);

    DxHashRoles roles;
    OK(dxhash_plan_with_item(plan, newcomer, cluster, &size, pin, 1, &pinned));
    OK(dxhash_plan_roles(pinned, newcomer, &roles));
    CHECK(roles.size == size && roles.pin.count == 1 && is(dxhash_plan_name_at(pinned, roles.pin.indexes[0]), "n2"));
    OK(dxhash_plan_with_items_of(plan, pinned, &caught_up));
    OK(dxhash_plan_without_item(pinned, newcomer, &shrunk));
    CHECK(dxhash_plan_equals(caught_up, pinned) && dxhash_plan_equals(shrunk, plan));

    DxHashSharedPlan *shared;
    OK(dxhash_shared_plan_new(plan, &shared));
    OK(dxhash_shared_plan_publish(shared, grown));
    CHECK(dxhash_shared_plan_generation(shared) == 2);
    dxhash_shared_plan_free(shared);
    DxHashPlan *plans[] = {plan, grown, pinned, caught_up, shrunk};
    for (size_t i = 0; i < COUNT(plans); i++) dxhash_plan_free(plans[i]);
    dxhash_cluster_free(cluster);
}

int main(void) {
    a_router_follows_by_lists();
    an_equal_cluster_is_a_new_generation();
    a_tenant_comes_and_goes();
    return 0;
}
