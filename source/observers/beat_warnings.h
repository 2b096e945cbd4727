#pragma once

#include <bidomain_dg/analysis/beat_map.h>

namespace bidomain_dg {

/// Collective, after a run. Warns of beats that were too weak for the threshold, at these probes or in the
/// map, and of stimuli that started no wave. Those that began before the time `since` are not judged.
std::vector<std::string> judge_beats(const Case &settings, const SolutionView &solution, const BeatMap &map,
                                     const std::vector<std::string> &probes, double since);

} // namespace bidomain_dg
