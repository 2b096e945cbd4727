// The sections $NodeData, $ElementData and $ElementNodeData of an MSH file.
#pragma once

#include "formats.h"

namespace bidomain_dg {

struct GmshDataSection {
  DataPlace place;
  std::size_t begin, end; ///< the bytes between its two keywords
};

/// Version 2 repeats an element, under a new number, for each further group. This is such a number.
struct GmshRepeat {
  std::int64_t number;
  unsigned dim;
  std::size_t element;
};

/// Gives the file, whose elements are complete, its tags, fibres and sheets from these sections. Of several
/// time steps it takes the first.
void read_gmsh_data(Scanner &in, const std::vector<GmshDataSection> &sections,
                    const std::vector<GmshRepeat> &repeats, const MeshFileOptions &options, FileMesh &file);

} // namespace bidomain_dg
