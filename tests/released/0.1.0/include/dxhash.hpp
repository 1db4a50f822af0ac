// dxhash for C++17: values that own their C handles, and exceptions for statuses.
// dxhash.h documents each call, and its rules on threads and on the lifetime of texts hold here.

#ifndef DXHASH_HPP
#define DXHASH_HPP

#include <algorithm>
#include <exception>
#include <iterator>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "dxhash.h"

namespace dxhash {

class Error : public std::runtime_error {
public:
    Error(DxHashStatus status, const char *message) : std::runtime_error(message), status_(status) {}
    DxHashStatus status() const noexcept { return status_; }

private:
    DxHashStatus status_;
};

enum class Sequence : uint32_t { nested = DXHASH_SEQUENCE_NESTED, crc32c = DXHASH_SEQUENCE_CRC32C };
enum class Layout : uint32_t { bits = DXHASH_LAYOUT_BITS, bytes = DXHASH_LAYOUT_BYTES };
enum class Allocator : uint32_t {
    lowest = DXHASH_ALLOCATOR_LOWEST,
    queue = DXHASH_ALLOCATOR_QUEUE,
    probe = DXHASH_ALLOCATOR_PROBE
};
enum class Placement : uint32_t { names = DXHASH_PLACEMENT_NAMES, slots = DXHASH_PLACEMENT_SLOTS };

struct Options {
    uint64_t seed = 0;
    Sequence sequence = Sequence::nested;
    uint32_t capacity = 0;  // 0 for the smallest that holds the nodes
    Layout layout = Layout::bits;
    Allocator allocator = Allocator::lowest;
};

struct ClusterOptions {
    Placement placement = Placement::names;
    uint64_t seed = 0;
    bool hash_tags = false;
};

// A node to add. A name converts into one.
struct NodeSpec {
    using Text = std::optional<std::string>;
    NodeSpec(std::string name_, double weight_ = 1, Text zone_ = {}, Text address_ = {})
        : name(std::move(name_)), weight(weight_), zone(std::move(zone_)), address(std::move(address_)) {}
    NodeSpec(std::string_view name_) : NodeSpec(std::string(name_)) {}
    NodeSpec(const char *name_) : NodeSpec(std::string(name_)) {}

    std::string name;
    double weight;
    Text zone, address;
};

// A node of a cluster. Here and below, a string_view lasts until its cluster changes or ends.
struct Node {
    std::string_view name;
    double weight;
    std::optional<std::string_view> zone, address;
    bool down;
};

struct Move {
    size_t position;
    std::string_view from, to;
};

struct Changes {
    std::vector<std::string> added, removed, changed;
};

using Renumbered = std::vector<std::pair<uint32_t, uint32_t>>;

// An integer or a view of bytes. Signed integers sign-extend.
class Key {
public:
    template <class T, std::enable_if_t<std::is_integral_v<T> && !std::is_same_v<T, bool>, int> = 0>
    Key(T integer) : integer_(static_cast<uint64_t>(integer)) {}
    template <class T, std::enable_if_t<
                           std::is_convertible_v<const T &, std::string_view> && !std::is_null_pointer_v<T>, int> = 0>
    Key(const T &bytes) : bytes_(bytes) {}

    // Calls the C function for this kind of key.
    template <class ForBytes, class ForInteger, class Handle, class... Rest>
    auto call(ForBytes for_bytes, ForInteger for_integer, Handle handle, Rest... rest) const {
        return integer_ ? for_integer(handle, *integer_, rest...)
                        : for_bytes(handle, bytes_.data(), bytes_.size(), rest...);
    }

private:
    std::optional<uint64_t> integer_;
    std::string_view bytes_;
};

template <class T>
class Shared;

namespace detail {

inline void require(bool succeeded) {
    if (!succeeded) throw Error(dxhash_last_status(), dxhash_last_message());
}
inline void check(DxHashStatus status) { require(status == DXHASH_OK); }

template <class T>
T unless(T failure, T answer) {
    require(answer != failure);
    return answer;
}

inline DxHashText text(std::string_view view) { return {view.data() ? view.data() : "", view.size()}; }
inline DxHashText maybe_text(std::optional<std::string_view> view) { return view ? text(*view) : DxHashText{}; }
inline std::string_view view(DxHashText text) { return {text.data, text.length}; }
inline std::optional<std::string_view> maybe_view(DxHashText text) {
    return text.data ? std::optional(view(text)) : std::nullopt;
}
inline DxHashNodeSpec spec(const NodeSpec &node) {
    return {text(node.name), node.weight, maybe_text(node.zone), maybe_text(node.address)};
}
inline Node node(const DxHashNode &c) {
    return {view(c.name), c.weight, maybe_view(c.zone), maybe_view(c.address), c.down};
}

template <class Range, class Convert>
auto map(const Range &items, Convert convert) {
    std::vector<decltype(convert(*std::begin(items)))> converted;
    converted.reserve(std::size(items));
    for (const auto &item : items) converted.push_back(convert(item));
    return converted;
}

// Calls a function that fills an array and counts what it wrote.
template <class T, class Fill>
std::vector<T> filled(size_t room, Fill fill) {
    std::vector<T> items(room);
    check(fill(items.data(), &room));
    items.resize(room);
    return items;
}

// Calls `for_bytes` or `for_integers` with a range of keys as a C array.
template <class Range, class ForBytes, class ForIntegers, class Call>
DxHashStatus with_keys(const Range &keys, ForBytes for_bytes, ForIntegers for_integers, Call call) {
    using Yielded = decltype(*std::begin(keys));
    using Item = std::decay_t<Yielded>;
    static_assert(std::is_constructible_v<Key, Item> && sizeof(Item) > 1,
                  "expected a range of integers or of strings; a range of bytes is one key");
    if constexpr (std::is_same_v<Range, std::vector<uint64_t>>) {
        return call(for_integers, keys.data());
    } else if constexpr (std::is_integral_v<Item>) {
        return call(for_integers, map(keys, [](Item key) { return static_cast<uint64_t>(key); }).data());
    } else if constexpr (!std::is_lvalue_reference_v<Yielded> && !std::is_trivially_destructible_v<Item>) {
        // The range makes its strings on demand, so they must be kept for the call.
        return with_keys(map(keys, [](const Item &key) { return key; }), for_bytes, for_integers, call);
    } else {
        return call(for_bytes,
                    map(keys, [](std::string_view key) { return DxHashKey{key.data(), key.size()}; }).data());
    }
}

// Carries an exception around C code, which it must not cross.
template <class Body>
struct Callback {
    Body body;
    std::exception_ptr thrown;

    template <class... Arguments>
    static bool attempt(void *self, Arguments... arguments) noexcept {
        auto &callback = *static_cast<Callback *>(self);
        try {
            callback.body(arguments...);
        } catch (...) {
            callback.thrown = std::current_exception();
        }
        return !callback.thrown;
    }
    template <class... Arguments>
    static void report(void *self, Arguments... arguments) noexcept {
        attempt(self, arguments...);
    }
    void finish(DxHashStatus status) const {
        if (thrown) std::rethrow_exception(thrown);
        check(status);
    }
};
template <class Body>
Callback<Body> callback(Body body) {
    return {std::move(body), nullptr};
}

template <class C>
using Handle = std::unique_ptr<C, void (*)(C *)>;

template <class C, class Make, class... Arguments>
Handle<C> make(void (*end)(C *), Make create, Arguments... arguments) {
    C *raw = nullptr;
    check(create(arguments..., &raw));
    return {raw, end};
}

template <class Write, class C>
std::string buffer(Write write, const C *handle) {
    DxHashBuffer bytes{};
    Handle<DxHashBuffer> guard(&bytes, dxhash_buffer_free);
    check(write(handle, &bytes));
    return {reinterpret_cast<const char *>(bytes.data), bytes.length};
}

}  // namespace detail

inline std::string_view version() { return dxhash_version(); }
inline std::string_view kernel() { return dxhash_kernel(); }

// Routes keys to integer IDs.
class DxHash {
public:
    explicit DxHash(uint32_t nodes = 0, const Options &options = {}) : DxHash(build(dxhash_new, options, nodes)) {}
    static DxHash from_weights(const std::vector<double> &weights, const Options &options = {}) {
        return DxHash(build(dxhash_from_weights, options, weights.data(), weights.size()));
    }
    static DxHash from_bytes(std::string_view snapshot) {
        return DxHash(detail::make(dxhash_free, dxhash_from_bytes, snapshot.data(), snapshot.size()));
    }
    DxHash(const DxHash &other) : DxHash(detail::make(dxhash_free, dxhash_copy, other.get())) {}
    DxHash(DxHash &&) noexcept = default;
    DxHash &operator=(DxHash other) noexcept { return handle_.swap(other.handle_), *this; }

    uint32_t lookup(Key key) const {
        return detail::unless(DXHASH_NONE, key.call(dxhash_lookup, dxhash_lookup_u64, get()));
    }
    template <class Range>
    std::vector<uint32_t> lookup_many(const Range &keys) const {
        std::vector<uint32_t> ids(std::size(keys));
        detail::check(detail::with_keys(keys, dxhash_lookup_many, dxhash_lookup_many_u64, [&](auto many, auto *array) {
            return many(get(), array, ids.size(), ids.data());
        }));
        return ids;
    }
    std::vector<uint32_t> replicas(Key key, size_t count) const {
        return detail::filled<uint32_t>(std::min(count, size()), [&](uint32_t *out, size_t *written) {
            return key.call(dxhash_replicas, dxhash_replicas_u64, get(), count, out, written);
        });
    }
    uint64_t search_length(Key key) const {
        return detail::unless<uint64_t>(0, key.call(dxhash_search_length, dxhash_search_length_u64, get()));
    }

    uint32_t add() { return add_weighted(1); }
    uint32_t add_weighted(double weight) {
        uint32_t id = 0;
        detail::check(dxhash_add_weighted(get(), weight, &id));
        return id;
    }
    void add_id(uint32_t id, double weight = 1) { detail::check(dxhash_add_id(get(), id, weight)); }
    void remove(uint32_t id) { detail::check(dxhash_remove(get(), id)); }
    void set_weight(uint32_t id, double weight) { detail::check(dxhash_set_weight(get(), id, weight)); }
    void scale() { detail::check(dxhash_scale(get())); }
    Renumbered shrink() { return renumber(dxhash_shrink); }
    Renumbered compact() { return renumber(dxhash_compact); }

    double weight(uint32_t id) const { return detail::unless(0.0, dxhash_weight(get(), id)); }
    size_t size() const { return dxhash_len(get()); }
    bool contains(uint32_t id) const { return dxhash_contains(get(), id); }
    std::vector<uint32_t> ids() const {
        return detail::filled<uint32_t>(
            size(), [&](uint32_t *out, size_t *room) { return dxhash_ids(get(), *room, out, room); });
    }
    uint32_t capacity() const { return dxhash_capacity(get()); }
    uint64_t seed() const { return dxhash_seed(get()); }
    Sequence sequence() const { return Sequence{dxhash_sequence(get())}; }
    Layout layout() const { return Layout{dxhash_layout(get())}; }
    Allocator allocator() const { return Allocator{dxhash_allocator(get())}; }
    double expected_search_length() const { return dxhash_expected_search_length(get()); }
    size_t memory_bytes() const { return dxhash_memory_bytes(get()); }
    uint64_t fingerprint() const { return dxhash_fingerprint(get()); }
    std::string to_bytes() const { return detail::buffer(dxhash_to_bytes, get()); }
    bool operator==(const DxHash &other) const { return dxhash_equals(get(), other.get()); }
    bool operator!=(const DxHash &other) const { return !(*this == other); }

    // The C handle, still owned by this object.
    ::DxHash *get() { return handle_.get(); }
    const ::DxHash *get() const { return handle_.get(); }

private:
    friend class Shared<DxHash>;
    using C = ::DxHash;
    struct Versions {
        using C = DxHashShared;
        static constexpr auto create = dxhash_shared_new;
        static constexpr auto end = dxhash_shared_free;
        static constexpr auto read = dxhash_shared_read;
        static constexpr auto release = dxhash_shared_release;
        static constexpr auto publish = dxhash_shared_publish;
        static constexpr auto update = dxhash_shared_update;
    };

    explicit DxHash(detail::Handle<C> handle) : handle_(std::move(handle)) {}

    template <class Create, class... Arguments>
    static detail::Handle<C> build(Create create, const Options &given, Arguments... arguments) {
        DxHashOptions options = DXHASH_OPTIONS_INIT;
        options.seed = given.seed;
        options.sequence = static_cast<uint32_t>(given.sequence);
        options.capacity = given.capacity;
        options.layout = static_cast<uint32_t>(given.layout);
        options.allocator = static_cast<uint32_t>(given.allocator);
        return detail::make(dxhash_free, create, arguments..., &options);
    }

    Renumbered renumber(decltype(dxhash_shrink) change) {
        Renumbered pairs;
        pairs.reserve(size());  // Afterwards it would be too late to fail.
        auto note = [](void *list, uint32_t old_id, uint32_t new_id) {
            static_cast<Renumbered *>(list)->emplace_back(old_id, new_id);
        };
        detail::check(change(get(), note, &pairs));
        return pairs;
    }

    detail::Handle<C> handle_;
};

// Routes keys to named nodes.
class Cluster {
public:
    explicit Cluster(const std::vector<NodeSpec> &nodes = {}, const ClusterOptions &options = {})
        : Cluster(build(nodes, options)) {}
    Cluster(std::initializer_list<NodeSpec> nodes, const ClusterOptions &options = {})
        : Cluster(build(nodes, options)) {}
    static Cluster from_json(std::string_view json) {
        return Cluster(detail::make(dxhash_cluster_free, dxhash_cluster_from_json, json.data(), json.size()));
    }
    Cluster(const Cluster &other) : Cluster(detail::make(dxhash_cluster_free, dxhash_cluster_copy, other.get())) {}
    Cluster(Cluster &&) noexcept = default;
    Cluster &operator=(Cluster other) noexcept { return handle_.swap(other.handle_), *this; }

    std::string_view lookup(Key key) const {
        DxHashText name = key.call(dxhash_cluster_lookup, dxhash_cluster_lookup_u64, get());
        detail::require(name.data != nullptr);
        return detail::view(name);
    }
    template <class Range>
    std::vector<std::string_view> lookup_many(const Range &keys) const {
        std::vector<DxHashText> names(std::size(keys));
        detail::check(
            detail::with_keys(keys, dxhash_cluster_lookup_many, dxhash_cluster_lookup_many_u64,
                              [&](auto many, auto *array) { return many(get(), array, names.size(), names.data()); }));
        return detail::map(names, detail::view);
    }
    std::vector<std::string_view> replicas(Key key, size_t count, bool spread_zones = false) const {
        auto fill = [&](DxHashText *out, size_t *written) {
            return key.call(dxhash_cluster_replicas, dxhash_cluster_replicas_u64, get(), count, spread_zones, out,
                            written);
        };
        return detail::map(detail::filled<DxHashText>(std::min(count, size()), fill), detail::view);
    }
    template <class Range>
    std::vector<Move> moves(const Cluster &other, const Range &keys) const {
        auto fill = [&](DxHashMove *out, size_t *count) {
            return detail::with_keys(keys, dxhash_cluster_moves, dxhash_cluster_moves_u64, [&](auto list, auto *array) {
                return list(get(), other.get(), array, *count, out, count);
            });
        };
        return detail::map(detail::filled<DxHashMove>(std::size(keys), fill), [](const DxHashMove &c) {
            return Move{c.position, detail::view(c.from), detail::view(c.to)};
        });
    }
    std::vector<std::pair<std::string_view, double>> shares() const {
        return detail::map(list<DxHashShare>(dxhash_cluster_shares),
                           [](const DxHashShare &c) { return std::pair(detail::view(c.name), c.fraction); });
    }

    void add(const NodeSpec &node) { detail::check(dxhash_cluster_add(get(), detail::spec(node))); }
    void remove(std::string_view name) { detail::check(dxhash_cluster_remove(get(), detail::text(name))); }
    void set_weight(std::string_view name, double weight) {
        detail::check(dxhash_cluster_set_weight(get(), detail::text(name), weight));
    }
    void set_address(std::string_view name, std::optional<std::string_view> address) {
        detail::check(dxhash_cluster_set_address(get(), detail::text(name), detail::maybe_text(address)));
    }
    void mark_down(std::string_view name) { detail::check(dxhash_cluster_mark_down(get(), detail::text(name))); }
    void mark_up(std::string_view name) { detail::check(dxhash_cluster_mark_up(get(), detail::text(name))); }
    Changes sync(std::initializer_list<NodeSpec> nodes) { return sync(std::vector<NodeSpec>(nodes)); }
    Changes sync(const std::vector<NodeSpec> &nodes) {
        Changes changes;
        auto note = detail::callback([&](DxHashChange change, DxHashText name) {
            auto &names = change == DXHASH_ADDED     ? changes.added
                          : change == DXHASH_REMOVED ? changes.removed
                                                     : changes.changed;
            names.emplace_back(detail::view(name));
        });
        note.finish(
            dxhash_cluster_sync(get(), detail::map(nodes, detail::spec).data(), nodes.size(), note.report, &note));
        return changes;
    }

    Node node(std::string_view name) const {
        DxHashNode found{};
        detail::check(dxhash_cluster_node(get(), detail::text(name), &found));
        return detail::node(found);
    }
    std::vector<Node> nodes() const { return detail::map(list<DxHashNode>(dxhash_cluster_nodes), detail::node); }
    size_t size() const { return dxhash_cluster_len(get()); }
    bool contains(std::string_view name) const { return dxhash_cluster_contains(get(), detail::text(name)); }
    Placement placement() const { return Placement{dxhash_cluster_placement(get())}; }
    uint64_t seed() const { return dxhash_cluster_seed(get()); }
    bool hash_tags() const { return dxhash_cluster_hash_tags(get()); }
    uint64_t fingerprint() const { return dxhash_cluster_fingerprint(get()); }
    std::string to_json() const { return detail::buffer(dxhash_cluster_to_json, get()); }
    bool operator==(const Cluster &other) const { return dxhash_cluster_equals(get(), other.get()); }
    bool operator!=(const Cluster &other) const { return !(*this == other); }

    // The C handle, still owned by this object.
    DxHashCluster *get() { return handle_.get(); }
    const DxHashCluster *get() const { return handle_.get(); }

private:
    friend class Shared<Cluster>;
    using C = DxHashCluster;
    struct Versions {
        using C = DxHashSharedCluster;
        static constexpr auto create = dxhash_shared_cluster_new;
        static constexpr auto end = dxhash_shared_cluster_free;
        static constexpr auto read = dxhash_shared_cluster_read;
        static constexpr auto release = dxhash_shared_cluster_release;
        static constexpr auto publish = dxhash_shared_cluster_publish;
        static constexpr auto update = dxhash_shared_cluster_update;
    };

    explicit Cluster(detail::Handle<C> handle) : handle_(std::move(handle)) {}

    static detail::Handle<C> build(const std::vector<NodeSpec> &nodes, const ClusterOptions &given) {
        DxHashClusterOptions options = DXHASH_CLUSTER_OPTIONS_INIT;
        options.seed = given.seed;
        options.placement = static_cast<uint32_t>(given.placement);
        options.hash_tags = given.hash_tags;
        return detail::make(dxhash_cluster_free, dxhash_cluster_new, detail::map(nodes, detail::spec).data(),
                            nodes.size(), &options);
    }

    template <class T, class List>
    std::vector<T> list(List write) const {
        return detail::filled<T>(size(), [&](T *out, size_t *room) { return write(get(), *room, out, room); });
    }

    detail::Handle<C> handle_;
};

// A DxHash or Cluster that changes while threads read it. Every method is safe from any thread.
template <class T>
class Shared {
    using Api = typename T::Versions;
    using C = typename T::C;

public:
    // A version, which stays as it is while this object lasts.
    class Version {
    public:
        Version(Version &&) noexcept = default;
        Version &operator=(Version &&) noexcept = default;
        const T &operator*() const & { return value_; }
        const T *operator->() const & { return &value_; }
        // Keep the version in a variable: its names would end with a temporary.
        void operator*() const && = delete;
        void operator->() const && = delete;

    private:
        friend class Shared;
        explicit Version(T value) : value_(std::move(value)) {}
        T value_;
    };

    explicit Shared(const T &first) : handle_(detail::make(Api::end, Api::create, first.get())) {}

    Version read() const {
        auto version = const_cast<C *>(detail::unless<const C *>(nullptr, Api::read(get())));
        return Version(T(detail::Handle<C>(version, [](C *held) { Api::release(held); })));
    }
    void publish(const T &next) const { detail::check(Api::publish(get(), next.get())); }

    // Calls `change(T &)` on a copy of the current version, and publishes that unless it throws.
    // It must change its argument in place: neither assign to it nor move from it.
    template <class Change>
    void update(Change change) const {
        auto apply = detail::callback([&](C *raw) {
            T next(detail::Handle<C>(raw, [](C *) {}));
            change(next);
            if (next.get() != raw) throw Error(DXHASH_INVALID_VALUE, "an update replaced its argument: use publish");
        });
        apply.finish(Api::update(get(), apply.attempt, &apply));
    }

    const typename Api::C *get() const { return handle_.get(); }

private:
    detail::Handle<typename Api::C> handle_;
};

// Bounds the load of each node of a shared cluster. Every method is safe from any thread.
class Balancer {
public:
    explicit Balancer(const Shared<Cluster> &cluster, double factor = DXHASH_DEFAULT_FACTOR)
        : handle_(detail::make(dxhash_balancer_free, dxhash_balancer_new, cluster.get(), factor)) {}

    std::string acquire(Key key) const {
        DxHashName name;
        detail::check(key.call(dxhash_balancer_acquire, dxhash_balancer_acquire_u64, get(), &name));
        return {name.data, name.length};
    }
    void release(std::string_view name) const { detail::check(dxhash_balancer_release(get(), detail::text(name))); }
    uint64_t load(std::string_view name) const { return dxhash_balancer_load(get(), detail::text(name)); }
    double factor() const { return dxhash_balancer_factor(get()); }

    const DxHashBalancer *get() const { return handle_.get(); }

private:
    detail::Handle<DxHashBalancer> handle_;
};

}  // namespace dxhash

#endif  // DXHASH_HPP
