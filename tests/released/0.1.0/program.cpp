// Every class and method of dxhash.hpp 0.1.0, with arguments of the types that programs pass.

#include <array>
#include <dxhash.hpp>
#include <functional>
#include <iostream>
#include <list>

using namespace std::literals;

static void put(const dxhash::Node &node);
static void put(const dxhash::Move &move);
template <class T>
static void put(const T &value) {
    std::cout << ' ' << value;
}
template <class A, class B>
static void put(const std::pair<A, B> &pair) {
    std::cout << ' ' << pair.first << ':' << pair.second;
}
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
static void put(const dxhash::Node &node) {
    auto [name, weight, zone, address, down] = node;
    put(name), put(weight), put(zone.value_or("-")), put(address.value_or("-")), put(down);
}
static void put(const dxhash::Move &move) {
    auto [position, from, to] = move;
    put(position), put(from), put(to);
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
struct ShardId {
    operator uint32_t() const { return 3; }
};

static void array(const dxhash::Options &options) {
    dxhash::DxHash dx(6, options), copy = dx;
    dx.remove(2);
    SHOW(dx.add());
    SHOW(dx.add_weighted(0.3));
    dx.add_id(40), dx.add_id(size_t{41}, 0.5), dx.set_weight(second_shard, 0.25), dx.scale();
    SHOW(dx.shrink());
    SHOW(dx.compact());
    show("facts", dx.ids(), dx.size(), dx.contains(ShardId()), dx.contains(-1), dx.weight({1}), dx.capacity(),
         dx.seed(), int(dx.sequence()), int(dx.layout()), int(dx.allocator()), dx.expected_search_length(),
         dx.memory_bytes() > 0, dx.fingerprint(), dx == copy, dx != copy, dxhash_len(dx.get()), dx.to_bytes().size());
    const char *pointer = "k";
    show("keys", dx.lookup(42), dx.lookup(-1), dx.lookup(uint8_t{7}), dx.lookup(int8_t{-7}), dx.lookup('k'),
         dx.lookup("k"), dx.lookup(pointer), dx.lookup("a\0b"s), dx.lookup(""sv), dx.lookup(std::string_view()),
         dx.search_length("k"));
    show("batches", dx.lookup_many(std::vector<uint64_t>{0, 1}), dx.lookup_many(std::array{-1, 5}),
         dx.lookup_many(std::list{"a"s, "b"s}), dx.lookup_many(std::vector{"a", "b"}),
         dx.lookup_many(std::vector<int>()));
    show("replicas", dx.replicas("k", 3), dx.replicas(7, SIZE_MAX), dx.replicas(7, -1), dx.replicas(7, 0));
    copy = dxhash::DxHash::from_bytes(dx.to_bytes());
    dxhash::DxHash moved = std::move(copy);
    SHOW(moved == dx);
}

static void cluster(dxhash::Placement placement) {
    dxhash::Cluster names({"b", "d"s, "e"sv, {"a", 1, "west"}, {"c", 2.5, "west", "10.0.0.3"}}, {placement, 7, true});
    dxhash::Cluster copy = names;
    dxhash::NodeSpec spec("größer");
    spec.weight = 3, spec.zone = "east", spec.address = spec.name;
    names.add(spec), names.add("f"), names.add({"g", 0}), names.remove("d"), names.set_weight("a"s, 2);
    names.set_address("b", "10.0.0.2"), names.set_address("c", std::nullopt), names.set_address("e", {});
    names.mark_down("b"), names.mark_down("c"sv), names.mark_up({"cd", 1});
    show("facts", names.size(), names.contains("d"), int(names.placement()), names.seed(), names.hash_tags(),
         names.fingerprint(), names == copy, names != copy, dxhash_cluster_len(names.get()));
    show("lookups", names.lookup("x{tag}"), names.lookup(7), names.lookup_many(std::vector{1, 2}),
         names.lookup_many(std::vector{"a"sv, "b"sv}));
    show("replicas", copy.replicas("k", 3), copy.replicas(7, 9, true));
    SHOW(names.node("größer"));
    SHOW(names.nodes());
    SHOW(names.shares());
    show("moves", copy.moves(names, std::array{1, 2, 3, 4}), copy.moves(names, std::vector{"a"s, "b"s, "c"s}));
    auto [added, removed, changed] = names.sync({"a", {"b", 4}, "h"});
    show("sync", added, removed, changed, copy.sync(std::vector<dxhash::NodeSpec>{"a"}).removed, copy.sync({}).removed);
    std::cout << names.to_json();
    SHOW(dxhash::Cluster::from_json(names.to_json()) == names);
}

static void shared() {
    dxhash::Shared ids(dxhash::DxHash::from_weights({1, 0, 0.5}));
    dxhash::Shared<dxhash::DxHash>::Version before = ids.read();
    ids.update([](dxhash::DxHash &next) { next.add(); });
    FAILS(ids.update([](dxhash::DxHash &next) { next.remove(99); }));
    auto after = ids.read();
    show("versions", before->ids(), (*after).ids(), ids.get() != nullptr);
    ids.publish(*before);

    dxhash::Shared<dxhash::Cluster> names(dxhash::Cluster{"a", {"b", 2}, "c"});
    dxhash::Balancer usual(names), tight(names, 1), braced(names, {2});
    std::vector<std::string> held;
    for (int i = 0; i < 8; i++) held.push_back(tight.acquire("hot"));
    names.update([](dxhash::Cluster &next) { next.remove("b"); });
    tight.release("b");
    show("balancer", held, tight.load("b"), usual.factor(), braced.factor(), dxhash_balancer_factor(tight.get()));
    SHOW(std::invoke(&dxhash::Balancer::acquire, usual, 7));
    FAILS(usual.release("z"));
    FAILS(dxhash::Balancer(names, 0.5));
}

int main() {
    static_assert(std::is_base_of_v<std::runtime_error, dxhash::Error>);
    static_assert(std::is_same_v<decltype(dxhash::DxHash().shrink()), dxhash::Renumbered>);
    std::cout.precision(17);
    SHOW(dxhash::version().empty() || dxhash::kernel().empty());
    array({});
    array({UINT64_MAX, dxhash::Sequence::nested, 16, dxhash::Layout::bytes, dxhash::Allocator::queue});
    array({0, dxhash::Sequence::crc32c, 16, dxhash::Layout::bits, dxhash::Allocator::probe});
    cluster(dxhash::Placement::names);
    cluster(dxhash::Placement::slots);
    shared();
    std::vector<int> three(3);
    show("counts", dxhash::DxHash(three.size()).size(), dxhash::DxHash{3}.size(), dxhash::DxHash(1e3).size(),
         dxhash::DxHash({}, {}).size());
    FAILS(dxhash::DxHash().lookup(1));
    FAILS(dxhash::DxHash(-1));
    FAILS(dxhash::DxHash(2).add_id(1));
    FAILS(dxhash::DxHash(2).remove(-1));
    FAILS(dxhash::DxHash(2).weight(5));
    FAILS(dxhash::DxHash::from_bytes("junk"));
    FAILS(dxhash::Cluster().lookup("k"));
    FAILS(dxhash::Cluster({"a", "a", "b"}));
    FAILS(dxhash::Cluster().add({"a", -1}));
    FAILS(dxhash::Cluster::from_json("["));
}
