// The smoother of p-multigrid.
#pragma once

#include "cell_solver.h"

namespace bidomain_dg {

using Floats = AlignedVector<float>;

/// Chebyshev iteration of the fourth kind (Lottes 2023) over block Jacobi, for form + shift * reference mass.
/// Every vector update is fused into the operator's loop over cells.
class Smoother {
public:
  Smoother(const Form &form, const std::vector<float> &shifts, const Sweep &sweep, unsigned n_sweeps);

  /// Starts from x = 0 with the right-hand side in `residual`, and leaves the residual there.
  void smooth_from_zero();
  /// Adds `direction`, which holds the coarse correction, to x, and smooths again.
  void correct_and_smooth();

  Floats x, residual, direction;

private:
  /// direction = keep * direction + weight * B residual
  void next_direction(const std::uint32_t *cells, unsigned count, float keep, float weight, bool add_to_x);
  /// Takes A direction from the residual and, unless `sweep` is n_sweeps, makes that sweep's direction.
  void step(unsigned sweep);
  void estimate_spectrum(const LocalMesh &mesh);

  MatrixFree<float> operator_;
  std::unique_ptr<CellSolver> cell_solver_;
  const Sweep &sweep_;
  const std::vector<float> &shifts_;
  std::vector<float> mass_;
  unsigned n_, n_sweeps_;
  float rho_ = 1; ///< bounds the eigenvalues of B A
  Packs<float> packs_;
  Floats solved_;
};

} // namespace bidomain_dg
