// Every type and method that dxhash.hpp 0.1.2 added, with arguments of the types that programs pass.

#include <array>
#include <dxhash.hpp>
#include <iostream>

static void show(const char *label, const dxhash::Plan &plan) {
    std::cout << label << ':';
    for (const std::vector<std::string> &nodes : plan) {
        for (const std::string &name : nodes) std::cout << (&name == &nodes.front() ? ' ' : ',') << name;
    }
    std::cout << '\n';
}

int main() {
    auto cluster = dxhash::Cluster::from_json(R"({"placement": "names", "nodes": [{"name": "a", "zone": "west"},
        {"name": "b"}, {"name": "c", "weight": 2.5, "zone": "west"}, {"name": "d", "weight": 0.5}]})");
    const std::vector<uint64_t> integers{0, 1, 2, 3, 4, 5, 6, 7};
    const std::vector<std::string> texts{"w", "x", "y", "z"};

    show("one", cluster.assign(integers));
    show("ints", cluster.assign(std::array<int, 3>{7, 8, 9}, 2));
    show("zones", cluster.assign(texts, 3, true));
    dxhash::Plan plan = cluster.assign(integers, 2);
    cluster.add("e");
    show("before", plan);
    show("after", cluster.assign_from(plan, integers, 2));
    show("after, over zones", cluster.assign_from(plan, integers, 2, true));

    // A plan is a vector of vectors, which programs build and edit.
    std::vector<std::vector<std::string>> own{{"d"}, {}, {"gone", "a"}};
    own.push_back({"e"});
    own = cluster.assign_from(own, texts);
    show("own", own);

    try {
        cluster.assign_from(plan, texts);
    } catch (const dxhash::Error &error) {
        std::cout << "too many lists: " << static_cast<int>(error.status()) << '\n';
    }
}
