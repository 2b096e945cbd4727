// Moves numbers between the lanes of SIMD packs.
#pragma once

#include <bidomain_dg/base/simd.h>

#include <utility>

namespace bidomain_dg {

/// Every other block of a's lanes and of b's in turn: the lower of each pair of blocks, or the upper.
template <unsigned block, unsigned upper, typename P, std::size_t... lane>
inline P interleave(const P &a, const P &b, std::index_sequence<lane...>) {
  constexpr unsigned n = sizeof...(lane);
#ifdef __clang__
  return __builtin_shufflevector(a, b, ((lane & block ? n + lane - block : lane) + upper * block)...);
#else
  return __builtin_shuffle(a, b,
                           decltype(a < b){((lane & block ? n + lane - block : lane) + upper * block)...});
#endif
}

/// Of a square of numbers, with a pack as each row.
template <typename Number, unsigned block = 1>
[[gnu::always_inline]] inline void transpose_packs(Pack<Number> *rows) {
  constexpr unsigned n = lanes<Number>;
  if constexpr (block < n) {
#pragma GCC unroll 16
    for (unsigned i = 0; i < n; ++i)
      if (!(i & block)) {
        const Pack<Number> a = rows[i], b = rows[i + block];
        rows[i] = interleave<block, 0>(a, b, std::make_index_sequence<n>());
        rows[i + block] = interleave<block, 1>(a, b, std::make_index_sequence<n>());
      }
    transpose_packs<Number, 2 * block>(rows);
  }
}

/// Of a pack without NaN.
template <typename P, unsigned block = sizeof(P) / sizeof(P{}[0]) / 2>
inline auto largest_lane(const P &pack) {
  if constexpr (block == 0) {
    return +pack[0];
  } else {
    const P upper =
        interleave<block, 1>(pack, pack, std::make_index_sequence<sizeof pack / sizeof pack[0]>());
    return largest_lane<P, block / 2>(upper > pack ? upper : pack);
  }
}

} // namespace bidomain_dg
