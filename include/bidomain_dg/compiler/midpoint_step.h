// The second-order time step of a cell model's ODEs, derived symbolically from its equations.
#pragma once

#include <bidomain_dg/compiler/survey.h>

namespace bidomain_dg {

/// One step at a fixed V, as formulas in the states, the model's own V and the step in seconds.
struct MidpointStep {
  std::vector<Expr> states;
  /// What the step adds to each state, without the round-off of a difference where that can be helped.
  std::vector<Expr> changes;
  /// The mean of dV/dt over the step, in volts per second.
  Expr rate;
  /// The sum of the squares of the relative differences from a first-order step.
  Expr squared_error;
};

/// Whether the derivative of state i is c + A y, with c and A functions of V alone.
bool is_voltage_gate(Expr derivative, unsigned i);

/// The states marked in `is_explicit` are not damped, which saves their slopes but needs a short step.
MidpointStep midpoint_step(const Equations &equations, const std::vector<StateSurvey> &surveys,
                           const std::vector<bool> &is_explicit);

} // namespace bidomain_dg
