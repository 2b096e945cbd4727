// Tells which stimuli failed to capture: to start a propagating wave.
#pragma once

#include <bidomain_dg/analysis/beat_map.h>

namespace bidomain_dg {

struct FailedStimulus {
  const StimulusSettings *settings;
  std::string reason; ///< and the remedy
};

/// Collective. Each depolarising stimulus whose first pulse began at or after `since`, and
/// started no wave.
std::vector<FailedStimulus> failed_stimuli(const SolutionView &solution, const BeatMap &map, double since);

} // namespace bidomain_dg
