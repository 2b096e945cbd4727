#include "trial.h"

#include <algorithm>
#include <cassert>
#include <cmath>

namespace bidomain_dg::cellml {
namespace {

constexpr double longest_step = 1e-3; // s

std::vector<Expr> rates_and_slopes(const BoundSystem &bound, const Indices &states) {
  std::vector<Expr> formulas;
  for (const std::size_t i : states)
    formulas.insert(formulas.end(), {bound.rate(i), differentiate(bound.rate(i), System::leaf(i))});
  return formulas;
}

/// The voltage comes first.
Indices ordered_states(const System &system, std::size_t voltage) {
  assert(system.quantities[voltage].derivative && "A trial needs the equation of V");
  Indices states = system.states();
  std::iter_swap(states.begin(), std::find(states.begin(), states.end(), voltage));
  return states;
}

} // namespace

Trial::Trial(const BoundSystem &bound, std::size_t voltage)
    : bound_(bound), voltage_(voltage), states_(ordered_states(bound.system, voltage)),
      rates_(rates_and_slopes(bound, states_)) {
  assert(bound.system.quantities[voltage].derivative && "the voltage has an equation");
}

void Trial::start_from(double V) {
  values_ = bound_.start;
  values_[voltage_] = V * (1 + 1e-7) + 1e-9; // at a round voltage, a formula may be 0/0
  time_ = 0;
  step_ = 1e-3 * longest_step;
}

/// Euler's method, with each state damped by its own slope so that fast gates are stable.
bool Trial::step(double offset, double resolution) {
  if ((operations_left_ -= rates_.n_operations()) < 0)
    return false;
  const std::vector<double> &f = rates_(values_);
  step_ = std::min({1.5 * step_, longest_step, resolution / std::abs(f[0] + offset)});
  for (std::size_t k = 0; k < states_.size(); ++k)
    values_[states_[k]] +=
        step_ * (f[2 * k] + (k == 0 ? offset : 0)) / (1 + step_ * std::max(0., -f[2 * k + 1]));
  time_ += step_;
  return std::isfinite(V());
}

double Trial::beat_height(double sign) {
  const double rest = bound_.start[voltage_];
  const auto rise = [&] { return sign * (V() - rest); };
  double height = 0;
  // The unit is not known yet, so the lifts span all that are in use: from 4 mV in volts to 60 mV in mV.
  for (int k = 0; k < 20; ++k) {
    const double lift = 0.004 * std::pow(1.66, k);
    start_from(rest + sign * lift);
    double peak = lift;
    for (int n = 0; n < 500 && step(0, 0.03 * peak); ++n) {
      peak = std::max(peak, rise());
      if (rise() < 0.7 * peak)
        break;
    }
    const bool has_turned = rise() < peak; // and so does not grow without bound
    if (has_turned && peak > 1.4 * lift)
      height = std::max(height, peak);
  }
  return height;
}

Trial::Drift Trial::drift(double offset, double height) {
  constexpr double duration = 3; // s
  const double rest = bound_.start[voltage_];
  Evaluator::Range all{rest, rest}, late{HUGE_VAL, -HUGE_VAL};
  const auto widen = [this](Evaluator::Range &range) {
    range = {std::min(range.lowest, V()), std::max(range.highest, V())};
  };
  start_from(rest);
  for (int n = 0; time_ < duration && n < 200000 && step(offset, 0.02 * height); ++n) {
    widen(all);
    if (time_ > duration / 2)
      widen(late);
  }
  const double beat = 0.3 * height, calm = 0.1 * height;
  const bool is_complete = time_ >= duration, keeps_firing = late.highest - late.lowest > beat;
  return {keeps_firing || all.highest - rest > beat, is_complete && all.highest - all.lowest < calm,
          keeps_firing, is_complete && late.highest - late.lowest < calm};
}

} // namespace bidomain_dg::cellml
