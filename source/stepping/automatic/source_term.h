#pragma once

#include <bidomain_dg/tissue/problem.h>

namespace bidomain_dg {

/// The rate of V that the stimuli, the sources and the bidomain's correction give.
class SourceTerm {
public:
  explicit SourceTerm(const Problem &problem);

  /// Adds value + t slope from now on, with t counted from the start of the step. Both must outlive this.
  void include(const Vector &value, const Vector &slope) { ramps_.push_back({&value, &slope}); }
  /// Collective. Prepares for a step of all cells.
  void start_step(double start, double end);

  /// Adds a block's rate for its own step from t over h: the mean of the stimuli, so that they give their
  /// exact charge, and the rest at t + elapsed.
  void add(std::size_t block, double t, double h, double elapsed, double *rate) const;
  /// Adds how much that rest changes over a time.
  template <typename Number>
  void add_change(std::size_t block, double elapsed, Number *rate) const {
    for (const Ramp &ramp : ramps_)
      if (!ramp.slope->empty())
        for_each_index(problem_.space.size_of(block),
                       [=, slope = &(*ramp.slope)[problem_.space.offset(block)]](std::size_t i) {
                         rate[i] += elapsed * slope[i];
                       });
  }

  /// Per block, a rise of V that the next step of all cells adds evenly. Added at once, it would make jumps
  /// between cells whose decay needs short steps.
  Vector owed;

private:
  struct Ramp {
    const Vector *value, *slope; ///< either may be empty
  };
  /// One stimulus's rate in one block.
  struct Pulse {
    std::size_t block;
    const Timing *timing;
    Vector rate;
  };
  void add_sources(double t, double factor, Vector &rate) const;
  /// `total` is the part of the current that reaches the equation of phi_e too.
  double as_rate(std::size_t block, unsigned i, double load, double in_volume, double total_in_volume) const;

  const Problem &problem_;
  double start_ = 0, length_ = 0;
  Vector sources_, sources_slope_;
  std::vector<Ramp> ramps_;
  std::vector<Pulse> pulses_; ///< by rising block
  std::vector<std::uint32_t> first_pulses_;
};

} // namespace bidomain_dg
