#include "voltage.h"

#include "trial.h"

#include <cmath>

namespace bidomain_dg::cellml {
namespace {

constexpr double millivolt = 1e-3;

bool is_between(double value, double lowest, double highest) {
  return value >= lowest && value <= highest;
}

/// Both take volts.
bool is_resting_potential(double V) {
  return is_between(V, -0.2, -0.02);
}
bool is_action_potential(double height) {
  return is_between(height, 0.04, 0.25);
}

/// As of a V that is scaled to run from 0 to 1, or from -2 to 2.
bool is_normalised(double rest, double height) {
  return std::abs(rest) <= 2.5 && is_between(height, 0.5, 5);
}

} // namespace

std::string VoltageUnit::describe() const {
  if (!volts)
    return "it has no unit";
  const std::string size = in_short(*volts / millivolt);
  return size == "1" ? "it is in mV" : size == "1000" ? "it is in volts" : "its unit is " + size + " mV";
}

VoltageUnit find_voltage_unit(const System &system, std::size_t voltage, const CellmlOptions &options,
                              Findings &findings) {
  const Quantity &V = system.quantities[voltage];
  const Unit unit = system.network.unit(*V.variable);
  const VoltageUnit dimensionless{std::nullopt, 0.5};
  const VoltageUnit declared = unit.exponents.empty() ? dimensionless : VoltageUnit{unit.factor, 0};
  // With the file's own constants, so that all regions of a tissue come to the same unit.
  const BoundSystem bound(system);
  const double rest = bound.start[voltage];
  if (declared.volts && is_resting_potential(rest * *declared.volts))
    return declared;

  const auto overrule = [&](const VoltageUnit &found, const std::string &evidence) {
    const std::string doubt =
        "the unit of " + in_quotes(V.name()) + " is " + V.variable->unit_name() + ", but it " + evidence;
    // No case that counts in volts goes this far, so this one has made up for the file's unit already.
    if (found.volts == millivolt && options.largest_voltage > 10 && declared.volts.value_or(1) > millivolt) {
      findings.warn(V, doubt + ", as if in mV. The case is written for the declared unit, so that " +
                           "is kept. To have V in volts, declare mV in the file and rescale the case.");
      return declared;
    }
    findings.warn(V,
                  doubt + ", so it is taken that " + found.describe() + ". Declare that unit in the file.");
    return found;
  };
  const std::string starts = "starts at " + in_short(rest);
  if (is_resting_potential(rest * millivolt))
    return overrule({millivolt, 0}, starts);

  const double height = V.derivative ? Trial(bound, voltage).beat_height() : 0;
  // Hodgkin and Huxley counted depolarisation as negative, from rest.
  if (const double depth = V.derivative && rest == 0 ? Trial(bound, voltage).beat_height(-1) : 0;
      depth > 2 * height && is_action_potential(depth * millivolt)) {
    findings.warn(
        V, in_quotes(V.name()) + " starts at 0 and falls by about " + in_short(depth) + " in a beat, " +
               "but stimuli and activation times take a beat to be a rise. Reverse its sign in the file.");
    return declared;
  }
  const std::string beats = starts + " and rises by about " + in_short(height) + " in a beat";
  if (is_between(rest, -0.12, -0.04) && is_action_potential(height) && rest + height > 0.005)
    return overrule({1, 0}, beats);
  // Such a model counts from rest, so its threshold is not at 0.
  if (is_action_potential(height * millivolt) &&
      !(declared.volts && is_action_potential(height * unit.factor)))
    return overrule({millivolt, rest + height / 2}, beats);
  if (!declared.volts)
    return declared;

  if (is_normalised(rest, height) && height * unit.factor > 0.25)
    return overrule(dimensionless, beats);
  // A case can make up for this one with a weak stimulus and a low threshold, so the unit is left as it is.
  if (is_normalised(rest, height) && height * unit.factor < 0.01)
    findings.warn(
        V, "the unit of " + in_quotes(V.name()) + " is " + V.variable->unit_name() + ", but it " + beats +
               ". If it is normalised, declare it dimensionless in the file. As it is, the stimuli and " +
               "'Output/Activation threshold' must suit so small a beat.");
  else if (rest * unit.factor > -0.02)
    findings.warn(V, "V starts above -20 mV. If the model measures it from rest, set "
                     "'Output/Activation threshold' to suit.");
  return declared;
}

} // namespace bidomain_dg::cellml
