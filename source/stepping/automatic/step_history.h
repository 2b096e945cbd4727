#pragma once

#include <bidomain_dg/stepping/stepper.h>

namespace bidomain_dg {

/// The steps of neighbouring cells, and one cell's steps in a row, differ by at most this factor.
constexpr double step_ratio = 4;

/// What each block's last step showed: the predictor of the next one, and the evidence for choosing its
/// length. It is the only part of the explicit step that moves V.
class StepHistory {
public:
  /// V must outlive this.
  StepHistory(const Problem &problem, Vector &V);

  /// A block's coefficients of V, and of the mean of V' over its last step.
  const double *V(std::size_t block) const { return &V_[space_.offset(block)]; }
  const double *rate(std::size_t block) const { return &rate_[space_.offset(block)]; }
  /// The time that a block has reached since all were last synchronised.
  double time(std::size_t block) const { return times_[block]; }
  /// Of its last step: the length, the mean of V' over the block, and the root mean square of V''.
  double last_step(std::size_t block) const { return last_step_[block]; }
  double mean_rate(std::size_t block) const { return mean_rate_[block]; }
  double curvature(std::size_t block) const { return curvature_[block]; }

  /// Of a function over a block, from its coefficients there.
  double mean(std::size_t block, const double *function) const {
    const std::vector<double> &means = kind_of(block).means;
    return local_dot(means.data(), function, means.size());
  }
  double root_mean_square(std::size_t block, const double *function) const;
  /// The mean square is the sum of these times the squares of the coefficients.
  const std::vector<double> &mean_weights(std::size_t block) const { return kind_of(block).weights; }
  /// Whether a block is behind a front, where its errors no longer change the front's speed.
  bool is_depolarised(std::size_t block) const { return mean(block, V(block)) > halfway_; }

  /// Ends a block's step from t over h, in which its mean rate was `scale` times `values`, plus `kept` times
  /// the last.
  template <typename Number>
  void conclude(std::size_t block, const Number *values, double scale, double kept, double t, double h);
  /// Adds a constant to a block's V.
  void raise(std::size_t block, double rise);
  /// All blocks have reached the same time, from which times now count.
  void synchronise() { std::fill(times_.begin(), times_.end(), 0); }
  /// After a switch, when the lengths of the last steps say nothing of the next.
  void forget_lengths() { std::fill(last_step_.begin(), last_step_.end(), 0); }

  void add_to(StepperMemory &memory);

private:
  struct Kind {
    std::vector<double> weights;
    std::vector<double> one;   ///< the function 1
    std::vector<double> means; ///< of the basis functions, as far as they have one
  };
  const Kind &kind_of(std::size_t block) const { return kinds_[space_.elements.kind_of(block)]; }

  const Space &space_;
  Vector &V_;
  const double halfway_; ///< between rest and the peak of a front
  Vector rate_, last_step_, mean_rate_, curvature_;
  std::vector<double> times_;
  std::vector<Kind> kinds_;
};

} // namespace bidomain_dg
