// Every method of dxhash.hpp.

#include <array>
#include <dxhash.hpp>

#include "check.h"

using Ids = std::vector<uint32_t>;
using Names = std::vector<std::string>;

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

int main() {
    CHECK(dxhash::version() == dxhash_version() && dxhash::kernel() == dxhash_kernel());
    arrays();
    clusters();
    shared();
}
