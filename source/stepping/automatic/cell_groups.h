#pragma once

#include "stiff_cells.h"

#include <bidomain_dg/fem/faces.h>

namespace bidomain_dg {

/// Sorts cells by the kind of work that they need, so that special ones share as few SIMD batches as can be.
class CellGroups {
public:
  /// Cells at a border between ranks, and their neighbours, are started early, and so leave the cache. Stiff
  /// ones leave their lanes in every stage.
  enum class Kind : char { plain, near_border, at_border, stiff };

  CellGroups(const LocalMesh &mesh, const StiffCells &stiff_cells) : kinds_(mesh.n_cells(), Kind::plain) {
    const std::vector<Face> faces = inner_faces(mesh);
    for (const Face &face : faces)
      if (face.cells[1] == Face::remote)
        kinds_[face.cells[0]] = Kind::at_border;
    for (const Face &face : faces)
      for (unsigned k = 0; k < 2 && face.cells[1] != Face::remote; ++k)
        if (kinds_[face.cells[1 - k]] == Kind::at_border)
          kinds_[face.cells[k]] = std::max(kinds_[face.cells[k]], Kind::near_border);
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
