#include "time_course.h"

#include "evaluator.h"

#include <algorithm>
#include <cmath>

namespace bidomain_dg::cellml {

Shape shape_in_time(const BoundSystem &bound, Expr formula, double duration) {
  // At its initial value, a state may hide the factor that it is multiplied with.
  std::vector<double> values = bound.start;
  for (const std::size_t state : leaves_in(formula))
    values[state] = 0.9 * values[state] + 0.0123;

  // The times are uneven, so that they cannot keep step with a train of pulses.
  constexpr int n_samples = 500;
  constexpr double longest_first_pulse = 0.0213; // s
  const double span = std::clamp(duration, 1., 1e4);
  Evaluator evaluator({formula});
  std::vector<double> sizes;
  double largest = 0;
  for (int k = 0; k < n_samples; ++k) {
    sizes.push_back(std::abs(evaluator(values, (k + std::fmod(k * M_SQRT2, 1)) * span / n_samples)[0]));
    largest = std::max(largest, sizes.back());
  }
  // Smooth pulses have tails, and a piecewise formula may be undefined between its pulses.
  const auto is_zero = [&](double size) { return !(size > 1e-6 * largest); };
  const auto n_zeros = std::count_if(sizes.begin(), sizes.end(), is_zero);
  // A conductance that a drug blocks for good is also 0 for most of the time.
  const auto is_zero_at = [&](double time) { return is_zero(std::abs(evaluator(values, time)[0])); };
  const bool starts_off = is_zero_at(0) || is_zero_at(longest_first_pulse);
  if (starts_off && 2 * n_zeros > n_samples &&
      std::any_of(sizes.end() - n_samples / 50, sizes.end(), is_zero))
    return Shape::pulses;
  return is_zero(sizes[0]) ? Shape::from_zero : n_zeros > 0 ? Shape::through_zero : Shape::never_zero;
}

std::optional<double> first_change(Expr formula, double duration) {
  Evaluator evaluator({formula});
  const double initial = evaluator({}, 0)[0], end = duration * (1 - 1e-8);
  const auto is_initial = [&](double value) {
    return value == initial || std::abs(value - initial) <= 1e-9 * std::abs(initial);
  };
  const auto is_steady = [&](double from, double to) {
    const auto [lowest, highest] = evaluator.bounds({from, to});
    return is_initial(lowest) && is_initial(highest);
  };
  // Spans on which the bounds prove nothing are halved, down to an instant. If that takes too long, the
  // formula counts as changing there.
  double time = 0, span = 1;
  for (int tries = 0; tries < 2000; ++tries) {
    if (time >= end || is_steady(time, end))
      return std::nullopt;
    if (is_steady(time, time + span)) {
      time += span;
      span *= 2;
    } else if (span > 1e-9 * std::max(time, 1e-3))
      span /= 2;
    else if (is_initial(evaluator({}, time + span)[0]))
      time += span;
    else
      break;
  }
  return time;
}

} // namespace bidomain_dg::cellml
