#pragma once

#include <bidomain_dg/fem/element.h>
#include <bidomain_dg/mesh/local_mesh.h>

namespace bidomain_dg {

/// Which of the LocalMesh's cells a deal.II cell is, and how it is turned. deal.II needs right-handed cells,
/// so it sees a left-handed simplex with two vertices exchanged, and p4est gives a hypercube its parent's
/// orientation.
struct CellMatch {
  std::uint32_t cell = 0;
  std::array<std::uint8_t, 8> vertices{}; ///< ours, for each of deal.II's

  /// Our reference coordinates, from deal.II's.
  Point reference_point(CellShape shape, const Point &xi) const {
    Point ours;
    for (unsigned v = 0; v < shape.n_vertices(); ++v)
      ours += shape.hat(v, xi) * shape.vertex(vertices[v]);
    return ours;
  }

  /// Our number of the face whose centre is at deal.II's reference point `xi`.
  unsigned face_at(CellShape shape, const Point &xi) const {
    const Point ours = reference_point(shape, xi), middle = cell_centre(face_shape(shape));
    unsigned face = 0;
    while (face + 1 < shape.n_faces() && norm(face_point(shape, face, middle) - ours) > 1e-6)
      ++face;
    return face;
  }
};

} // namespace bidomain_dg
