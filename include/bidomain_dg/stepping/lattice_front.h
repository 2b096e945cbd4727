// Measures the error in conduction velocity that one shape of cell causes, by running a plane front through
// copies of it.
#pragma once

#include <bidomain_dg/stepping/region_fronts.h>

namespace bidomain_dg {

/// One cell, and a plane front that crosses it.
struct Crossing {
  /// These span a hypercube. On a simplex they lead from each vertex to the next.
  std::array<Point, 3> edges;
  Point normal; ///< of the front, of length 1
  ConductivityTensor diffusivity;
  unsigned tissue; ///< an index into the regions' cells

  /// The root of the diffusivity along the normal. A plane front's speed and width are in proportion to it.
  double stretch() const { return std::sqrt(dot(normal, diffusivity * normal)); }
};

/// `tissue` is passed on.
Crossing make_crossing(const Problem &problem, std::size_t cell, const Point &direction, unsigned tissue);

/// The relative error in the speed of that front, if all of space were tiled with cells like that one; -1 if
/// the front is blocked. It runs the program's own operator of this form and degree, and the tissue's cell
/// model, so it needs no fitted constant. What the time step does on fine cells is left out. Does not
/// communicate.
double lattice_speed_error(CellShape shape, const PenaltyMethod &form, const TimeSettings &time,
                           const RegionFronts &tissue, const Crossing &crossing, unsigned degree);

} // namespace bidomain_dg
