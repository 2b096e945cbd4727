// The whole mesh, as the root rank has it before partitioning, with box meshes and uniform refinement.
#pragma once

#include <bidomain_dg/mesh/cell_shape.h>

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace bidomain_dg {

/// A cell or side that is in several groups has one of these for each but the smallest.
struct FurtherTag {
  std::uint32_t index; ///< of the cell or side
  int tag;
};

/// A line element that carries current from one vertex of a surface to another, as between the layers of a
/// bilayer atrium. The vertices that have links are numbered from 0, and called ends.
struct Link {
  std::array<std::uint32_t, 2> ends;
  double length;
};

/// A cell round the end of a link, with the values of that vertex's hat function at the cell's corners.
/// A refinement keeps the function, so the link acts on the same tissue as before.
struct LinkCell {
  std::uint32_t cell, end;
  std::array<double, 4> hat;
};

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

/// A whole, checked mesh on one rank, as make_box(), read_mesh() and refine() give it. Lengths are in m.
///
/// Every vertex belongs to a cell. Cells are right-handed, except on a surface, where they face either way.
struct Mesh {
  static constexpr std::uint32_t boundary = UINT32_MAX;

  CellShape shape;
  unsigned spacedim = 2; ///< 3 with shape.dim = 2 is a surface

  std::vector<Point> vertices;
  /// Continuous linear functions, such as hat weights: [function][vertex].
  std::vector<std::vector<double>> vertex_functions;

  std::vector<std::uint32_t> cell_vertices; ///< [cell * n_vertices + v], in CellShape's order
  std::vector<int> cell_tags;
  std::vector<Point> fibres, sheets; ///< per cell, of unit or zero length; empty where the file has none

  /// A side is one cell's view of a face, numbered cell * n_faces + face.
  std::vector<std::uint32_t> opposite_side; ///< per side; `boundary` where there is none
  std::vector<std::uint32_t> cell_pieces;
  unsigned n_pieces = 0; ///< parts that share no face, and so no vertex

  /// A tagged face, outer or inner, by one of its sides. No face is listed twice.
  struct Facet {
    std::uint32_t side;
    int tag;
  };
  std::vector<Facet> facets;
  std::map<int, std::string> cell_tag_names, facet_tag_names;

  std::string file; ///< empty for a box
  /// The file's own numbers. A refined cell keeps its parent's; a refined mesh has none for vertices.
  std::vector<std::int64_t> file_cell_numbers, file_vertex_numbers;
  std::vector<std::int64_t> unused_file_vertices; ///< in the file, but in no cell
  /// The file's number of a vertex that was merged, and that of the one that stands for it.
  std::vector<std::array<std::int64_t, 2>> merged_file_vertices;
  /// The number of a vertex that was added in order to split a cell.
  static constexpr std::int64_t not_in_file = INT64_MIN;

  /// Where the file's vectors vary within cells: [cell * n_vertices + v], to be interpolated linearly. Those
  /// of one cell point the same way, and need not be of unit length. Otherwise empty.
  std::vector<Point> corner_fibres, corner_sheets;
  std::vector<FurtherTag> further_cell_tags;
  std::vector<Facet> further_facets; ///< faces of `facets` again, with the tags of their larger groups
  std::vector<Link> links;
  std::vector<LinkCell> link_cells;
  MeshOrigin origin;

  std::size_t n_cells() const { return cell_tags.size(); }
  std::uint32_t vertex_index(std::size_t cell, unsigned v) const {
    return cell_vertices[cell * shape.n_vertices() + v];
  }
  const Point &vertex(std::size_t cell, unsigned v) const { return vertices[vertex_index(cell, v)]; }
};

/// A rectangle or a brick, by the number of subdivisions, of hypercubes whose axes are x, y and z, or of 2
/// triangles a square or 6 tetrahedra a cube. Cells have tag 0, and the walls have tags from 1, named xmin,
/// xmax, ymin and so on. Vertices are numbered from 0, x fastest.
Mesh make_box(const Point &lower, const Point &upper, const std::vector<unsigned> &subdivisions,
              bool simplex);

/// Splits every cell into 2^dim, `times` times over; tetrahedra along their shortest diagonal. Tags, facets,
/// fibres, links and vertex functions carry over. The children of a cell are consecutive.
Mesh refine(Mesh mesh, unsigned times = 1);

/// 1 at the vertices of the facets with these tags and 0 elsewhere, for Mesh::vertex_functions.
std::vector<double> facet_hat_weights(const Mesh &mesh, const std::vector<int> &facet_tags);

} // namespace bidomain_dg
