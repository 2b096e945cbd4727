#include "file_mesh.h"

#include <bidomain_dg/base/error.h>
#include <bidomain_dg/base/text.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {

const char *const supported_cells =
    "Make a mesh of triangles, quadrilaterals, tetrahedra, hexahedra, prisms or pyramids.";

unsigned dimension_of(ElementKind kind) {
  constexpr std::array<unsigned, 8> dimensions{0, 1, 2, 2, 3, 3, 3, 3};
  return dimensions[static_cast<unsigned>(kind)];
}

unsigned n_corners(ElementKind kind) {
  constexpr std::array<unsigned, 8> counts{1, 2, 3, 4, 4, 8, 6, 5};
  return counts[static_cast<unsigned>(kind)];
}

std::string list_some(std::vector<std::string> items) {
  const std::size_t n_shown = std::min<std::size_t>(items.size(), 5), n_more = items.size() - n_shown;
  items.resize(n_shown);
  return join(items, ", ") + (n_more > 0 ? " and " + std::to_string(n_more) + " more" : "");
}

std::string unknown_vertex(const FileMesh &file, std::int64_t element, std::int64_t vertex) {
  const auto [lowest, highest] = std::minmax_element(file.vertex_numbers.begin(), file.vertex_numbers.end());
  return "element " + std::to_string(element) + " uses vertex " + std::to_string(vertex) +
         ", which the mesh does not have" +
         (file.vertices.empty()
              ? ""
              : "; its numbers run from " + std::to_string(*lowest) + " to " + std::to_string(*highest)) +
         ". Correct the number, or export the mesh again.";
}

bool FileMesh::add_vertex(std::int64_t number, const Point &point) {
  if (!vertex_indices_.empty() || (!vertices.empty() && number != vertex_numbers.back() + 1)) {
    for (std::size_t index = vertex_indices_.size(); index < vertices.size(); ++index)
      vertex_indices_.emplace(vertex_numbers[index], index);
    if (!vertex_indices_.emplace(number, vertices.size()).second)
      return false;
  }
  vertices.push_back(point);
  vertex_numbers.push_back(number);
  return true;
}

std::optional<std::uint32_t> FileMesh::find_vertex(std::int64_t number) const {
  if (const auto found = vertex_indices_.find(number); found != vertex_indices_.end())
    return found->second;
  if (!vertex_indices_.empty() || vertices.empty() || number < vertex_numbers[0] ||
      number > vertex_numbers.back())
    return {};
  return number - vertex_numbers[0];
}

void FileMesh::add_element(ElementKind kind, std::int64_t number, const std::vector<std::uint32_t> &nodes,
                           int tag) {
  assert(nodes.size() >= n_corners(kind) && "a node for each corner");
  if (kind == ElementKind::point)
    return;
  Elements &list = elements[dimension_of(kind)];
  list.kinds.push_back(kind);
  list.vertices.insert(list.vertices.end(), nodes.begin(), nodes.begin() + n_corners(kind));
  list.starts.push_back(list.vertices.size());
  list.numbers.push_back(number);
  list.tags.push_back(tag);
  has_curved_elements |= nodes.size() > n_corners(kind);
}

void FileMesh::add_tag(ElementKind kind, int tag) {
  assert((kind == ElementKind::point || elements[dimension_of(kind)].size() > 0) &&
         "add_element() comes first");
  if (Elements &list = elements[dimension_of(kind)]; kind != ElementKind::point)
    list.further_tags.push_back({static_cast<std::uint32_t>(list.size() - 1), tag});
}

unsigned FileMesh::cell_dimension() const {
  for (const unsigned dim : {3, 2})
    if (elements[dim].size() > 0)
      return dim;
  throw input_error(path + ": the file has no cells of two or three dimensions. " + supported_cells);
}

std::vector<int> FileMesh::Elements::all_tags(std::size_t element) const {
  std::vector<int> all;
  if (tags[element] != untagged)
    all.push_back(tags[element]);
  auto further = std::partition_point(further_tags.begin(), further_tags.end(),
                                      [&](const FurtherTag &entry) { return entry.index < element; });
  for (; further != further_tags.end() && further->index == element; ++further)
    all.push_back(further->tag);
  return all;
}

} // namespace bidomain_dg
