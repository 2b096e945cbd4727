// A field of the solution on the cells that are stepped, which in an adaptive run are parts of the mesh's
// own.
#pragma once

#include <bidomain_dg/fem/space.h>

namespace bidomain_dg {

/// It is valid until the grid changes.
struct GridField {
  /// Its L2 projection on the polynomials of this degree in each patch.
  CellField on_patches(unsigned degree) const;

  const PatchGrid *grid = nullptr;
  const Elements *elements = nullptr;
  CellField on_cells;
};

} // namespace bidomain_dg
