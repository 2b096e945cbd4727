#pragma once

#include <bidomain_dg/analysis/grid_field.h>
#include <bidomain_dg/fem/cell_map.h>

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
  std::vector<float> sample(const GridField &field, const std::vector<std::uint32_t> &cells) const;
  /// At all nodes, with NaN in the cells that are not chosen.
  std::vector<float> sample_where(const GridField &field, const std::vector<char> &chosen) const;
  /// Whether `space` holds exactly what a patch of this resolution does.
  bool contains(PatchResolution resolution) const {
    return resolution.parts == 1 && resolution.degree <= degree;
  }

  /// The nodes that lie in each cell of a split patch.
  struct NodesInCells {
    std::vector<std::uint32_t> first; ///< for each cell, and the end
    std::vector<std::uint32_t> nodes;
    Matrix basis; ///< for each of `nodes`, the values of its cell's basis functions
  };
  /// Made at the first call, and kept.
  const NodesInCells &nodes_in(const Subdivision &subdivision, const Element &element) const;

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
  const unsigned degree, intervals; ///< the former is that of the space
  const std::vector<Point> nodes;
  const CellMap<float> from_coefficients;

private:
  Matrix hats_; ///< (node, vertex)
  mutable std::map<std::pair<const Subdivision *, unsigned>, NodesInCells> nodes_in_;
};

} // namespace bidomain_dg
