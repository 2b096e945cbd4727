#pragma once

#include <bidomain_dg/base/error.h>
#include <bidomain_dg/mesh/mesh_summary.h>

#include <gtest/gtest.h>

namespace bidomain_dg {

const std::array<CellShape, 4> all_shapes{{{2, true}, {2, false}, {3, true}, {3, false}}};

/// From the origin to (3, 2, 1) mm.
inline Mesh brick(const CellShape &shape, unsigned n) {
  return make_box({}, {3e-3, 2e-3, 1e-3}, std::vector<unsigned>(shape.dim, n), shape.simplex);
}

template <typename AnyMesh>
Point face_vertex(const AnyMesh &mesh, std::size_t side, unsigned k) {
  const unsigned n_faces = mesh.shape.n_faces();
  return mesh.vertex(side / n_faces, mesh.shape.face_vertex(side % n_faces, k));
}

inline Point centre(const Mesh &mesh, std::size_t cell) {
  Point sum;
  for (unsigned v = 0; v < mesh.shape.n_vertices(); ++v)
    sum += (1.0 / mesh.shape.n_vertices()) * mesh.vertex(cell, v);
  return sum;
}

/// The length or area of the sides that have no neighbour. Any gap within a mesh adds to it.
inline double outer_measure(const Mesh &mesh) {
  const unsigned n = mesh.shape.n_face_vertices();
  double sum = 0;
  for (std::size_t side = 0; side < mesh.opposite_side.size(); ++side) {
    const auto x = [&](unsigned k) { return face_vertex(mesh, side, k); };
    if (mesh.opposite_side[side] == Mesh::boundary)
      sum += n == 2 ? norm(x(1) - x(0)) : norm(cross(x(n - 1) - x(0), x(2) - x(1))) / 2;
  }
  return sum;
}

inline bool is_right_handed(const Mesh &mesh) {
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const auto edge = [&](unsigned v) { return mesh.vertex(cell, v) - mesh.vertex(cell, 0); };
    const Point third = mesh.shape.dim == 2 ? Point(0, 0, 1) : edge(mesh.shape.simplex ? 3 : 4);
    if (dot(cross(edge(1), edge(2)), third) <= 0)
      return false;
  }
  return true;
}

inline testing::AssertionResult contains(const std::string &text, const std::string &part) {
  if (text.find(part) != std::string::npos)
    return testing::AssertionSuccess();
  return testing::AssertionFailure() << "no '" << part << "' in: " << text;
}

inline std::string refusal(const std::function<void()> &work) {
  try {
    work();
  } catch (const Error &error) {
    return error.what();
  }
  return "accepted";
}

} // namespace bidomain_dg
