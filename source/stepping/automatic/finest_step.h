#pragma once

#include "step_history.h"
#include "stiff_cells.h"

namespace bidomain_dg {

/// The step at a front: the usual one, halved while a shock bends V far more than a front does. A step that
/// the case gives is halved only where it would be unstable. All is collective.
class FinestStep {
public:
  FinestStep(const Problem &problem, const StepSizes &sizes, const StepHistory &history);

  /// Not collective.
  double length() const { return halved(halvings_); }
  /// The same for the time from `start` to `end`, in which a strong stimulus may be on. Not collective.
  double length(double start, double end) const;
  /// Of the step that follows a switch. Not collective.
  double first_length() const;
  /// Those that would move V by many times its amplitude. Not collective.
  std::vector<Timing> violent_stimuli() const;

  /// Prepares for what has just switched.
  void start_afresh();
  /// Learns from the step just taken, in all but the stiff cells.
  void adapt(const StiffCells &stiff_cells);
  void add_to(StepperMemory &memory);

private:
  double halved(double times) const { return std::ldexp(sizes_.at_front(), -static_cast<int>(times)); }

  const Problem &problem_;
  const StepSizes &sizes_;
  const StepHistory &history_;
  double halvings_ = 0;
  /// For each stimulus: the fastest that it moves V, and what it needs while it is on.
  std::vector<double> stimulus_rates_, stimulus_halvings_;
};

} // namespace bidomain_dg
