// Measures the size and stiffness of each state of a cell model, to choose how it is integrated.
#pragma once

#include <bidomain_dg/compiler/equations.h>

namespace bidomain_dg {

/// The share of a concentration that is left after a step that would take it through zero.
constexpr double steepest_fall = 0.0625;

/// How a state behaves during a beat.
struct StateSurvey {
  /// A power of two near its mean size.
  double typical = 1;
  /// It moves by less than 1% and is far from stiff, like the bulk sodium and potassium.
  bool slow = false;
  /// Its usual value if it stays within a tenth of that, and else 0. In single precision only the difference
  /// is stored, or its small changes would be lost.
  double level = 0;
  /// It is ten times beyond a limit of `slow`, so that the step of a slow state would be wrong.
  bool fast = false;
  /// Both are false if the beat shows nothing of it.
  bool never_negative = false, turns_negative = false;
  /// Some equation divides by it.
  bool is_divisor = false;
  /// The longest step, in seconds, that an explicit method takes with a wide margin.
  double explicit_step = 0;
  /// The states with which it has a stiff exchange, as calcium in a small space has with a fast buffer.
  std::vector<unsigned> partners;
};

/// A clamp of V to a generic action potential, and then to a shock of either sign. In seconds and volts.
struct GenericBeat {
  static constexpr double duration = 0.4, shock_duration = 0.01;
  static double voltage(const Equations &equations, double t);
};

/// Follows the states, roughly, through the generic beat.
std::vector<StateSurvey> survey_states(const Equations &equations, const std::vector<double> &parameters);

/// Takes back what `surveys` promise and `other`, made at other parameters, disproves. Returns the states
/// whose surveys have changed.
std::vector<unsigned> revise_surveys(std::vector<StateSurvey> &surveys,
                                     const std::vector<StateSurvey> &other);

} // namespace bidomain_dg
