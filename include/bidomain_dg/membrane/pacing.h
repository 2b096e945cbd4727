// Pacing protocols for a single cell: pre-pacing towards a steady beat, and S1-S2 restitution.
#pragma once

#include "bidomain_dg/case/case.h"
#include "bidomain_dg/membrane/single_cell.h"

namespace bidomain_dg {

/// The state one period after the last of `settings.beats` pulses; the cell's own state if there are none.
/// A pulse lasts 1 ms and has twice the threshold amplitude, unless the settings say otherwise. Adds a
/// warning if the cell does not beat once for each pulse.
CellState pre_pace(const SingleCell &cell, const PrePacingSettings &settings,
                   std::vector<std::string> &warnings);

/// In seconds.
struct RestitutionPoint {
  /// From the last S1 pulse to the S2 pulse.
  double coupling_interval;
  /// From 90% repolarisation to the next activation.
  double diastolic_interval;
  double apd90;
};

/// The S1-S2 restitution curve, by rising interval, after S1 pulses as in `pre_pace` (at least one). The
/// intervals are dense where the curve is steep, and end at the S1 period. Those that give no beat are left
/// out.
std::vector<RestitutionPoint> restitution_curve(const SingleCell &cell, const PrePacingSettings &s1);

} // namespace bidomain_dg
