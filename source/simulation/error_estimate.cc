#include "error_estimate.h"
#include "console.h"

#include <bidomain_dg/base/text.h>

#include <algorithm>

namespace bidomain_dg {
namespace {
/// The start of the latest pulse of any stimulus or electrode before t, or else 0.
double latest_pulse(const Case &settings, double t) {
  double latest = 0;
  const auto consider = [&](const Timing &timing) {
    if (timing.start >= t)
      return;
    const double earlier =
        timing.count > 1 ? std::min(timing.count, std::ceil((t - timing.start) / timing.period)) - 1 : 0;
    latest = std::max(latest, timing.start + earlier * timing.period);
  };
  for (const StimulusSettings &stimulus : settings.stimuli)
    consider(stimulus.timing);
  for (const ElectrodeSettings &electrode : settings.electrodes)
    consider(electrode.timing);
  return latest;
}

void keep_larger(Shift &largest, const Shift &shift) {
  const auto exceeds = [](double value, double most) {
    return value > most || (std::isnan(most) && value >= 0);
  };
  if (exceeds(shift.absolute, largest.absolute)) {
    largest.absolute = shift.absolute;
    largest.absolute_beat = shift.absolute_beat;
  }
  if (exceeds(shift.relative, largest.relative)) {
    largest.relative = shift.relative;
    largest.relative_beat = shift.relative_beat;
  }
}

/// Over the beats that both runs have. `origin` gives the value from which a beat's result counts.
template <typename Origin>
Shift largest_shift(const std::vector<double> &coarse, const std::vector<double> &finer, Origin origin) {
  Shift largest;
  for (std::size_t k = 0; k < std::min(coarse.size(), finer.size()); ++k) {
    const double moved = std::abs(coarse[k] - finer[k]);
    const int beat = static_cast<int>(k) + 1;
    keep_larger(largest, {moved, moved / (finer[k] - origin(std::min(coarse[k], finer[k]))), beat, beat});
  }
  return largest;
}

/// The root mean square of the difference over that of the finer trace. Rows may differ between the runs, and
/// be unknown, where a restart has changed the interval or added the lead.
double relative_difference(const Traces &coarse, const Traces &finer, std::size_t lead) {
  const std::vector<double> &times = coarse.times, &other = finer.times;
  const std::vector<double> &values = coarse.curves[lead].second, &reference = finer.curves[lead].second;
  if (other.size() < 2)
    return not_known;
  double difference = 0, size = 0;
  for (std::size_t row = 0; row < times.size(); ++row) {
    const std::size_t next = std::lower_bound(other.begin() + 1, other.end() - 1, times[row]) - other.begin();
    const double part = (times[row] - other[next - 1]) / (other[next] - other[next - 1]);
    const double value = (1 - part) * reference[next - 1] + part * reference[next];
    const double weight = times[std::min(row + 1, times.size() - 1)] - times[row > 0 ? row - 1 : 0];
    if (std::isfinite(value) && std::isfinite(values[row])) {
      difference += weight * std::pow(values[row] - value, 2);
      size += weight * value * value;
    }
  }
  return size > 0 ? std::sqrt(difference / size) : not_known;
}

std::string in_percent(double fraction) {
  return std::isnan(fraction) ? "unknown" : rounded(100 * fraction) + "%";
}

/// Names the beats only if they are not both the first.
std::string describe(const Shift &shift) {
  const bool differ = shift.absolute_beat != shift.relative_beat;
  const auto in_beat = [](int beat) { return " in beat " + std::to_string(beat); };
  return in_ms(shift.absolute) + (differ || shift.absolute_beat > 1 ? in_beat(shift.absolute_beat) : "") +
         " (" + in_percent(shift.relative) + (differ ? in_beat(shift.relative_beat) : "") + ")";
}
} // namespace

std::vector<std::string> finer_overrides(const Setup &setup) {
  const Case &settings = setup.settings;
  std::vector<std::string> overrides{"Output/Directory=" + (settings.output.directory / "finer").string(),
                                     "Output/Field interval=0"};
  constexpr double finest_accuracy = 1e-3;
  // At a fixed degree any but the usual accuracy is refused, once nothing is left for it to set.
  const double accuracy = setup.adaptation ? std::max(settings.discretization.accuracy / 4, finest_accuracy)
                                           : DiscretizationSettings::usual_accuracy;
  overrides.push_back("Discretization/Accuracy=" + format_number(accuracy));
  if (setup.adaptation && !settings.time.step && accuracy < settings.discretization.accuracy / 2)
    return overrides;
  if (!setup.adaptation)
    overrides.push_back(settings.discretization.degree > 6 ||
                                settings.discretization.basis == BasisChoice::continuous_linear
                            ? "Mesh/Refinements=" + std::to_string(settings.mesh.refinements + 1)
                            : "Discretization/Degree=" + std::to_string(settings.discretization.degree + 2));
  double step = std::min(setup.sizes.step, setup.sizes.stable);
  if (setup.problem.local_stepping) {
    // The long local steps shrink with a given step only once that is below the automatic one.
    TimeSettings automatic = settings.time;
    automatic.step.reset();
    std::vector<std::string> ignored;
    step = std::min(step, choose_step_sizes(automatic, settings.discretization.accuracy, {}, setup.fronts,
                                            setup.problem.penalty.lifted, false, ignored)
                              .step);
  }
  overrides.push_back("Time/Step=" + format_number(step / 2));
  overrides.push_back(std::string("Time/Local stepping=") +
                      (setup.problem.local_stepping ? "true" : "false"));
  return overrides;
}

ErrorEstimate estimate_error(const Run &coarse, const Run &finer, std::vector<std::string> &warnings) {
  const Case &settings = finer.setup().settings;
  ErrorEstimate estimate;
  estimate.degree = settings.discretization.degree;
  estimate.step = finer.summary.step;

  for (std::size_t k = 0; k < coarse.summary.probes.size(); ++k) {
    const auto &[name, before] = coarse.summary.probes[k];
    const ProbeSummary &after = finer.summary.probes[k].second;
    const Shifts moved{largest_shift(before.activation_times, after.activation_times,
                                     [&](double t) { return latest_pulse(settings, t); }),
                       largest_shift(before.apd90s, after.apd90s, [](double) { return 0.0; })};
    estimate.probes.emplace_back(name, moved);
    keep_larger(estimate.largest.activation_time, moved.activation_time);
    keep_larger(estimate.largest.apd90, moved.apd90);
    if (before.activation_times.size() != after.activation_times.size())
      warnings.push_back("Probe " + name + " has " + std::to_string(before.activation_times.size()) +
                         " activations, but " + std::to_string(after.activation_times.size()) +
                         " in the finer run. The error may be larger than the estimate.");
  }

  const Traces before = coarse.ecg(), after = finer.ecg();
  for (std::size_t lead = 0; lead < before.curves.size(); ++lead) {
    estimate.leads.emplace_back(before.curves[lead].first, relative_difference(before, after, lead));
    estimate.largest_of_leads = std::fmax(estimate.largest_of_leads, estimate.leads.back().second);
  }
  return estimate;
}

std::string describe(const ErrorEstimate &estimate) {
  const auto apd90 = [](const Shifts &shifts) {
    return std::isnan(shifts.apd90.absolute) ? "" : ", and APD90 by at most " + describe(shifts.apd90);
  };
  std::vector<std::string> largest;
  if (!estimate.probes.empty())
    largest.push_back(std::isnan(estimate.largest.activation_time.absolute)
                          ? "no probe has an activation to compare"
                          : "activation times moved by at most " +
                                describe(estimate.largest.activation_time) + apd90(estimate.largest));
  if (!estimate.leads.empty())
    largest.push_back("the ECG's leads moved by at most " + in_percent(estimate.largest_of_leads) +
                      " in root mean square");
  std::string text = "Error estimate: in the finer run, " + join(largest, "; ") + ".";
  for (const auto &[name, shifts] : estimate.probes)
    text += "\n  Probe " + name +
            (std::isnan(shifts.activation_time.absolute)
                 ? ": no activation to compare"
                 : ": activation by at most " + describe(shifts.activation_time) + apd90(shifts));
  for (const auto &[name, shift] : estimate.leads)
    text += "\n  Lead " + name + ": " + in_percent(shift);
  return text;
}

} // namespace bidomain_dg
