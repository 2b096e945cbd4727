#include "patch_multigrid.h"

#include <bidomain_dg/fem/patch_transfer.h>

#include <set>

namespace bidomain_dg {

PatchMultigrid::PatchMultigrid(const Problem &problem)
    : problem_(problem), space_(problem.space.mesh, lowest_multigrid_degree),
      metric_(std::make_shared<Metric>(space_.mesh, space_.element, problem.intracellular)) {
  metric_->combine(1, 1, Metric(space_.mesh, space_.element, problem.extracellular));
}

LinearMap PatchMultigrid::on_grid(const PatchGrid &grid, const Space &space,
                                  const EllipticOperator &elliptic) {
  const std::set<std::uint32_t> connected(elliptic.dirichlet_sides.begin(), elliptic.dirichlet_sides.end());
  std::vector<std::uint32_t> sides;
  for (const ElectrodeSides &electrode : problem_.forcing.electrodes)
    std::copy_if(electrode.sides.begin(), electrode.sides.end(), std::back_inserter(sides),
                 [&](std::uint32_t side) { return connected.count(grid.sides_on({side})[0]) > 0; });
  if (problem_.comm().any(!cycle_ || sides != dirichlet_sides_)) {
    dirichlet_sides_ = sides;
    cycle_ = make_multigrid(space_, {metric_, elliptic.penalty, std::vector<double>(space_.n_blocks), sides,
                                     elliptic.floating_pieces});
  }

  // The transpose of the embedding is the L2 projection, between loads and not functions.
  const auto on_patches = [this, &grid, load = Vector(space_.size()), solution = Vector(space_.size()),
                           parts = Vector()](const float *residual, float *correction) mutable {
    const std::vector<double> &mass = space_.element.mass;
    const std::size_t n = mass.size();
    const PatchResolution whole{1, lowest_multigrid_degree};
    const auto transfer = [&](std::size_t patch, bool to_whole, const double *from, double *to) {
      const PatchResolution split{grid.resolution(patch).parts, whole.degree};
      if (split == whole)
        std::copy_n(from, n, to);
      else
        PatchTransfer::of(space_.mesh.shape, to_whole ? split : whole, to_whole ? whole : split,
                          grid.subdivision(patch).diagonal)
            .apply(from, to);
    };
    for (std::size_t patch = 0; patch < space_.n_blocks; ++patch) {
      const std::size_t n_cells = grid.subdivision(patch).n_children();
      grow(parts, n_cells * n);
      for (std::size_t k = 0; k < n_cells; ++k, residual += n)
        for_each_index(n, [&](std::size_t i) { parts[k * n + i] = residual[i] / mass[i]; });
      transfer(patch, true, parts.data(), &load[patch * n]);
      for_each_index(n, [&](std::size_t i) { load[patch * n + i] *= mass[i] * n_cells; });
    }
    cycle_(load.data(), solution.data());
    for (std::size_t patch = 0; patch < space_.n_blocks; ++patch) {
      transfer(patch, false, &solution[patch * n], parts.data());
      correction = std::copy_n(parts.begin(), grid.subdivision(patch).n_children() * n, correction);
    }
  };
  return make_multigrid_above(space, elliptic, on_patches);
}

} // namespace bidomain_dg
