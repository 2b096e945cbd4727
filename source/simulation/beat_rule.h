#pragma once

#include "cells.h"

#include <bidomain_dg/output/recorder.h>

namespace bidomain_dg {

/// Collective. The levels by which beats are found and measured, from what each region's cells do at the
/// case's own parameters.
BeatRule choose_beat_rule(const Domain &domain, const Problem &problem,
                          const std::vector<RegionCells> &cells);

} // namespace bidomain_dg
