#pragma once

#include "explicit_step.h"
#include "stabilised_stages.h"

#include <variant>

namespace bidomain_dg {

/// The explicit step for an interior-penalty form, matrix-free or assembled, and for continuous elements.
/// Diffusion takes the stages of a one-step method, with the cell model's rate as a constant source.
class PenaltyStep final : public ExplicitStep {
public:
  PenaltyStep(const Problem &problem, const Form &form, const ConductivityField &conductivity,
              const StepSizes &sizes, Stepper &owner);

  void choose(const std::vector<std::uint32_t> &cells) override;
  void take(double t, double h) override;
  void apply_stiffness(const double *u, double *product) const override { stiffness_->apply(u, product); }
  std::pair<double, double> messages_and_bytes() const override;

private:
  /// The stages after the first work on increments D_j = Y_j - V, since the problem is linear. Under local
  /// stepping, whose errors are far above its round-off, they do so in single precision.
  template <typename Number>
  struct Increments {
    const MatrixFree<Number> *matrix_free;
    AlignedVector<Number> first_slope, current, previous, inverse_capacity, slope;
  };

  template <typename Number>
  void prepare(Increments<Number> &work, const MatrixFree<Number> *matrix_free);
  template <typename Number, typename Finish>
  void apply(const MatrixFree<Number> *matrix_free, const Number *u, double weight, const Finish &finish);
  template <typename Number>
  void first_stage(Increments<Number> &work, const Stage &stage, double t, double h);
  template <typename Number>
  void later_stage(Increments<Number> &work, const Stage &stage, bool second, bool last, double t, double h);
  /// Leaves in `slope_` the block's V' at time t, given its A V, and moves its states over the step.
  void find_slope(std::size_t block, const double *product, double t, double h);

  std::unique_ptr<Stiffness> stiffness_;
  EigenvalueBounds bounds_;
  std::optional<Sweep> sweep_; ///< none if the operator can only work on all blocks
  std::optional<MatrixFree<float>> single_precision_;
  std::variant<Increments<double>, Increments<float>> increments_;
  std::map<double, std::vector<Stage>> stages_; ///< by the step times the eigenvalue
  double eigenvalue_ = 0;                       ///< of the chosen cells
  Vector product_, halo_values_, V_mid_, slope_;
};

} // namespace bidomain_dg
