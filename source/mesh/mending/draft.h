// The steps from a file's elements to a conforming mesh of one shape. build_mesh.cc takes them in order.
#pragma once

#include "../disjoint_sets.h"
#include "../file_mesh.h"
#include "../topology.h"

namespace bidomain_dg {

/// A mesh while it is mended. Its vertices are the file's, in their order, and then any that were added.
struct Draft {
  /// Without cells yet.
  Draft(FileMesh &file, CellShape shape);

  FileMesh &file;
  Mesh mesh;
  std::vector<std::uint32_t> sources; ///< per cell, the element that it is, or is a part of
  DisjointSets merged;                ///< of the file's vertices

  /// Where an element of one dimension less may lie, whole or in part.
  struct Face {
    FaceKey key;
    std::uint32_t element;
    bool operator<(const Face &other) const { return key < other.key; }
  };
  std::vector<Face> faces;

  std::vector<std::uint32_t> flat_sources, flat_vertices; ///< of the flat cells that were dropped
  std::vector<std::array<std::uint32_t, 2>> copies;       ///< elements: the one kept, and the one dropped
  std::vector<std::vector<std::uint32_t>> crowded;        ///< as connect() gives them

  void add_cell(std::uint32_t source, const std::uint32_t *vertices);
  /// Cells from the size of `is_removed` on are kept. The mesh must then be connected again.
  void remove_cells(const std::vector<char> &is_removed);
  std::uint32_t add_vertex(const Point &point);
  /// The vertex that stands for this one.
  std::uint32_t kept(std::uint32_t vertex) {
    return vertex < file.vertices.size() ? merged.find(vertex) : vertex;
  }
  /// Makes cells and faces use those.
  void apply_merges();
  /// "cell 7" or "cells 7, 8", by the file's numbers.
  std::string name_cells(std::vector<std::uint32_t> elements) const;
};

/// Sorts three vertices, or two and no_vertex.
FaceKey key_of(std::uint32_t a, std::uint32_t b, std::uint32_t c);

/// Makes triangles or tetrahedra of all the file's cells, such that neighbours split a common face alike.
void split_into_simplices(Draft &draft);

bool is_degenerate(const Mesh &mesh, std::size_t cell);
/// Drops flat and repeated cells, turns inverted ones over, and connects the mesh.
void mend_cells(Draft &draft);
/// Reports what mend_cells() dropped, and cells that overlap. Refuses a face of three solid cells.
void report_cells(Draft &draft);
/// Copies the vertices at which pieces touch, and drops those that no cell uses.
void give_pieces_their_own_vertices(Draft &draft);

/// Fills `faces` from the file.
void list_faces(Draft &draft);
/// Sets the tags of cells and facets. Gives the elements of one dimension less that lie on no face.
std::vector<std::uint32_t> attach_tags(Draft &draft);
/// For those of a solid mesh.
void report_stray_faces(Draft &draft, const std::vector<std::uint32_t> &stray);
/// " of the group 'a'" or " of the groups 1, 2" for these elements, or nothing if they have no tags.
std::string name_groups(const FileMesh &file, unsigned dim, const std::vector<std::uint32_t> &elements);

/// The line elements that are no cell's edge.
std::vector<std::uint32_t> find_loose_lines(Draft &draft);
/// Makes links of those that join two layers, and reports the rest. Unites the pieces that links join.
void attach_lines(Draft &draft, const std::vector<std::uint32_t> &loose, DisjointSets &pieces);

/// Sets the fibres and sheets. A vector with NaN counts as zero.
void attach_directions(Draft &draft);

} // namespace bidomain_dg
