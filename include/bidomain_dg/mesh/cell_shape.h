#pragma once

#include <bidomain_dg/base/point.h>

#include <cassert>

namespace bidomain_dg {

/// The reference cell: the unit simplex or the unit hypercube, in two or three dimensions.
///
/// Simplex vertex 0 is the origin and vertex a + 1 lies on axis a; face f is opposite vertex f.
/// Hypercube vertex v has the bits of v as coordinates; face 2a + s is where coordinate a equals s.
/// A face lists its vertices in rising order.
struct CellShape {
  unsigned dim = 2;
  bool simplex = true;

  unsigned n_vertices() const { return simplex ? dim + 1 : 1U << dim; }
  unsigned n_faces() const { return simplex ? dim + 1 : 2 * dim; }
  unsigned n_face_vertices() const { return simplex ? dim : 1U << (dim - 1); }

  unsigned face_vertex(unsigned face, unsigned k) const {
    assert(face < n_faces() && k < n_face_vertices() && "a vertex of a face of the reference cell");
    if (simplex)
      return k < face ? k : k + 1;
    const unsigned axis = face / 2, below = k & ((1U << axis) - 1);
    return below | ((face % 2) << axis) | ((k - below) << 1U);
  }

  Point vertex(unsigned v) const {
    Point xi;
    for (unsigned a = 0; a < dim; ++a)
      xi[a] = simplex ? v == a + 1 : (v >> a) & 1U;
    return xi;
  }

  /// The linear or multilinear function that is 1 at vertex v and 0 at the others.
  double hat(unsigned v, const Point &xi) const {
    if (simplex)
      return v == 0 ? 1 - xi[0] - xi[1] - xi[2] : xi[v - 1];
    double value = 1;
    for (unsigned a = 0; a < dim; ++a)
      value *= ((v >> a) & 1U) ? xi[a] : 1 - xi[a];
    return value;
  }

  Point hat_gradient(unsigned v, const Point &xi) const {
    Point gradient;
    for (unsigned a = 0; a < dim; ++a) {
      Point lower = xi, upper = xi;
      lower[a] = 0;
      upper[a] = 1;
      gradient[a] = hat(v, upper) - hat(v, lower);
    }
    return gradient;
  }
};

} // namespace bidomain_dg
