#include "reaction_step.h"

#include <cassert>

namespace bidomain_dg {

ReactionStep::ReactionStep(const Problem &problem, const StepSizes &sizes, const StepHistory &history)
    : problem_(problem), sizes_(sizes), history_(history), part_lengths_(problem.space.n_blocks),
      in_double_(problem.space), in_single_(problem.space) {}

void ReactionStep::advance(std::size_t block, const double *V_mid, double h, double *rate) {
  assert(problem_.membranes.membrane(block) && h > 0 && "a step of tissue");
  if (problem_.membranes.is_single(block))
    advance_in(in_single_, block, V_mid, h, rate);
  else
    advance_in(in_double_, block, V_mid, h, rate);
}

void ReactionStep::expect(std::size_t block) const {
  const unsigned n = problem_.space.size_of(block);
  fetch(history_.V(block), n);
  fetch(history_.rate(block), n);
  if (problem_.membranes.is_single(block))
    fetch(problem_.membranes.states<float>(block),
          problem_.membranes.membrane(block)->n_slots() * lanes<float>);
}

template <typename Number>
void ReactionStep::advance_in(Work<Number> &work, std::size_t block, const double *V_mid, double h,
                              double *rate) {
  const PointMap &points = problem_.space.points_of(block);
  const Membrane &membrane = *problem_.membranes.membrane(block);
  const unsigned n = points.n_coefficients, n_packs = points.n_packs<Number>();
  Number *states = problem_.membranes.states<Number>(block), *coefficients = work.coefficients.data();
  for_each_index(n, [=](std::size_t i) { coefficients[i] = V_mid[i]; });
  points.to_points(coefficients, work.V.data());
  // Behind a front, parts shorter than the second length of step gain nothing that a later beat shows.
  const double shortest =
      sizes_.at_front() * (h > 1.5 * sizes_.at_front() && history_.is_depolarised(block) ? step_ratio : 1);
  if (h < 1.5 * shortest) {
    membrane.advance(n_packs, work.V.data(), states, work.rate.data(), h);
    part_lengths_[block] = 0;
    point_steps_ += points.n_points;
  } else {
    for_each_index(n, [=, slope = history_.rate(block)](std::size_t i) { coefficients[i] = h * slope[i]; });
    points.to_points(coefficients, work.change.data());
    point_steps_ += points.n_points * membrane.advance_in_parts(n_packs, work.V.data(), work.change.data(),
                                                                states, work.rate.data(), h, shortest,
                                                                sizes_.strictness, part_lengths_[block]);
  }
  points.from_points(work.rate.data(), coefficients);
  for_each_index(n, [=](std::size_t i) { rate[i] = coefficients[i]; });
}

} // namespace bidomain_dg
