// dxhash for C++17: values that own their C handles, and exceptions for statuses.
// dxhash.h documents each call, and its rules on threads and on the lifetime of texts hold here.

#ifndef DXHASH_HPP
#define DXHASH_HPP

// windows.h, among others, defines these as macros, which would break this header and the standard ones.
#pragma push_macro("min")
#pragma push_macro("max")
#undef min
#undef max

#include <algorithm>
#include <array>
#include <cstdio>
#include <exception>
#include <functional>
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

// ---- Errors ---------------------------------------------------------------------------------------------------------

class Error : public std::runtime_error {
public:
    Error(DxHashStatus status, const char *message) : std::runtime_error(message), status_(status) {}
    DxHashStatus status() const noexcept { return status_; }

private:
    DxHashStatus status_;
};

// ---- Options --------------------------------------------------------------------------------------------------------

enum class Sequence : uint32_t { nested = DXHASH_SEQUENCE_NESTED, crc32c = DXHASH_SEQUENCE_CRC32C };
enum class Layout : uint32_t { bits = DXHASH_LAYOUT_BITS, bytes = DXHASH_LAYOUT_BYTES };
enum class Allocator : uint32_t {
    lowest = DXHASH_ALLOCATOR_LOWEST,
    queue = DXHASH_ALLOCATOR_QUEUE,
    probe = DXHASH_ALLOCATOR_PROBE
};
enum class Placement : uint32_t { names = DXHASH_PLACEMENT_NAMES, slots = DXHASH_PLACEMENT_SLOTS };

// An `id` and its `weight`.
using IdWeight = DxHashIdWeight;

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
    uint64_t partitions = 0;  // 0 for none
};

// The loads are signed, so that a negative one is refused and not taken for a huge one.
struct BalancerOptions {
    double factor = DXHASH_DEFAULT_FACTOR;
    int64_t min_load = 0;
    std::optional<int64_t> max_load = std::nullopt;
};

// ---- Nodes, keys and answers ----------------------------------------------------------------------------------------

namespace detail {

// A string as a view. A null pointer is an error, and an array is not read past its end. The exception is a
// `char[1]`, which is how a struct ends in a string of any length.
template <class T>
std::string_view string(const T &given) {
    if constexpr (std::extent_v<T> > 1) {
        std::string_view whole(given, std::extent_v<T>);
        return whole.substr(0, whole.find('\0'));
    } else {
        if constexpr (std::is_pointer_v<T>) {
            if (!given) throw Error(DXHASH_NULL_POINTER, "a key or a name is a null pointer");
        }
        return given;
    }
}

}  // namespace detail

// A node to add. A name converts into one.
struct NodeSpec {
    using Text = std::optional<std::string>;
    NodeSpec(std::string name_, double weight_ = 1, Text zone_ = {}, Text address_ = {})
        : name(std::move(name_)), weight(weight_), zone(std::move(zone_)), address(std::move(address_)) {}
    NodeSpec(std::string_view name_) : NodeSpec(std::string(name_)) {}
    NodeSpec(const char *name_) : NodeSpec(detail::string(name_)) {}

    std::string name;
    double weight;
    Text zone, address;
};

// A node for `sync_keep`: `NodePatch("a").weight(2)`. A field that is not set keeps its value, and nullopt clears one.
class NodePatch {
public:
    template <class Name, std::enable_if_t<std::is_constructible_v<NodeSpec, const Name &> &&
                                               std::is_convertible_v<const Name &, std::string_view>,
                                           int> = 0>
    NodePatch(const Name &name) : spec_(name) {}
    NodePatch &weight(double value) { return spec_.weight = value, given(DXHASH_KEEP_WEIGHT); }
    NodePatch &zone(NodeSpec::Text value) { return spec_.zone = std::move(value), given(DXHASH_KEEP_ZONE); }
    NodePatch &address(NodeSpec::Text value) { return spec_.address = std::move(value), given(DXHASH_KEEP_ADDRESS); }

private:
    friend class Cluster;
    NodePatch &given(unsigned field) { return keep_ = static_cast<uint8_t>(keep_ & ~field), *this; }
    NodeSpec spec_;
    uint8_t keep_ = DXHASH_KEEP_WEIGHT | DXHASH_KEEP_ZONE | DXHASH_KEEP_ADDRESS;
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

// The answer of `assign`: for each item, the names of its nodes, with its leader first.
using Plan = std::vector<std::vector<std::string>>;

using Renumbered = std::vector<std::pair<uint32_t, uint32_t>>;

// An integer or a view of bytes. Signed integers sign-extend, and a `char` is one on every CPU.
class Key {
public:
    template <class T, std::enable_if_t<std::is_integral_v<T> && !std::is_same_v<T, bool>, int> = 0>
    Key(T integer) : integer_(widened(integer)) {}
    template <class T, std::enable_if_t<
                           std::is_convertible_v<const T &, std::string_view> && !std::is_null_pointer_v<T>, int> = 0>
    Key(const T &bytes) : bytes_(detail::string(bytes)) {}

    // Calls the C function for this kind of key.
    template <class ForBytes, class ForInteger, class Handle, class... Rest>
    auto call(ForBytes for_bytes, ForInteger for_integer, Handle handle, Rest... rest) const {
        return integer_ ? for_integer(handle, *integer_, rest...)
                        : for_bytes(handle, bytes_.data(), bytes_.size(), rest...);
    }

    // The integer key that routes the same.
    template <class Digest, class Handle>
    uint64_t digest(Digest for_bytes, Handle handle) const {
        return integer_ ? *integer_ : for_bytes(handle, bytes_.data(), bytes_.size());
    }

    template <class T>
    static uint64_t widened(T integer) {
        if constexpr (sizeof(T) > sizeof(uint64_t)) {
            if (integer > 0 ? integer >> 64 != 0 : integer != 0 && integer >> 63 != T(-1))
                throw Error(DXHASH_INVALID_VALUE, "an integer key has more than 64 bits: pass its bytes or its text");
        }
        using Signed = std::conditional_t<std::is_same_v<T, char>, signed char, T>;
        return static_cast<uint64_t>(static_cast<Signed>(integer));
    }

private:
    std::optional<uint64_t> integer_;
    std::string_view bytes_;
};

template <class T>
class Shared;

// ---- Private helpers for calling C ----------------------------------------------------------------------------------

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

// A constructor's number of nodes, of any arithmetic type. One that does not fit is refused, where C++ would wrap it.
class Count {
public:
    Count() = default;
    template <class T, std::enable_if_t<std::is_scalar_v<T> && std::is_convertible_v<T, double>, int> = 0>
    Count(T given) : given_(static_cast<double>(given)) {}
    template <class T,
              std::enable_if_t<!std::is_scalar_v<std::decay_t<T>> && std::is_convertible_v<T, uint32_t>, int> = 0>
    Count(T &&given) {
        if constexpr (std::is_convertible_v<T, double>) {
            given_ = static_cast<double>(given);
        } else {
            given_ = static_cast<uint32_t>(given);
        }
    }

    uint32_t checked() const {
        if (given_ > -1 && given_ < 4294967296.0) return static_cast<uint32_t>(given_);
        char message[96];
        std::snprintf(message, sizeof message, "count %.17g is out of range", given_);
        throw Error(DXHASH_INVALID_VALUE, message);
    }

private:
    double given_ = 0;
};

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

inline DxHashBalancerOptions limits(const BalancerOptions &given) {
    if (given.min_load < 0) throw Error(DXHASH_INVALID_VALUE, "min_load is negative");
    if (given.max_load.value_or(0) < 0) throw Error(DXHASH_INVALID_VALUE, "max_load is negative");
    DxHashBalancerOptions options = DXHASH_BALANCER_OPTIONS_INIT;
    options.factor = given.factor;
    options.min_load = static_cast<uint64_t>(given.min_load);
    if (given.max_load) options.max_load = static_cast<uint64_t>(*given.max_load);
    return options;
}

// Calls `call` with a range of names as a C array and its length.
template <class Names, class Call>
auto with_names(const Names &names, Call call) {
    using Yielded = decltype(*std::begin(names));
    static_assert(std::is_convertible_v<Yielded, std::string_view>, "expected a range of names, and not one name");
    if constexpr (!std::is_lvalue_reference_v<Yielded>) {
        // The range makes its names on demand, so they must be kept for the call.
        return with_names(map(names, [](const auto &name) { return std::string(string(name)); }), call);
    } else {
        auto texts = map(names, [](const auto &name) { return text(string(name)); });
        return call(texts.data(), texts.size());
    }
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
    static_assert(!std::is_same_v<Item, wchar_t> && !std::is_same_v<Item, char16_t> && !std::is_same_v<Item, char32_t>,
                  "a wide string is not a range of keys: convert it to UTF-8");
    if constexpr (std::is_same_v<Range, std::vector<uint64_t>>) {
        return call(for_integers, keys.data());
    } else if constexpr (std::is_integral_v<Item>) {
        return call(for_integers, map(keys, Key::widened<Item>).data());
    } else if constexpr (!std::is_lvalue_reference_v<Yielded> && !std::is_trivially_destructible_v<Item>) {
        // The range makes its strings on demand, so they must be kept for the call.
        return with_keys(map(keys, [](const Item &key) { return key; }), for_bytes, for_integers, call);
    } else {
        auto convert = [](const auto &key) {
            std::string_view bytes = string(key);
            return DxHashKey{bytes.data(), bytes.size()};
        };
        return call(for_bytes, map(keys, convert).data());
    }
}

// The ID or index for each of a range of keys.
template <class Range, class ForBytes, class ForIntegers, class C>
std::vector<uint32_t> batch(const Range &keys, ForBytes for_bytes, ForIntegers for_integers, const C *handle) {
    std::vector<uint32_t> answers(std::size(keys));
    check(with_keys(keys, for_bytes, for_integers,
                    [&](auto many, auto *array) { return many(handle, array, answers.size(), answers.data()); }));
    return answers;
}

// Likewise for keys that lie between the offsets in `data`.
template <class Offsets, class Small, class Large, class C>
std::vector<uint32_t> column(std::string_view data, const Offsets &offsets, Small for_32, Large for_64,
                             const C *handle) {
    std::vector<uint32_t> answers(std::max<size_t>(std::size(offsets), 1) - 1);
    if constexpr (sizeof *std::data(offsets) == sizeof(int32_t)) {
        check(for_32(handle, data.data(), data.size(), std::data(offsets), answers.size(), answers.data()));
    } else {
        check(for_64(handle, data.data(), data.size(), std::data(offsets), answers.size(), answers.data()));
    }
    return answers;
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

// The first ID or index of the key's ranking that `accept` takes.
template <class ForBytes, class ForInteger, class C, class Accept>
std::optional<uint32_t> first(Key key, ForBytes for_bytes, ForInteger for_integer, const C *handle, Accept &&accept) {
    bool accepted = false;
    auto ask = callback([&](uint32_t node) { accepted = static_cast<bool>(accept(node)); });
    auto stops = [&](uint32_t node) { return !ask.attempt(&ask, node) || accepted; };
    auto call = [](void *self, uint32_t node) { return (*static_cast<decltype(stops) *>(self))(node); };
    uint32_t found = key.call(for_bytes, for_integer, handle, +call, &stops);
    ask.finish(found != DXHASH_NONE || dxhash_last_status() == DXHASH_NO_NODES ? DXHASH_OK : dxhash_last_status());
    return accepted ? std::optional(found) : std::nullopt;
}

// Whether a function with one signature takes its `T` by value.
template <class T, class Result>
std::true_type takes_copy(std::function<Result(T)> *);
template <class T>
std::false_type takes_copy(...);
template <class T, class Function, class = void>
constexpr bool changes_a_copy = false;
template <class T, class Function>
constexpr bool changes_a_copy<T, Function, std::void_t<decltype(std::function(std::declval<Function>()))>> =
    decltype(takes_copy<T>(std::declval<decltype(std::function(std::declval<Function>())) *>()))::value;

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

// ---- The library's version and kernel -------------------------------------------------------------------------------

inline std::string_view version() { return dxhash_version(); }
inline std::string_view kernel() { return dxhash_kernel(); }

// ---- Routing keys: Ranking, DxHash and Cluster ----------------------------------------------------------------------

// A key's nodes, best first, found as they are asked for. Its DxHash or Cluster must not change or end meanwhile.
template <class Owner, class Item>
class Ranking {
public:
    class iterator {
    public:
        using iterator_category = std::input_iterator_tag;
        using value_type = Item;
        using difference_type = std::ptrdiff_t;
        using pointer = void;
        using reference = Item;

        iterator() = default;
        Item operator*() const { return ranking_->at(position_); }
        iterator &operator++() { return position_++, *this; }
        iterator operator++(int) { return {ranking_, position_++}; }
        bool operator==(const iterator &other) const { return place() == other.place(); }
        bool operator!=(const iterator &other) const { return !(*this == other); }

    private:
        friend class Ranking;
        iterator(const Ranking *ranking, size_t position) : ranking_(ranking), position_(position) {}
        size_t place() const { return ranking_ && ranking_->reaches(position_) ? position_ : SIZE_MAX; }
        const Ranking *ranking_ = nullptr;
        size_t position_ = 0;
    };

    iterator begin() const { return {this, 0}; }
    iterator end() const { return {}; }

private:
    friend Owner;
    Ranking(const Owner &owner, uint64_t digest) : owner_(&owner), digest_(digest) {}

    // Asks for 1, 4, 16, 64... nodes, so that the work stays in proportion to what is taken.
    bool reaches(size_t position) const {
        while (position >= found_ && found_ == asked_) {
            size_t count = asked_ ? 4 * asked_ : 1;
            if (count > few_.size()) many_.resize(count);
            found_ = owner_->replicas_into(digest_, nodes(), count);
            asked_ = count;
        }
        return position < found_;
    }
    Item at(size_t position) const {
        if (!reaches(position)) throw Error(DXHASH_NO_NODES, "the ranking has no more nodes");
        if constexpr (std::is_same_v<Item, uint32_t>) {
            return nodes()[position];
        } else {
            return owner_->node_at(nodes()[position]).name;
        }
    }
    uint32_t *nodes() const { return many_.empty() ? few_.data() : many_.data(); }

    const Owner *owner_;
    uint64_t digest_;
    mutable size_t asked_ = 0, found_ = 0;
    mutable std::array<uint32_t, 16> few_{};
    mutable std::vector<uint32_t> many_;
};

// Routes keys to integer IDs.
class DxHash {
public:
    explicit DxHash(detail::Count nodes = 0, const Options &options = {})
        : DxHash(build(dxhash_new, options, nodes.checked())) {}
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
        return detail::batch(keys, dxhash_lookup_many, dxhash_lookup_many_u64, get());
    }
    // Key i is `data` from `offsets[i]` to `offsets[i + 1]`, which are int32_t or int64_t, as in Arrow.
    template <class Offsets>
    std::vector<uint32_t> lookup_column(std::string_view data, const Offsets &offsets) const {
        return detail::column(data, offsets, dxhash_lookup_column, dxhash_lookup_column_large, get());
    }
    // The first node of the ranking for which `accept(id)` holds.
    template <class Accept>
    std::optional<uint32_t> lookup_if(Key key, Accept accept) const {
        return detail::first(key, dxhash_lookup_if, dxhash_lookup_if_u64, get(), accept);
    }
    Ranking<DxHash, uint32_t> ranking(Key key) const & { return {*this, key.digest(dxhash_digest, get())}; }
    void ranking(Key) const && = delete;
    std::vector<uint32_t> replicas(Key key, size_t count) const {
        std::vector<uint32_t> ids(std::min(count, size()));
        ids.resize(replicas_into(key, ids.data(), ids.size()));
        return ids;
    }
    // Returns how many it wrote. It allocates nothing for up to 16.
    size_t replicas_into(Key key, uint32_t *out, size_t count) const {
        detail::check(key.call(dxhash_replicas, dxhash_replicas_u64, get(), count, out, &count));
        return count;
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
    // Each ID whose weight differs in `after`, ascending, with its weight there. Weight 0 is inactive.
    std::vector<IdWeight> diff(const DxHash &after) const {
        std::vector<IdWeight> changes;
        auto note = detail::callback([&](uint32_t id, double weight) { changes.push_back({id, weight}); });
        note.finish(dxhash_diff(get(), after.get(), &decltype(note)::report, &note));
        return changes;
    }
    // Gives each ID its weight, whether or not it was active. It makes all of the changes or none.
    void apply(const std::vector<IdWeight> &changes) {
        detail::check(dxhash_apply(get(), changes.data(), changes.size()));
    }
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
        static constexpr auto generation = dxhash_shared_generation;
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

// A name for DxHash after `using namespace dxhash`, where that could also mean C's type.
using IdRouter = DxHash;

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
    // The first node of the ranking for which `accept(const Node &)` holds.
    template <class Accept>
    std::optional<std::string_view> lookup_if(Key key, Accept accept) const {
        auto index = lookup_index_if(key, [&](uint32_t candidate) { return accept(node_at(candidate)); });
        return index ? std::optional(node_at(*index).name) : std::nullopt;
    }
    // The node that a Balancer would pick if its nodes had these loads, which are doubles by index.
    template <class Loads = std::initializer_list<double>, class Names = std::initializer_list<std::string_view>>
    std::string_view lookup_bounded(Key key, const Loads &loads, const BalancerOptions &options = {},
                                    const Names &exclude = {}) const {
        return node_at(lookup_index_bounded(key, loads, options, exclude)).name;
    }
    Ranking<Cluster, std::string_view> ranking(Key key) const & {
        return {*this, key.digest(dxhash_cluster_digest, get())};
    }
    void ranking(Key) const && = delete;
    std::vector<std::string_view> replicas(Key key, size_t count, bool spread_zones = false) const {
        auto fill = [&](DxHashText *out, size_t *room) {
            return key.call(dxhash_cluster_replicas, dxhash_cluster_replicas_u64, get(), *room, spread_zones, out,
                            room);
        };
        return detail::map(detail::filled<DxHashText>(std::min(count, size()), fill), detail::view);
    }
    template <class Range>
    std::vector<Move> moves(const Cluster &other, const Range &keys) const {
        auto fill = [&](DxHashMove *out, size_t *count) {
            return detail::with_keys(keys, dxhash_cluster_moves, dxhash_cluster_moves_u64, [&](auto many, auto *array) {
                return many(get(), other.get(), array, *count, out, count);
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

    // These answer with indexes: small integers below `index_limit()`, each fixed while its node is a member.
    uint32_t lookup_index(Key key) const {
        return detail::unless(DXHASH_NONE,
                              key.call(dxhash_cluster_lookup_index, dxhash_cluster_lookup_index_u64, get()));
    }
    template <class Range>
    std::vector<uint32_t> lookup_indexes(const Range &keys) const {
        return detail::batch(keys, dxhash_cluster_lookup_indexes, dxhash_cluster_lookup_indexes_u64, get());
    }
    template <class Offsets>
    std::vector<uint32_t> lookup_column(std::string_view data, const Offsets &offsets) const {
        return detail::column(data, offsets, dxhash_cluster_lookup_column, dxhash_cluster_lookup_column_large, get());
    }
    template <class Accept>
    std::optional<uint32_t> lookup_index_if(Key key, Accept accept) const {
        return detail::first(key, dxhash_cluster_lookup_if, dxhash_cluster_lookup_if_u64, get(), accept);
    }
    template <class Loads = std::initializer_list<double>, class Names = std::initializer_list<std::string_view>>
    uint32_t lookup_index_bounded(Key key, const Loads &loads, const BalancerOptions &options = {},
                                  const Names &exclude = {}) const {
        const DxHashBalancerOptions limits = detail::limits(options);
        return detail::with_names(exclude, [&](const DxHashText *texts, size_t count) {
            return detail::unless(DXHASH_NONE,
                                  key.call(dxhash_cluster_lookup_bounded, dxhash_cluster_lookup_bounded_u64, get(),
                                           std::data(loads), std::size(loads), &limits, texts, count));
        });
    }
    size_t replicas_into(Key key, uint32_t *out, size_t count, bool spread_zones = false) const {
        detail::check(key.call(dxhash_cluster_replica_indexes, dxhash_cluster_replica_indexes_u64, get(), count,
                               spread_zones, out, &count));
        return count;
    }
    uint32_t index_of(std::string_view name) const {
        return detail::unless(DXHASH_NONE, dxhash_cluster_index_of(get(), detail::text(name)));
    }
    Node node_at(uint32_t index) const {
        DxHashNode found{};
        detail::check(dxhash_cluster_node_at(get(), index, &found));
        return detail::node(found);
    }
    size_t index_limit() const { return dxhash_cluster_index_limit(get()); }

    // 0 for none, and then the other three throw.
    uint32_t partitions() const { return dxhash_cluster_partitions(get()); }
    uint32_t partition(Key key) const {
        return detail::unless(DXHASH_NONE, key.call(dxhash_cluster_partition, dxhash_cluster_partition_u64, get()));
    }
    std::vector<std::string_view> partition_owners() const {
        return names(partitions(), [&](uint32_t *out, size_t *room) {
            return dxhash_cluster_partition_owners(get(), *room, out, room);
        });
    }
    std::vector<std::string_view> partition_replicas(uint32_t which, size_t count, bool spread_zones = false) const {
        return names(std::min(count, size()), [&](uint32_t *out, size_t *room) {
            return dxhash_cluster_partition_replicas(get(), which, *room, spread_zones, out, room);
        });
    }

    // Places a range of items, which are keys, as evenly as whole numbers allow.
    template <class Range>
    Plan assign(const Range &items, size_t replicas = 1, bool spread_zones = false) const {
        return assign_from(Plan(std::size(items)), items, replicas, spread_zones);
    }
    // The same with the fewest new copies. `previous` has a list for each item, which is empty for a new one.
    template <class Range>
    Plan assign_from(const Plan &previous, const Range &items, size_t replicas = 1, bool spread_zones = false) const {
        const size_t count = std::size(items);
        if (previous.size() != count) throw Error(DXHASH_INVALID_VALUE, "the previous plan needs a list for each item");
        auto texts = detail::map(previous, [](const auto &names) { return detail::map(names, detail::text); });
        auto lists = detail::map(texts, [](const auto &names) { return DxHashNames{names.data(), names.size()}; });
        // A larger plan is refused before any of it is written.
        std::vector<uint32_t> indexes(std::min<uint64_t>(uint64_t{count} * std::min(replicas, size()), 1 << 24));
        size_t each = 0;
        detail::check(
            detail::with_keys(items, dxhash_cluster_assign, dxhash_cluster_assign_u64, [&](auto call, auto *array) {
                return call(get(), array, count, replicas, spread_zones, lists.data(), indexes.data(), &each);
            }));
        Plan plan(count);
        for (size_t i = 0; i < count * each; i++) plan[i / each].emplace_back(node_at(indexes[i]).name);
        return plan;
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
        return changes(dxhash_cluster_sync, detail::map(nodes, detail::spec).data(), nodes.size());
    }
    // Like `sync`, for a range of names or of NodePatch.
    template <class Range = std::initializer_list<NodePatch>>
    Changes sync_keep(const Range &nodes) {
        auto patches = detail::map(nodes, [](NodePatch patch) { return patch; });
        auto specs = detail::map(patches, [](const NodePatch &patch) { return detail::spec(patch.spec_); });
        auto keep = detail::map(patches, [](const NodePatch &patch) { return patch.keep_; });
        return changes(dxhash_cluster_sync_keep, specs.data(), keep.data(), specs.size());
    }
    // Unlike an assignment, it keeps the indexes of the nodes that stay, and works inside `Shared::update`.
    void copy_from(const Cluster &other) { detail::check(dxhash_cluster_copy_from(get(), other.get())); }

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
    size_t memory_bytes() const { return dxhash_cluster_memory_bytes(get()); }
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
        static constexpr auto generation = dxhash_shared_cluster_generation;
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
        options.partitions = given.partitions;
        return detail::make(dxhash_cluster_free, dxhash_cluster_new, detail::map(nodes, detail::spec).data(),
                            nodes.size(), &options);
    }

    template <class Sync, class... Arguments>
    Changes changes(Sync apply, Arguments... arguments) {
        Changes made;
        auto note = detail::callback([&](DxHashChange change, DxHashText name) {
            auto &kind = change == DXHASH_ADDED ? made.added : change == DXHASH_REMOVED ? made.removed : made.changed;
            kind.emplace_back(detail::view(name));
        });
        note.finish(apply(get(), arguments..., &decltype(note)::report, &note));
        return made;
    }

    template <class Fill>
    std::vector<std::string_view> names(size_t room, Fill fill) const {
        return detail::map(detail::filled<uint32_t>(room, fill), [&](uint32_t index) { return node_at(index).name; });
    }

    template <class T, class List>
    std::vector<T> list(List write) const {
        return detail::filled<T>(size(), [&](T *out, size_t *room) { return write(get(), *room, out, room); });
    }

    detail::Handle<C> handle_;
};

// ---- Placing a store's items: ShardPlan and its steps ---------------------------------------------------------------

// A shard's number, or a key that a plan places: an integer, which keeps its sign, or a view of bytes.
class Item {
public:
    template <class T, std::enable_if_t<std::is_integral_v<T> && !std::is_same_v<T, bool>, int> = 0>
    Item(T integer) : item_{nullptr, 0, Key::widened(integer), integer < T(1) && integer != T(0)} {}
    template <class T, std::enable_if_t<
                           std::is_convertible_v<const T &, std::string_view> && !std::is_null_pointer_v<T>, int> = 0>
    Item(const T &bytes) : item_{detail::text(detail::string(bytes)).data, detail::string(bytes).size(), 0, 0} {}
    explicit Item(DxHashItem item) : item_(item) {}

    std::optional<uint64_t> integer() const { return item_.data ? std::nullopt : std::optional(item_.integer); }
    std::optional<std::string_view> bytes() const {
        return detail::maybe_view({static_cast<const char *>(item_.data), item_.length});
    }
    friend bool operator==(const Item &a, const Item &b) {
        return a.integer() == b.integer() && a.bytes() == b.bytes();
    }
    friend bool operator!=(const Item &a, const Item &b) { return !(a == b); }

    DxHashItem get() const { return item_; }

private:
    DxHashItem item_;
};

// How to make a plan: `PlanOptions().shards(256).replicas(3)`. A rebalance keeps whatever is not set.
// It copies what it is given.
class PlanOptions {
public:
    using Row = std::pair<Item, std::vector<std::string_view>>;

    PlanOptions &shards(detail::Count count) {
        return given_.shards = at_least_1(count, "0 shards are too few"), *this;
    }
    PlanOptions &replicas(detail::Count count) {
        return given_.replicas = at_least_1(count, "0 replicas are too few"), *this;
    }
    PlanOptions &spread_zones(bool spread = true) {
        return given_.spread_zones = spread, clear(DXHASH_CLEAR_SPREAD_ZONES, !spread);
    }
    PlanOptions &tolerance(double fraction) {
        return given_.tolerance = fraction, clear(DXHASH_CLEAR_TOLERANCE, fraction == 0);
    }
    // A range of items.
    template <class Range = std::initializer_list<Item>>
    PlanOptions &items(const Range &range) {
        static_assert(sizeof *std::begin(range) > 1, "expected a range of items; a range of bytes is one item");
        auto kept = detail::map(range, [&](const auto &item) { return keep(item); });
        given_.item_count = kept.size();
        return given_.items = keep_array(std::move(kept)), *this;
    }
    // A range of pairs of an item and its size, such as a std::map.
    template <class Range = std::initializer_list<std::pair<Item, double>>>
    PlanOptions &sizes(const Range &range) {
        auto kept = detail::map(
            range, [&](const auto &entry) { return DxHashSize{keep(entry.first), static_cast<double>(entry.second)}; });
        given_.size_count = kept.size();
        return given_.sizes = keep_array(std::move(kept)), clear(DXHASH_CLEAR_SIZES, false);
    }
    PlanOptions &no_sizes() { return given_.sizes = nullptr, given_.size_count = 0, clear(DXHASH_CLEAR_SIZES, true); }
    // A range of pairs of an item and its names. An empty one clears the pins.
    template <class Range = std::initializer_list<Row>>
    PlanOptions &pins(const Range &range) {
        auto kept = detail::map(range, [&](const auto &entry) {
            auto names = detail::map(entry.second, [&](const auto &name) { return keep_text(detail::string(name)); });
            size_t count = names.size();
            return DxHashRow{keep(entry.first), {keep_array(std::move(names)), count}};
        });
        given_.pin_count = kept.size();
        return given_.pins = keep_array(std::move(kept)), *this;
    }

    const DxHashPlanOptions *get() const { return &given_; }

private:
    // To C, 0 means that a field is not set.
    static uint32_t at_least_1(detail::Count count, const char *message) {
        if (count.checked() == 0) throw Error(DXHASH_INVALID_VALUE, message);
        return count.checked();
    }
    PlanOptions &clear(uint32_t bit, bool is_cleared) {
        return given_.clear = is_cleared ? given_.clear | bit : given_.clear & ~bit, *this;
    }
    // An element more makes even an empty array's pointer not null.
    template <class T>
    const T *keep_array(std::vector<T> array) {
        array.emplace_back();
        auto kept = std::make_shared<const std::vector<T>>(std::move(array));
        return kept_.push_back(kept), kept->data();
    }
    DxHashText keep_text(std::string_view text) {
        return {keep_array(std::vector<char>(text.begin(), text.end())), text.size()};
    }
    DxHashItem keep(Item item) {
        DxHashItem kept = item.get();
        if (item.bytes()) kept.data = keep_text(*item.bytes()).data;
        return kept;
    }

    DxHashPlanOptions given_ = DXHASH_PLAN_OPTIONS_INIT;
    std::vector<std::shared_ptr<const void>> kept_;
};

// Some nodes of a plan: a range of the plan's indexes. Here and below, a view lasts as long as its plan.
class PlanNodes {
public:
    PlanNodes(const DxHashPlan *plan, DxHashPlanNodes nodes) : plan_(plan), nodes_(nodes) {}
    const uint32_t *begin() const { return nodes_.indexes; }
    const uint32_t *end() const { return nodes_.indexes + nodes_.count; }
    size_t size() const { return nodes_.count; }
    bool empty() const { return nodes_.count == 0; }
    uint32_t operator[](size_t place) const { return nodes_.indexes[place]; }
    std::vector<std::string_view> names() const {
        return detail::map(*this, [&](uint32_t index) { return detail::view(dxhash_plan_name_at(plan_, index)); });
    }

private:
    const DxHashPlan *plan_;
    DxHashPlanNodes nodes_;
};

struct Roles {
    Item item;
    PlanNodes serving, joining, leaving, stale, pin;
    std::optional<double> size;
};

struct PlanMove {
    Item item;
    std::vector<std::string_view> added, dropped;
    std::optional<std::string_view> leader;
};

struct Step;

// The nodes of each shard or item of a store. It is an immutable value, which routes keys and remembers its rules.
class ShardPlan {
public:
    ShardPlan(const Cluster &cluster, const PlanOptions &options)
        : ShardPlan(made(dxhash_plan_new, cluster.get(), options.get())) {}
    // `rows` is a range of pairs of an item and its names.
    template <class Range = std::initializer_list<PlanOptions::Row>>
    static ShardPlan adopt(const Cluster &cluster, const Range &rows, const PlanOptions &options) {
        const PlanOptions kept = PlanOptions().pins(rows);
        return made(dxhash_plan_adopt, cluster.get(), kept.get()->pins, kept.get()->pin_count, options.get());
    }
    static ShardPlan from_json(std::string_view json) { return made(dxhash_plan_from_json, json.data(), json.size()); }
    ShardPlan(const ShardPlan &other) : ShardPlan(made(dxhash_plan_copy, other.get())) {}
    ShardPlan(ShardPlan &&) noexcept = default;
    ShardPlan &operator=(ShardPlan other) noexcept { return handle_.swap(other.handle_), *this; }

    Item item_of(Key key) const {
        return roles_at(detail::unless(DXHASH_NONE, key.call(dxhash_plan_item_of, dxhash_plan_item_of_u64, get())))
            .item;
    }
    std::string_view lookup(Key key) const { return name_at(nodes(key)[0]); }
    PlanNodes nodes(Key key) const { return routed(key.call(dxhash_plan_nodes, dxhash_plan_nodes_u64, get())); }
    PlanNodes writers(Key key) const { return routed(key.call(dxhash_plan_writers, dxhash_plan_writers_u64, get())); }
    Roles roles(Item item) const { return describe(dxhash_plan_roles, item.get()); }
    Roles roles_at(uint32_t position) const { return describe(dxhash_plan_roles_at, position); }
    std::string_view name_at(uint32_t index) const {
        DxHashText name = dxhash_plan_name_at(get(), index);
        return detail::require(name.data != nullptr), detail::view(name);
    }
    uint32_t index_of(std::string_view name) const {
        return detail::unless(DXHASH_NONE, dxhash_plan_index_of(get(), detail::text(name)));
    }
    size_t index_limit() const { return dxhash_plan_index_limit(get()); }

    [[nodiscard]] ShardPlan rebalance(const Cluster &cluster, const PlanOptions &changes = {}) const {
        return made(dxhash_plan_rebalance, get(), cluster.get(), changes.get());
    }
    // This plan with one more item, on the emptiest nodes that are up. A plan with sizes needs its size.
    [[nodiscard]] ShardPlan with_item(Item item, const Cluster &cluster, std::optional<double> size = {}) const {
        return made(dxhash_plan_with_item, get(), item.get(), cluster.get(), size ? &*size : nullptr, nullptr,
                    size_t{0});
    }
    // The same, pinned to a range of names, with the leader first.
    template <class Range = std::initializer_list<std::string_view>>
    [[nodiscard]] ShardPlan with_item(Item item, const Cluster &cluster, double size, const Range &pin) const {
        const std::pair<Item, const Range &> rows[] = {{item, pin}};
        const PlanOptions kept = PlanOptions().pins(rows);
        const DxHashNames names = kept.get()->pins[0].nodes;
        return made(dxhash_plan_with_item, get(), item.get(), cluster.get(), &size, names.names, names.count);
    }
    [[nodiscard]] ShardPlan without_item(Item item) const { return made(dxhash_plan_without_item, get(), item.get()); }
    // This plan with just the items of `other`. One that it lacks comes with its row.
    [[nodiscard]] ShardPlan with_items_of(const ShardPlan &other) const {
        return made(dxhash_plan_with_items_of, get(), other.get());
    }
    [[nodiscard]] ShardPlan split(detail::Count factor = 2) const {
        return made(dxhash_plan_split, get(), factor.checked());
    }
    std::vector<PlanMove> moves(const ShardPlan &target) const {
        std::vector<PlanMove> moves;
        auto note = detail::callback([&](DxHashItem item, DxHashPlanMove change) {
            auto views = [](DxHashNames list) {
                return detail::map(std::vector<DxHashText>(list.names, list.names + list.count), detail::view);
            };
            moves.push_back(
                {Item(item), views(change.added), views(change.dropped), detail::maybe_view(change.leader)});
        });
        note.finish(dxhash_plan_moves(get(), target.get(), &decltype(note)::report, &note));
        return moves;
    }
    // None if this plan equals the target.
    [[nodiscard]] std::optional<Step> step(const ShardPlan &target, const Cluster &cluster,
                                           detail::Count per_node = 1) const;

    size_t size() const { return dxhash_plan_len(get()); }
    uint32_t shards() const { return dxhash_plan_shards(get()); }  // 0 for a plan of items
    uint32_t replicas() const { return dxhash_plan_replicas(get()); }
    bool spread_zones() const { return dxhash_plan_spread_zones(get()); }
    double tolerance() const { return dxhash_plan_tolerance(get()); }
    uint64_t seed() const { return dxhash_plan_seed(get()); }
    bool hash_tags() const { return dxhash_plan_hash_tags(get()); }
    uint64_t fingerprint() const {
        uint64_t hash = dxhash_plan_fingerprint(get());
        return detail::require(hash != 0 || replicas() != 0), hash;
    }
    std::string to_json() const { return detail::buffer(dxhash_plan_to_json, get()); }
    bool operator==(const ShardPlan &other) const { return dxhash_plan_equals(get(), other.get()); }
    bool operator!=(const ShardPlan &other) const { return !(*this == other); }

    // The C handle, still owned by this object.
    const DxHashPlan *get() const { return handle_.get(); }

private:
    friend class Shared<ShardPlan>;
    using C = DxHashPlan;
    struct Versions {
        using C = DxHashSharedPlan;
        static constexpr auto create = dxhash_shared_plan_new;
        static constexpr auto end = dxhash_shared_plan_free;
        static constexpr auto generation = dxhash_shared_plan_generation;
        static constexpr auto read = dxhash_shared_plan_read;
        static constexpr auto release = dxhash_shared_plan_release;
        static constexpr auto publish = dxhash_shared_plan_publish;
    };

    explicit ShardPlan(detail::Handle<C> handle) : handle_(std::move(handle)) {}

    template <class Create, class... Arguments>
    static ShardPlan made(Create create, Arguments... arguments) {
        return ShardPlan(detail::make(dxhash_plan_free, create, arguments...));
    }
    PlanNodes routed(DxHashPlanNodes found) const { return detail::require(found.count > 0), PlanNodes(get(), found); }
    template <class Describe, class Which>
    Roles describe(Describe write, Which which) const {
        DxHashRoles c{};
        detail::check(write(get(), which, &c));
        return {Item(c.item),
                {get(), c.serving},
                {get(), c.joining},
                {get(), c.leaving},
                {get(), c.stale},
                {get(), c.pin},
                c.size < 0 ? std::nullopt : std::optional(c.size)};
    }

    detail::Handle<C> handle_;
};

// The work that takes a store to its next plan. Do the drops, then the copies, and then store and publish the plan.
// The items are views of that plan.
struct Step {
    struct Drop {
        Item item;
        std::string node;
    };
    struct Copy {
        Item item;
        std::string source, node;
    };
    ShardPlan plan;
    std::vector<Drop> drops;
    std::vector<Copy> copies;
};

inline std::optional<Step> ShardPlan::step(const ShardPlan &target, const Cluster &cluster,
                                           detail::Count per_node) const {
    DxHashStep c{};
    detail::Handle<DxHashStep> lists(&c, dxhash_step_free);
    detail::check(dxhash_plan_step(get(), target.get(), cluster.get(), per_node.checked(), &c));
    if (!c.plan) return std::nullopt;
    Step next{ShardPlan(detail::Handle<C>(c.plan, dxhash_plan_free)), {}, {}};
    auto name = [&](uint32_t index) { return std::string(cluster.node_at(index).name); };
    for (const DxHashTask *task = c.drops; task != c.drops + c.drop_count; task++) {
        next.drops.push_back({next.plan.roles_at(task->position).item, name(task->node)});
    }
    for (const DxHashTask *task = c.copies; task != c.copies + c.copy_count; task++) {
        next.copies.push_back({next.plan.roles_at(task->position).item, name(task->source), name(task->node)});
    }
    return next;
}

// ---- Sharing between threads: Shared --------------------------------------------------------------------------------

// A DxHash, Cluster or ShardPlan that changes while threads read it. Every method is safe from any thread.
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

    // 1 for the first version, and 1 more for each later one. A version that is read afterwards is at least this new.
    uint64_t generation() const { return detail::unless<uint64_t>(0, Api::generation(get())); }
    Version read() const {
        auto version = const_cast<C *>(detail::unless<const C *>(nullptr, Api::read(get())));
        return Version(T(detail::Handle<C>(version, [](C *held) { Api::release(held); })));
    }
    void publish(const T &next) const { detail::check(Api::publish(get(), next.get())); }

    // Calls `change(T &)` on a copy of the current version, and publishes that unless it throws.
    // It must change its argument in place: neither assign to it nor move from it.
    template <class Change>
    void update(Change change) const {
        static_assert(!detail::changes_a_copy<T, Change>, "take the argument by reference, or the change is lost");
        auto apply = detail::callback([&](C *raw) {
            T next(detail::Handle<C>(raw, [](C *) {}));
            change(next);
            if (next.get() != raw) throw Error(DXHASH_INVALID_VALUE, "an update replaced its argument: use publish");
        });
        apply.finish(Api::update(get(), &decltype(apply)::attempt, &apply));
    }

    const typename Api::C *get() const { return handle_.get(); }

private:
    detail::Handle<typename Api::C> handle_;
};

// ---- Bounding loads: Lease and Balancer -----------------------------------------------------------------------------

// One unit of a node's load, given back when the lease ends. It must end before its balancer.
class [[nodiscard]] Lease {
public:
    // The node as it was when it was picked. Only the name outlasts the release.
    const std::string &name() const { return name_; }
    std::optional<std::string_view> address() const { return detail::maybe_view(lease_.address); }
    uint32_t index() const { return lease_.index; }
    // Gives the load back early. Later calls do nothing.
    void release() noexcept { dxhash_lease_release(&lease_); }

    Lease(Lease &&other) noexcept : lease_(std::exchange(other.lease_, none)), name_(std::move(other.name_)) {}
    Lease &operator=(Lease other) noexcept { return std::swap(lease_, other.lease_), name_.swap(other.name_), *this; }
    ~Lease() { release(); }

private:
    friend class Balancer;
    static constexpr DxHashLease none{{}, {}, DXHASH_NONE, {}};
    explicit Lease(const DxHashLease &held) : lease_(held) {}
    DxHashLease lease_;
    std::string name_;
};

// Bounds the load of each node of a shared cluster. Every method is safe from any thread.
class Balancer {
public:
    explicit Balancer(const Shared<Cluster> &cluster, double factor = DXHASH_DEFAULT_FACTOR)
        : handle_(detail::make(dxhash_balancer_free, dxhash_balancer_new, cluster.get(), factor)) {}
    Balancer(const Shared<Cluster> &cluster, const BalancerOptions &options) : handle_(build(cluster, options)) {}

    std::string acquire(Key key) const { return acquire_excluding(key, {}); }
    // `exclude` is a range of the names that were already tried.
    template <class Names = std::initializer_list<std::string_view>>
    std::string acquire_excluding(Key key, const Names &exclude) const {
        DxHashName name;
        detail::with_names(exclude, [&](const DxHashText *texts, size_t count) {
            detail::check(key.call(dxhash_balancer_acquire_excluding, dxhash_balancer_acquire_excluding_u64, get(),
                                   texts, count, &name));
        });
        try {
            return {name.data, name.length};
        } catch (...) {
            release({name.data, name.length});
            throw;
        }
    }
    template <class Names = std::initializer_list<std::string_view>>
    Lease lease(Key key, const Names &exclude = {}) const & {
        DxHashLease held;
        detail::with_names(exclude, [&](const DxHashText *texts, size_t count) {
            detail::check(key.call(dxhash_balancer_lease, dxhash_balancer_lease_u64, get(), texts, count, &held));
        });
        Lease made(held);
        made.name_ = detail::view(held.name);  // If this throws, the lease ends.
        return made;
    }
    template <class Names = std::initializer_list<std::string_view>>
    void lease(Key, const Names & = {}) const && = delete;
    void release(std::string_view name) const { detail::check(dxhash_balancer_release(get(), detail::text(name))); }
    uint64_t load(std::string_view name) const { return dxhash_balancer_load(get(), detail::text(name)); }
    double factor() const { return dxhash_balancer_factor(get()); }
    uint64_t min_load() const { return dxhash_balancer_min_load(get()); }
    std::optional<uint64_t> max_load() const {
        uint64_t most = dxhash_balancer_max_load(get());
        return most == UINT64_MAX ? std::nullopt : std::optional(most);
    }

    const DxHashBalancer *get() const { return handle_.get(); }

private:
    static detail::Handle<DxHashBalancer> build(const Shared<Cluster> &cluster, const BalancerOptions &given) {
        const DxHashBalancerOptions options = detail::limits(given);
        return detail::make(dxhash_balancer_free, dxhash_balancer_with_options, cluster.get(), &options);
    }

    detail::Handle<DxHashBalancer> handle_;
};

}  // namespace dxhash

#pragma pop_macro("min")
#pragma pop_macro("max")

#endif  // DXHASH_HPP
