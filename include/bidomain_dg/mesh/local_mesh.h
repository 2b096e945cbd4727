#pragma once

#include <bidomain_dg/base/communicator.h>
#include <bidomain_dg/mesh/cell_shape.h>
#include <bidomain_dg/mesh/mesh.h>

#include <cassert>
#include <cstdint>
#include <vector>

namespace bidomain_dg {

/// One rank's cells, which may be none, and how they meet each other and other ranks' cells. Lengths are in
/// m.
///
/// Cells that lie close together are close in the list. A simplex lists its vertices by rising global id, so
/// that both sides of a face see its vertices in one order; it may therefore be left-handed.
struct LocalMesh {
  static constexpr std::uint32_t boundary = UINT32_MAX;
  static constexpr int untagged = INT32_MIN;

  Communicator comm;
  CellShape shape;
  unsigned spacedim = 2; ///< 3 with shape.dim = 2 is a surface
  std::uint64_t n_global_cells = 0, n_global_vertices = 0;
  unsigned n_pieces = 1; ///< parts of the whole mesh that share no face

  std::vector<Point> vertices;
  /// Numbers from 0 that no partition changes. Cells share a vertex only within one piece.
  std::vector<std::uint64_t> vertex_ids;
  /// Continuous linear functions, such as the hat weights of a vertex file: [function][vertex].
  std::vector<std::vector<double>> vertex_functions;

  std::vector<std::uint32_t> cell_vertices; ///< [cell * n_vertices + v], into `vertices`
  std::vector<std::uint64_t> cell_ids;      ///< numbers from 0 that no partition changes
  std::vector<int> cell_tags;
  std::vector<std::uint32_t> cell_pieces;
  std::vector<Point> fibres, sheets; ///< per cell, of unit or zero length; empty where the file has none
  bool has_fibres = false, has_sheets = false;

  /// A side is one cell's view of a face, numbered cell * n_faces + face. Other ranks' sides follow ours,
  /// from n_sides() on, in the order of `neighbours` and of their `sides`.
  std::vector<std::uint32_t> opposite_side; ///< per side; `boundary` where there is none
  /// Per side: vertex k of this side is vertex (orientation >> 2k) & 3 of the opposite one.
  std::vector<std::uint8_t> orientations;
  static constexpr std::uint8_t unturned = 0b11100100;
  std::vector<int> side_tags; ///< per side; `untagged` where the file gives none

  struct Neighbour {
    int rank = 0;
    std::vector<std::uint32_t> sides; ///< ours that face that rank, in an order that both ranks share
  };
  std::vector<Neighbour> neighbours; ///< by rising rank

  /// Where the file's vectors vary within cells: [cell * n_vertices + v], as in Mesh. Otherwise empty.
  std::vector<Point> corner_fibres, corner_sheets;
  bool fibres_vary_in_cells = false, sheets_vary_in_cells = false;
  std::vector<FurtherTag> further_cell_tags, further_side_tags;
  std::vector<Link> links;          ///< of the whole mesh
  std::vector<LinkCell> link_cells; ///< this rank's

  std::size_t n_cells() const { return cell_ids.size(); }
  std::size_t n_sides() const { return opposite_side.size(); }
  const Point &vertex(std::size_t cell, unsigned v) const {
    assert(cell < n_cells() && v < shape.n_vertices() && "a vertex of one of this rank's cells");
    return vertices[cell_vertices[cell * shape.n_vertices() + v]];
  }
};

} // namespace bidomain_dg
