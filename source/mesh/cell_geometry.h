// Size, quality and position of the cells of a whole mesh.
#pragma once

#include <bidomain_dg/mesh/mesh.h>

namespace bidomain_dg {

struct BoundingBox {
  Point lower{HUGE_VAL, HUGE_VAL, HUGE_VAL}, upper{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};

  BoundingBox() = default;
  explicit BoundingBox(const std::vector<Point> &points);
  void add(const Point &point);
  double extent(unsigned axis) const { return upper[axis] - lower[axis]; }
  unsigned longest_axis() const;
  double longest_extent() const { return extent(longest_axis()); }
};

struct CellGeometry {
  double shortest_edge = HUGE_VAL, longest_edge = 0;
  /// The least height over the longest edge, 1 for a regular cell; 0 or less if it is flat or folded.
  double quality = 0;
  bool inverted = false; ///< never on a surface
};

CellGeometry cell_geometry(const Mesh &mesh, std::size_t cell);
double cell_measure(const Mesh &mesh, std::size_t cell);
Point cell_centre(const Mesh &mesh, std::size_t cell);

} // namespace bidomain_dg
