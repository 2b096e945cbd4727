#pragma once

#include "bound_system.h"
#include "evaluator.h"

namespace bidomain_dg::cellml {

/// Runs one cell roughly, to learn how large its beat is and whether it rests. V is in the file's numbers,
/// whatever their unit. The work is bounded, so a trial may end early.
class Trial {
public:
  /// The voltage must have an equation.
  Trial(const BoundSystem &bound, std::size_t voltage);

  /// The height above its initial value that V reaches by itself once it has been lifted far enough, or 0.
  /// With a `sign` of -1 it is the depth below, once V has been lowered.
  double beat_height(double sign = 1);

  /// What V does in three seconds without a stimulus. All are false that the trial did not get to show.
  struct Drift {
    bool fires = false, stays_at_rest = false;
    /// These two are of the second half.
    bool keeps_firing = false, comes_to_rest = false;
  };
  /// `offset` is added to dV/dt, per second. `height` is that of a typical beat.
  Drift drift(double offset, double height);

private:
  void start_from(double V);
  /// Moves V by about `resolution` at most. False if the trial has failed.
  bool step(double offset, double resolution);
  double V() const { return values_[voltage_]; }

  const BoundSystem &bound_;
  std::size_t voltage_;
  Indices states_;
  /// The rate of each state, and its slope in that state.
  Evaluator rates_;
  std::vector<double> values_;
  double time_ = 0, step_ = 0, operations_left_ = 2e8;
};

} // namespace bidomain_dg::cellml
