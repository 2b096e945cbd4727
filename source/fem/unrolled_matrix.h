// Small sparse matrices whose pattern is known to the compiler, so that a product is straight-line code.
#pragma once

#include <bidomain_dg/base/simd.h>
#include <bidomain_dg/fem/dense.h>

#include <array>
#include <cassert>
#include <cmath>
#include <cstdint>

namespace bidomain_dg {

/// The first rows and columns of a matrix in which bit j of pattern[i] allows entry (i, j), or their
/// transpose. Only the `kept` columns count. It acts on a batch of cells, one in each lane.
template <typename Number, const auto &pattern, unsigned rows, unsigned columns, bool transposed = false,
          std::uint64_t kept = ~std::uint64_t{0}>
class UnrolledMatrix {
public:
  explicit UnrolledMatrix(const Matrix &matrix) {
    unsigned k = 0;
    for (unsigned first = 0; first < n_out; first += group)
      for (unsigned j = 0; j < n_in; ++j)
        for (unsigned i = first; i < std::min(first + group, n_out); ++i) {
          const double entry = transposed ? matrix(j, i) : matrix(i, j);
          assert((has(i, j) || !(kept >> (transposed ? i : j) & 1U) || std::abs(entry) < 1e-9) &&
                 "the pattern has every entry");
          if (has(i, j))
            entries_[k++] = entry;
        }
  }

  /// Calls take(i, row i of the product), for the rows that are not empty.
  template <typename Take>
  [[gnu::always_inline]] void apply(const Pack<Number> *in, const Take &take) const {
    unsigned k = 0;
#pragma GCC unroll 8
    for (unsigned first = 0; first < n_out; first += group) {
      Pack<Number> sums[group] = {};
#pragma GCC unroll 64
      for (unsigned j = 0; j < n_in; ++j) {
        const Pack<Number> value = in[j];
#pragma GCC unroll 32
        for (unsigned r = 0; r < group; ++r)
          if (first + r < n_out && has(first + r, j))
            sums[r] += entries_[k++] * value;
      }
#pragma GCC unroll 32
      for (unsigned r = 0; r < group; ++r)
        if (first + r < n_out && (!transposed || (kept >> (first + r) & 1U)))
          take(first + r, sums[r]);
    }
  }

private:
  static constexpr unsigned n_out = transposed ? columns : rows, n_in = transposed ? rows : columns;
  /// So many sums stay in registers.
  static constexpr unsigned group = std::min(n_out, simd_bytes == 64 ? 20U : 12U);

  [[gnu::always_inline]] static constexpr bool has(unsigned i, unsigned j) {
    return (pattern[transposed ? j : i] & kept) >> (transposed ? i : j) & 1U;
  }
  static constexpr unsigned n_entries() {
    unsigned count = 0;
    for (unsigned i = 0; i < n_out; ++i)
      for (unsigned j = 0; j < n_in; ++j)
        count += has(i, j);
    return count;
  }

  std::array<Number, std::max(1U, n_entries())> entries_{};
};

} // namespace bidomain_dg
