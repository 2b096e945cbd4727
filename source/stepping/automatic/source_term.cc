#include "source_term.h"

#include <numeric>

namespace bidomain_dg {

SourceTerm::SourceTerm(const Problem &problem)
    : owed(problem.space.n_blocks), problem_(problem), first_pulses_(problem.space.n_blocks + 1) {
  include(sources_, sources_slope_);
  for (const StimulusLoad &stimulus : problem.forcing.stimuli)
    for (std::size_t k = 0; k < stimulus.blocks.size(); ++k) {
      const std::size_t block = stimulus.blocks[k];
      Pulse &pulse = pulses_.emplace_back(
          Pulse{block, &stimulus.settings->timing, Vector(problem.space.size_of(block))});
      ++first_pulses_[block + 1];
      for (unsigned i = 0; i < pulse.rate.size(); ++i) {
        const double load = stimulus.values[stimulus.starts[k] + i],
                     on_membrane = stimulus.in_membrane() * load;
        pulse.rate[i] = as_rate(block, i, on_membrane, on_membrane, stimulus.in_total() * load);
      }
    }
  std::stable_sort(pulses_.begin(), pulses_.end(),
                   [](const Pulse &a, const Pulse &b) { return a.block < b.block; });
  std::partial_sum(first_pulses_.begin(), first_pulses_.end(), first_pulses_.begin());
}

// A current in the volume is weighted like the mass, but for the part that phi_e takes up at once.
double SourceTerm::as_rate(std::size_t block, unsigned i, double load, double in_volume,
                           double total_in_volume) const {
  if (problem_.is_bidomain())
    in_volume -= problem_.cell_kappa[problem_.space.cell_of(block)] * total_in_volume;
  const double weight = problem_.mode_weights[problem_.space.elements.kind_of(block)][i];
  return problem_.inverse_capacity[problem_.space.offset(block) + i] * (load + (weight - 1) * in_volume);
}

void SourceTerm::add_sources(double t, double factor, Vector &rate) const {
  const Forcing &forcing = problem_.forcing;
  Loads all{Vector(problem_.space.size()), {}}, in_volume = forcing.zero_loads();
  forcing.add_sources(t, factor, all);
  forcing.add_volume_sources(t, factor, in_volume);
  rate.resize(all.membrane.size());
  for (std::size_t block = 0, k = 0; block < problem_.space.n_blocks; ++block)
    for (unsigned i = 0; i < problem_.space.size_of(block); ++i, ++k)
      rate[k] += as_rate(block, i, all.membrane[k], in_volume.membrane[k],
                         in_volume.total.empty() ? 0 : in_volume.total[k]);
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
  const unsigned n = problem_.space.size_of(block);
  for (const Ramp &ramp : ramps_)
    if (!ramp.value->empty())
      for_each_index(n, [=, value = &(*ramp.value)[problem_.space.offset(block)]](std::size_t i) {
        rate[i] += value[i];
      });
  add_change(block, t + elapsed, rate);
  if (const double slope = owed[block] / length_; slope != 0)
    for_each_index(n, [=, one = problem_.space.elements.of(block).constant.data()](std::size_t i) {
      rate[i] += slope * one[i];
    });
  for (std::size_t k = first_pulses_[block]; k < first_pulses_[block + 1]; ++k) {
    // A step that ends at a switch must not see the other side of it through round-off.
    const double mean = pulses_[k].timing->mean(start_ + t, start_ + t + h);
    if (const double share = mean < 1e-6 ? 0 : mean > 1 - 1e-6 ? 1 : mean; share > 0)
      for_each_index(n, [=, pulse = pulses_[k].rate.data()](std::size_t i) { rate[i] += share * pulse[i]; });
  }
}

} // namespace bidomain_dg
