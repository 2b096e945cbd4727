#include "step_history.h"

#include <cassert>

namespace bidomain_dg {

StepHistory::StepHistory(const Problem &problem, Vector &V)
    : space_(problem.space), V_(V), halfway_(problem.resting_V + problem.amplitude / 2), rate_(space_.size()),
      last_step_(space_.n_blocks), mean_rate_(last_step_), curvature_(last_step_), times_(space_.n_blocks),
      mean_weights_(space_.block_size, 1.0 / space_.block_size), one_(space_.block_size, 1) {
  assert(V.size() == space_.size() && "V has a value for each coefficient");
  if (dynamic_cast<const DiscontinuousSpace *>(&space_)) {
    one_ = space_.element.constant;
    const double measure = gauss_rule(space_.mesh.shape, 1).weights[0];
    for (unsigned i = 0; i < one_.size(); ++i)
      mean_weights_[i] = space_.element.mass[i] / measure;
  }
  for (unsigned i = 0; i < one_.size() && one_[i] != 0; ++i)
    means_.push_back(mean_weights_[i] * one_[i]);
}

double StepHistory::root_mean_square(const double *block) const {
  double squares = 0;
  for (unsigned i = 0; i < mean_weights_.size(); ++i)
    squares += mean_weights_[i] * block[i] * block[i];
  return std::sqrt(squares);
}

template <typename Number>
void StepHistory::conclude(std::size_t block, const Number *values, double scale, double kept, double t,
                           double h) {
  assert(h > 0 && "time runs forward");
  double *V = &V_[space_.offset(block)], *rate = &rate_[space_.offset(block)], sum = 0, squares = 0;
  const double *weights = mean_weights_.data(), *one = one_.data();
  const std::size_t n = one_.size();
#pragma omp simd reduction(+ : sum, squares)
  for (std::size_t i = 0; i < n; ++i) {
    const double new_rate = scale * values[i] + kept * rate[i], change = new_rate - rate[i];
    sum += weights[i] * one[i] * new_rate;
    squares += weights[i] * change * change;
    rate[i] = new_rate;
    V[i] += h * new_rate;
  }
  curvature_[block] = 2 * std::sqrt(squares) / (h + last_step_[block]);
  mean_rate_[block] = sum;
  last_step_[block] = h;
  times_[block] = t + h;
}

template void StepHistory::conclude(std::size_t, const float *, double, double, double, double);
template void StepHistory::conclude(std::size_t, const double *, double, double, double, double);

void StepHistory::raise(std::size_t block, double rise) {
  for_each_index(one_.size(), [rise, V = &V_[space_.offset(block)], one = one_.data()](std::size_t i) {
    V[i] += rise * one[i];
  });
}

void StepHistory::add_to(StepperMemory &memory) {
  memory.vectors["rate"] = &rate_;
  memory.block_values.insert(
      {{"last step", &last_step_}, {"mean rate", &mean_rate_}, {"curvature", &curvature_}});
}

} // namespace bidomain_dg
