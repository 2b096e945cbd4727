// A uniform patch of tissue, which is one cell stepped as the tissue's local time stepping would step it.
#pragma once

#include "bidomain_dg/membrane/single_cell.h"

#include <cmath>

namespace bidomain_dg {

/// The limits on a step of the patch, with V relative to its amplitude.
struct PatchRule {
  /// The step in a front and during a pulse, in seconds, and the most of these that one step may span.
  double front_step = 5e-5;
  unsigned most_front_steps = 128;
  /// What the straight line may miss of V. Steps longer than `careful_steps` may miss more in proportion.
  double V_tolerance = 1.5e-4, careful_steps = 5;
  double largest_rise = 0.005;
  double strictness = 1;
  double largest_miss = 1, largest_change = 1;
};

/// Square pulses, in whole front steps.
struct PatchPacing {
  unsigned duration, period, beats;
  double amplitude;
};

struct PatchResult {
  std::vector<double> activation_times, apd90s, last_states;
  double steps = 0, evaluations = 0;
};

inline PatchResult pace_patch(const Membrane &membrane, const CellState &start, const PatchPacing &pacing,
                              const PatchRule &rule) {
  using P = Pack<double>;
  const auto numbers = [](P *packs) { return reinterpret_cast<double *>(packs); };
  const CellModel &model = membrane.model();
  const BeatLevels levels{model.activation_threshold(), model.initial_V()};
  const double amplitude = 1.4 * levels.height();
  AlignedVector<P> states;
  for (const double value : start.states)
    states.push_back(P{} + value);

  PatchResult result;
  BeatTracker tracker;
  double V = start.V, R = 0, last = rule.front_step, limit = 0, part = 0;
  tracker.sample(0, V, levels);
  for (unsigned now = 0, length = 1; now < pacing.beats * pacing.period; now += length) {
    const unsigned phase = now % pacing.period;
    for (length = rule.most_front_steps; length > 1; length /= 2)
      if (phase > pacing.duration && phase % length == 0 && phase + length <= pacing.period &&
          length * rule.front_step <= 1.01 * limit)
        break;
    const double h = length * rule.front_step;
    R += phase == 0 ? pacing.amplitude : phase == pacing.duration ? -pacing.amplitude : 0;
    P V_mid = P{} + (V + h / 2 * R), V_change = P{} + h * R, rate{};
    if (length > 1)
      result.evaluations +=
          membrane.advance_in_parts(1, numbers(&V_mid), numbers(&V_change), numbers(states.data()),
                                    numbers(&rate), h, rule.front_step, rule.strictness, part);
    else {
      membrane.advance(1, numbers(&V_mid), numbers(states.data()), numbers(&rate), h);
      ++result.evaluations;
    }
    ++result.steps;
    const double next_R = rate[0] + (phase < pacing.duration ? pacing.amplitude : 0);
    const double curvature = 2 * std::abs(next_R - R) / (h + last);
    R = next_R;
    V += h * R;
    last = h;

    const double by_V = std::sqrt(2 * rule.V_tolerance * amplitude / curvature);
    const double by_rise = R > 0 ? rule.largest_rise * amplitude / R : HUGE_VAL;
    limit = std::min({4 * h, by_V * std::max(1.0, by_V / (rule.careful_steps * rule.front_step)),
                      std::sqrt(2 * rule.largest_miss * amplitude / curvature), rule.largest_change * amplitude / std::abs(R),
                      std::max(by_rise, 4 * rule.front_step)});
    if (tracker.sample((now + length) * rule.front_step, V, levels) == BeatEvent::repolarised) {
      result.activation_times.push_back(tracker.activation_time());
      result.apd90s.push_back(tracker.apd90());
    }
  }
  for (const P &state : states)
    result.last_states.push_back(state[0]);
  return result;
}

/// The largest relative difference in APD90. Infinite if the numbers of beats differ, or an APD90 is missing.
inline double apd90_error(const PatchResult &found, const PatchResult &reference) {
  if (found.apd90s.size() != reference.apd90s.size() || found.apd90s.empty())
    return HUGE_VAL;
  double largest = 0;
  for (unsigned i = 0; i < found.apd90s.size(); ++i)
    largest = std::max(largest, std::abs(found.apd90s[i] / reference.apd90s[i] - 1));
  return largest;
}

} // namespace bidomain_dg
