// The p-multigrid preconditioner of the matrix-free path.
#pragma once

#include <bidomain_dg/fem/form.h>
#include <bidomain_dg/solver/vector_algebra.h>

namespace bidomain_dg {

/// m u - div(S grad u)
struct EllipticOperator {
  std::shared_ptr<const Metric> metric;
  PenaltyMethod penalty;
  std::vector<double> mass_weights;           ///< m in each cell
  std::vector<std::uint32_t> dirichlet_sides; ///< where u = 0
  std::vector<char> floating_pieces;          ///< where the operator is singular; may be empty
};

/// One V-cycle of multigrid in the degree, in single precision, that ends in AMG on continuous linear
/// elements. On a VertexSpace it is the AMG alone. Collective.
LinearMap make_multigrid(const Space &space, const EllipticOperator &problem);

constexpr unsigned lowest_multigrid_degree = 2;
/// Collective: from a residual of that degree in each cell to its correction.
using CoarseCorrection = std::function<void(const float *residual, float *correction)>;
/// The same cycle, for a discontinuous space of at least that degree, with this in place of the linear
/// elements.
LinearMap make_multigrid_above(const Space &space, const EllipticOperator &problem, CoarseCorrection coarse);

} // namespace bidomain_dg
