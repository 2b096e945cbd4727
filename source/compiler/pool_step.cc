#include "pool_step.h"

#include "elimination.h"
#include "rapid_buffer.h"

#include <algorithm>
#include <cassert>
#include <functional>

namespace bidomain_dg {

PoolStep::PoolStep(const std::vector<Expr> &y, const std::vector<Expr> &capacities,
                   const std::vector<Expr> &fluxes, const std::vector<bool> &is_stiff, Expr h,
                   const ExprMap<Expr> &start)
    : y_(y), capacities_(capacities), f_(fluxes), h_(h), start_(start), weights_(y.size()) {
  assert(capacities.size() == y.size() && fluxes.size() == y.size() && is_stiff.size() == y.size() &&
         "a capacity, a flux and a mark for each state");
  // A state that amplifies itself, as in calcium-induced release, would put a pole in the step.
  for (unsigned j = 0; j < y.size(); ++j)
    if (is_stiff[j])
      weights_[j] =
          select(substitute(differentiate(f_[j], y[j]), start) < 0, 0.5 * h * (1 / capacities[j]), 0);
  for (unsigned i = 0; i < y.size(); ++i) {
    const std::vector<Expr> row = row_of(f_[i]);
    for (unsigned j = 0; j < y.size(); ++j)
      matrix_.push_back((i == j ? 1 : 0) - row[j]);
  }
  k_ = solve_by_elimination(matrix_, substitute(f_, start));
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
PoolStep::SecondStage PoolStep::second_stage(const std::vector<Expr> &f) const {
  const unsigned n = y_.size();
  const auto each = [n](const std::function<Expr(unsigned)> &formula) {
    std::vector<Expr> formulas(n);
    for (unsigned i = 0; i < n; ++i)
      formulas[i] = formula(i);
    return formulas;
  };
  // With W = 0 the rest comes to the explicit midpoint rule, but in more operations.
  if (std::all_of(weights_.begin(), weights_.end(), [](Expr weight) { return weight.is(0); }))
    return {f, each([&](unsigned i) { return f[i] - k_[i]; }), std::vector<Expr>(n)};

  const auto solve = [&](const auto &formula) { return solve_by_elimination(matrix_, each(formula)); };
  const std::vector<Expr> u = solve([&](unsigned i) { return 0.5 * f[i] - k_[i]; });
  const std::vector<Expr> w = solve([&](unsigned i) { return 0.5 * (f[i] + k_[i]) + u[i]; });
  // To leading order this is f(middle) - f(start), whatever W is. Where W is stiff, only m d is left.
  return {each([&](unsigned i) { return 0.5 * k_[i] + w[i]; }),
          solve([&](unsigned i) { return f[i] - 2.5 * k_[i] - 2 * u[i] + w[i]; }),
          each([&](unsigned i) { return u[i] + w[i]; })};
}

void PoolStep::correct(const ExprMap<Expr> &middle) {
  const SecondStage stage = second_stage(substitute(f_, middle));
  v_ = stage.v;
  for (unsigned i = 0; i < y_.size(); ++i) {
    const Expr free_share = 1 / substitute(capacities_[i], middle), total_change = h_ * stage.slopes[i];
    Expr change = free_share * total_change, error = h_ * free_share * stage.slope_errors[i];
    if (!capacities_[i].is(1)) {
      const Expr correction = correction_for_total(capacities_[i], y_[i], change, total_change);
      change = change + correction;
      error = abs(error) + abs(correction);
    }
    changes_.push_back(change);
    errors_.push_back(error);
  }
}

Expr PoolStep::correction_to_mean(Expr g) const {
  assert(v_.size() == y_.size() && "correct() comes first");
  const std::vector<Expr> row = row_of(g);
  Expr sum = 0;
  for (unsigned j = 0; j < row.size(); ++j)
    sum = sum + row[j] * v_[j];
  return sum;
}

} // namespace bidomain_dg
