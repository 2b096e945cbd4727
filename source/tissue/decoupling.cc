// In uniform tissue phi_e falls across a front by sigma_i / (sigma_i + sigma_e) of the rise in V. A bath, an
// electrode or a better conductor can short it, but only near itself.
#include <bidomain_dg/tissue/decoupling.h>

#include <bidomain_dg/fem/side_exchange.h>

#include <cassert>

namespace bidomain_dg {
namespace {
/// Of sigma_i / (sigma_i + sigma_e).
struct Range {
  double least = 1, largest = 0;

  void include(const TissueSettings &tissue, unsigned dim) {
    for (unsigned axis = 0; axis < dim; ++axis) {
      const double ratio =
          tissue.intracellular[axis] / (tissue.intracellular[axis] + tissue.extracellular[axis]);
      least = std::min(least, ratio);
      largest = std::max(largest, ratio);
    }
  }
  double middle() const { return (least + largest) / 2; }
};

/// Nothing if there is a bath, a scar or an electrode.
std::optional<Range> range_in_all_tissue(const Domain &domain, const Forcing &forcing) {
  Range range;
  for (unsigned k = 0; k < domain.regions.size(); ++k)
    if (domain.region_in_use[k] && domain.regions[k].type == RegionType::tissue)
      range.include(domain.regions[k].tissue, domain.mesh.shape.dim);
    else if (domain.region_in_use[k])
      return {};
  return forcing.electrodes.empty() ? std::optional(range) : std::nullopt;
}

bool conduct_alike(const RegionSettings &a, const RegionSettings &b) {
  return a.type == b.type && a.tissue.intracellular == b.tissue.intracellular &&
         a.tissue.extracellular == b.tissue.extracellular;
}

/// For each cell of tissue, its distance from another material or an electrode, over the root of the
/// diffusivity; endless beyond `reach`.
std::vector<double> distances_from_borders(const Domain &domain, const Problem &problem, double reach) {
  const LocalMesh &mesh = domain.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  const std::vector<unsigned> regions = values_on_sides(mesh, domain.cell_regions);
  std::vector<double> distances(mesh.n_cells(), HUGE_VAL), widths(mesh.n_cells(), HUGE_VAL);
  for (const std::uint32_t cell : problem.tissue_cells()) {
    const Conductivities &sigma = domain.region(cell).tissue.intracellular;
    const double diffusivity = *std::max_element(sigma.begin(), sigma.end()) / problem.cell_capacity[cell];
    const Jacobian jacobian = MappedCell(mesh, cell).jacobian(cell_centre(mesh.shape));
    for (unsigned face = 0; face < n_faces; ++face) {
      const double height = 1 / norm(jacobian.gradient(face_normal(mesh.shape, face)));
      widths[cell] = std::min(widths[cell], height / (mesh.shape.simplex ? 2 : 1) / std::sqrt(diffusivity));
      if (const std::uint32_t other = mesh.opposite_side[cell * n_faces + face];
          other != LocalMesh::boundary && !conduct_alike(domain.region(cell), domain.regions[regions[other]]))
        distances[cell] = 0;
    }
  }
  for (const ElectrodeSides &electrode : problem.forcing.electrodes)
    for (const std::uint32_t side : electrode.sides)
      distances[side / n_faces] = 0;

  for (bool changed = true; mesh.comm.any(changed);) {
    changed = false;
    std::vector<double> beyond = distances;
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
      beyond[cell] += widths[cell];
    beyond = values_on_sides(mesh, beyond);
    for (std::size_t side = 0; side < mesh.n_sides(); ++side)
      if (const std::uint32_t other = mesh.opposite_side[side];
          other != LocalMesh::boundary && beyond[other] < std::min(reach, distances[side / n_faces])) {
        distances[side / n_faces] = beyond[other];
        changed = true;
      }
  }
  return distances;
}
} // namespace

bool has_equal_anisotropy(const Domain &domain, const Forcing &forcing) {
  const std::optional<Range> range = range_in_all_tissue(domain, forcing);
  return range && range->largest - range->least < 1e-9;
}

void find_decoupling(const Domain &domain, double longest_step, Problem &problem) {
  assert(problem.cell_capacity.size() == domain.mesh.n_cells() && "set_capacities() comes first");
  const unsigned dim = domain.mesh.shape.dim;
  const std::optional<Range> everywhere = range_in_all_tissue(domain, problem.forcing);
  problem.kappa = everywhere ? everywhere->middle() : 0;

  // Only modes that diffusion damps within one step can upset the scheme, and they feel nothing further off.
  const std::vector<double> distances = distances_from_borders(domain, problem, std::sqrt(longest_step));
  problem.cell_kappa.assign(distances.size(), 0);
  for (const std::uint32_t cell : problem.tissue_cells())
    if (distances[cell] == HUGE_VAL) {
      Range own;
      own.include(domain.region(cell).tissue, dim);
      problem.cell_kappa[cell] = own.middle();
    }
}

} // namespace bidomain_dg
