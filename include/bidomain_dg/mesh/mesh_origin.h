#pragma once

#include <string>
#include <vector>

namespace bidomain_dg {

/// What was taken from a mesh's files and what was left, for telling the user. All is empty for a box.
struct MeshOrigin {
  std::string tags, fibres, sheets; ///< such as "the cell array 'f0'"; empty where there are none
  std::vector<std::string> unused;  ///< arrays, groups and files
  std::vector<std::string> notes;   ///< how the cells differ from the file's elements

  /// In openCARP's files a zero fibre marks a bath.
  bool zero_fibre_is_bath = false;
  /// The tags all of whose cells are so marked, if other cells have fibres.
  std::vector<int> bath_tags;
  /// The numbers that the reader gave to lists of faces, which have only names in their files.
  std::vector<int> assigned_facet_tags;
  /// How many fewer pieces there would be if links and seams, which are reported apart, joined them.
  unsigned n_attached_pieces = 0;
};

} // namespace bidomain_dg
