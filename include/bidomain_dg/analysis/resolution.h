// The warning of a coarse mesh: an estimate of the error in the speed of a wave, without a finer run.
#pragma once

#include <bidomain_dg/analysis/arrivals.h>
#include <bidomain_dg/stepping/region_fronts.h>

namespace bidomain_dg {

/// Nobody chooses cells so coarse that they change the speed by more than this.
constexpr double gross_speed_error = 0.1;

/// A tissue, and how it is discretised in space and time.
struct DiscretisedTissue {
  const Domain &domain;
  const Problem &problem;
  const std::vector<RegionFronts> &cells;
  const StepSizes &sizes;
  TimeSettings time;
  bool continuous = false; ///< linear elements, in place of discontinuous ones
  int refinements = 0;
  bool is_excited = false; ///< by something that could start a wave
  bool has_doubtful_unit =
      false;           ///< a warning has questioned that of the mesh, or of a property of the tissue
  bool adapts = false; ///< the grid then resolves every front, and only a given step can be too coarse
  double accuracy = 0; ///< that it aims at
};

/// How far the mesh and the time step put a wave's speed off.
struct Resolution {
  /// The largest relative error, positive if too fast; none if the case has no wave to judge.
  std::optional<double> speed_error;
  std::vector<std::string> warnings;
};

/// Collective, for before a run: the worst case over all directions of a front.
Resolution foresee_resolution(const DiscretisedTissue &tissue);

/// Collective, for after a run: from the cells that the first wave crossed, and its direction in each.
Resolution judge_resolution(const DiscretisedTissue &tissue, const Arrivals &arrivals, double now);

} // namespace bidomain_dg
