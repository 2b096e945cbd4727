// What counts as a beat in one tissue, judged by what its cells do at the case's own parameters.
#pragma once

#include <bidomain_dg/membrane/beat_tracker.h>
#include <bidomain_dg/stepping/region_fronts.h>

namespace bidomain_dg {

/// How probes and maps find beats in one tissue.
struct BeatRule {
  BeatLevels levels{};
  /// For each of this rank's cells, the V at which it will rest if that is far from where it starts, or else
  /// NaN.
  std::vector<double> settled_V;
  /// The time in which the slowest front moves by its width; 0 if none travels.
  double upstroke_time = 0;
  /// Where the weakest front rises fastest, if its upstroke ends below the threshold.
  std::optional<double> better_threshold = {};
};

/// Collective. `given` is the case's own activation threshold.
BeatRule choose_beat_rule(const Domain &domain, const Problem &problem,
                          const std::vector<RegionFronts> &cells, std::optional<double> given);

} // namespace bidomain_dg
