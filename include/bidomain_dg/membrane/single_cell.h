// Simulation of one isolated cell: the ionic model without diffusion.
#pragma once

#include "bidomain_dg/base/simd.h"
#include "bidomain_dg/case/timing.h"
#include "bidomain_dg/membrane/beat_tracker.h"
#include "bidomain_dg/membrane/membrane.h"

#include <functional>

namespace bidomain_dg {

/// V in volts, or unscaled, and the states in the model's own units.
struct CellState {
  double V;
  std::vector<double> states;
};

struct CellStimulus {
  Timing timing;
  /// In pA/pF, which is V/s. Positive depolarises.
  double amplitude;
};

/// In SI. `apd90` is NaN until the cell has repolarised.
struct Beat {
  double activation_time, rest, peak, max_upstroke_velocity, apd90;
};

/// What a cell does when it is left alone, at its own parameters.
struct Quiescence {
  double V;             ///< at which it settles
  double time_constant; ///< of the membrane there
  double peak;          ///< of the beat that follows if V is then lifted to the activation threshold

  /// Fills in `still_rate` and `cell_peak`.
  void calibrate(BeatLevels &levels) const;
  /// Whether a cell that starts at this V has so far to go that it is no guide to the resting level.
  bool is_far_from(double start) const { return std::abs(V - start) > 0.015 * (peak - V); }
};

/// One cell on its own, from time 0. A copy carries on independently.
class SingleCell {
public:
  /// Starts from the model's initial state. Cm is in F/m^2.
  SingleCell(const std::shared_ptr<const CellModel> &model, const std::vector<double> &parameters, double Cm);

  /// Goes back to time 0 with no beats, and measures beats against `threshold` or else the model's own.
  void start_from(const CellState &state, std::optional<double> threshold = {});
  /// The model's initial states for this V.
  CellState initial_state(double V) const;

  /// Goes on to the time `end` at second order, calling `after_step` after each step. Steps end where a
  /// stimulus switches. Without a `step`, they adapt to the error. Throws a numerical error if V ceases to be
  /// finite.
  void pace(const std::vector<CellStimulus> &stimuli, double end, std::optional<double> step = {},
            const std::function<void(const SingleCell &)> &after_step = {});

  /// From the state that it started with. Nothing if it does not come to rest, as a pacemaker does not.
  std::optional<Quiescence> quiescence() const;

  const CellModel &model() const { return membrane_->model(); }
  double time() const { return time_; }
  double V() const { return V_; }
  CellState state() const;
  double output(unsigned index) const;
  const std::vector<Beat> &beats() const { return beats_; }

private:
  void start_tracking();
  std::optional<Quiescence> find_quiescence() const;
  /// Returns the error over its tolerance.
  double try_step(double dt, double stimulus);
  void accept_step(double t, double dt, double stimulus);

  std::shared_ptr<const Membrane> membrane_;
  CellState start_;
  /// Found at the first need, and shared with copies.
  std::shared_ptr<std::optional<std::optional<Quiescence>>> quiescence_;
  BeatLevels levels_{};
  double time_ = 0, V_ = 0, adaptive_step_ = 0, fastest_rise_ = 0;
  /// In the middle of the last step, and of the step being tried.
  double rate_ = 0, trial_rate_ = 0;
  /// One pack, with the cell in every lane.
  AlignedVector<Pack<double>> states_, trial_states_;
  BeatTracker tracker_;
  std::vector<Beat> beats_;
};

} // namespace bidomain_dg
