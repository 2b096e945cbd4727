// TetGen's and Triangle's .node, .ele, .face and .edge, with Chaste's binary forms and its .ortho and .axi.
#include "fibre_files.h"

#include <bidomain_dg/base/text.h>

namespace bidomain_dg {
namespace {
/// One file of the set. Its first line holds the number of rows, some more counts, and BIN if it is binary.
struct Table {
  Scanner in;
  std::size_t n_rows = 0;
  std::vector<std::size_t> counts;

  Table(const std::string &path, std::vector<std::size_t> defaults) : in(path), counts(std::move(defaults)) {
    in.binary = in.words_left_in_line() > 1 && in.rest_of_line().find("BIN") != std::string_view::npos;
    if (in.binary)
      in.select(0, in.bytes().size());
    else
      in.decode_as_text();
    n_rows = in.count("the number of rows");
    for (std::size_t &count : counts)
      if (parse_number(in.peek()))
        count = in.count("a count");
    for (const char *mark : {"BIN", "HEX"})
      in.accept(mark);
    in.end_line();
  }

  /// Binary rows count from 0 without saying so.
  std::int64_t row_number(std::size_t row) { return in.binary ? row : in.integer("the number of a row"); }

  /// Chaste writes a marker even where its header announces none.
  void end_row(std::size_t most_columns_left) {
    for (; !in.binary && most_columns_left > 0 && !in.peek().empty(); --most_columns_left)
      in.datum("an attribute or marker");
    in.end_record();
  }
};

unsigned read_points(FileMesh &file) {
  Table table(file.path, {3, 0, 0});
  const std::size_t dim = table.counts[0], n_attributes = table.counts[1];
  if (dim != 2 && dim != 3)
    table.in.fail_expecting("2 or 3 as the dimension", std::to_string(dim));
  for (std::size_t row = 0; row < table.n_rows; ++row) {
    const std::int64_t number = table.row_number(row);
    add_vertex(table.in, file, number, table.in.point(dim, float64));
    for (std::size_t k = 0; k < n_attributes && !table.in.binary; ++k)
      table.in.datum("an attribute");
    if (table.counts[2] > 0 && !table.in.binary)
      table.in.datum("a boundary marker");
    table.end_row(table.counts[2] == 0);
  }
  table.in.end_file();
  if (n_attributes > 0)
    file.origin.unused.push_back(std::to_string(n_attributes) + " attribute(s) of the vertices");
  return dim;
}

ElementKind cell_kind(const Table &table, unsigned dim) {
  const std::size_t n_nodes = table.counts[0];
  if (n_nodes == 3 || n_nodes == 6)
    return ElementKind::triangle;
  if (dim == 2 && n_nodes == 4)
    return ElementKind::quadrilateral;
  if (dim == 3 && (n_nodes == 4 || n_nodes == 8 || n_nodes == 10))
    return n_nodes == 8 ? ElementKind::hexahedron : ElementKind::tetrahedron;
  table.in.fail("cells of " + std::to_string(n_nodes) + " vertices are not supported. " + supported_cells);
}

/// The region is the last attribute.
void read_cells(Table &table, FileMesh &file, ElementKind kind) {
  const std::size_t n_nodes = table.counts[0], n_attributes = table.counts[1];
  std::vector<std::uint32_t> nodes(n_nodes);
  std::int64_t first_number = 0;
  for (std::size_t row = 0; row < table.n_rows; ++row) {
    const std::int64_t number = table.row_number(row);
    if (row == 0)
      first_number = number;
    if (const std::int64_t expected = first_number + row; number != expected)
      table.in.fail_expecting("cell number " + std::to_string(expected), std::to_string(number));
    read_nodes(table.in, file, number, uint32, nodes);
    for (std::size_t k = 1; k < n_attributes; ++k)
      table.in.datum("an attribute", float64);
    file.add_element(kind, number, nodes, n_attributes > 0 ? table.in.tag_if_any(float64).value_or(0) : 0);
    table.end_row(n_attributes == 0);
  }
  if (n_attributes > 0)
    file.origin.tags = "the cells' last attribute";
  if (n_attributes > 1)
    file.origin.unused.push_back(std::to_string(n_attributes - 1) + " attribute(s) of the cells");
  table.in.end_file();
}

void read_markers(const std::string &path, FileMesh &file, ElementKind kind, bool second_order) {
  Table table(path, {0});
  if (table.counts[0] == 0)
    return;
  std::vector<std::uint32_t> nodes;
  for (std::size_t row = 0; row < table.n_rows; ++row) {
    const std::int64_t number = table.row_number(row);
    // Only some programs list a second-order face's midpoints.
    const bool has_midpoints = second_order && kind == ElementKind::triangle &&
                               (table.in.binary || table.in.words_left_in_line() > 6);
    nodes.resize(has_midpoints ? 6 : n_corners(kind));
    read_nodes(table.in, file, number, uint32, nodes);
    if (const int marker = table.in.tag_if_any(float64).value_or(0); marker != 0)
      file.add_element(kind, number, nodes, marker);
    table.end_row(2); // the cells on either side
  }
  table.in.end_file();
}
} // namespace

void read_chaste_fibres(const std::string &path, FileMesh &file, std::size_t n_elements, unsigned dim) {
  Table table(path, {});
  if (table.n_rows != n_elements)
    table.in.fail("the file has fibres for " + std::to_string(table.n_rows) + " cells, but the mesh has " +
                  std::to_string(n_elements) + ". Give one row for each cell.");
  read_fibre_rows(table.in, file, n_elements, extension_of(path) == ".axi" ? 1 : dim, dim, float64);
}

void read_tetgen(FileMesh &file, const MeshFileOptions &options) {
  const unsigned dim = read_points(file);
  Table cells(require_companion(file.path, {".ele"}), {dim + 1, 0});
  const ElementKind kind = cell_kind(cells, dim);
  read_cells(cells, file, kind);

  const bool is_solid = dimension_of(kind) == 3;
  const ElementKind face_kind = !is_solid                          ? ElementKind::line
                                : kind == ElementKind::tetrahedron ? ElementKind::triangle
                                                                   : ElementKind::quadrilateral;
  read_fibre_file(file, options, {".ortho", ".axi"}, cells.n_rows, dim);
  if (const auto path = find_companion(file.path, {is_solid ? ".face" : ".edge"}))
    read_markers(*path, file, face_kind, cells.counts[0] > n_corners(kind));
}

} // namespace bidomain_dg
