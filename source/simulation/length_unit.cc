#include "length_unit.h"

#include <bidomain_dg/base/rounding.h>

#include <algorithm>

namespace bidomain_dg {
namespace {
struct TissueSize {
  double extent; ///< the longest side of its bounding box
  double cell;   ///< the mean diameter
};

TissueSize measure_tissue(const Domain &domain) {
  const LocalMesh &mesh = domain.mesh;
  std::vector<double> sums(2), largest(6, -HUGE_VAL); // x, y, z and their negatives
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    if (!domain.is_tissue[cell])
      continue;
    sums[0] += MappedCell(mesh, cell).diameter();
    ++sums[1];
    for (unsigned v = 0; v < mesh.shape.n_vertices(); ++v)
      for (unsigned k = 0; k < 6; ++k)
        largest[k] = std::max(largest[k], (k < 3 ? 1 : -1) * mesh.vertex(cell, v)[k % 3]);
  }
  mesh.comm.sum(sums);
  mesh.comm.max(largest);
  return {std::max({largest[0] + largest[3], largest[1] + largest[4], largest[2] + largest[5]}),
          sums[0] / sums[1]};
}
} // namespace

void question_length_unit(Setup &setup) {
  const MeshSettings &given = setup.settings.mesh;
  const Domain &domain = setup.domain;
  const TissueSettings &tissue = setup.settings.tissue;
  constexpr double largest_diffusivity =
      1e-2; // a hundred times a heart's; beyond it the model has no dimensions
  if (given.file.empty() || tissue.conductivity[0] > largest_diffusivity * tissue.chi * tissue.capacitance)
    return;
  if (domain.summary.has_impossible_size()) {
    setup.is_size_in_doubt = true;
    return;
  }
  const TissueSize size = measure_tissue(domain);
  constexpr double largest_heart = 0.3, thinnest_myocyte = 5e-6;
  // A unit that the case states is more often right than one that it leaves to the format. A scaled model may
  // have any size, so large cells must also be far too coarse for its own wave.
  const bool is_too_large =
      (size.extent > largest_heart || size.cell > (given.length_unit ? 20e-3 : 7e-3)) &&
      std::abs(foresee_resolution(setup.discretised()).speed_error.value_or(0)) > gross_speed_error;
  const bool is_too_small = !given.length_unit && size.cell * std::exp2(given.refinements) < thinnest_myocyte;
  setup.is_size_in_doubt = is_too_large || is_too_small;
  if (setup.is_size_in_doubt)
    setup.warnings.push_back(
        given.file.string() + ": its tissue is " + rounded(1e3 * size.extent) + " mm across, with cells of " +
        rounded(1e3 * size.cell) + " mm, which is " +
        (is_too_large ? "too coarse to resolve the front" : "finer than a myocyte") +
        ". Its length unit is probably wrong: set Mesh/Length unit to that of the file, such as cm or mm." +
        (is_too_large ? " If the size is right, use far smaller cells." : ""));
}

} // namespace bidomain_dg
