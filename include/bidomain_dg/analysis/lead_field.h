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

} // namespace bidomain_dg
