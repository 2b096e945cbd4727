// The tags of cells and faces. One that is in several groups has all their tags. That of the smallest group,
// which is the most specific, comes first, and is the one that the output shows.
#include "draft.h"

#include <bidomain_dg/base/text.h>

#include <set>
#include <tuple>

namespace bidomain_dg {
namespace {
/// Sorts by index and then by the size of the group, and drops repeats.
void put_smallest_group_first(std::vector<FurtherTag> &entries) {
  const auto sort_by = [&](const auto &key) {
    std::sort(entries.begin(), entries.end(),
              [&](const FurtherTag &a, const FurtherTag &b) { return key(a) < key(b); });
  };
  const auto plain = [](const FurtherTag &entry) { return std::pair(entry.index, entry.tag); };
  sort_by(plain);
  entries.erase(std::unique(entries.begin(), entries.end(),
                            [&](const FurtherTag &a, const FurtherTag &b) { return plain(a) == plain(b); }),
                entries.end());
  std::map<int, std::size_t> sizes;
  for (const FurtherTag &entry : entries)
    ++sizes[entry.tag];
  sort_by([&](const FurtherTag &entry) { return std::tuple(entry.index, sizes[entry.tag], entry.tag); });
}

void tag_cells(Draft &draft) {
  Mesh &mesh = draft.mesh;
  const FileMesh::Elements &elements = draft.file.cells();
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const int tag = elements.tags[draft.sources[cell]];
    mesh.cell_tags[cell] = tag == FileMesh::untagged ? 0 : tag;
    mesh.file_cell_numbers.push_back(elements.numbers[draft.sources[cell]]);
  }
  if (elements.further_tags.empty() && draft.copies.empty())
    return;

  std::map<std::uint32_t, std::set<std::uint32_t>> copies;
  for (const auto &[original, copy] : draft.copies)
    copies[original].insert(copy);
  std::vector<FurtherTag> entries;
  for (std::uint32_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const auto add = [&](std::uint32_t element) {
      for (const int tag : elements.all_tags(element))
        entries.push_back({cell, tag});
    };
    add(draft.sources[cell]);
    if (const auto found = copies.find(draft.sources[cell]); found != copies.end())
      std::for_each(found->second.begin(), found->second.end(), add);
  }
  put_smallest_group_first(entries);
  for (std::size_t k = 0; k < entries.size(); ++k)
    if (k > 0 && entries[k - 1].index == entries[k].index)
      mesh.further_cell_tags.push_back(entries[k]);
    else
      mesh.cell_tags[entries[k].index] = entries[k].tag;
}
} // namespace

void list_faces(Draft &draft) {
  const FileMesh::Elements &elements = draft.file.elements[draft.mesh.shape.dim - 1];
  for (std::uint32_t element = 0; element < elements.size(); ++element) {
    FaceKey key{no_vertex, no_vertex, no_vertex, no_vertex};
    std::copy_n(elements.corners(element), n_corners(elements.kinds[element]), key.begin());
    if (key[3] != no_vertex && draft.mesh.shape.simplex) { // cut along either diagonal
      for (unsigned k = 0; k < 4; ++k)
        draft.faces.push_back({key_of(key[k], key[(k + 1) % 4], key[(k + 2) % 4]), element});
      continue;
    }
    std::sort(key.begin(), key.end());
    draft.faces.push_back({key, element});
  }
}

std::vector<std::uint32_t> attach_tags(Draft &draft) {
  Mesh &mesh = draft.mesh;
  mesh.cell_tag_names = draft.file.tag_names[mesh.shape.dim];
  mesh.facet_tag_names = draft.file.tag_names[mesh.shape.dim - 1];
  tag_cells(draft);

  const FileMesh::Elements &elements = draft.file.elements[mesh.shape.dim - 1];
  std::sort(draft.faces.begin(), draft.faces.end());
  std::vector<char> starts_a_face(mesh.vertices.size()), is_attached(elements.size());
  for (const Draft::Face &face : draft.faces) {
    starts_a_face[face.key[0]] = 1;
    // An element that collapsed with a flat cell is not lost.
    is_attached[face.element] |= face.key[0] == face.key[1] || face.key[1] == face.key[2];
  }
  std::vector<FurtherTag> entries;
  for (std::uint32_t side = 0; side < mesh.opposite_side.size() && !draft.faces.empty(); ++side) {
    const FaceKey key = face_key(mesh, side);
    if (mesh.opposite_side[side] < side || !starts_a_face[key[0]])
      continue;
    for (auto [face, end] = std::equal_range(draft.faces.begin(), draft.faces.end(), Draft::Face{key, 0});
         face != end; ++face) {
      is_attached[face->element] = 1;
      for (const int tag : elements.all_tags(face->element))
        entries.push_back({side, tag});
    }
  }
  put_smallest_group_first(entries);
  for (std::size_t k = 0; k < entries.size(); ++k)
    (k > 0 && entries[k - 1].index == entries[k].index ? mesh.further_facets : mesh.facets)
        .push_back({entries[k].index, entries[k].tag});

  std::vector<std::uint32_t> stray;
  for (std::uint32_t element = 0; element < elements.size(); ++element)
    if (!is_attached[element])
      stray.push_back(element);
  return stray;
}

void report_stray_faces(Draft &draft, const std::vector<std::uint32_t> &stray) {
  if (stray.empty())
    return;
  const FileMesh::Elements &elements = draft.file.elements[2];
  std::vector<char> is_in_cell(draft.mesh.vertices.size());
  for (const std::uint32_t vertex : draft.mesh.cell_vertices)
    is_in_cell[vertex] = 1;
  // A mesher may leave untagged faces that cut the solid's own along other diagonals. They say nothing.
  std::vector<std::uint32_t> lost;
  std::copy_if(stray.begin(), stray.end(), std::back_inserter(lost), [&](std::uint32_t element) {
    const std::uint32_t *corners = elements.corners(element);
    return elements.tags[element] != FileMesh::untagged ||
           !std::all_of(corners, corners + n_corners(elements.kinds[element]),
                        [&](std::uint32_t vertex) { return is_in_cell[draft.kept(vertex)]; });
  });
  if (!lost.empty())
    draft.file.warn(std::to_string(lost.size()) + " element(s) of lower dimension" +
                    name_groups(draft.file, 2, lost) + ", such as element " +
                    std::to_string(elements.numbers[lost[0]]) +
                    ", are no cell's face, and are left out. A surface cannot be tissue beside a solid.");
}

std::string name_groups(const FileMesh &file, unsigned dim, const std::vector<std::uint32_t> &elements) {
  std::set<int> tags;
  for (const std::uint32_t element : elements)
    for (const int tag : file.elements[dim].all_tags(element))
      tags.insert(tag);
  std::vector<std::string> names;
  for (const int tag : tags) {
    const auto name = file.tag_names[dim].find(tag);
    names.push_back(name == file.tag_names[dim].end() ? std::to_string(tag) : in_quotes(name->second));
  }
  return names.empty() ? "" : (names.size() == 1 ? " of the group " : " of the groups ") + list_some(names);
}

} // namespace bidomain_dg
