#pragma once

#include "explicit_step.h"
#include <bidomain_dg/stepping/extracellular.h>

namespace bidomain_dg {

/// The conductivity of the diffusion A that Scheme = auto steps.
ConductivityField stepped_conductivity(const Problem &problem);

/// The bidomain is a monodomain plus a correction to the rate of V, C^-1 (A V - A_i (V + phi_e)), that is
/// small and that is extrapolated in time. So phi_e is solved for only when all cells are synchronised.
/// All is collective.
class BidomainCorrection {
public:
  BidomainCorrection(const Problem &problem, const ExplicitStep &steps, Stepper &owner, Vector phi_e_guess);

  /// Solves for phi_e and the correction at time t, a length after the last time; with length 0, afresh.
  /// The stimuli and electrodes are those that are on at `forcing_time`.
  void update(double t, double forcing_time, double length);
  /// After a change of the grid. The operators have changed, and so the correction, but its trend holds.
  void renew(double t, double forcing_time);
  /// From the last update, or if that will not do, solved for now. Asking does not change the run.
  const Vector &phi_e(bool precise, bool updated);
  void add_to(StepperMemory &memory);

  Vector value, slope;
  /// What the last extrapolation did to V, on this rank.
  double error = 0;

private:
  void solve(double t, double forcing_time, Vector &phi_e, bool precise);
  /// From the present V and phi_e.
  Vector find_correction() const;

  const Problem &problem_;
  const ExplicitStep &steps_;
  Stepper &owner_;
  Extracellular extracellular_;
  bool always_precise_; ///< if the case sets a tolerance
  Vector phi_e_, precise_phi_e_;
  Vector smooth_part_, smooth_slope_; ///< phi_e + kappa V, from which the first guess is extrapolated
};

} // namespace bidomain_dg
