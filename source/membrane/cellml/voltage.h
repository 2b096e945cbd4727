// Which variable of a file is the membrane potential, and in which unit its numbers are.
#pragma once

#include "bound_system.h"
#include "findings.h"

namespace bidomain_dg::cellml {

struct Voltage {
  std::size_t index;
  /// How it was found, as in "by its annotation".
  std::string reason;
};

Voltage find_voltage(const System &system, const CellmlOptions &options, Findings &findings);

struct VoltageUnit {
  /// The size of the unit; nothing if V is dimensionless.
  std::optional<double> volts;
  /// In that unit.
  double activation_threshold;

  /// Of a typical beat, in that unit.
  double beat_height() const { return volts ? 0.1 / *volts : 1; }
  /// As in "it is in mV".
  std::string describe() const;
};

/// The declared unit, unless the numbers that V takes show another. The file's pulses must be off by now.
VoltageUnit find_voltage_unit(const System &system, std::size_t voltage, const CellmlOptions &options,
                              Findings &findings);

} // namespace bidomain_dg::cellml
