#pragma once

#include <bidomain_dg/base/communicator.h>
#include <bidomain_dg/mesh/mesh.h>

#include <optional>

namespace bidomain_dg {

/// What every rank, and the user, may know of the whole mesh.
struct MeshSummary {
  struct Tag {
    int number = 0;
    std::string name; ///< may be empty
    std::uint64_t count = 0;
  };

  CellShape shape;
  unsigned spacedim = 2, n_pieces = 0;
  std::uint64_t n_cells = 0, n_vertices = 0;
  Point lower, upper;
  double measure = 0, shortest_edge = 0, longest_edge = 0;
  std::vector<Tag> cell_tags, facet_tags; ///< those in use, by rising number

  /// Quality is a cell's least height over its longest edge, scaled to 1 for a regular cell.
  double worst_quality = 1, mean_quality = 1;
  std::int64_t worst_cell = 0; ///< by the file's number
  std::uint64_t n_slivers = 0;

  bool has_fibres = false, has_sheets = false;
  std::uint64_t n_zero_fibres = 0;
  std::vector<std::string> warnings;
  MeshOrigin origin;
  std::uint64_t n_links = 0;

  /// Whether the mesh is smaller than any piece of tissue or larger than a torso, which `warnings` then says.
  bool has_impossible_size() const;

  /// The tag in use with this name or number. Letter case counts only where two names differ by nothing else.
  /// As cells and facets are numbered apart, "cells 1" and "surface 1" say which is meant.
  std::optional<int> cell_tag(const std::string &name_or_number) const;
  std::optional<int> facet_tag(const std::string &name_or_number) const;
  /// Each tag's name, or else its number, to suggest to the user.
  std::vector<std::string> cell_tag_choices() const;
  std::vector<std::string> facet_tag_choices() const;

  /// A few lines for the console, each ending in a newline, without the warnings.
  std::string text() const;
  /// Gives every rank the root's summary.
  void broadcast(const Communicator &comm);
};

MeshSummary summarise(const Mesh &mesh);

} // namespace bidomain_dg
