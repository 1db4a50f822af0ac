// Every class and method that dxhash.hpp 0.1.1 added, with arguments of the types that programs pass.

#include <array>
#include <dxhash.hpp>
#include <iostream>
#include <list>
#include <set>

using namespace std::literals;

template <class T>
static void put(const T &value) {
    std::cout << ' ' << value;
}
template <class T>
static void put(const std::optional<T> &value) {
    value ? put(*value) : put('-');
}
static void put(const dxhash::Node &node) { put(node.name), put(node.weight), put(node.zone), put(node.address); }
template <class T>
static void put(const std::vector<T> &items) {
    put('[');
    for (const T &item : items) put(item);
    put(']');
}
template <class... Values>
static void show(const char *label, const Values &...values) {
    std::cout << label << ':';
    (put(values), ...);
    std::cout << '\n';
}

#define SHOW(value) show(#value, value)
#define FAILS(call)                        \
    try {                                  \
        call;                              \
        show(#call, "succeeds");           \
    } catch (const dxhash::Error &error) { \
        show(#call, error.status());       \
    }

enum Shard { first_shard, second_shard };

static const std::string_view column = "user:1234a\0bx{tag}y"sv;
static const std::vector<int32_t> offsets = {0, 0, 9, 12, 19};
static const std::array<int64_t, 3> large_offsets = {9, 12, 19};

static void array() {
    using namespace dxhash;
    IdRouter dx(20);
    Ranking<IdRouter, uint32_t> ranking = dx.ranking("k");
    Ranking<IdRouter, uint32_t>::iterator place = ranking.begin();
    show("ranking", std::vector<uint32_t>(ranking.begin(), ranking.end()), *place++);
    show("next", *++place, ranking.begin() == ranking.end());
    SHOW(dx.lookup_if("k", [](uint32_t id) { return id < 3; }));
    SHOW(dx.lookup_if(7, [](uint32_t) { return false; }));
    FAILS(dx.lookup_if(7, [&](uint32_t) { return dx.weight(99) > 0; }));
    show("columns", dx.lookup_column(column, offsets), dx.lookup_column(column, large_offsets));
    FAILS(dx.lookup_column("short", offsets));
    std::vector<uint32_t> out(3);
    show("into", dx.replicas_into(7, out.data(), out.size()), out);

    const char unterminated[2] = {'a', 'b'}, *null = nullptr;
    show("keys", dx.lookup(unterminated) == dx.lookup("ab"), dx.lookup('\xff') == dx.lookup(-1));
    FAILS(dx.lookup(null));
}

template <class Number>
static void numbers(Number one) {
    dxhash::DxHash dx(3);
    dx.remove(one), dx.add_id(one), dx.set_weight(one, 0.5);
    dxhash::Cluster names({"a", "b", "c"}, {dxhash::Placement::names, 0, false, 8});
    uint32_t out[1];
    show("numbers", dx.contains(one), dx.weight(one), dx.replicas("k", one), dx.replicas_into("k", out, one),
         names.node_at(one).name, names.replicas("k", one), names.replicas_into("k", out, one),
         names.partition_replicas(one, one));
}

static void cluster(dxhash::Placement placement, uint64_t partitions) {
    dxhash::ClusterOptions options{placement, 7, true};
    options.partitions = partitions;
    dxhash::Cluster names({{"c", 2.5, "west", "10.0.0.3"}, {"a", 1, "west", "10.0.0.1"}, "b", {"d", 0.5}}, options);
    dxhash::Cluster before = names;
    show("facts", names.index_of("b"), names.node_at(0), names.index_limit(), names.partitions(),
         names.memory_bytes() > 0);
    show("indexes", names.lookup_index("k"), names.lookup_index(7), names.lookup_indexes(std::vector{1, 2}),
         names.lookup_indexes(std::list{"a"s, "b"s}), names.lookup_column(column, offsets),
         names.lookup_column(column, large_offsets));
    for (std::string_view name : names.ranking("k")) put(name);
    show(" if", names.lookup_if("k", [](const dxhash::Node &node) { return !node.zone; }),
         names.lookup_index_if(7, [](uint32_t index) { return index % 2; }),
         names.lookup_if(7, [](const auto &) { return false; }));
    std::vector<uint32_t> out(3), spread(3);
    show("into", names.replicas_into("k", out.data(), 3), out, names.replicas_into("k", spread.data(), 3, true),
         spread);
    SHOW(names.replicas("k", -1));
    if (partitions) {
        show("partitions", names.partition("k"), names.partition(7), names.partition_owners(),
             names.partition_replicas(5, -1), names.partition_replicas(5, SIZE_MAX, true));
    }
    FAILS(names.partition("k"));
    FAILS(names.partition_replicas(8, 1));
    FAILS(names.index_of("z"));
    FAILS(names.node_at(4));

    using dxhash::NodePatch;
    auto [added, removed, changed] = names.sync_keep(
        {"a", NodePatch("b"s).zone("east").address("x"), NodePatch("c"sv).weight(4).address(std::nullopt), "h"});
    show("sync", added, removed, changed, names.nodes(), names.index_of("b"));
    SHOW(names.sync_keep(std::set{"a"s, "b"s}).removed);
    dxhash::Shared shared(names);
    shared.update([&](dxhash::Cluster &next) { next.copy_from(before); });
    auto version = shared.read();
    show("copied", *version == before, version->index_of("b"));
}

static void balancer() {
    dxhash::Shared<dxhash::Cluster> names(dxhash::Cluster{"a", {"b", 2}, "c"});
    dxhash::BalancerOptions options;
    show("defaults", options.factor, options.min_load, options.max_load);
    options.factor = 1, options.min_load = 2, options.max_load = 3;
    dxhash::Balancer usual(names), tight(names, options);
    show("options", usual.min_load(), usual.max_load(), tight.factor(), tight.min_load(), tight.max_load());
    {
        dxhash::Lease first = usual.lease("hot"), retry = usual.lease("hot", {first.name(), "z"});
        std::string name = first.name();
        dxhash::Lease moved = std::move(first);
        show("leases", name, retry.name(), usual.load(name));
        moved.release(), moved.release();
        moved = std::move(retry);
        show("released", usual.load(name), usual.load(moved.name()));
    }
    show("ended", usual.load("a"), usual.load("b"), usual.load("c"));
    SHOW(usual.acquire_excluding(7, {"a", "b"}));
    SHOW(usual.acquire_excluding("k", std::set{"c"s}));
    FAILS(usual.acquire_excluding(7, std::vector{"a", "b", "c"}));
    for (int i = 0; i < 9; i++) put(tight.acquire("hot"));
    FAILS(tight.acquire("hot"));
    FAILS(dxhash::Balancer(names, dxhash::BalancerOptions{1, -1}));
    FAILS(dxhash::Balancer(names, dxhash::BalancerOptions{1, 2, 1}));
}

int main() {
    array();
    numbers(1), numbers(int64_t{1}), numbers(size_t{1}), numbers(uint8_t{1}), numbers(second_shard);
    SHOW(dxhash::DxHash(3).replicas("k", -1));
    cluster(dxhash::Placement::names, 0);
    cluster(dxhash::Placement::names, 8);
    cluster(dxhash::Placement::slots, 8);
    balancer();
}
