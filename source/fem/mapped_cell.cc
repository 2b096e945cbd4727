#include <bidomain_dg/fem/mapped_cell.h>
#include <bidomain_dg/fem/quadrature.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {

MappedCell::MappedCell(const LocalMesh &mesh, std::size_t cell) : shape_(mesh.shape) {
  assert(cell < mesh.n_cells() && "only this rank's cells have their geometry here");
  for (unsigned v = 0; v < shape_.n_vertices(); ++v)
    vertices_[v] = mesh.vertex(cell, v);
}

Point MappedCell::position(const Point &xi) const {
  Point x;
  for (unsigned v = 0; v < shape_.n_vertices(); ++v)
    x += shape_.hat(v, xi) * vertices_[v];
  return x;
}

Jacobian MappedCell::jacobian(const Point &xi) const {
  std::array<Point, 3> tangent;
  // A hypercube's tangent blends its edges along that axis.
  const auto blend = [](const Point &a, const Point &b, double part) { return a + part * (b - a); };
#pragma GCC unroll 3
  for (unsigned a = 0; a < 3; ++a) {
    if (a >= shape_.dim)
      break;
    const auto edge = [&](unsigned from) { return vertices_[from + (1U << a)] - vertices_[from]; };
    const unsigned b = a == 0 ? 1 : 0, c = 3 - a - b;
    if (shape_.simplex) {
      tangent[a] = vertices_[a + 1] - vertices_[0];
      continue;
    }
    tangent[a] = blend(edge(0), edge(1U << b), xi[b]);
    if (shape_.dim == 3)
      tangent[a] = blend(tangent[a], blend(edge(1U << c), edge(1U << b | 1U << c), xi[b]), xi[c]);
  }
  Jacobian jacobian;
  const Point normal = cross(tangent[0], tangent[1]);
  if (shape_.dim == 2)
    tangent[2] = jacobian.unit_normal = (1 / norm(normal)) * normal;
  const double determinant = dot(normal, tangent[2]);
  for (unsigned a = 0; a < shape_.dim; ++a)
    jacobian.dual[a] = (1 / determinant) * cross(tangent[(a + 1) % 3], tangent[(a + 2) % 3]);
  jacobian.measure = std::abs(determinant);
  jacobian.right_handed = (shape_.dim == 2 ? normal[2] : determinant) > 0;
  return jacobian;
}

bool MappedCell::is_affine() const {
  if (shape_.simplex)
    return true;
  const double round_off = 1e-14 * (norm(vertices_[0]) + norm(vertices_[shape_.n_vertices() - 1]));
  for (unsigned v = 3; v < shape_.n_vertices(); ++v) {
    Point expected = vertices_[0];
    for (unsigned a = 0; a < shape_.dim; ++a)
      expected += shape_.vertex(v)[a] * (vertices_[1U << a] - vertices_[0]);
    if (norm(expected - vertices_[v]) > round_off)
      return false;
  }
  return true;
}

double MappedCell::diameter() const {
  double longest = 0;
  for (unsigned v = 0; v < shape_.n_vertices(); ++v)
    for (unsigned w = 0; w < v; ++w)
      longest = std::max(longest, norm(vertices_[v] - vertices_[w]));
  return longest;
}

Point MappedCell::area_normal(unsigned face, const Point &xi) const {
  const Jacobian here = jacobian(xi);
  return here.measure * here.gradient(face_normal(shape_, face));
}

} // namespace bidomain_dg
