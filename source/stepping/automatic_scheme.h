#pragma once

#include "bidomain_correction.h"
#include "finest_step.h"
#include "step_limits.h"

namespace bidomain_dg {

/// Scheme = auto: explicit second-order steps, which each cell takes as long as its own state allows. One
/// step of the Stepper brings all cells level again.
class AutomaticScheme final : public Stepper {
public:
  AutomaticScheme(const Problem &problem, const StepSizes &sizes, Vector V, Vector phi_e_guess);

  const Vector &phi_e(bool precise) override { return correction_->phi_e(precise, has_history()); }
  StepperMemory memory() override;
  std::map<std::string, double> statistics() const override;
  std::vector<std::string> warnings() const override;

private:
  double wanted_length(double room) const override;
  void advance(double length) override;
  void start_afresh();
  void advance_all(double start, double end, double length);
  /// Steps these cells from t over a length, longest steps first.
  void advance_locally(std::vector<std::uint32_t> cells, double t, double length, double finest);
  void take(const std::vector<std::uint32_t> &cells, double t, double length, unsigned count);
  void choose_next_length(double length);
  double longest_with_levels() const { return std::min(stable_with_levels_, trusted_length_); }

  std::unique_ptr<ExplicitStep> explicit_;
  FinestStep finest_;
  std::optional<StepLimits> limits_; ///< with local stepping
  std::optional<BidomainCorrection> correction_;

  std::vector<std::uint32_t> tissue_;
  bool all_chosen_ = false;
  double next_length_ = 0;
  /// Limits on a step within which cells differ: from stability, and from what has gone wrong.
  double stable_with_levels_, trusted_length_;
  const double correction_tolerance_;
  /// What cells with different steps disagreed on, as a part of V's amplitude: in the last step, and ever.
  double mismatch_ = 0, worst_mismatch_ = 0;
};

} // namespace bidomain_dg
