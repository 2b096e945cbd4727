#include "vtk_grid.h"
#include "../polygon.h"

#include <bidomain_dg/base/error.h>
#include <bidomain_dg/base/text.h>

#include <algorithm>

namespace bidomain_dg {
namespace {
using Nodes = std::vector<std::uint32_t>;
enum : int { poly_vertex = 2, poly_line = 4, triangle_strip = 6, polygon = 7, pixel = 8, voxel = 11 };

[[noreturn]] void fail(const FileMesh &file, std::size_t cell, const std::string &message) {
  throw input_error(file.path + ": cell " + std::to_string(cell) + " " + message);
}

ElementKind cell_kind(const FileMesh &file, std::size_t cell, double type, std::size_t n_nodes) {
  constexpr auto point = ElementKind::point, line = ElementKind::line, tri = ElementKind::triangle,
                 quad = ElementKind::quadrilateral, tet = ElementKind::tetrahedron,
                 hex = ElementKind::hexahedron, prism = ElementKind::prism, pyramid = ElementKind::pyramid;
  // The number of nodes, or 0 where it depends on the order. gmsh gives pyramids of any order type 14.
  static const std::map<int, std::pair<ElementKind, unsigned>> types{
      {1, {point, 1}},   {3, {line, 2}},      {5, {tri, 3}},   {pixel, {quad, 4}}, {9, {quad, 4}},
      {10, {tet, 4}},    {voxel, {hex, 8}},   {12, {hex, 8}},  {13, {prism, 6}},   {14, {pyramid, 0}},
      {21, {line, 3}},   {22, {tri, 6}},      {23, {quad, 8}}, {24, {tet, 10}},    {25, {hex, 20}},
      {26, {prism, 15}}, {27, {pyramid, 13}}, {28, {quad, 9}}, {29, {hex, 27}},    {32, {prism, 18}},
      {34, {tri, 7}},    {68, {line, 0}},     {69, {tri, 0}},  {70, {quad, 0}},    {71, {tet, 0}},
      {72, {hex, 0}},    {73, {prism, 0}}};
  if (type == 0 || type == poly_vertex)
    return point;
  if (type == polygon && (n_nodes == 3 || n_nodes == 4))
    return n_nodes == 3 ? tri : quad;
  const auto found =
      is_whole(type) && std::abs(type) < 256 ? types.find(static_cast<int>(type)) : types.end();
  if (found == types.end() && type != polygon)
    fail(file, cell, "has VTK type " + format_number(type) + ", which is not supported. " + supported_cells);
  if (type == polygon ||
      (found->second.second > 0 ? n_nodes != found->second.second : n_nodes < n_corners(found->second.first)))
    fail(file, cell,
         "has " + std::to_string(n_nodes) + " points, which does not fit its VTK type " +
             format_number(type) + ". Export the mesh again.");
  return found->second.first;
}

void add_polygon(FileMesh &file, std::size_t cell, const Nodes &nodes) {
  constexpr std::size_t most_corners = 256; // ear clipping may take cubic time
  const auto triangles = nodes.size() > most_corners ? std::nullopt : triangulate(file.vertices, nodes);
  if (!triangles)
    fail(file, cell,
         "is a polygon that crosses itself, or has more than " + std::to_string(most_corners) +
             " corners. Split it into triangles.");
  for (const Triangle &triangle : *triangles)
    file.add_element(ElementKind::triangle, cell, {triangle.begin(), triangle.end()}, FileMesh::untagged);
}

void add_strip(FileMesh &file, std::size_t cell, const Nodes &nodes) {
  for (std::size_t k = 2; k < nodes.size(); ++k) {
    const std::uint32_t a = nodes[k - 2 + k % 2], b = nodes[k - 1 - k % 2], c = nodes[k];
    if (a != b && b != c && c != a) // a strip repeats a point in order to turn
      file.add_element(ElementKind::triangle, cell, {a, b, c}, FileMesh::untagged);
  }
}

/// Returns whether it was split into triangles.
bool add_cell(FileMesh &file, std::size_t cell, double type, Nodes &nodes) {
  if (type == triangle_strip) {
    add_strip(file, cell, nodes);
    return nodes.size() > 3;
  }
  if (type == polygon && nodes.size() > 4) {
    add_polygon(file, cell, nodes);
    return true;
  }
  if (type == poly_line) {
    for (std::size_t k = 1; k < nodes.size(); ++k)
      file.add_element(ElementKind::line, cell, {nodes[k - 1], nodes[k]}, FileMesh::untagged);
    return false;
  }
  const ElementKind kind = cell_kind(file, cell, type, nodes.size());
  if (type == pixel || type == voxel)
    for (std::size_t k = 2; k < nodes.size(); k += 4)
      std::swap(nodes[k], nodes[k + 1]);
  file.add_element(kind, cell, nodes, FileMesh::untagged);
  return false;
}

void read_cell_nodes(const VtkGrid::Cells &list, std::size_t index, const FileMesh &file, std::size_t cell,
                     Nodes &nodes) {
  const double begin = index == 0 ? 0 : list.ends[index - 1], end = list.ends[index];
  if (!is_whole(end) || end < begin || end > list.connectivity.size())
    fail(file, cell,
         "has the offset " + format_number(end) +
             ", which does not fit the connectivity. Export the mesh again.");
  nodes.clear();
  for (auto k = static_cast<std::size_t>(begin); k < end; ++k) {
    const std::int64_t number =
        is_whole(list.connectivity[k]) ? static_cast<std::int64_t>(list.connectivity[k]) : -1;
    if (!file.find_vertex(number))
      throw input_error(file.path + ": " + unknown_vertex(file, cell, number));
    nodes.push_back(number);
  }
}
} // namespace

void VtkGrid::copy_into(FileMesh &file) {
  for (std::size_t i = 0; i + 2 < points.size(); i += 3) {
    if (!std::isfinite(points[i] + points[i + 1] + points[i + 2]))
      throw input_error(file.path + ": point " + std::to_string(i / 3) +
                        " is not finite. Correct its coordinates.");
    file.add_vertex(i / 3, {points[i], points[i + 1], points[i + 2]});
  }
  std::size_t n_cells = 0;
  for (const List list : {vertices, lines, polygons, strips, unstructured}) {
    constexpr std::array<int, 4> poly_types{poly_vertex, poly_line, polygon, triangle_strip};
    if (list != unstructured)
      cells[list].types.assign(cells[list].ends.size(), poly_types[list]);
    if (cells[list].types.size() != cells[list].ends.size())
      throw input_error(file.path + ": the file has " + std::to_string(cells[list].ends.size()) +
                        " cells but " + std::to_string(cells[list].types.size()) +
                        " cell types. Copy or export it again.");
    n_cells += cells[list].ends.size();
  }

  Nodes nodes;
  std::size_t cell = 0, n_split = 0;
  for (const Cells &list : cells)
    for (std::size_t index = 0; index < list.ends.size(); ++index, ++cell) {
      read_cell_nodes(list, index, file, cell, nodes);
      n_split += add_cell(file, cell, list.types[index], nodes);
    }
  if (n_split > 0)
    file.origin.notes.push_back(std::to_string(n_split) + " strip(s) or polygon(s) are split into triangles");
  arrays.copy_into(file, n_cells,
                   [&](unsigned dim, std::size_t element) { return file.elements[dim].numbers[element]; });
}

} // namespace bidomain_dg
