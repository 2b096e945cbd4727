// What a formula of a `BoundSystem` does in the course of a run, whose `duration` is in seconds.
#pragma once

#include "bound_system.h"

namespace bidomain_dg::cellml {

enum class Shape {
  /// 0 for most of the time, at or soon after the start, and again at the end. It may be 0 throughout.
  pulses,
  /// 0 at the start but not for good, like a step or a ramp.
  from_zero,
  /// 0 at some later time only.
  through_zero,
  never_zero
};

/// From samples, with the states fixed at arbitrary values.
Shape shape_in_time(const BoundSystem &bound, Expr formula, double duration);

/// When a formula in time alone first leaves the value that it has at time 0, if it does. No pulse is missed.
std::optional<double> first_change(Expr formula, double duration);

} // namespace bidomain_dg::cellml
