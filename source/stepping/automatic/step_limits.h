#pragma once

#include "step_history.h"

namespace bidomain_dg {

/// How long a step each cell may take: what its own last step showed, less where a front could reach it
/// or a stimulus switches.
class StepLimits {
public:
  /// Collective.
  StepLimits(const Problem &problem, const StepSizes &sizes, const StepHistory &history);

  /// Collective. Moves from `cells` to `busy` those that may not take a step of this length from time t.
  void sort_out(std::vector<std::uint32_t> &cells, std::vector<std::uint32_t> &busy, double t, double length,
                double finest);
  /// Collective. The longest step that all cells may take together, stimuli apart; and how many times as
  /// many steps that makes as if each cell took its own, up to `longest`.
  std::pair<double, double> common_limit(double longest) const;

private:
  double own_limit(std::size_t cell) const;
  /// A lower bound on the time that a front, or the effect of a stimulus, needs to pass between two sides.
  double travel_time(std::size_t side, std::size_t opposite, bool of_stimulus) const;
  void warn_neighbours(const std::vector<std::uint32_t> &cells, double finest, bool of_stimulus);

  const Problem &problem_;
  const StepSizes &sizes_;
  const StepHistory &history_;
  const double V_tolerance_, leeway_behind_, haste_of_stimuli_;
  /// Per side, ours and remote: its distance from its cell's centre, over the root of the diffusivity.
  std::vector<double> distances_;
  std::vector<double> allowed_; ///< per cell; endless but for those that are being sorted out
};

} // namespace bidomain_dg
