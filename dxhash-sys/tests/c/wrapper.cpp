// Every method of dxhash.hpp.

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <dxhash.hpp>

#include "check.h"

using Ids = std::vector<uint32_t>;
using Names = std::vector<std::string>;
using Views = std::vector<std::string_view>;

#define THROWS(call, expected)               \
    try {                                    \
        call;                                \
        CHECK(!"it should throw");           \
    } catch (const dxhash::Error &error) {   \
        CHECK(error.status() == (expected)); \
        CHECK(*error.what());                \
    }

static_assert(!std::is_constructible_v<dxhash::Key, bool> && !std::is_constructible_v<dxhash::Key, double>);

// A range that makes each key on demand.
struct Generated {
    int at = 0;
    std::string operator*() const { return "a key too long to be stored inline, number " + std::to_string(at); }
    void operator++() { at++; }
    bool operator!=(Generated other) const { return at != other.at; }
    Generated begin() const { return {0}; }
    Generated end() const { return {2}; }
    size_t size() const { return 2; }
};

static void arrays() {
    dxhash::DxHash dx(1024);
    CHECK(dx.lookup(42) == 638 && dx.lookup("42") == 295 && dx.lookup(std::string("a\0b", 3)) == 720 &&
          dx.lookup(-1) == 132);
    CHECK(dx.replicas(42, 3) == (Ids{638, 496, 341}) && dx.replicas("a", SIZE_MAX).size() == 1024);
    CHECK(dx.lookup_many(std::vector<uint64_t>{0, 1}) == (Ids{178, 622}) && dx.lookup_many(std::array{-1}) == Ids{132});
    CHECK(dx.lookup_many(Names{"", "a"}) == (Ids{807, 511}) && dx.search_length("a") == 1);
    CHECK(dx.lookup_many(Generated()) == (Ids{dx.lookup(*Generated{0}), dx.lookup(*Generated{1})}));

    dxhash::DxHash copy = dx;
    dx.remove(638);
    CHECK(dx != copy && !dx.contains(638) && dx.add() == 638 && dx == copy && dx.fingerprint() == copy.fingerprint());
    THROWS(dx.add_id(1), DXHASH_DUPLICATE_NODE);
    THROWS(dx.weight(5000), DXHASH_UNKNOWN_NODE);
    THROWS(dxhash::DxHash().lookup(1), DXHASH_NO_NODES);
    THROWS(dxhash::DxHash::from_bytes("junk"), DXHASH_INVALID_STATE);

    dxhash::Options options;
    options.sequence = dxhash::Sequence::crc32c;
    options.layout = dxhash::Layout::bytes;
    options.allocator = dxhash::Allocator::queue;
    options.capacity = 8;
    dx = dxhash::DxHash::from_bytes(dxhash::DxHash::from_weights({0, 0, 0, 0.5}, options).to_bytes());
    CHECK(dx.sequence() == options.sequence && dx.layout() == options.layout && dx.allocator() == options.allocator);
    CHECK(dx.seed() == 0 && dx.expected_search_length() == 16 && dx.memory_bytes() > 0);
    dx.scale();
    CHECK(dx.capacity() == 16 && dx.shrink().empty() && dx.compact() == (dxhash::Renumbered{{3, 0}}));
    dx.set_weight(dx.add_weighted(0.1), 0.2);
    CHECK(dx.ids() == (Ids{0, 1}) && dx.weight(1) == 0.2);
}

static void clusters() {
    dxhash::Cluster cluster({"a", "b", {"c", 1, "east", "10.0.0.3"}});
    CHECK(cluster.lookup("a") == "a" && cluster.lookup(0) == "b" && cluster.lookup_many(Names{"a", ""}).back() == "b");
    CHECK(cluster.replicas(0, 9) == (std::vector<std::string_view>{"b", "c", "a"}) &&
          cluster.replicas("a", 2, true)[1] == "c");
    CHECK(cluster.node("c").zone == "east" && !cluster.node("a").zone && cluster.nodes()[2].address == "10.0.0.3");

    dxhash::Cluster other = dxhash::Cluster::from_json(cluster.to_json());
    CHECK(other == cluster && other.fingerprint() == cluster.fingerprint());
    other.mark_down("b");
    auto moves = cluster.moves(other, std::array{2147483648u, 0u});
    CHECK(moves.size() == 1 && moves[0].position == 1 && moves[0].from == "b" && moves[0].to == "c" &&
          other != cluster);
    other.mark_up("b");
    other.set_weight("a", 2);
    other.set_address("c", std::nullopt);
    CHECK(other.shares()[0].second == 0.5 && !other.node("c").address && !other.node("b").down);
    other.remove("b");
    other.add(std::string_view("d"));
    auto changes = other.sync({"a", "e"});
    CHECK(changes.added == Names{"e"} && changes.removed == (Names{"c", "d"}) && changes.changed == Names{"a"});
    THROWS(other.remove(std::string_view()), DXHASH_UNKNOWN_NODE);
    THROWS(dxhash::Cluster().lookup(1), DXHASH_NO_NODES);

    dxhash::Cluster slots({"a", "b"}, {dxhash::Placement::slots, 7, true});
    CHECK(slots.placement() == dxhash::Placement::slots && slots.seed() == 7 && slots.hash_tags() && slots.size() == 2);
}

static void shared() {
    dxhash::Shared ids(dxhash::DxHash(3));
    auto before = ids.read();
    ids.update([](dxhash::DxHash &next) { next.add(); });
    THROWS(ids.update([](dxhash::DxHash &next) { next.add(), next.remove(99); }), DXHASH_UNKNOWN_NODE);
    THROWS(ids.update([](dxhash::DxHash &next) { next = dxhash::DxHash(1); }), DXHASH_INVALID_VALUE);
    auto after = ids.read();
    CHECK(before->size() == 3 && after->size() == 4);
    ids.publish(*before);
    after = ids.read();
    CHECK(*after == *before);

    dxhash::Shared names(dxhash::Cluster{"a"});
    dxhash::Balancer balancer(names);
    CHECK(balancer.acquire("key") == "a" && balancer.load("a") == 1 && balancer.factor() == 1.25);
    names.update([](dxhash::Cluster &next) { next.sync({"b"}); });
    auto version = names.read();
    CHECK(balancer.acquire(1) == "b" && version->contains("b"));
    balancer.release("a");
    THROWS(balancer.release("a"), DXHASH_NOT_ACQUIRED);
}

static void rankings() {
    dxhash::DxHash dx(100);
    auto ids = dx.ranking(std::string("a key that ends before its ranking does"));
    CHECK(Ids(ids.begin(), ids.end()) == dx.replicas("a key that ends before its ranking does", 100));
    Ids best = dx.replicas(7, 3), room(3);
    CHECK(dx.replicas_into(7, room.data(), 3) == 3 && room == best);
    CHECK(dx.lookup_if(7, [&](uint32_t id) { return id != best[0]; }) == best[1]);
    CHECK(!dx.lookup_if("a", [](uint32_t) { return false; }));
    int calls = 0;
    THROWS(dx.lookup_if(7, [&](uint32_t) { return calls++, dx.weight(999) > 0; }), DXHASH_UNKNOWN_NODE);
    CHECK(calls == 1);
    for (uint32_t nodes : {0, 1, 4, 16, 17}) {
        dxhash::DxHash few(nodes);
        auto all = few.ranking(7);
        CHECK(Ids(all.begin(), all.end()) == few.replicas(7, 99));
    }

    dxhash::Cluster cluster({{"a", 1, "west"}, {"b", 1, "west"}, {"c", 1, "east"}},
                            {dxhash::Placement::names, 0, true});
    Views walked;
    for (std::string_view name : cluster.ranking("x{tag}")) walked.push_back(name);
    CHECK(walked == cluster.replicas("tag", 3));
    CHECK(cluster.lookup_if(0, [](const dxhash::Node &node) { return node.zone == "east"; }) == "c");
    CHECK(!cluster.lookup_if("a", [](const dxhash::Node &node) { return node.down; }));
}

static void indexes_and_columns() {
    dxhash::Cluster cluster{"a", "b", "c"};
    uint32_t a = cluster.index_of("a"), b = cluster.index_of("b"), c = cluster.index_of("c");
    CHECK(cluster.lookup_index("a") == a && cluster.lookup_index(0) == b && cluster.node_at(c).name == "c");
    CHECK(cluster.lookup_indexes(Names{"a", ""}) == (Ids{a, b}) && cluster.lookup_indexes(std::array{0}) == Ids{b});
    CHECK(cluster.lookup_index_if(0, [&](uint32_t index) { return index != b; }) == c && cluster.index_limit() == 3);
    Ids room(3);
    CHECK(cluster.replicas_into(0, room.data(), 3, true) == 3 && room == (Ids{b, c, a}));
    THROWS(cluster.index_of("d"), DXHASH_UNKNOWN_NODE);
    THROWS(cluster.node_at(3), DXHASH_UNKNOWN_NODE);

    dxhash::DxHash dx(1024);
    int32_t offsets[] = {1, 1, 2};
    CHECK(dx.lookup_column("xa", offsets) == (Ids{807, 511}) && cluster.lookup_column("xa", offsets) == (Ids{b, a}));
    CHECK(dx.lookup_column("a", std::vector<int64_t>{0, 1}) == Ids{511} &&
          dx.lookup_column("", std::vector<int32_t>()).empty());
    CHECK(cluster.lookup_column("a", std::vector<int64_t>{0, 1}) == Ids{a});
    THROWS(dx.lookup_column("x", offsets), DXHASH_INVALID_VALUE);
}

static void partitions() {
    dxhash::ClusterOptions options;
    options.partitions = 271;
    dxhash::Cluster cluster({"a", {"b", 2.5}, {"c", 0.25}, {"d", 7}}, options);
    CHECK(cluster.partitions() == 271 && cluster.partition(42) == 73 && cluster.partition("k") == 196);
    CHECK(cluster.partition_replicas(73, 3) == (Views{"d", "c", "b"}) &&
          cluster.partition_replicas(73, 9, true).size() == 4);
    CHECK(cluster.partition_owners().size() == 271 && cluster.partition_owners()[70] == "b" &&
          cluster.memory_bytes() > 271);
    THROWS(cluster.partition_replicas(271, 1), DXHASH_INVALID_VALUE);
    THROWS(dxhash::Cluster{"a"}.partition(1), DXHASH_INVALID_VALUE);
    THROWS(dxhash::Cluster{"a"}.partition_owners(), DXHASH_INVALID_VALUE);
}

static void plans() {
    dxhash::Cluster cluster{"a", "b"};
    CHECK(cluster.assign(Names{"p", "q", "r", "s"}, 3) ==
          (dxhash::Plan{{"a", "b"}, {"b", "a"}, {"b", "a"}, {"a", "b"}}));
    const dxhash::Plan before{{"b"}, {"gone"}, {"b"}, {}};
    CHECK(cluster.assign_from(before, Ids{0, 1, 2, 3}) == (dxhash::Plan{{"b"}, {"a"}, {"b"}, {"a"}}));
    THROWS(cluster.assign_from(before, Ids{0}), DXHASH_INVALID_VALUE);
    THROWS(dxhash::Cluster().assign(Ids{0}), DXHASH_NO_NODES);
}

static void reloading() {
    dxhash::Cluster cluster{{"a", 0, "west", "10.0.0.1"}};
    CHECK(cluster.sync_keep(Names{"a", "b"}).changed.empty() && cluster.node("a").weight == 0);
    auto changes = cluster.sync_keep({dxhash::NodePatch("a").weight(2).zone(std::nullopt), "c"});
    dxhash::Node node = cluster.node("a");
    CHECK(changes.removed == Names{"b"} && node.weight == 2 && !node.zone && node.address == "10.0.0.1");
    cluster.sync_keep(std::vector{dxhash::NodePatch("c").address("10.0.0.3")});
    CHECK(cluster.node("c").address == "10.0.0.3");

    dxhash::Shared shared(cluster);
    dxhash::Balancer balancer(shared);
    shared.update([](auto &next) { next.copy_from(dxhash::Cluster{"z"}); });
    CHECK(balancer.acquire(1) == "z");
}

static void leases() {
    dxhash::Shared cluster(dxhash::Cluster{"a", "b", "c"});
    dxhash::Balancer balancer(cluster, {1.5, 2, 2}), usual(cluster, dxhash::BalancerOptions());
    CHECK(balancer.factor() == 1.5 && balancer.min_load() == 2 && balancer.max_load() == 2u && !usual.max_load());
    {
        dxhash::Lease first = balancer.lease(0), second = balancer.lease(0), third = balancer.lease(0, {"c"});
        CHECK(first.name() == "b" && second.name() == "b" && third.name() == "a");
        THROWS(balancer.acquire_excluding(0, Names{"a", "c"}), DXHASH_OVERLOADED);
        THROWS((void)balancer.lease(0, {"a", "b", "c"}), DXHASH_NO_NODES);
        first.release(), first.release();
        CHECK(balancer.load("b") == 1 && first.name() == "b");
        dxhash::Lease moved = std::move(third);
        second = std::move(moved);
        CHECK(balancer.load("b") == 0 && balancer.load("a") == 1 && second.name() == "a");
    }
    CHECK(balancer.load("a") == 0);
    dxhash::Balancer strict(cluster, 1);
    for (int request = 0; request < 100; request++) strict.acquire_excluding(0, {"a"});
    CHECK(strict.load("b") == 50 && strict.load("c") == 50);
    dxhash::Shared long_names(dxhash::Cluster{*Generated{0}, *Generated{1}, "left"});
    CHECK(dxhash::Balancer(long_names).acquire_excluding(1, Generated()) == "left");
    THROWS(dxhash::Balancer(cluster, {1, -1}), DXHASH_INVALID_VALUE);
    THROWS(dxhash::Balancer(cluster, {1, 0, -1}), DXHASH_INVALID_VALUE);
    THROWS(dxhash::Balancer(cluster, {1, 0, 0}), DXHASH_INVALID_VALUE);
}

static void nothing_is_misread() {
    using namespace dxhash;
    IdRouter dx(1024);
    const int64_t wraps_to_five = (int64_t{1} << 32) + 5;
    THROWS(IdRouter{wraps_to_five}, DXHASH_INVALID_VALUE);
    THROWS(IdRouter{-1}, DXHASH_INVALID_VALUE);
    THROWS(IdRouter{NAN}, DXHASH_INVALID_VALUE);

    const char *missing = nullptr;
    THROWS(dx.lookup(missing), DXHASH_NULL_POINTER);
    THROWS(dx.lookup_many(std::array{missing}), DXHASH_NULL_POINTER);
    THROWS(Cluster().add(missing), DXHASH_NULL_POINTER);
    struct {
        char key[2], next[2];
    } record = {{'4', '2'}, "x"};
    CHECK(dx.lookup(record.key) == 295 && dx.lookup('\xff') == 132);
#if defined(__SIZEOF_INT128__) && !defined(__STRICT_ANSI__)
    __extension__ using Wide = __int128;
    CHECK(dx.lookup(Wide{-1}) == 132 && dx.lookup(Wide{UINT64_MAX}) == 132);
    THROWS(dx.lookup(Wide{1} << 64), DXHASH_INVALID_VALUE);
    THROWS(dx.lookup_many(std::array{Wide{INT64_MIN} - 1}), DXHASH_INVALID_VALUE);
#endif
}

static void leases_keep_their_nodes() {
    dxhash::Shared cluster(dxhash::Cluster({{"a", 1, std::nullopt, "192.0.2.1:80"}}));
    dxhash::Balancer balancer(cluster);
    dxhash::Lease old = balancer.lease("key");
    cluster.update([](dxhash::Cluster &next) { next.remove("a"); });
    cluster.update([](dxhash::Cluster &next) { next.add("b"); });
    dxhash::Lease heir = balancer.lease("key");
    CHECK(old.name() == "a" && old.address() == "192.0.2.1:80" && old.index() == heir.index() && !heir.address());
    old.release();
    CHECK(balancer.load("a") == 0 && balancer.load("b") == 1 && !old.address() && old.index() == DXHASH_NONE);
}

static void reported_loads() {
    dxhash::Cluster cluster({"a", "b"});
    CHECK(cluster.lookup_bounded("key", {}) == cluster.lookup("key"));
    CHECK(cluster.lookup_bounded(7, {9.5, 0}) == "b" && cluster.lookup_index_bounded(7, std::vector{0.0, 9.5}) == 0);
    CHECK(cluster.lookup_bounded("key", std::array{9.5, 0.0}, {}, {"b"}) == "a");
    THROWS(cluster.lookup_bounded(7, {9.5, 0}, {1.25, 0, 9}, Names{"b"}), DXHASH_OVERLOADED);
    THROWS(cluster.lookup_bounded(7, {-1.0}), DXHASH_INVALID_VALUE);
    THROWS(cluster.lookup_bounded(7, {}, {1.25, -1}), DXHASH_INVALID_VALUE);
}

static void idioms_of_the_first_release() {
    struct Record {
        int flags;
        char key[1];
    };
    auto *record = static_cast<Record *>(std::calloc(1, sizeof(Record) + 16));
    std::memcpy(reinterpret_cast<char *>(record) + offsetof(Record, key), "user:1234", 10);
    dxhash::DxHash dx(1024);
    CHECK(dx.lookup(record->key) == dx.lookup("user:1234") && dx.lookup(record->key) != dx.lookup("u"));
    std::free(record);

    void (dxhash::DxHash::*remove)(uint32_t) = &dxhash::DxHash::remove;
    Ids (dxhash::DxHash::*replicas)(dxhash::Key, size_t) const = &dxhash::DxHash::replicas;
    Views (dxhash::Cluster::*named)(dxhash::Key, size_t, bool) const = &dxhash::Cluster::replicas;
    (dx.*remove)(638);
    CHECK((dx.*replicas)(42, 1) == Ids{496} && (dxhash::Cluster{"a"}.*named)(42, -1, false).size() == 1);
}

static void a_router_follows_by_lists() {
    const dxhash::DxHash before(8);
    dxhash::DxHash after = before;
    after.apply({{100, 0.25}, {3, 0}});
    const std::vector<dxhash::IdWeight> changes = before.diff(after);
    CHECK(changes.size() == 2 && changes[0].id == 3 && changes[0].weight == 0 && changes[1].weight == 0.25);

    dxhash::Shared<dxhash::DxHash> shared(before);
    shared.update([&](dxhash::DxHash &next) { next.apply(changes); });
    const auto version = shared.read();
    CHECK(shared.generation() == 2 && version->fingerprint() == after.fingerprint());
}

int main() {
    a_router_follows_by_lists();
    CHECK(dxhash::version() == dxhash_version() && dxhash::kernel() == dxhash_kernel());
    arrays();
    clusters();
    shared();
    rankings();
    indexes_and_columns();
    partitions();
    plans();
    reloading();
    leases();
    leases_keep_their_nodes();
    reported_loads();
    nothing_is_misread();
    idioms_of_the_first_release();
}
