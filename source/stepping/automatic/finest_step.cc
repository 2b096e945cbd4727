#include "finest_step.h"

namespace bidomain_dg {
namespace {
/// A stimulus, or the bend of V, may move it by this part of its amplitude in one step.
constexpr double largest_change = 0.25;
/// In amplitudes of V. A pacing pulse brings 1 to 3.
constexpr double violent_change = 5;
/// A small electrode's current is mostly carried away, so its strength overstates the need.
constexpr double most_halvings = 8, most_for_a_stimulus = 6;
/// After a current through the tissue switches, V at its borders grows as the root of time.
constexpr double halvings_after_a_shock = 4;

/// A step that the case gives is its own choice of accuracy.
bool resolves_shocks(const Problem &problem, const StepSizes &sizes) {
  const Forcing &forcing = problem.forcing;
  if (sizes.is_given)
    return false;
  const auto flows_through = [](const StimulusLoad &stimulus) { return !stimulus.is_transmembrane(); };
  const auto is_live = [](const ElectrodeSides &electrode) { return electrode.settings->potential != 0; };
  return std::any_of(forcing.stimuli.begin(), forcing.stimuli.end(), flows_through) ||
         std::any_of(forcing.electrodes.begin(), forcing.electrodes.end(), is_live);
}
} // namespace

FinestStep::FinestStep(const Problem &problem, const StepSizes &sizes, const StepHistory &history)
    : problem_(problem), sizes_(sizes), history_(history) {
  Vector rate(problem.space.block_size);
  for (const StimulusLoad &stimulus : problem.forcing.stimuli) {
    double fastest = 0;
    for (std::size_t k = 0; k < stimulus.blocks.size(); ++k) {
      const std::size_t block = stimulus.blocks[k];
      for (std::size_t i = 0; i < problem.space.size_of(block); ++i)
        rate[i] = problem.inverse_capacity[problem.space.offset(block) + i] *
                  stimulus.values[stimulus.starts[k] + i];
      fastest = std::max(fastest, stimulus.in_membrane() * history.root_mean_square(block, rate.data()));
    }
    stimulus_rates_.push_back(fastest);
  }
  problem.comm().max(stimulus_rates_);
  for (const double fastest : stimulus_rates_) {
    const double excess = fastest * sizes.at_front() / (largest_change * problem.amplitude);
    stimulus_halvings_.push_back(std::clamp(std::ceil(std::log2(excess)), 0.0, most_for_a_stimulus));
  }
}

std::vector<Timing> FinestStep::violent_stimuli() const {
  std::vector<Timing> timings;
  for (std::size_t k = 0; k < stimulus_rates_.size(); ++k)
    if (const Timing &timing = problem_.forcing.stimuli[k].settings->timing;
        stimulus_rates_[k] * timing.duration > violent_change * problem_.amplitude)
      timings.push_back(timing);
  return timings;
}

double FinestStep::length(double start, double end) const {
  double halvings = halvings_;
  for (std::size_t k = 0; k < stimulus_halvings_.size(); ++k)
    if (stimulus_halvings_[k] > halvings &&
        problem_.forcing.stimuli[k].settings->timing.mean(start, end) > 1e-6)
      halvings = stimulus_halvings_[k];
  return halved(halvings);
}

double FinestStep::first_length() const {
  return std::min(length(), halved(resolves_shocks(problem_, sizes_) ? halvings_after_a_shock : 0));
}

void FinestStep::start_afresh() {
  if (resolves_shocks(problem_, sizes_))
    halvings_ = std::max(halvings_, halvings_after_a_shock);

  // Far from its usual range the current may be stiff, and only a first step can tell.
  double largest = 0;
  for (std::size_t block = 0; block < problem_.space.n_blocks; ++block)
    largest = std::max(largest, history_.root_mean_square(block, history_.V(block)));
  if (problem_.comm().max(largest) > 2 * problem_.amplitude)
    halvings_ = most_halvings;
}

void FinestStep::adapt(const StiffCells &stiff_cells) {
  double curvature = 0;
  for (std::uint32_t block = 0; block < problem_.space.n_blocks; ++block)
    if (!stiff_cells.contains(block))
      curvature = std::max(curvature, history_.curvature(block));
  double bearable = 4 * sizes_.curvature;
  if (sizes_.is_given)
    bearable = std::max(bearable, largest_change * problem_.amplitude / std::pow(sizes_.at_front(), 2));
  const double needed = std::ceil(std::log2(std::max(1.0, problem_.comm().max(curvature) / bearable)) / 2);
  halvings_ = std::min(std::max(needed, halvings_ - 1), most_halvings);
}

void FinestStep::add_to(StepperMemory &memory) {
  memory.numbers["halvings"] = &halvings_;
}

} // namespace bidomain_dg
