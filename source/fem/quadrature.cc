#include "symmetric_rule.h"

#include <bidomain_dg/fem/dense.h>
#include <bidomain_dg/fem/quadrature.h>

#include <cassert>

namespace bidomain_dg {
namespace {
/// For the weight (1 - x)^alpha on [0, 1], by the method of Golub and Welsch.
Quadrature gauss_jacobi(unsigned n, double alpha) {
  std::vector<double> diagonal(n), beside(n);
  for (unsigned k = 0; k < n; ++k) {
    const double s = 2 * k + alpha, next = k + 1;
    diagonal[k] = alpha == 0 ? 0 : -alpha * alpha / (s * (s + 2));
    beside[k] = 2 * next * (next + alpha) / ((s + 2) * std::sqrt((s + 1) * (s + 3)));
  }
  const Eigensystem nodes = tridiagonal_eigensystem(diagonal, beside);
  Quadrature rule;
  for (unsigned k = 0; k < n; ++k) {
    rule.points.emplace_back((nodes.values[k] + 1) / 2);
    rule.weights.push_back(nodes.vectors(0, k) * nodes.vectors(0, k) / (alpha + 1));
  }
  return rule;
}
} // namespace

Quadrature gauss_rule(CellShape shape, unsigned n) {
  assert(n > 0 && "a rule has a point on each axis");
  Quadrature rule{{Point()}, {1.0}};
  for (unsigned axis = 0; axis < shape.dim; ++axis) {
    const Quadrature line = gauss_jacobi(n, shape.simplex ? axis : 0);
    Quadrature product;
    for (unsigned k = 0; k < n; ++k)
      for (std::size_t q = 0; q < rule.size(); ++q) {
        const double x = line.points[k][0];
        Point point = (shape.simplex ? 1 - x : 1) * rule.points[q];
        point[axis] = x;
        product.points.push_back(point);
        product.weights.push_back(rule.weights[q] * line.weights[k]);
      }
    rule = std::move(product);
  }
  return rule;
}

Quadrature membrane_rule(CellShape shape, unsigned degree) {
  const unsigned highest_symmetric = shape.dim == 2 ? 7 : 5;
  if (shape.simplex && degree <= highest_symmetric)
    return witherden_vincent_rule(shape.dim, degree);
  return gauss_rule(shape, degree + 1);
}

Point face_point(CellShape shape, unsigned face, const Point &on_face) {
  Point xi;
  for (unsigned k = 0; k < shape.n_face_vertices(); ++k)
    xi += face_shape(shape).hat(k, on_face) * shape.vertex(shape.face_vertex(face, k));
  return xi;
}

Point face_normal(CellShape shape, unsigned face) {
  assert(face < shape.n_faces() && "a face of the reference cell");
  if (shape.simplex)
    return -1 * shape.hat_gradient(face, {});
  Point normal;
  normal[face / 2] = face % 2 ? 1 : -1;
  return normal;
}

Point cell_centre(CellShape shape) {
  Point centre;
  for (unsigned v = 0; v < shape.n_vertices(); ++v)
    centre += (1.0 / shape.n_vertices()) * shape.vertex(v);
  return centre;
}

std::vector<Point> lattice_points(CellShape shape, unsigned n) {
  assert(n > 0 && "an edge has at least one interval");
  std::vector<Point> points;
  for (unsigned k = 0; k <= (shape.dim > 2 ? n : 0); ++k)
    for (unsigned j = 0; j <= (shape.dim > 1 ? n : 0); ++j)
      for (unsigned i = 0; i <= n; ++i)
        if (!shape.simplex || i + j + k <= n)
          points.push_back((1.0 / n) * Point(i, j, k));
  return points;
}

} // namespace bidomain_dg
