#pragma once

#include <bidomain_dg/compiler/calculus.h>

#include <cassert>

namespace bidomain_dg {

/// The midpoint rule as a W-method, for a pool: states y' = f(y) that exchange fluxes, as calcium does
/// between its compartments and buffers.
///
/// W holds whole columns of the Jacobian at the start of the step, those of the stiff states. If the
/// equations conserve a weighted sum, so that w.f = 0, then w.W = 0 too, and the step keeps that sum. Damping
/// each state by its own slope would not. The order is two with any W, and the step is L-stable with all the
/// columns.
class PoolStep {
public:
  /// The equations are capacity(y) y' = flux, and the method acts on the totals. `start` gives the values of
  /// other states at which the first stage and W are evaluated.
  PoolStep(const std::vector<Expr> &y, const std::vector<Expr> &capacities, const std::vector<Expr> &fluxes,
           const std::vector<bool> &is_stiff, Expr h, const ExprMap<Expr> &start);

  /// The first stage: a linearised backward Euler step to the middle.
  Expr predicted(unsigned i) const { return y_[i] + 0.5 * h_ * k_[i] * (1 / capacities_[i]); }
  /// The second stage, given all the states in the middle of the step. Call it before those below.
  void correct(const ExprMap<Expr> &middle);

  Expr change(unsigned i) const {
    assert(i < changes_.size() && "correct() comes first");
    return changes_[i];
  }
  /// How far a first-order step is from this one. It leaves out transients that die within the step.
  Expr error(unsigned i) const {
    assert(i < errors_.size() && "correct() comes first");
    return errors_[i];
  }
  /// What to add to g in the middle of the step to get its mean. This makes g one more row of the system, so
  /// that its integral agrees with the pool's fluxes.
  Expr correction_to_mean(Expr g) const;

private:
  /// The row of h W / 2 that belongs to a formula.
  std::vector<Expr> row_of(Expr g) const;

  struct SecondStage {
    /// Of the totals: the mean over the step, and how far a first-order step is from that.
    std::vector<Expr> slopes, slope_errors;
    /// The slopes are f(middle) + h W v / 2.
    std::vector<Expr> v;
  };
  SecondStage second_stage(const std::vector<Expr> &f_middle) const;

  std::vector<Expr> y_, capacities_, f_;
  Expr h_;
  ExprMap<Expr> start_;
  /// h / (2 capacity) for a column that is in W, and else 0.
  std::vector<Expr> weights_;
  /// I - h W / 2, row by row.
  std::vector<Expr> matrix_;
  /// The first stage's slope, and the second stage's v.
  std::vector<Expr> k_, v_;
  std::vector<Expr> changes_, errors_;
};

} // namespace bidomain_dg
