#include "step_control.h"

#include <bidomain_dg/base/transpose.h>

#include <algorithm>
#include <cassert>
#include <cmath>

namespace bidomain_dg {

namespace {

/// The estimate grows as the square of the length, so below this share of the tolerance a part may double.
constexpr double safe_to_double = 0.2;

template <typename P>
double largest_magnitude(std::size_t n_packs, const P *values) {
  P largest{};
  for (std::size_t p = 0; p < n_packs; ++p)
    largest = vector_maths::max(largest, vector_maths::abs(values[p]));
  return largest_lane(largest);
}

} // namespace

template <typename Number>
StepControl<Number>::StepControl(const Equations &equations, const Binding &binding,
                                 MembraneStepper<Number> &stepper, VoltageSwitches &switches,
                                 const PartLimits &limits)
    : stepper_(stepper), limits_(limits), switches_(switches), voltage_scale_(voltage_scale(equations)),
      n_slots_(binding.n_slots()) {}

template <typename Number>
unsigned StepControl<Number>::advance(std::size_t n_packs, const P *V_mid, const P *V_change, P *states,
                                      P *rate, double dt, double shortest, double strictness, double &part) {
  assert(dt > 0 && shortest > 0 && strictness > 0 && "The steps and the strictness must be positive");
  assert(part >= 0 && "The remembered part is a length, or 0");
  for (AlignedVector<P> *values : {&V_start_, &V_middle_, &V_end_, &rate_})
    values->resize(n_packs);
  saved_.resize(n_packs * n_slots_);
  std::fill_n(rate, n_packs, P{});

  // Time is counted in ticks, the shortest parts. A part of 2^k ticks starts at a multiple of its length, so
  // the parts fill the step and few lengths need a table.
  constexpr double slack = 1 + 1e-6;
  unsigned n_ticks = 1;
  while (2 * n_ticks * shortest <= slack * dt && n_ticks < (1U << 20))
    n_ticks *= 2;
  const double tick = dt / n_ticks;
  const auto voltage_at = [&](double ticks, AlignedVector<P> &V) {
    for (std::size_t p = 0; p < n_packs; ++p)
      V[p] = V_mid[p] + static_cast<Number>(ticks / n_ticks - 0.5) * V_change[p];
    return V.data();
  };
  const auto meets_switch = [&](unsigned from, unsigned to) {
    return switches_.is_crossed(n_packs, voltage_at(from, V_start_), voltage_at(to, V_end_), states);
  };
  const bool has_switch = n_ticks > 1 && meets_switch(0, n_ticks);
  const double allowed_change = limits_.voltage_change * std::sqrt(strictness) * voltage_scale_;
  const double longest = dt * allowed_change / std::max(largest_magnitude(n_packs, V_change), allowed_change);

  if (part == 0)
    part = dt;
  unsigned evaluations = 0;
  for (unsigned now = 0; now < n_ticks;) {
    unsigned ticks = n_ticks;
    while (ticks > 1 && (now % ticks != 0 || ticks * tick > slack * std::min(part, longest) ||
                         (has_switch && meets_switch(now, now + ticks))))
      ticks /= 2;
    assert(now + ticks <= n_ticks && "a part ends within the step");
    const double length = ticks * tick;
    if (ticks > 1)
      std::copy_n(states, saved_.size(), saved_.begin());
    // Always damped: an explicit part can err more than a damped one twice as long, and would never grow.
    const double error = stepper_.advance(n_packs, voltage_at(now + 0.5 * ticks, V_middle_), states,
                                          rate_.data(), length, /*always_damped=*/true) /
                         (strictness * limits_.state_error);
    ++evaluations;
    if (error > 1 && ticks > 1) {
      std::copy(saved_.begin(), saved_.end(), states);
      part = length / 2;
      continue;
    }
    part = error < safe_to_double ? std::max(part, 2 * length) : length;
    for (std::size_t p = 0; p < n_packs; ++p)
      rate[p] += static_cast<Number>(ticks) / static_cast<Number>(n_ticks) * rate_[p];
    now += ticks;
  }
  return evaluations;
}

template class StepControl<float>;
template class StepControl<double>;

} // namespace bidomain_dg
