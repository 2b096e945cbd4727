// The lead fields of a pseudo-ECG: the linear maps from V to the potentials in an unbounded volume conductor.
#pragma once

#include <bidomain_dg/analysis/solution_view.h>

namespace bidomain_dg {

struct Lead {
  Point position;
  /// The distance r from the lead counts as sqrt(r^2 + radius^2). It must be positive in or on the tissue.
  double radius = 0;
};

/// Collective. The weights, as [cell][lead][coefficient], whose product with V is the potential at each lead
/// in an unbounded medium of this conductivity. The cells' `thicknesses` are 1 in a solid.
std::vector<float> lead_field(const SolutionView &solution, const std::vector<Lead> &leads,
                              double conductivity, const std::vector<double> &thicknesses);

/// What the flux through a patch's side gains by being averaged with its neighbour's: a vector that
/// multiplies grad G, per area. None on the tissue's border.
using SideCorrection = std::optional<Point>;
/// Collective. For each side of the mesh.
std::vector<SideCorrection> side_corrections(const SolutionView &solution,
                                             const std::vector<double> &thicknesses);

/// The same weights as lead_field's, for one lead and the cells of one patch of the present grid, as
/// [cell][coefficient]. `corrections` are those of the patch's sides.
std::vector<float> lead_field_in_patch(const SolutionView &solution, std::size_t patch, const Lead &lead,
                                       double conductivity, double thickness,
                                       const SideCorrection *corrections);

} // namespace bidomain_dg
