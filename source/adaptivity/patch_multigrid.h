// The preconditioner for phi_e on an adaptive grid.
#pragma once

#include <bidomain_dg/tissue/problem.h>

namespace bidomain_dg {

/// Multigrid in the degree on the grid's cells, which goes on with the multigrid of the whole patches. Only
/// the former is made anew for each grid, so the algebraic multigrid is set up once. All is collective.
class PatchMultigrid {
public:
  /// The bidomain on the patches, which must outlive this.
  explicit PatchMultigrid(const Problem &problem);

  /// This and the grid must outlive the result, which is void once another is made.
  LinearMap on_grid(const PatchGrid &grid, const Space &space, const EllipticOperator &elliptic);

private:
  const Problem &problem_;
  const DiscontinuousSpace space_;
  std::shared_ptr<Metric> metric_;
  std::vector<std::uint32_t> dirichlet_sides_;
  LinearMap cycle_;
};

} // namespace bidomain_dg
