// Judges from the activation maps whether each stimulus has captured the tissue.
#include <bidomain_dg/analysis/capture.h>

#include <bidomain_dg/base/text.h>

namespace bidomain_dg {
namespace {
/// In upstroke times: the usual delay from a pulse's end to its beat, the longest, and the time in which a
/// wave that has just passed makes a stimulus needless rather than premature.
constexpr double usual_latency = 4, longest_latency = 20, just_passed = 100;

class Capture {
public:
  Capture(const SolutionView &solution, const BeatMap &map)
      : solution_(solution), map_(map), covered_(solution.mesh.n_cells(), HUGE_VAL) {
    for (std::size_t node = 0; node < map.activations().size(); ++node) {
      const std::size_t count = map.activations()[node];
      const double last = count == 0                   ? -HUGE_VAL
                          : count > map.beats().size() ? HUGE_VAL
                                                       : map.beats()[count - 1].activation_times[node];
      double &covered = covered_[node / map.nodes_per_cell()];
      covered = std::min(covered, last);
      latest_ = std::max(latest_, last);
    }
    latest_ = solution.ranks.max(latest_);
  }

  bool has_any_beat() const { return latest_ > -HUGE_VAL; }

  /// What went wrong, or nothing.
  std::string judge(const StimulusLoad &stimulus) const {
    const double start = stimulus.settings->timing.start, end = start + stimulus.settings->timing.duration;
    const double now = solution_.time(), upstroke = solution_.beat_rule.upstroke_time;
    if (now < end + usual_latency * upstroke)
      return "";
    // A current through the tissue can excite it far from its source.
    const std::vector<char> site = stimulus.is_transmembrane() ? cells_of(stimulus) : solution_.is_tissue;
    const auto [before, after, has_gaps] = activations_around(start, site);
    if (has_gaps || start - before < just_passed * upstroke)
      return "";

    const bool by_another_wave =
        after > end + longest_latency * upstroke && upstroke > 0 && after < HUGE_VAL &&
        activations_around(end, solution_.is_tissue).after < after - longest_latency * upstroke / 2;
    if (after == HUGE_VAL || by_another_wave)
      return before > -HUGE_VAL ? "it excited nothing. Start it later if the tissue was still refractory, or "
                                  "else raise its Amplitude."
                                : "V did not reach the activation threshold. Raise its Amplitude, Duration "
                                  "or size, or check "
                                  "their units.";
    const double patience = longest_latency * upstroke + 2 * solution_.beat_rule.levels.ringing_time;
    if (now > std::max(latest_, end) + patience && !has_spread(site, start))
      return "it excited only the tissue beneath it. Widen it, or check that the tissue conducts.";
    return "";
  }

private:
  struct Nearest {
    double before, after;
    bool has_gaps; ///< some beats after this time were not mapped
  };

  /// Collective. The activations in these cells that are nearest to a time.
  Nearest activations_around(double time, const std::vector<char> &cells) const {
    std::vector<double> most{-HUGE_VAL, -HUGE_VAL, 0};
    const std::size_t n = map_.nodes_per_cell();
    for (std::size_t cell = 0; cell < cells.size(); ++cell)
      for (std::size_t node = cell * n; cells[cell] && node < (cell + 1) * n; ++node) {
        const std::size_t count = map_.activations()[node], kept = std::min(count, map_.beats().size());
        for (std::size_t k = 0; k < kept; ++k)
          if (const double t = map_.beats()[k].activation_times[node]; t < time)
            most[0] = std::max(most[0], t);
          else if (t >= time)
            most[1] = std::max(most[1], -t);
        if (count > kept && !(map_.beats().back().activation_times[node] >= time))
          most[2] = 1;
      }
    solution_.ranks.max(most);
    return {most[0], -most[1], most[2] > 0};
  }

  /// Collective. Whether a whole cell beyond the site has activated since then, or there is no such cell.
  bool has_spread(const std::vector<char> &site, double time) const {
    bool has_others = false, spread = false;
    for (std::size_t cell = 0; cell < site.size(); ++cell)
      if (solution_.is_tissue[cell] && !site[cell]) {
        has_others = true;
        spread = spread || covered_[cell] >= time;
      }
    return solution_.ranks.any(spread) || !solution_.ranks.any(has_others);
  }

  /// Collective.
  std::vector<char> cells_of(const StimulusLoad &stimulus) const {
    std::vector<char> touched(solution_.mesh.n_cells());
    if (solution_.fields_follow_stepper()) {
      for (const std::uint32_t block : stimulus.blocks)
        touched[block] = 1;
      return touched;
    }
    Vector load(solution_.space.size());
    stimulus.add_to(load, 1);
    const CellField field = solution_.space.on_cells(load);
    std::vector<double> values(solution_.space.element.n_dofs);
    for (std::size_t cell = 0; cell < touched.size(); ++cell) {
      field(cell, values.data());
      touched[cell] = std::any_of(values.begin(), values.end(), [](double value) { return value != 0; });
    }
    return touched;
  }

  const SolutionView &solution_;
  const BeatMap &map_;
  std::vector<double> covered_; ///< for each cell, the time since which all of it has activated
  double latest_ = -HUGE_VAL;   ///< of all activations
};
} // namespace

std::vector<FailedStimulus> failed_stimuli(const SolutionView &solution, const BeatMap &map, double since) {
  std::vector<FailedStimulus> failed;
  if (!solution.model())
    return failed;
  const Capture capture(solution, map);
  for (const StimulusLoad &stimulus : solution.forcing.stimuli)
    if (const StimulusSettings &given = *stimulus.settings;
        given.amplitude > 0 && given.timing.start >= since)
      if (const std::string failure = capture.judge(stimulus); !failure.empty())
        failed.push_back({&given, failure});

  // Cell models write their own stimulus as an outward current, with the other sign.
  const std::vector<StimulusLoad> &stimuli = solution.forcing.stimuli;
  const auto hyperpolarises = [](const StimulusLoad &stimulus) {
    return stimulus.is_transmembrane() && stimulus.settings->amplitude < 0;
  };
  if (!stimuli.empty() && std::all_of(stimuli.begin(), stimuli.end(), hyperpolarises) &&
      !capture.has_any_beat() && solution.beat_rule.upstroke_time > 0 && !capture.judge(stimuli[0]).empty())
    failed.push_back(
        {stimuli[0].settings, "a negative Amplitude hyperpolarises. Make it positive to excite the tissue."});
  return failed;
}

} // namespace bidomain_dg
