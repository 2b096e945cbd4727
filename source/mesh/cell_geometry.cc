#include "cell_geometry.h"

#include <algorithm>
#include <cassert>

namespace bidomain_dg {
namespace {
using Jacobian = std::array<Point, 3>;

Jacobian jacobian(const Mesh &mesh, std::size_t cell, const Point &xi) {
  Jacobian columns;
  for (unsigned v = 1; v < mesh.shape.n_vertices(); ++v) {
    const Point offset = mesh.vertex(cell, v) - mesh.vertex(cell, 0);
    const Point gradient = mesh.shape.simplex ? mesh.shape.vertex(v) : mesh.shape.hat_gradient(v, xi);
    for (unsigned a = 0; a < mesh.shape.dim; ++a)
      columns[a] += gradient[a] * offset;
  }
  return columns;
}

/// The edges that meet at a hypercube's vertex, each along its reference axis.
Jacobian corner_edges(const Mesh &mesh, std::size_t cell, unsigned v) {
  assert(!mesh.shape.simplex && "only a hypercube's vertices are numbered by their coordinates");
  Jacobian edges;
  for (unsigned a = 0; a < mesh.shape.dim; ++a)
    edges[a] = mesh.vertex(cell, v | (1U << a)) - mesh.vertex(cell, v & ~(1U << a));
  return edges;
}

/// The signed least height of the parallelepiped on these edges, or of the simplex. A 2D cell brings its
/// unit normal as the third.
double least_height(const Jacobian &e, const CellShape &shape) {
  double base = std::max(norm(cross(e[1], e[2])), norm(cross(e[2], e[0])));
  if (shape.dim == 3)
    base = std::max(base, norm(cross(e[0], e[1])));
  if (shape.simplex)
    base = std::max(base, norm(cross(e[1] - e[0], shape.dim == 3 ? e[2] - e[0] : e[2])));
  return base > 0 ? dot(cross(e[0], e[1]), e[2]) / base : 0;
}
} // namespace

BoundingBox::BoundingBox(const std::vector<Point> &points) {
  for (const Point &point : points)
    add(point);
}

void BoundingBox::add(const Point &point) {
  for (unsigned a = 0; a < 3; ++a) {
    lower[a] = std::min(lower[a], point[a]);
    upper[a] = std::max(upper[a], point[a]);
  }
}

unsigned BoundingBox::longest_axis() const {
  const unsigned axis = extent(1) > extent(0) ? 1 : 0;
  return extent(2) > extent(axis) ? 2 : axis;
}

CellGeometry cell_geometry(const Mesh &mesh, std::size_t cell) {
  const CellShape &shape = mesh.shape;
  CellGeometry geometry;
  for (unsigned v = 1; v < shape.n_vertices(); ++v)
    for (unsigned w = 0; w < v; ++w)
      if (const unsigned axes = v ^ w; shape.simplex || (axes & (axes - 1)) == 0) {
        const double length = norm(mesh.vertex(cell, v) - mesh.vertex(cell, w));
        geometry.shortest_edge = std::min(geometry.shortest_edge, length);
        geometry.longest_edge = std::max(geometry.longest_edge, length);
      }

  const Jacobian centre = jacobian(mesh, cell, {0.5, 0.5, 0.5});
  const Point normal = cross(centre[0], centre[1]);
  if (!(geometry.shortest_edge > 0 && norm(normal) > 0))
    return geometry;
  geometry.inverted = shape.dim == 3 ? dot(normal, centre[2]) < 0 : mesh.spacedim == 2 && normal[2] < 0;

  const double sign = shape.dim == 3 && geometry.inverted ? -1 : 1;
  double height = HUGE_VAL;
  for (unsigned v = 0; v < (shape.simplex ? 1 : shape.n_vertices()); ++v) {
    Jacobian edges = shape.simplex ? centre : corner_edges(mesh, cell, v);
    if (shape.dim == 2)
      edges[2] = (1 / norm(normal)) * normal;
    height = std::min(height, sign * least_height(edges, shape));
  }
  const double regular_height = shape.simplex ? std::sqrt((shape.dim + 1.0) / (2 * shape.dim)) : 1;
  geometry.quality = height / (regular_height * geometry.longest_edge);
  return geometry;
}

double cell_measure(const Mesh &mesh, std::size_t cell) {
  const CellShape &shape = mesh.shape;
  const auto density = [&](const Point &xi) {
    const Jacobian e = jacobian(mesh, cell, xi);
    return shape.dim == 3 ? std::abs(dot(cross(e[0], e[1]), e[2])) : norm(cross(e[0], e[1]));
  };
  if (shape.simplex)
    return density({}) / (shape.dim == 3 ? 6 : 2);
  // Two Gauss points an axis are exact, except for a warped quadrilateral.
  const double gap = 1 / std::sqrt(3.0), first = (1 - gap) / 2;
  double sum = 0;
  for (unsigned v = 0; v < shape.n_vertices(); ++v)
    sum += density(Point(first, first, first) + gap * shape.vertex(v));
  return sum / shape.n_vertices();
}

Point cell_centre(const Mesh &mesh, std::size_t cell) {
  Point sum;
  for (unsigned v = 0; v < mesh.shape.n_vertices(); ++v)
    sum += mesh.vertex(cell, v);
  return (1.0 / mesh.shape.n_vertices()) * sum;
}

} // namespace bidomain_dg
