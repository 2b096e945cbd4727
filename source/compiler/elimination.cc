#include "elimination.h"

#include <cassert>

namespace bidomain_dg {

std::vector<Expr> solve_by_elimination(std::vector<Expr> M, std::vector<Expr> x) {
  const std::size_t n = x.size();
  assert(M.size() == n * n && "The matrix must be square, and of the size of the vector");
  for (unsigned k = 0; k < n; ++k)
    for (unsigned i = k + 1; i < n; ++i) {
      const Expr factor = M[i * n + k] * (1 / M[k * n + k]);
      x[i] = x[i] - factor * x[k];
      for (unsigned j = k + 1; j < n; ++j)
        M[i * n + j] = M[i * n + j] - factor * M[k * n + j];
    }
  for (unsigned i = n; i-- > 0;) {
    for (unsigned j = i + 1; j < n; ++j)
      x[i] = x[i] - M[i * n + j] * x[j];
    x[i] = x[i] * (1 / M[i * n + i]);
  }
  return x;
}

} // namespace bidomain_dg
