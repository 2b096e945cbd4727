#pragma once

#include "stiff_cells.h"

namespace bidomain_dg {

/// Sorts cells by the kind of work that they need, so that special ones share as few SIMD batches as can be.
class CellGroups {
public:
  /// Cells at a border between ranks, and their neighbours, are started early, and so leave the cache. Stiff
  /// ones leave their lanes in every stage.
  enum class Kind : char { plain, near_border, at_border, stiff };

  CellGroups(const Space &space, const StiffCells &stiff_cells) : kinds_(space.n_blocks, Kind::plain) {
    const LocalMesh &mesh = space.mesh;
    const unsigned n_faces = mesh.shape.n_faces();
    for (const LocalMesh::Neighbour &neighbour : mesh.neighbours)
      for (const std::uint32_t border : neighbour.sides) {
        kinds_[border / n_faces] = Kind::at_border;
        for (std::size_t first = border - border % n_faces, side = first; side < first + n_faces; ++side)
          space.elements.for_each_opposite(mesh, side, [&](std::uint32_t other) {
            if (other < mesh.n_sides())
              kinds_[other / n_faces] = std::max(kinds_[other / n_faces], Kind::near_border);
          });
      }
    for (std::uint32_t cell = 0; cell < kinds_.size(); ++cell)
      if (stiff_cells.contains(cell))
        kinds_[cell] = Kind::stiff;
  }

  /// The same cells, kind by kind, and within a kind in their order.
  std::vector<std::uint32_t> grouped(const std::vector<std::uint32_t> &cells) const {
    std::vector<std::uint32_t> ordered;
    ordered.reserve(cells.size());
    for (const Kind kind : {Kind::plain, Kind::near_border, Kind::at_border, Kind::stiff})
      std::copy_if(cells.begin(), cells.end(), std::back_inserter(ordered),
                   [&](std::uint32_t cell) { return kinds_[cell] == kind; });
    return ordered;
  }

private:
  std::vector<Kind> kinds_;
};

} // namespace bidomain_dg
