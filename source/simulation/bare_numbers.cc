#include "bare_numbers.h"
#include "changes.h"
#include "console.h"

#include <bidomain_dg/base/text.h>

#include <algorithm>

namespace bidomain_dg {
namespace {
/// Keys with the same slip share one warning.
struct Slip {
  const char *unit, *beyond, *likely_units;
  std::vector<std::string> keys = {};
};

class BareNumbers {
public:
  BareNumbers(const Case &settings, std::vector<std::string> &warnings)
      : settings_(settings), values_(values_by_key(settings.parameters)), warnings_(warnings) {}

  /// The largest size among a key's numbers, if the case gives them all without a unit.
  std::optional<double> size_of(const std::string &key) const {
    const auto value = values_.find(key);
    if (value == values_.end() || settings_.places.count(key) == 0)
      return {};
    const std::string text = normalise_typography(value->second);
    double largest = 0;
    for (const std::string_view item : split(text, ',')) {
      const std::optional<double> number = parse_number(item);
      if (!number)
        return {};
      largest = std::max(largest, std::abs(*number));
    }
    return largest;
  }

  /// Plausible sizes are at least `least`, and less than `limit`. So is 0, in any unit.
  void check(const std::string &key, double least, double limit, Slip &slip) const {
    const std::optional<double> size = size_of(key);
    if (size && *size > 0 && (*size < least || *size >= limit) &&
        !repeats_place(settings_.place_of(key).describe() + ": ", settings_, warnings_))
      slip.keys.push_back(key);
  }

  void report(const Slip &slip) {
    if (slip.keys.empty())
      return;
    const std::vector<std::string> others(slip.keys.begin() + 1, slip.keys.end());
    warnings_.push_back(settings_.place_of(slip.keys[0]).describe() + ": A bare number is SI, so this is " +
                        values_.at(slip.keys[0]) + " " + slip.unit + ", " + slip.beyond +
                        ". Write its unit after it, such as " + slip.likely_units + "." +
                        (others.empty() ? "" : " The same goes for " + join(others, ", ") + "."));
  }

private:
  const Case &settings_;
  const std::map<std::string, std::string> values_;
  std::vector<std::string> &warnings_;
};

/// The paths under which a Tissue or a Cell model may stand.
std::vector<std::string> owners(const Case &settings) {
  std::vector<std::string> paths{""};
  for (const RegionSettings &region : settings.regions)
    paths.push_back(region.place.key + "/");
  return paths;
}

/// A long run is plausible while something drives it, or after pulses that may have started a reentry.
double plausible_end(const Case &settings) {
  double last = 0, n_pulses = 0;
  const auto add = [&](const Timing &timing) {
    last = std::max(last, timing.start + (timing.count > 1 ? (timing.count - 1) * timing.period : 0));
    n_pulses += timing.count;
  };
  for (const StimulusSettings &stimulus : settings.stimuli)
    add(stimulus.timing);
  for (const ElectrodeSettings &electrode : settings.electrodes)
    add(electrode.timing);
  constexpr double longer_than_a_beat = 0.1;
  const bool one_beat = n_pulses > 0 && last < longer_than_a_beat;
  return last + (one_beat ? 5 : settings.purpose == Purpose::tissue ? 20 : 100);
}

void check_times(BareNumbers &bare, const Case &settings) {
  Slip slip{"s", "which is implausibly long", "ms"};
  bare.check("Time/End", 0, plausible_end(settings), slip);
  if (settings.time.scheme != Scheme::automatic) // which has its own warning
    bare.check("Time/Step", 0, 5e-3, slip);
  for (const StimulusSettings &stimulus : settings.stimuli) {
    bare.check(stimulus.place.key + "/Duration", 0, 0.1, slip);
    bare.check(stimulus.place.key + "/Period", 0, 20, slip);
  }
  for (const ElectrodeSettings &electrode : settings.electrodes) {
    bare.check(electrode.place.key + "/Duration", 0, 1, slip);
    bare.check(electrode.place.key + "/Period", 0, 20, slip);
  }
  for (const std::string &owner : owners(settings)) {
    bare.check(owner + "Cell model/Pre-pacing/Duration", 0, 0.1, slip);
    bare.check(owner + "Cell model/Pre-pacing/Period", 0, 20, slip);
  }
  const double whole_run = std::max(settings.time.end * (1 + 1e-9), 0.5);
  bare.check("Output/Probe interval", 0, 0.1, slip);
  bare.check("Output/Field interval", 0, whole_run, slip);
  bare.check("Checkpoint/Interval", 0, std::max(whole_run, 5.0), slip);
  bare.report(slip);
}

/// The limits lie above any tissue or fluid in S/m, and below the usual values in mS/cm.
void check_conductivities(BareNumbers &bare, const Case &settings) {
  Slip slip{"S/m", "which no such tissue or fluid has", "mS/cm"};
  for (const std::string &owner : owners(settings)) {
    const double least = owner.empty() ? 5e-3 : 0; // a region may barely conduct
    bare.check(owner + "Tissue/Intracellular conductivity", least, 1, slip);
    bare.check(owner + "Tissue/Conductivity", least, 1, slip);
    bare.check(owner + "Tissue/Extracellular conductivity", least, 1.5, slip);
    bare.check(owner + "Conductivity", 0, 3, slip);
  }
  bare.check("ECG/Conductivity", 5e-3, 2, slip);
  bare.report(slip);
}

void check_membranes(BareNumbers &bare, const Case &settings) {
  Slip ratio{"/m", "a small part of any tissue's", "/cm or /mm"},
      capacitance{"F/m^2", "where a membrane has 0.01", "uF/cm^2"};
  for (const std::string &owner : owners(settings)) {
    bare.check(owner + "Tissue/Surface to volume ratio", 1e4, HUGE_VAL, ratio);
    bare.check(owner + "Tissue/Membrane capacitance", 1e-4, 0.5, capacitance);
  }
  bare.report(ratio);
  bare.report(capacitance);
}

void check_lengths(BareNumbers &bare, const Case &settings, double mesh_size) {
  Slip slip{"m", "which is far too much for this tissue", "mm"};
  for (const std::string &owner : owners(settings))
    bare.check(owner + "Tissue/Thickness", 0, 0.05, slip);
  const auto check_shapes = [&](const auto &items) {
    for (const auto &item : items) {
      bare.check(item.place.key + "/Radius", 0, std::max(5 * mesh_size, 0.1), slip);
      // A huge box is a fair way to say "all below this x", but not "all of the mesh".
      const Point sides = item.shape.upper - item.shape.lower;
      if (std::all_of(sides.begin(), sides.begin() + item.shape.upper.entries,
                      [&](double side) { return side > 5 * mesh_size; }) &&
          std::all_of(item.shape.upper.begin(), item.shape.upper.begin() + item.shape.upper.entries,
                      [](double x) { return std::abs(x) >= 0.1; }))
        bare.check(item.place.key + "/Upper corner", 0, 0.1, slip);
    }
  };
  check_shapes(settings.regions);
  check_shapes(settings.stimuli);
  check_shapes(settings.electrodes);
  for (const NamedPoint &lead : settings.ecg.leads)
    bare.check(lead.place.key, 0, std::max(2.0, 5 * mesh_size), slip);
  bare.report(slip);
}

/// A defibrillator makes a field of 500 to 3,000 V/m in the heart.
void check_potentials(BareNumbers &bare, const Case &settings, double mesh_size) {
  Slip slip{"V", "a stronger field than any shock", "mV"};
  for (const ElectrodeSettings &electrode : settings.electrodes)
    bare.check(electrode.place.key + "/Potential", 0, 5e3 * mesh_size, slip);
  bare.report(slip);
}

void check_amplitudes(BareNumbers &bare, const Case &settings, double height) {
  Slip slip{"A/m^3", "a stimulus that can hardly move V", "uA/mm^3 or pA/pF"};
  const double capacity = settings.tissue.chi * settings.tissue.capacitance;
  for (const StimulusSettings &stimulus : settings.stimuli)
    if (stimulus.medium == Medium::transmembrane)
      bare.check(stimulus.place.key + "/Amplitude", 0.01 * height * capacity / stimulus.timing.duration,
                 HUGE_VAL, slip);
  bare.report(slip);
}
} // namespace

bool warn_of_bare_numbers(const Case &settings, const CellModel &model, double mesh_size,
                          std::vector<std::string> &warnings) {
  // A problem that was made dimensionless has no scale by which to judge.
  if (model.dimensionless() && (mesh_size == 0 || mesh_size >= 0.5 || !settings.exact_solution.empty()))
    return false;
  BareNumbers bare(settings, warnings);
  check_times(bare, settings);
  if (settings.purpose == Purpose::single_cell)
    return false;
  const std::size_t before = warnings.size();
  check_conductivities(bare, settings);
  check_membranes(bare, settings);
  const bool tissue_in_doubt = warnings.size() > before;
  check_lengths(bare, settings, mesh_size);
  check_potentials(bare, settings, mesh_size);
  check_amplitudes(bare, settings, std::abs(model.activation_threshold() - model.initial_V()));
  return tissue_in_doubt;
}

bool repeats_place(const std::string &warning, const Case &settings,
                   const std::vector<std::string> &warnings) {
  for (const auto &[key, place] : settings.places) {
    const auto names_it = [prefix = place.describe() + ": "](const std::string &text) {
      return text.rfind(prefix, 0) == 0;
    };
    if (names_it(warning) && std::any_of(warnings.begin(), warnings.end(), names_it))
      return true;
  }
  return false;
}

} // namespace bidomain_dg
