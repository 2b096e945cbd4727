// The regular subdivision of a reference cell into smaller cells of its own kind.
#pragma once

#include <bidomain_dg/fem/locate.h>

namespace bidomain_dg {

/// The reference cell with each edge cut into `parts`, which gives parts^dim children of equal measure. A
/// simplex is cut as by Freudenthal, so the subdivision by a multiple of `parts` refines this one.
///
/// A child lists its vertices in the order of the nodes. On a face that order depends on the face alone, so
/// the children of two neighbours see their common faces alike, as LocalMesh demands.
class Subdivision {
public:
  /// Made at the first call, and kept. The octahedra within a tetrahedron are cut along one of three
  /// diagonals; other shapes have only number 0. The shape may be of dimension 1.
  static const Subdivision &of(CellShape shape, unsigned parts, unsigned diagonal = 0);
  /// The direction of a diagonal, in the reference tetrahedron.
  static Point direction_of(unsigned diagonal);
  /// For each of those, the order of the vertices on a path whose first and third edge add up to it.
  static constexpr std::array<std::array<unsigned, 4>, 3> paths{{{0, 1, 2, 3}, {0, 2, 1, 3}, {1, 0, 2, 3}}};
  /// The cells of the unit hypercube, with the bits of each vertex as its coordinates. Simplices are Kuhn's.
  static std::vector<std::vector<unsigned>> of_unit_cube(CellShape shape);

  std::size_t n_children() const { return corners.size() / shape.n_vertices(); }
  Point to_parent(std::size_t child, const Point &xi) const;
  Point to_child(std::size_t child, const Point &xi) const;
  /// A child that contains this point of the parent, and the point's coordinates in it.
  PointInCell find(const Point &xi) const;

  const CellShape shape;
  const unsigned parts, diagonal;
  const std::vector<Point> nodes;
  std::vector<std::uint32_t> corners; ///< [child * n_vertices + v], into `nodes`
  /// Per side of a child, as in LocalMesh; `boundary` on the parent's faces.
  std::vector<std::uint32_t> opposite_side;
  /// [face][piece]: the children's sides on a face of the parent, in the order of that face's own children.
  std::vector<std::vector<std::uint32_t>> on_faces;

private:
  Subdivision(CellShape shape, unsigned parts, unsigned diagonal);
  /// Coordinates in which the nodes are whole numbers, and the children are unit cubes or Kuhn's simplices.
  Point to_lattice(const Point &xi) const;
  /// A number that all inner points of one child share.
  std::size_t key_of(const Point &y) const;
  void make_children();
  void connect();

  std::array<unsigned, 4> path_; ///< the parent's vertices, in the order of Kuhn's path
  std::vector<std::uint32_t> child_of_key_;
};

} // namespace bidomain_dg
