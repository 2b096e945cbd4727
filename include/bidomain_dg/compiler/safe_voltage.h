// Keeps a cell model's rate functions finite at extreme voltages and at removable singularities (0/0).
#pragma once

#include <bidomain_dg/compiler/equations.h>

namespace bidomain_dg {

/// Beyond this many volts, as under a shock, a physiological model behaves as it does here.
constexpr double voltage_limit = 0.25;

/// The V that the equations see, in the model's unit, as a formula in the caller's V in volts. It is kept
/// within the limit, and a little away from every voltage at which the equations divide by zero.
Expr safe_voltage(const Equations &equations);

/// The slope of `safe_voltage`, as a formula in the V that the equations see.
Expr safe_voltage_slope(const Equations &equations);

} // namespace bidomain_dg
