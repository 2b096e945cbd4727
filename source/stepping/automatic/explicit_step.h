#pragma once

#include "source_term.h"
#include "stiff_cells.h"

#include <bidomain_dg/stepping/stepper.h>

namespace bidomain_dg {

/// The steps of neighbouring cells, and one cell's steps in a row, differ by at most this factor.
constexpr double step_ratio = 4;

/// One second-order step of V' = rate(V, w) - C^-1 A V + source_term(t) on some cells, with no linear solve.
///
/// The last step's mean rate R predicts V at the middle of the step. The cell model, which is the dear part,
/// is evaluated there once, and diffusion then takes as many cheap stages as its stiffness needs; each kind
/// of form has a class for those. Cells that are not stepped are seen as V + (t - their time) R.
class ExplicitStep {
public:
  virtual ~ExplicitStep() = default;

  /// Collective. The cells, in rising order, that the next steps are for. At first they are for all.
  virtual void choose(const std::vector<std::uint32_t> &cells) = 0;
  /// Collective. Steps them from t, counted from the last time at which all cells were synchronised.
  virtual void take(double t, double h) = 0;
  /// Collective. Flux correction for local time stepping. Neighbours with different steps integrate the flux
  /// through their common face differently. Once all cells have reached the same time, this returns the
  /// difference, so that charge is conserved; behind a front, over the next step. Gives the most that it
  /// moved V on this rank.
  double balance_fluxes();

  /// Collective: A u.
  virtual void apply_stiffness(const double *u, double *product) const = 0;
  /// Of the operator that the stages see, and an estimate of it around one cell.
  double largest_eigenvalue = 0;
  double eigenvalue_near(std::size_t cell) const { return largest_eigenvalue * stiff_cells.share(cell); }
  StiffCells stiff_cells;

  SourceTerm source_term;
  Vector R;
  /// Per block, from its last step: the length, the mean of V', the root mean square of V'', and the length
  /// of the parts that suit its cell model.
  Vector last_step, mean_rate, curvature, state_step;
  std::vector<double> mean_weights; ///< for the mean square over a block
  double root_mean_square(const double *block) const;
  double mean(const double *block) const;
  double mean_V(std::size_t block) const { return mean(&owner_.V[block * n_]); }
  /// Whether a block with this mean is behind a front, where its errors no longer change the front's speed.
  bool is_depolarised(double V) const { return V > problem_.resting_V + problem_.amplitude / 2; }
  double point_steps = 0, point_stages = 0;
  /// What this rank has sent so far.
  virtual std::pair<double, double> messages_and_bytes() const = 0;

protected:
  /// Collective.
  ExplicitStep(const Problem &problem, const Form &form, const StepSizes &sizes, Stepper &owner);

  /// Moves a block's states over a step, given the prediction of V in its middle, and writes their V'.
  void react(std::size_t block, const double *V_mid, double h, double *rate);
  /// Ends a block's step, in which its mean rate was `scale` times `values`, plus `kept` times R.
  template <typename Number>
  void conclude(std::size_t block, const Number *values, double scale, double kept, double t, double h);
  /// Collective. The class of stiffness of the stiffest of these cells; class 0 is the stiffest of all.
  unsigned class_of(const std::vector<std::uint32_t> &cells) const;
  /// Collective. A bound on the eigenvalues of the stepped operator, with this added mass, on any cells of
  /// this class or softer ones.
  double eigenvalue_of_class(unsigned number, const StiffCells &mass);

  const Problem &problem_;
  const StepSizes &sizes_;
  Stepper &owner_;
  const unsigned n_;
  std::vector<double> block_time_;
  std::vector<double> outflow_; ///< per side, the charge that has left; empty without local stepping

private:
  std::vector<double> one_;           ///< a block of the function 1
  std::vector<double> means_;         ///< of the basis functions, as far as they have one
  std::vector<double> side_capacity_; ///< of the cell that each side belongs to
  std::map<std::pair<unsigned, const StiffCells *>, double> class_eigenvalues_;
  Vector V_points_, change_points_, rate_points_;
};

/// Collective. `sizes` must outlive the result.
std::unique_ptr<ExplicitStep> make_explicit_step(const Problem &problem,
                                                 const ConductivityField &conductivity,
                                                 const StepSizes &sizes, Stepper &owner);

} // namespace bidomain_dg
