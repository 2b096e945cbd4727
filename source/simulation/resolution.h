#pragma once

#include "setup.h"

#include <bidomain_dg/output/recorder.h>

namespace bidomain_dg {

/// Nobody chooses cells so coarse that they change the speed by more than this.
constexpr double gross_speed_error = 0.1;

/// How far the mesh and the time step put a wave's speed off.
struct Resolution {
  /// The largest relative error, positive if too fast; none if the case has no wave to judge.
  std::optional<double> speed_error;
  std::vector<std::string> warnings;
};

/// Collective, for before a run: the worst case over all directions of a front.
Resolution foresee_resolution(const Setup &setup);

/// Collective, for after a run: from the cells that the first wave crossed, and its direction in each.
Resolution judge_resolution(const Setup &setup, const Arrivals &arrivals);

} // namespace bidomain_dg
