#pragma once

#include <bidomain_dg/stepping/extracellular.h>

#include <bidomain_dg/stepping/stepper.h>

namespace bidomain_dg {

/// What the papers' schemes share: diffusion by the theta method, with a reaction that is linear in the
/// change d of V. With C the capacity,
///
///     C (d / dt + theta c d) + A_i (V + theta d + phi) = C rate + s_i
///                 A_i (V + theta d) + (A_i + A_e) phi = s_i + s_e
///
/// The unknown phi is the theta-weighted potential, so a step needs no phi_e to start from.
class ThetaScheme : public Stepper {
public:
  const Vector &phi_e(bool precise) override;
  StepperMemory memory() override;

protected:
  ThetaScheme(InitialValueProblem &start, double theta);

  /// Finds `change_`. `c` is given at the membrane points, or is empty.
  void solve_for_change(double dt, const Vector &rate, const Vector &c);
  /// Ends a step. `phi_is_current` says that the step's phi belongs to the new V.
  void finish_step(bool phi_is_current);

  double theta_;
  Vector change_;

private:
  const Stiffness &diffusion() const { return extracellular_ ? *extracellular_->A_i : *monodomain_; }
  /// `values` is scratch for the points of a block.
  void add_reaction(std::size_t block, double dt, const Vector &c, const double *u, double *out,
                    Vector &values) const;
  Matrix reaction_matrix(std::size_t cell, double dt, const Vector &c) const;
  /// The solver of this step's system, if its matrices are assembled; else null.
  const LibrarySolver *library_solver(double dt, const Vector &c);
  void add_reaction(double dt, const Vector &c, const double *u, double *out) const;
  void solve_monodomain(double dt, const Vector &c, const Vector &load, Vector &u);
  void solve_bidomain(double dt, const Vector &c, const Loads &loads, Vector &u);

  Vector capacity_; ///< the problem's
  std::unique_ptr<Stiffness> monodomain_;
  std::optional<Extracellular> extracellular_;
  LinearMap multigrid_; ///< for the block of V
  std::unique_ptr<BlockSolver> library_;
  unsigned library_connections_ = 0; ///< those of the electrodes that it was made for
  double least_capacity_ = 0; ///< stands in where there is no membrane, and keeps the block of V regular
  Vector phi_, phi_e_;
  double phi_e_time_ = -1;
};

} // namespace bidomain_dg
