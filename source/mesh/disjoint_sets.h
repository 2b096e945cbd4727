#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <numeric>
#include <vector>

namespace bidomain_dg {

/// Union-find on the numbers from 0. The lowest member of a set stands for it.
class DisjointSets {
public:
  explicit DisjointSets(std::size_t size) : parents_(size) { std::iota(parents_.begin(), parents_.end(), 0); }

  std::uint32_t find(std::uint32_t member) {
    assert(member < parents_.size() && "a member of some set");
    while (parents_[member] != member)
      member = parents_[member] = parents_[parents_[member]];
    return member;
  }

  /// Whether the two were apart.
  bool unite(std::uint32_t a, std::uint32_t b) {
    a = find(a);
    b = find(b);
    parents_[std::max(a, b)] = std::min(a, b);
    return a != b;
  }

private:
  std::vector<std::uint32_t> parents_;
};

} // namespace bidomain_dg
