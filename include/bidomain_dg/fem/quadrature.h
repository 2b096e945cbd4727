// Quadrature rules and points on the reference cell and its faces.
#pragma once

#include <bidomain_dg/mesh/cell_shape.h>

#include <vector>

namespace bidomain_dg {

/// A rule on a reference cell, whose weights sum to that cell's measure.
struct Quadrature {
  std::vector<Point> points;
  std::vector<double> weights;
  std::size_t size() const { return points.size(); }
};

/// n points an axis, x running fastest: Gauss on a hypercube, collapsed Gauss-Jacobi on a simplex. Exact to
/// degree 2n - 1. The shape may be of dimension 1.
Quadrature gauss_rule(CellShape shape, unsigned n);

/// The rule with the fewest points that integrates the mass matrix of this degree. Cell states live there.
Quadrature membrane_rule(CellShape shape, unsigned degree);

inline CellShape face_shape(CellShape shape) {
  return {shape.dim - 1, shape.simplex};
}

/// The point of the cell that has coordinates `on_face` on that face.
Point face_point(CellShape shape, unsigned face, const Point &on_face);

/// The outward normal, whose length is the face's measure over that of the reference face.
Point face_normal(CellShape shape, unsigned face);

Point cell_centre(CellShape shape);

/// Equispaced points that cut each edge into n parts, x running fastest.
std::vector<Point> lattice_points(CellShape shape, unsigned n);

} // namespace bidomain_dg
