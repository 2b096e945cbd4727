// The map from the reference cell to a cell of the mesh, and its Jacobian.
#pragma once

#include <bidomain_dg/mesh/local_mesh.h>

namespace bidomain_dg {

/// The derivative of the map from the reference cell, at one point.
struct Jacobian {
  std::array<Point, 3> dual; ///< the gradients in space of the reference coordinates; tangent to a surface
  Point unit_normal;         ///< of a plane or surface mesh
  double measure = 0;        ///< |J|, never negative
  bool right_handed = true;

  Point gradient(const Point &reference_gradient) const {
    return reference_gradient[0] * dual[0] + reference_gradient[1] * dual[1] +
           reference_gradient[2] * dual[2];
  }
};

/// The linear or multilinear map of one cell.
class MappedCell {
public:
  MappedCell(const LocalMesh &mesh, std::size_t cell);

  Point position(const Point &xi) const;
  Jacobian jacobian(const Point &xi) const;
  bool is_affine() const;
  double diameter() const;
  /// The outward normal at a point of a face, whose length is the face's measure per reference measure.
  Point area_normal(unsigned face, const Point &xi) const;

private:
  CellShape shape_;
  std::array<Point, 8> vertices_;
};

} // namespace bidomain_dg
