#include "source_term.h"

#include <numeric>

namespace bidomain_dg {

SourceTerm::SourceTerm(const Problem &problem)
    : owed(problem.space.n_blocks), problem_(problem), n_(problem.space.block_size),
      first_pulses_(problem.space.n_blocks + 1) {
  include(sources_, sources_slope_);
  for (const StimulusLoad &stimulus : problem.forcing.stimuli)
    for (std::size_t k = 0; k < stimulus.blocks.size(); ++k) {
      Pulse &pulse = pulses_.emplace_back(Pulse{stimulus.blocks[k], &stimulus.settings->timing, Vector(n_)});
      ++first_pulses_[pulse.block + 1];
      for (unsigned i = 0; i < n_; ++i) {
        const double load = stimulus.values[k * n_ + i], on_membrane = stimulus.in_membrane() * load;
        pulse.rate[i] = as_rate(problem_.space.offset(pulse.block) + i, on_membrane, on_membrane,
                                stimulus.in_total() * load);
      }
    }
  std::stable_sort(pulses_.begin(), pulses_.end(),
                   [](const Pulse &a, const Pulse &b) { return a.block < b.block; });
  std::partial_sum(first_pulses_.begin(), first_pulses_.end(), first_pulses_.begin());
}

// A current in the volume is weighted like the mass, but for the part that phi_e takes up at once.
double SourceTerm::as_rate(std::size_t index, double load, double in_volume, double total_in_volume) const {
  if (problem_.is_bidomain())
    in_volume -= problem_.cell_kappa[problem_.space.cell_of(index / n_)] * total_in_volume;
  return problem_.inverse_capacity[index] * (load + (problem_.mode_weights[index % n_] - 1) * in_volume);
}

void SourceTerm::add_sources(double t, double factor, Vector &rate) const {
  const Forcing &forcing = problem_.forcing;
  Loads all{Vector(problem_.space.size()), {}}, in_volume = forcing.zero_loads();
  forcing.add_sources(t, factor, all);
  forcing.add_volume_sources(t, factor, in_volume);
  rate.resize(all.membrane.size());
  for (std::size_t i = 0; i < rate.size(); ++i)
    rate[i] +=
        as_rate(i, all.membrane[i], in_volume.membrane[i], in_volume.total.empty() ? 0 : in_volume.total[i]);
}

void SourceTerm::start_step(double start, double end) {
  start_ = start;
  length_ = end - start;
  const bool varying = problem_.forcing.sources_depend_on_time();
  if (varying || (problem_.forcing.has_sources() && problem_.comm().any(sources_.empty()))) {
    sources_.clear();
    add_sources(start, 1, sources_);
  }
  if (varying) {
    sources_slope_ = sources_;
    add_sources(end, -1, sources_slope_);
    for (double &slope : sources_slope_)
      slope /= start - end;
  }
}

void SourceTerm::add(std::size_t block, double t, double h, double elapsed, double *rate) const {
  for (const Ramp &ramp : ramps_)
    if (!ramp.value->empty())
      for_each_index(n_, [=, value = &(*ramp.value)[problem_.space.offset(block)]](std::size_t i) {
        rate[i] += value[i];
      });
  add_change(block, t + elapsed, rate);
  if (const double slope = owed[block] / length_; slope != 0)
    for_each_index(
        n_, [=, one = problem_.space.element.constant.data()](std::size_t i) { rate[i] += slope * one[i]; });
  for (std::size_t k = first_pulses_[block]; k < first_pulses_[block + 1]; ++k) {
    // A step that ends at a switch must not see the other side of it through round-off.
    const double mean = pulses_[k].timing->mean(start_ + t, start_ + t + h);
    if (const double share = mean < 1e-6 ? 0 : mean > 1 - 1e-6 ? 1 : mean; share > 0)
      for_each_index(n_, [=, pulse = pulses_[k].rate.data()](std::size_t i) { rate[i] += share * pulse[i]; });
  }
}

} // namespace bidomain_dg
