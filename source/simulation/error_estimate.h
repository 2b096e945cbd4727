// --estimate-error: compares a run with a finer one.
#pragma once

// --estimate-error: a case is run again, finer in space and in time, and the results are compared.

#include "run.h"

namespace bidomain_dg {

/// The overrides that make the finer run: two degrees higher, or where that cannot be one refinement more,
/// and every step at most half as long.
std::vector<std::string> finer_overrides(const Setup &setup);

/// Of two finished runs, over all beats at the probes and the whole ECG. Only the root's result is complete.
/// Warns where the runs differ in their number of beats.
ErrorEstimate estimate_error(const Run &coarse, const Run &finer, std::vector<std::string> &warnings);

/// For the console: the largest shifts, and then a line for each probe and lead.
std::string describe(const ErrorEstimate &estimate);

} // namespace bidomain_dg
