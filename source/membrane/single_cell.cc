#include "bidomain_dg/membrane/single_cell.h"

#include "bidomain_dg/base/error.h"
#include "bidomain_dg/base/text.h"
#include "voltage_switches.h"

#include <cassert>
#include <cmath>

namespace bidomain_dg {

namespace {

/// Adaptive steps are the longest divided by a power of two, so that the membrane has a table for each.
constexpr double longest_step = 0.25e-3, shortest_step = longest_step / 4096;
/// For one step: of V, relative to the distance from rest to threshold, and of the states.
constexpr double voltage_tolerance = 2e-5, state_tolerance = 1e-4;

const double *numbers(const Pack<double> *packs) {
  return reinterpret_cast<const double *>(packs);
}
double *numbers(Pack<double> *packs) {
  return reinterpret_cast<double *>(packs);
}

std::vector<double> first_lanes(const AlignedVector<Pack<double>> &packs) {
  std::vector<double> values(packs.size());
  for (unsigned i = 0; i < values.size(); ++i)
    values[i] = packs[i][0];
  return values;
}

} // namespace

SingleCell::SingleCell(const std::shared_ptr<const CellModel> &model, const std::vector<double> &parameters,
                       double Cm)
    : membrane_(std::make_shared<Membrane>(model, parameters, Cm)), states_(model->states().size()),
      trial_states_(states_) {
  start_from(initial_state(model->initial_V()));
}

CellState SingleCell::initial_state(double V) const {
  const Pack<double> voltages = Pack<double>{} + V;
  AlignedVector<Pack<double>> states(states_.size());
  membrane_->initialise(1, numbers(&voltages), numbers(states.data()));
  return {V, first_lanes(states)};
}

void SingleCell::start_from(const CellState &state, std::optional<double> threshold) {
  assert(state.states.size() == states_.size() && "the state is one of this model");
  time_ = fastest_rise_ = 0;
  adaptive_step_ = longest_step;
  V_ = state.V;
  for (unsigned i = 0; i < states_.size(); ++i)
    states_[i] = Pack<double>{} + state.states.at(i);
  Pack<double> voltages = Pack<double>{} + V_, rates{};
  membrane_->derivatives(1, numbers(&voltages), numbers(states_.data()), numbers(&rates),
                         numbers(trial_states_.data()));
  rate_ = rates[0];

  levels_ = {threshold.value_or(model().activation_threshold()), model().initial_V()};
  beats_.clear();
  start_ = state;
  quiescence_ = std::make_shared<decltype(quiescence_)::element_type>();
}

void SingleCell::start_tracking() {
  tracker_ = {};
  if (const std::optional<Quiescence> quiet = quiescence()) {
    quiet->calibrate(levels_);
    // A model's initial V is the rest of its default parameters only.
    if (quiet->is_far_from(model().initial_V()) && quiet->V < levels_.threshold) {
      levels_.rest = quiet->V;
      if (V_ == model().initial_V())
        tracker_.expect_rest(quiet->V);
    }
  }
  tracker_.sample(0, V_, levels_);
}

CellState SingleCell::state() const {
  return {V_, first_lanes(states_)};
}

double SingleCell::output(unsigned index) const {
  Pack<double> voltages = Pack<double>{} + V_, values{};
  membrane_->output(index, 1, numbers(&voltages), numbers(states_.data()), numbers(&values));
  return values[0];
}

double SingleCell::try_step(double dt, double stimulus) {
  Pack<double> V_mid = Pack<double>{} + (V_ + dt / 2 * (rate_ + stimulus)), rates{};
  trial_states_ = states_;
  const double state_error =
      membrane_->advance(1, numbers(&V_mid), numbers(trial_states_.data()), numbers(&rates), dt);
  trial_rate_ = rates[0];
  const double height = voltage_scale(model().equations());
  return std::max(dt / 2 * std::abs(trial_rate_ - rate_) / (voltage_tolerance * height),
                  state_error / state_tolerance);
}

void SingleCell::accept_step(double t, double dt, double stimulus) {
  states_.swap(trial_states_);
  rate_ = trial_rate_;
  V_ += dt * (rate_ + stimulus);
  time_ = t;
  if (!(std::abs(V_) < 1e6))
    throw numerical_error(
        "The single cell (" + model().name() + ") blew up at " + format_number(std::round(t * 1e6) / 1e3) +
        " ms. Check its parameters, initial state and stimuli, or use a shorter Time/Step.");

  fastest_rise_ = std::max(fastest_rise_, rate_ + stimulus);
  const BeatEvent event = tracker_.sample(t, V_, levels_);
  if (event == BeatEvent::activated)
    beats_.push_back({tracker_.activation_time(), tracker_.rest(), V_, 0, tracker_.apd90()});
  if (beats_.empty() || !std::isnan(beats_.back().apd90))
    return;
  Beat &beat = beats_.back();
  beat.peak = std::max(beat.peak, V_);
  beat.apd90 = tracker_.apd90();
  if (V_ >= levels_.threshold) {
    beat.max_upstroke_velocity = std::max(beat.max_upstroke_velocity, fastest_rise_);
    fastest_rise_ = 0;
  }
}

void SingleCell::pace(const std::vector<CellStimulus> &stimuli, double end, std::optional<double> step,
                      const std::function<void(const SingleCell &)> &after_step) {
  assert((!step || *step > 0) && "a fixed step is positive");
  if (time_ == 0)
    start_tracking();
  while (time_ < end) {
    double stop = end, stimulus = 0;
    for (const CellStimulus &one : stimuli)
      stop = std::min(stop, one.timing.next_switch(time_));
    for (const CellStimulus &one : stimuli)
      stimulus += one.amplitude * one.timing.mean(time_, stop);

    while (time_ < stop) {
      const double wanted = step.value_or(adaptive_step_);
      const bool is_last = stop - time_ < wanted * (1 + 1e-6);
      const double dt = is_last ? stop - time_ : wanted, error = try_step(dt, stimulus);
      if (!step && !(error <= 1) && adaptive_step_ > shortest_step) {
        adaptive_step_ /= 2;
        continue;
      }
      if (error < 0.2 && !is_last)
        adaptive_step_ = std::min(2 * adaptive_step_, longest_step);
      accept_step(is_last ? stop : time_ + dt, dt, stimulus);
      if (after_step)
        after_step(*this);
    }
  }
}

} // namespace bidomain_dg
