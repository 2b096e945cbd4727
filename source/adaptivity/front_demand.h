// How much finer than usual the cells must be for one tissue's front.
#pragma once

#include <bidomain_dg/stepping/region_fronts.h>

namespace bidomain_dg {

/// Collective. Whether neighbouring cells mostly continue one lattice, as all do but a mesher's tetrahedra. A
/// front then meets cell after cell at the same angle, and their errors add up. Elsewhere they partly cancel.
bool is_regular(const LocalMesh &mesh);

struct FrontTrial {
  bool simplex, regular;
  double anisotropy; ///< the greatest conductivity over the least
};

/// Fronts of the same width differ much in how well coarse cells carry them. So plane fronts are run through
/// lattices of triangles or squares, which are made finer until they keep to the accuracy. The result, at
/// least 1, divides `largest_cell`. Does not communicate.
double front_demand(const FrontTrial &trial, const RegionFronts &tissue, double accuracy);

} // namespace bidomain_dg
