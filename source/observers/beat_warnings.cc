#include "beat_warnings.h"

#include <bidomain_dg/analysis/capture.h>
#include <bidomain_dg/base/text.h>

#include <numeric>

namespace bidomain_dg {
namespace {
/// Collective. Whether upstrokes have stalled in more places than along a line of block.
bool has_many_weak_beats(const SolutionView &solution, const BeatMap &map) {
  const AlignedVector<float> &activations = map.activations();
  const double n_cells = std::count(solution.is_tissue.begin(), solution.is_tissue.end(), 1);
  std::vector<double> sums{map.n_lingered, n_cells * map.nodes_per_cell(),
                           std::accumulate(activations.begin(), activations.end(), 0.0)};
  solution.ranks.sum(sums);
  return sums[0] > 0.2 * sums[1] && sums[0] > 0.05 * sums[2];
}

std::string in_mV(double V) {
  return format_number(std::round(1e3 * V)) + " mV";
}
} // namespace

std::vector<std::string> judge_beats(const Case &settings, const SolutionView &solution, const BeatMap &map,
                                     const std::vector<std::string> &probes, double since) {
  // Where the threshold misses most beats, it cannot tell whether a stimulus has captured either.
  const bool widespread = has_many_weak_beats(solution, map);
  std::vector<std::string> warnings;
  if (!widespread)
    for (const auto &[stimulus, reason] : failed_stimuli(solution, map, since))
      warnings.push_back(settings.place_of(stimulus->place.key + "/Amplitude").describe() +
                         ": This stimulus started no wave: " + reason);
  if (!widespread && (probes.empty() || !warnings.empty()))
    return warnings;

  const BeatRule &rule = solution.beat_rule;
  const std::string where = widespread ? "In much of the tissue"
                            : probes.size() == 1
                                ? "At the probe " + in_quotes(probes[0])
                                : "At " + in_quotes(probes[0]) + " and " + std::to_string(probes.size() - 1) +
                                      " more of the probes";
  return {where + ", a weak upstroke stalled below the activation threshold of " +
          in_mV(rule.levels.threshold) +
          ", so its beat is timed late or not counted. Set Output/Activation threshold lower, such as to " +
          in_mV(rule.better_threshold.value_or(rule.levels.rearming())) + "."};
}

} // namespace bidomain_dg
