#include "reaction_step.h"

#include <cassert>

namespace bidomain_dg {

ReactionStep::ReactionStep(const Problem &problem, const StepSizes &sizes, const StepHistory &history)
    : problem_(problem), sizes_(sizes), history_(history), part_lengths_(problem.space.n_blocks),
      V_points_(problem.space.n_padded()), change_points_(V_points_), rate_points_(V_points_) {}

void ReactionStep::advance(std::size_t block, const double *V_mid, double h, double *rate) {
  assert(problem_.membranes.membrane(block) && h > 0 && "a step of tissue");
  const PointMap &points = problem_.space.points_of(block);
  const Membrane &membrane = *problem_.membranes.membrane(block);
  double *states = problem_.membranes.states(block);
  points.to_points(V_mid, V_points_.data());
  // Behind a front, parts shorter than the second length of step gain nothing that a later beat shows.
  const double shortest =
      sizes_.at_front() * (h > 1.5 * sizes_.at_front() && history_.is_depolarised(block) ? step_ratio : 1);
  if (h < 1.5 * shortest) {
    membrane.advance(points.n_packs(), V_points_.data(), states, rate_points_.data(), h);
    part_lengths_[block] = 0;
    point_steps_ += points.n_points;
  } else {
    for_each_index(points.n_coefficients,
                   [=, slope = history_.rate(block)](std::size_t i) { rate[i] = h * slope[i]; });
    points.to_points(rate, change_points_.data());
    point_steps_ +=
        points.n_points * membrane.advance_in_parts(points.n_packs(), V_points_.data(), change_points_.data(),
                                                    states, rate_points_.data(), h, shortest,
                                                    sizes_.strictness, part_lengths_[block]);
  }
  points.from_points(rate_points_.data(), rate);
}

} // namespace bidomain_dg
