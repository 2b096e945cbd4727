// The block-Jacobi preconditioner within the multigrid smoother.
#pragma once

#include <bidomain_dg/fem/matrix_free.h>

namespace bidomain_dg {

/// Solves with each cell's own block of (form + shift * reference mass), for the batches of one sweep.
class CellSolver {
public:
  virtual ~CellSolver() = default;
  /// In place.
  virtual void solve(std::size_t batch, Pack<float> *values) const = 0;
};

/// Exact on simplices. On hypercubes it is the diagonal of the block in the eigenbasis of a 1D block.
std::unique_ptr<CellSolver> make_cell_solver(const Form &form, const std::vector<float> &shifts,
                                             const Sweep &sweep);

} // namespace bidomain_dg
