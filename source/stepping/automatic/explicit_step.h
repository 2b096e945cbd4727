#pragma once

#include "eigenvalue_bounds.h"
#include "flux_correction.h"
#include "reaction_step.h"
#include "source_term.h"

namespace bidomain_dg {

/// One second-order step of V' = rate(V, w) - C^-1 A V + source_term(t) on some cells, with no linear solve.
///
/// The last step's mean rate R predicts V at the middle of the step, where the cell model is evaluated once.
/// Diffusion then takes as many cheap stages as its stiffness needs; each kind of form derives a class for
/// those. Cells that are not stepped are seen as V + (t - their time) R.
class ExplicitStep {
public:
  virtual ~ExplicitStep() = default;

  /// Collective. The cells, in rising order, that the next steps are for. At first they are for all,
  /// unless an adaptive grid takes local steps.
  virtual void choose(const std::vector<std::uint32_t> &cells) = 0;
  /// Collective. Steps them from t, counted from the last time at which all cells were synchronised.
  virtual void take(double t, double h) = 0;
  /// Collective, once local steps have brought all cells to the same time. Returns what FluxCorrection::apply
  /// does.
  double synchronise();
  /// Collective: A u.
  virtual void apply_stiffness(const double *u, double *product) const = 0;

  /// Of the operator that the stages see.
  double largest_eigenvalue() const { return largest_eigenvalue_; }
  /// Collective. About the time in which diffusion crosses the smallest cell, stiff ones apart.
  double crossing_time() const;
  /// This rank's stages so far, times their points; and its messages and bytes.
  double point_stages() const { return point_stages_; }
  virtual std::pair<double, double> messages_and_bytes() const = 0;
  void add_to(StepperMemory &memory);

  StepHistory history;
  ReactionStep reaction;
  SourceTerm source_term;
  const StiffCells stiff_cells;

protected:
  /// Collective. `form` is the one that the stages see.
  ExplicitStep(const Problem &problem, const Form &form, const StepSizes &sizes, Stepper &owner);

  const Problem &problem_;
  const StepSizes &sizes_;
  Stepper &owner_;
  const unsigned n_;                              ///< the most coefficients of a block
  std::optional<FluxCorrection> flux_correction_; ///< with local stepping
  double largest_eigenvalue_ = 0, point_stages_ = 0;
};

/// Collective. `sizes` must outlive the result.
std::unique_ptr<ExplicitStep> make_explicit_step(const Problem &problem,
                                                 const ConductivityField &conductivity,
                                                 const StepSizes &sizes, Stepper &owner);

} // namespace bidomain_dg
