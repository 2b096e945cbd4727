#include "step_history.h"

#include <cassert>

namespace bidomain_dg {

StepHistory::StepHistory(const Problem &problem, Vector &V)
    : space_(problem.space), V_(V), halfway_(problem.resting_V + problem.amplitude / 2), rate_(space_.size()),
      last_step_(space_.n_blocks), mean_rate_(last_step_), curvature_(last_step_), times_(space_.n_blocks) {
  assert(V.size() == space_.size() && "V has a value for each coefficient");
  for (const Element *element : space_.elements.kinds) {
    Kind &kind = kinds_.emplace_back();
    if (dynamic_cast<const DiscontinuousSpace *>(&space_)) {
      kind.one = element->constant;
      const double measure = gauss_rule(space_.mesh.shape, 1).weights[0];
      for (const double mass : element->mass)
        kind.weights.push_back(mass / measure);
    } else {
      kind.one.assign(space_.block_size, 1);
      kind.weights.assign(space_.block_size, 1.0 / space_.block_size);
    }
    for (unsigned i = 0; i < kind.one.size() && kind.one[i] != 0; ++i)
      kind.means.push_back(kind.weights[i] * kind.one[i]);
  }
}

double StepHistory::root_mean_square(std::size_t block, const double *function) const {
  const std::vector<double> &weights = mean_weights(block);
  double squares = 0;
  for (unsigned i = 0; i < weights.size(); ++i)
    squares += weights[i] * function[i] * function[i];
  return std::sqrt(squares);
}

template <typename Number>
void StepHistory::conclude(std::size_t block, const Number *values, double scale, double kept, double t,
                           double h) {
  assert(h > 0 && "time runs forward");
  double *V = &V_[space_.offset(block)], *rate = &rate_[space_.offset(block)], sum = 0, squares = 0;
  const Kind &kind = kind_of(block);
  const double *weights = kind.weights.data(), *one = kind.one.data();
  const std::size_t n = kind.one.size();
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
  for_each_index(space_.size_of(block),
                 [rise, V = &V_[space_.offset(block)], one = kind_of(block).one.data()](std::size_t i) {
                   V[i] += rise * one[i];
                 });
}

void StepHistory::add_to(StepperMemory &memory) {
  memory.vectors["rate"] = &rate_;
  memory.block_values.insert(
      {{"last step", &last_step_}, {"mean rate", &mean_rate_}, {"curvature", &curvature_}});
}

} // namespace bidomain_dg
