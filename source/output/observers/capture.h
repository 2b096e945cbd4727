#pragma once

#include "beat_map.h"

namespace bidomain_dg {

/// Collective. A warning for each depolarising stimulus whose first pulse began at or after `since`, and
/// started no wave.
std::vector<std::string> failed_stimuli(const Subject &subject, const BeatMap &map, double since);

} // namespace bidomain_dg
