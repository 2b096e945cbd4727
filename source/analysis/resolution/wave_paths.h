// Integrals along the rays of a wave, which turn errors in its speed into errors in activation time.
#pragma once

#include <bidomain_dg/analysis/arrivals.h>
#include <bidomain_dg/tissue/problem.h>

namespace bidomain_dg {

/// What the first wave met on its way to a cell.
struct WavePath {
  double duration = 0; ///< since it left a stimulus
  double integral = 0; ///< of some value of the cells, over that time
};

/// Collective. Follows the wave back from each cell, along its rays, and integrates `values` on the way.
std::vector<WavePath> integrate_along_paths(const Problem &problem, const Arrivals &arrivals,
                                            const std::vector<double> &values);

/// Collective. The wave's slowness, averaged over a few cells. That of one coarse cell is too rough to give
/// the front's direction.
std::vector<Point> smoothed_slowness(const LocalMesh &mesh, const Arrivals &arrivals);

} // namespace bidomain_dg
