#include "two_level.h"

#include <deal.II/lac/dynamic_sparsity_pattern.h>

#include <cassert>

namespace bidomain_dg {
namespace {
/// The inverse of the blocks that couple each cell to itself. A cell's degrees of freedom follow each other.
std::shared_ptr<TrilinosMatrix> inverse_of_cell_blocks(const TrilinosMatrix &matrix, const DofMap &dofs) {
  const unsigned n = dofs.dofs_per_cell;
  dealii::DynamicSparsityPattern pattern(matrix.m(), matrix.n(), dofs.locally_owned);
  for (const DofIndex row : dofs.locally_owned)
    for (unsigned j = 0; j < n; ++j)
      pattern.add(row, row - row % n + j);
  auto result = std::make_shared<TrilinosMatrix>();
  result->reinit(dofs.locally_owned, pattern, dofs.mesh.comm.handle());

  std::vector<DofIndex> indices(n);
  for (std::size_t cell = 0; cell < dofs.mesh.n_cells(); ++cell) {
    const DofIndex first = dofs.locally_owned.nth_index_in_set(cell * n);
    assert(first % n == 0 && "a cell's degrees of freedom follow each other");
    std::iota(indices.begin(), indices.end(), first);
    Matrix block(n, n);
    for (unsigned i = 0; i < n; ++i)
      for (unsigned j = 0; j < n; ++j)
        block(i, j) = matrix.el(first + i, first + j);
    block = inverse(block);
    for (unsigned i = 0; i < n; ++i)
      result->set(first + i, n, indices.data(), &block(i, 0));
  }
  result->compress(dealii::VectorOperation::insert);
  return result;
}

/// Ties one vertex of each floating piece to 0, which leaves the solution of a compatible system as it is.
void pin_floating_pieces(const LocalMesh &mesh, const std::vector<char> &floating,
                         const std::vector<DofIndex> &first_vertices, TrilinosMatrix &matrix) {
  assert((floating.empty() || floating.size() == mesh.n_pieces) &&
         "one mark for each piece of the mesh, or none");
  std::vector<double> pinned(floating.size(), HUGE_VAL);
  for (std::size_t cell = 0; cell < mesh.n_cells() && !floating.empty(); ++cell)
    if (const std::uint32_t piece = mesh.cell_pieces[cell]; floating[piece])
      pinned[piece] = std::min<double>(pinned[piece], first_vertices[cell]);
  mesh.comm.min(pinned);
  for (const double vertex : pinned)
    if (vertex < HUGE_VAL && matrix.in_local_range(vertex))
      matrix.add(vertex, vertex, matrix.diag_element(vertex));
  matrix.compress(dealii::VectorOperation::add);
}
} // namespace

TwoLevelPreconditioner::TwoLevelPreconditioner(const TrilinosMatrix &matrix, const DofMap &dofs,
                                               const std::vector<char> &floating_pieces)
    : matrix_(matrix) {
  assert(matrix.m() == dofs.locally_owned.size() && matrix.n() == matrix.m() &&
         "the matrix is square, and of this space");
  decltype(smoother_)::AdditionalData smoothing;
  smoothing.preconditioner = inverse_of_cell_blocks(matrix, dofs);
  smoothing.degree = 3;
  // A face couples only two cells, so no eigenvalue of a coercive form exceeds 2.
  smoothing.eig_cg_n_iterations = 0;
  smoothing.max_eigenvalue = 2.1;
  smoothing.smoothing_range = 20;
  smoother_.initialize(matrix, smoothing);

  std::vector<DofIndex> first_vertices;
  dofs.embed_linear_functions(embedding_, first_vertices);
  TrilinosMatrix product;
  matrix.mmult(product, embedding_);
  embedding_.Tmmult(coarse_matrix_, product);
  pin_floating_pieces(dofs.mesh, floating_pieces, first_vertices, coarse_matrix_);

  dealii::TrilinosWrappers::PreconditionAMG::AdditionalData multigrid;
  multigrid.aggregation_threshold = 0.02;
  multigrid.smoother_sweeps = 3;
  multigrid.n_cycles = 2;
  amg_.initialize(coarse_matrix_, multigrid);

  residual_.reinit(dofs.locally_owned, dofs.mesh.comm.handle());
  coarse_residual_.reinit(embedding_.locally_owned_domain_indices(), dofs.mesh.comm.handle());
  coarse_correction_.reinit(coarse_residual_);
}

void TwoLevelPreconditioner::vmult(TrilinosVector &x, const TrilinosVector &b) const {
  smoother_.vmult(x, b);
  matrix_.vmult(residual_, x);
  residual_.sadd(-1, b);
  embedding_.Tvmult(coarse_residual_, residual_);
  amg_.vmult(coarse_correction_, coarse_residual_);
  embedding_.vmult_add(x, coarse_correction_);
  smoother_.step(x, b);
}

} // namespace bidomain_dg
