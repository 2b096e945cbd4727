#include "bidomain_dg/membrane/pacing.h"

#include <cassert>
#include <cmath>

namespace bidomain_dg {

namespace {

SingleCell restarted(SingleCell cell) {
  cell.start_from(cell.state());
  return cell;
}

/// The weakest pulse that makes the cell beat, to 2%.
double threshold_amplitude(const SingleCell &start, double duration, const PrePacingSettings &settings) {
  const auto excites = [&](double amplitude) {
    SingleCell cell = start;
    cell.pace({{{0, duration}, amplitude}}, std::min(settings.period, duration + 0.1));
    return !cell.beats().empty();
  };
  // The charge of this pulse alone would take V to the activation threshold.
  const double direct = std::abs(start.model().activation_threshold() - start.V()) / duration;
  double weak = direct / 128, strong = direct * 32;
  if (!excites(strong))
    throw settings.place.error(
        "No pulse was found that makes the cell beat. Check the model's parameters, or set Amplitude.");
  while (strong > 1.02 * weak) {
    const double middle = std::sqrt(weak * strong);
    (excites(middle) ? strong : weak) = middle;
  }
  return strong;
}

CellStimulus pulse_train(const SingleCell &start, const PrePacingSettings &settings) {
  assert(settings.period > 0 && "the case reader requires a period for pacing");
  const double duration = settings.duration.value_or(std::min(1e-3, settings.period / 2));
  const double amplitude =
      settings.amplitude ? *settings.amplitude : 2 * threshold_amplitude(start, duration, settings);
  return {{0, duration, settings.period, std::max<double>(settings.beats, 1)}, amplitude};
}

/// Gives one pulse, and goes on until its beat has repolarised. Returns nothing if there is no such beat.
std::optional<Beat> one_beat(SingleCell &cell, CellStimulus pulse) {
  constexpr double longest_latency = 0.1, longest_beat = 60;
  const std::size_t earlier = cell.beats().size();
  const double start = cell.time();
  pulse.timing = {start, pulse.timing.duration};
  while (cell.time() <
         start + pulse.timing.duration + (cell.beats().size() > earlier ? longest_beat : longest_latency)) {
    cell.pace({pulse}, cell.time() + 1e-3);
    if (cell.beats().size() > earlier && !std::isnan(cell.beats()[earlier].apd90))
      return cell.beats()[earlier];
  }
  return std::nullopt;
}

} // namespace

CellState pre_pace(const SingleCell &cell, const PrePacingSettings &settings,
                   std::vector<std::string> &warnings) {
  if (settings.beats <= 0)
    return cell.state();
  SingleCell paced = restarted(cell);
  paced.pace({pulse_train(paced, settings)}, settings.beats * settings.period);
  const std::vector<Beat> &beats = paced.beats();
  if (beats.size() != static_cast<std::size_t>(settings.beats))
    warnings.push_back(settings.place.describe() + ": " + std::to_string(settings.beats) + " pulses gave " +
                       std::to_string(beats.size()) +
                       " beats. Check the Period and Amplitude of the pre-pacing.");
  else if (std::isnan(beats.back().apd90))
    warnings.push_back(settings.place.describe() +
                       ": The cell has not repolarised when pre-pacing ends. Lengthen its Period.");
  return paced.state();
}

std::vector<RestitutionPoint> restitution_curve(const SingleCell &cell, const PrePacingSettings &s1) {
  SingleCell paced = restarted(cell);
  const CellStimulus pulses = pulse_train(paced, s1);
  const double last_s1 = (pulses.timing.count - 1) * s1.period;
  paced.pace({pulses}, last_s1);
  const std::optional<Beat> conditioning = one_beat(paced, pulses);
  const double end = last_s1 + s1.period;
  if (!conditioning || paced.time() >= end)
    throw s1.place.error(
        "The last S1 pulse gives no beat that ends within the Period, so there is no restitution "
        "curve. Lengthen the Period, or raise the Amplitude.");

  constexpr unsigned n_intervals = 30;
  const double repolarised = conditioning->activation_time + conditioning->apd90, earliest = paced.time();
  std::vector<RestitutionPoint> curve;
  for (unsigned i = 1; i <= n_intervals; ++i) {
    const double s2 = earliest + (end - earliest) * std::pow(static_cast<double>(i) / n_intervals, 2);
    paced.pace({}, s2);
    SingleCell branch = paced;
    if (const std::optional<Beat> beat = one_beat(branch, pulses))
      curve.push_back({s2 - last_s1, beat->activation_time - repolarised, beat->apd90});
  }
  return curve;
}

} // namespace bidomain_dg
