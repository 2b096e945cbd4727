#pragma once

#include <bidomain_dg/stepping/stepper.h>

namespace bidomain_dg {

/// The largest number up to x that goes into a power of ten a round number of times, so that steps meet the
/// times that people type.
double round_time_step(double x);

/// A plane front of one cell model, found by running it along a short cable with the method of Scheme = auto.
/// The cable's diffusivity is 1, so lengths are in units of its root: one answer serves every conductivity.
class Cable {
public:
  /// `states` are one pack's, at the resting potential `V`. Does not communicate.
  Cable(const Membrane &membrane, double V, Vector states);

  bool propagates() const { return speed_ > 0; }
  /// From rest to the peak.
  double amplitude() const { return amplitude_; }
  const StepSizes &steps() const { return steps_; }
  /// The same for the lifted form.
  StepSizes lifted_steps() const;
  /// The fastest rate of a state at rest, which limits a step that is explicit in the states.
  double stiffest_rate() const { return stiffest_rate_; }

  /// The upstroke's height over its steepest gradient.
  double front_width() const { return fine_length_ / 1.2; }
  /// The time in which the front moves by its width.
  double upstroke_time() const { return rise_time_; }

  /// V where the upstroke is steepest.
  double steepest_V() const { return steepest_V_; }
  /// The time from then until V crosses the model's activation threshold; infinite if it stays below.
  double threshold_lag() const { return threshold_lag_; }

  /// The relative error of the speed with this step, or with continuous linear elements of this length; -1 if
  /// the front is blocked.
  double error_of_step(double step, bool lifted) const;
  double error_of_linear_elements(double length) const;
  /// A step's prediction lags behind an upstroke, and so slows a front. It does not, if the cell model sees V
  /// this much later than the middle of the step. That time goes as the square of the step, so the order
  /// stays 2. The front is then too fast by `aim`.
  double lead(double step, double aim) const;

private:
  struct Front {
    double speed = 0, peak = 0, steepest = 0, curvature = 0;
    double later_rate = 0; ///< at which the membrane damps V, once the front has passed
    double steepest_V = 0, steepest_time = 0, crossing_time = 0;
  };
  Front run(double cell_length, unsigned degree, double step, bool lifted = false, double lead = 0) const;
  void kick_one_cell();
  void choose_steps();

  const Membrane &membrane_;
  double rest_;
  Vector states_;
  double amplitude_ = 1, rise_time_ = 0, speed_ = 0, fine_length_ = 0, resting_rate_ = 0, stiffest_rate_ = 0;
  double steepest_V_ = 0, threshold_lag_ = 0;
  StepSizes steps_;
  mutable std::optional<double> lifted_step_;
};

} // namespace bidomain_dg
