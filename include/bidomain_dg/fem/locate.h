// Finds the cells and reference coordinates of points in space, such as probes.
#pragma once

#include <bidomain_dg/fem/mapped_cell.h>

namespace bidomain_dg {

struct PointInCell {
  std::uint32_t cell;
  Point xi;
};

/// Where a point of space lies in the mesh.
struct Location {
  std::vector<PointInCell> cells; ///< this rank's cells that touch the mesh's nearest point
  unsigned n_touching = 0;        ///< on all ranks; 0 if the point is outside
  double distance = 0;            ///< to the mesh
};

/// Collective. Searches the cells that are `allowed`, or all if that is empty. A point counts as inside up to
/// a twentieth of a cell's size, for rounded coordinates and curved walls, and within about a cell's size of
/// a surface mesh.
std::vector<Location> locate(const LocalMesh &mesh, const std::vector<Point> &points,
                             const std::vector<char> &allowed = {});

} // namespace bidomain_dg
