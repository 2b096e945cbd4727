#pragma once

#include <bidomain_dg/fem/cell_map.h>
#include <bidomain_dg/fem/space.h>

#include <optional>

namespace bidomain_dg {

/// Where fields are sampled for output: equispaced nodes in every cell, and the linear cells between them.
/// Cells share no nodes.
class Lattice {
public:
  /// With n intervals on each edge.
  Lattice(const Space &space, unsigned n);

  unsigned n_nodes() const { return nodes.size(); }
  /// This rank's.
  std::size_t size() const { return mesh.n_cells() * nodes.size(); }

  /// The field at the nodes of these cells, one after another.
  std::vector<float> sample(const CellField &field, const std::vector<std::uint32_t> &cells) const;
  /// At all nodes, with NaN in the cells that are not chosen.
  std::vector<float> sample_where(const CellField &field, const std::vector<char> &chosen) const;
  /// Writes one for each of the cell's nodes.
  void get_positions(std::size_t cell, Point *positions) const;

  /// The nodes on a face, in the order of that face's own lattice.
  std::vector<std::uint32_t> face_nodes(unsigned face) const;
  /// The nodes of triangles that cover a face of a solid cell, or the whole of a flat one.
  std::vector<std::uint32_t> triangles(unsigned face) const;
  /// Each node's share of its cell.
  std::vector<double> shares() const;
  /// The nodes of the linear cells that fill a reference cell, end to end, right-handed and in VTK's order.
  std::vector<std::uint32_t> linear_cells() const;

  const LocalMesh &mesh;
  const unsigned intervals;
  const std::vector<Point> nodes;
  const CellMap<float> from_coefficients;

private:
  Matrix hats_; ///< (node, vertex)
};

} // namespace bidomain_dg
