// A uniform patch of tissue, which is one cell stepped as the tissue's local time stepping would step it.
#pragma once

#include "../../source/membrane/step_control.h"
#include "bidomain_dg/membrane/single_cell.h"

#include <cmath>

namespace bidomain_dg {

/// What may be varied in the stepping of the patch.
struct PatchRule {
  PartLimits parts;
  /// The constants of the tissue's `StepLimits`, which sets the steps of V.
  double V_tolerance = 1.5e-4, careful_steps = 5, largest_rise = 0.005;
  /// Whether a step of V ends where V is foreseen to reach one of `Membrane::switch_voltages`.
  bool stops_at_switches = true;
};

struct PatchResult {
  std::vector<double> apd90s;
  /// For one beat: the steps of V, and the evaluations of the kernel.
  double steps = 0, evaluations = 0;

  /// The largest relative difference in APD90. Infinite if the numbers of beats differ.
  double error_against(const PatchResult &reference) const {
    if (apd90s.size() != reference.apd90s.size() || apd90s.empty())
      return HUGE_VAL;
    double largest = 0;
    for (unsigned i = 0; i < apd90s.size(); ++i)
      largest = std::max(largest, std::abs(apd90s[i] / reference.apd90s[i] - 1));
    return largest;
  }
};

/// Gives five square pulses to a model with its default parameters. Times are in seconds.
class PacedPatch {
public:
  explicit PacedPatch(const std::shared_ptr<const CellModel> &model)
      : model_(model), binding_{model->default_parameters(),
                                0.01,
                                static_cast<unsigned>(model->states().size()),
                                {}},
        stepper_(*model, binding_), levels_{model->activation_threshold(), model->initial_V()} {
    SingleCell cell(model, binding_.parameters, binding_.Cm);
    rest_ = cell.state();
    cell.pace({{{0, pulse}, stimulus()}}, 2);
    if (cell.beats().empty() || std::isnan(cell.beats()[0].apd90))
      return;
    const Beat &beat = cell.beats()[0];
    first_apd90_ = beat.apd90;
    // Near to the steps that the tissue would choose, and a whole number of them to a pulse.
    const double rise_time = (beat.peak - beat.rest) / beat.max_upstroke_velocity;
    front_step_ = pulse / std::ceil(pulse / (rise_time / 6));
    // The current is explicit in V, so its slope at rest bounds the step.
    for (const double slope = resting_slope(); most_front_steps_ * front_step_ * -slope > 0.8;)
      most_front_steps_ /= 2;
  }

  /// 0 if a pulse gives no beat. Such a model cannot be paced.
  double first_apd90() const { return first_apd90_; }
  double front_step() const { return front_step_; }

  PatchResult with_long_steps(double period, const PatchRule &rule = {}) {
    return pace(period, 1, most_front_steps_, rule);
  }
  /// Every step is the front's, divided by `refinement`.
  PatchResult with_fixed_steps(double period, unsigned refinement = 1) {
    return pace(period, refinement, 1, {});
  }

private:
  static constexpr double pulse = 1e-3;
  static constexpr unsigned n_beats = 5;

  double stimulus() const { return 0.7 * levels_.height() / pulse; }

  AlignedVector<Real> resting_states() const {
    AlignedVector<Real> states;
    for (const double value : rest_.states)
      states.push_back(Real{} + value);
    return states;
  }

  /// d(rate)/dV.
  double resting_slope() const {
    const auto numbers = [](AlignedVector<Real> &packs) { return reinterpret_cast<double *>(packs.data()); };
    const std::size_t size = 1 + rest_.states.size();
    AlignedVector<Real> V(1, Real{} + rest_.V), states = resting_states(), J(size * size);
    Membrane(model_, binding_.parameters, binding_.Cm).jacobian(1, numbers(V), numbers(states), numbers(J));
    return J[0][0];
  }

  /// The rule of `StepLimits::own_limit`, after a step in which V had this slope and
  /// curvature.
  double limit_after(const PatchRule &rule, double step, double slope, double curvature) const {
    const double amplitude = 1.4 * levels_.height();
    const double by_V = std::sqrt(2 * rule.V_tolerance * amplitude / curvature);
    const double by_rise = slope > 0 ? rule.largest_rise * amplitude / slope : HUGE_VAL;
    return std::min({4 * step, by_V * std::max(1.0, by_V / (rule.careful_steps * front_step_)),
                     std::max(by_rise, 4 * front_step_)});
  }

  static double time_to_switch(const VoltageSwitches &switches, double V, double slope) {
    double soonest = HUGE_VAL;
    for (const double voltage : switches.voltages())
      if ((voltage - V) * slope > 0)
        soonest = std::min(soonest, (voltage - V) / slope);
    return soonest;
  }

  /// Counts time in ticks. A step of 2^k ticks starts at a multiple of its length.
  PatchResult pace(double period, unsigned refinement, unsigned most_ticks, const PatchRule &rule) {
    const double tick = front_step_ / refinement;
    const unsigned pulse_ticks = refinement * std::lround(pulse / front_step_),
                   period_ticks = refinement * std::lround(period / front_step_);
    VoltageSwitches switches(model_->equations(), binding_);
    StepControl<double> control(model_->equations(), binding_, stepper_, switches, rule.parts);
    AlignedVector<Real> states = resting_states();
    PatchResult result;
    BeatTracker tracker;
    double V = rest_.V, slope = 0, last_step = tick, limit = 0, part = 0;
    tracker.sample(0, V, levels_);
    for (unsigned now = 0, ticks = 1; now < n_beats * period_ticks; now += ticks) {
      const unsigned phase = now % period_ticks;
      for (ticks = most_ticks; ticks > 1; ticks /= 2)
        if (phase > pulse_ticks && phase % ticks == 0 && phase + ticks <= period_ticks &&
            ticks * tick <= 1.01 * limit)
          break;
      const double step = ticks * tick;
      if (phase == 0 || phase == pulse_ticks)
        slope += phase == 0 ? stimulus() : -stimulus();

      const Real V_mid = Real{} + (V + step / 2 * slope), V_change = Real{} + step * slope;
      Real rate{};
      if (ticks > 1)
        result.evaluations +=
            control.advance(1, &V_mid, &V_change, states.data(), &rate, step, tick, 1, part);
      else {
        stepper_.advance(1, &V_mid, states.data(), &rate, step);
        result.evaluations += 1;
        part = 0;
      }
      result.steps += 1;

      const double new_slope = rate[0] + (phase < pulse_ticks ? stimulus() : 0);
      limit = limit_after(rule, step, new_slope, 2 * std::abs(new_slope - slope) / (step + last_step));
      slope = new_slope;
      last_step = step;
      V += step * slope;
      if (rule.stops_at_switches)
        limit = std::min(limit, time_to_switch(switches, V, slope));
      if (tracker.sample((now + ticks) * tick, V, levels_) == BeatEvent::repolarised)
        result.apd90s.push_back(tracker.apd90());
    }
    result.steps /= n_beats;
    result.evaluations /= n_beats;
    return result;
  }

  std::shared_ptr<const CellModel> model_;
  Binding binding_;
  MembraneStepper<double> stepper_;
  BeatLevels levels_;
  CellState rest_;
  double first_apd90_ = 0, front_step_ = 0;
  unsigned most_front_steps_ = 128;
};

} // namespace bidomain_dg
