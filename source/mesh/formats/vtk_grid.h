#pragma once

#include "data_arrays.h"
#include "formats.h"

namespace bidomain_dg {

/// What VTK's legacy and XML files have in common.
class VtkGrid {
public:
  struct Cells {
    std::vector<double> ends, connectivity; ///< cell c has the points before ends[c]
    std::vector<double> types;
  };
  /// Poly data's lists, in the order that numbers their cells, and an unstructured grid's single one.
  enum List { vertices, lines, polygons, strips, unstructured };

  std::vector<double> points;
  std::array<Cells, 5> cells; ///< by List
  DataArrays arrays;

  explicit VtkGrid(const MeshFileOptions &options) : arrays(options) {}
  void copy_into(FileMesh &file);
};

} // namespace bidomain_dg
