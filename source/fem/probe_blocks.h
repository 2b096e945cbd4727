// The diagonal blocks of a matrix-free operator, for block-Jacobi smoothing.
#pragma once

#include <bidomain_dg/fem/batch.h>
#include <bidomain_dg/fem/dense.h>

#include <functional>

namespace bidomain_dg {

/// Finds each cell's own n by n block of a matrix-free operator, column by column, and gives it to `take`.
/// `load(cells, count)` prepares a batch, and `multiply(u, product)` applies its blocks.
template <typename Number, typename Load, typename Multiply>
void probe_blocks(const std::vector<std::uint32_t> &cells, unsigned n, const Load &load,
                  const Multiply &multiply, const std::function<void(std::uint32_t, Matrix &)> &take) {
  std::vector<Matrix> blocks(std::min<std::size_t>(lanes<Number>, cells.size()), Matrix(n, n));
  Packs<Number> u(n), product(n);
  for_each_batch<Number>(cells.size(), [&](std::size_t first, unsigned count) {
    load(&cells[first], count);
    for (unsigned j = 0; j < n; ++j) {
      u[j] += 1;
      multiply(u.data(), product.data());
      u[j] -= 1;
      for (unsigned lane = 0; lane < count; ++lane)
        for (unsigned i = 0; i < n; ++i)
          blocks[lane](i, j) = product[i][lane];
    }
    for (unsigned lane = 0; lane < count; ++lane)
      take(cells[first + lane], blocks[lane]);
  });
}

} // namespace bidomain_dg
