// A protocol is a part of a file that changes with time and is no stimulus: a voltage clamp, or a drug that
// is washed in. A cell model in tissue has no time of its own, so it runs only while its protocols stand
// still.
#pragma once

#include "bound_system.h"
#include "findings.h"

namespace bidomain_dg::cellml {

/// Makes a constant of each function of time alone that the case sets as a parameter.
void hold_given_protocols(System &system, const Settings &settings);

/// What follows from holding time at 0.
struct FrozenTime {
  /// Marks the quantities that would have changed with time in this run. No rate needs them.
  std::vector<bool> changing;
  /// Those that are V itself, passed through a clamp that is off.
  Indices copies_of_voltage;
};

/// Nothing, if no rate names time. Refuses a model that holding time would change, at the case's parameters
/// and for its duration. `sum` is the rate of V, or else the total current.
std::optional<FrozenTime> freeze_time(const System &system, const CellmlOptions &options, std::size_t voltage,
                                      std::size_t sum, Findings &findings);

} // namespace bidomain_dg::cellml
