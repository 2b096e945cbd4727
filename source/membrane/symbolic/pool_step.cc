#include "pool_step.h"

#include "elimination.h"

#include <algorithm>
#include <cassert>

namespace bidomain_dg {

PoolStep::PoolStep(const std::vector<Expr> &y, const std::vector<Expr> &f, const std::vector<bool> &is_stiff,
                   Expr h, const ExprMap<Expr> &start)
    : y_(y), f_(f), h_(h), start_(start), weights_(y.size()) {
  assert(f.size() == y.size() && is_stiff.size() == y.size() && "Each state needs a derivative and a flag");
  // A state that amplifies itself, as in calcium-induced release, would put a pole in the step.
  for (unsigned j = 0; j < y.size(); ++j)
    if (is_stiff[j])
      weights_[j] = select(substitute(differentiate(f[j], y[j]), start) < 0, 0.5 * h, 0);
  for (unsigned i = 0; i < y.size(); ++i) {
    const std::vector<Expr> row = row_of(f[i]);
    for (unsigned j = 0; j < y.size(); ++j)
      matrix_.push_back((i == j ? 1 : 0) - row[j]);
  }
  k_ = solve_by_elimination(matrix_, substitute(f, start));
}

std::vector<Expr> PoolStep::row_of(Expr g) const {
  std::vector<Expr> row(y_.size());
  for (unsigned j = 0; j < y_.size(); ++j)
    if (!weights_[j].is(0))
      row[j] = differentiate(g, y_[j]);
  row = substitute(row, start_);
  for (unsigned j = 0; j < y_.size(); ++j)
    row[j] = weights_[j] * row[j];
  return row;
}

/// With m = (I - h W / 2)^-1, and d the part of f's change up to the middle that W does not foresee, the step
/// is h (m/2 + m^2 - m^3/2) f(start) + h (m + m^2)/2 d. Both polynomials are 1 where W = 0 and tend to
/// -(h W)^-1 where it is stiff, and the first follows (exp z - 1)/z to first order.
void PoolStep::correct(const ExprMap<Expr> &middle) {
  const unsigned n = y_.size();
  const std::vector<Expr> f = substitute(f_, middle);
  if (std::all_of(weights_.begin(), weights_.end(), [](Expr weight) { return weight.is(0); })) {
    // The explicit midpoint rule, which is what the rest comes to, in fewer operations.
    for (unsigned i = 0; i < n; ++i) {
      v_.push_back(1.5 * (f[i] - k_[i]));
      changes_.push_back(h_ * f[i]);
    }
    return;
  }
  std::vector<Expr> u(n), w(n);
  for (unsigned i = 0; i < n; ++i)
    u[i] = 0.5 * f[i] - k_[i];
  u = solve_by_elimination(matrix_, u);
  for (unsigned i = 0; i < n; ++i)
    w[i] = 0.5 * (f[i] + k_[i]) + u[i];
  w = solve_by_elimination(matrix_, w);
  for (unsigned i = 0; i < n; ++i) {
    v_.push_back(u[i] + w[i]);
    changes_.push_back(h_ * (0.5 * k_[i] + w[i]));
  }
}

Expr PoolStep::correction_to_mean(Expr g) const {
  assert(v_.size() == y_.size() && "The second stage must come first");
  const std::vector<Expr> row = row_of(g);
  Expr sum = 0;
  for (unsigned j = 0; j < row.size(); ++j)
    sum = sum + row[j] * v_[j];
  return sum;
}

} // namespace bidomain_dg
