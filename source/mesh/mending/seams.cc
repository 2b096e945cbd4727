// Which contacts are joined. People model fibrosis by doubling the vertices along slits, and insulate one
// body from another by meshing them apart, so those stay open unless the case says otherwise. Nobody means a
// hanging node within one body to insulate, nor the gap that a flat cell leaves.
#include "contacts.h"

#include <bidomain_dg/base/error.h>

#include <sstream>
#include <utility>

namespace bidomain_dg {
namespace {
struct SortedContacts {
  std::vector<Contact> to_join, open;
  std::vector<Contact> unasked; ///< those of `to_join` that neither the case nor a flat cell explains
};

SortedContacts sort_contacts(Draft &draft, std::optional<bool> wanted) {
  const Mesh &mesh = draft.mesh;
  const std::vector<Contact> contacts = find_contacts(mesh);
  if (contacts.empty())
    return {};
  const unsigned n = mesh.shape.n_vertices();
  DisjointSets bodies(mesh.vertices.size());
  for (std::size_t corner = 0; corner < mesh.cell_vertices.size(); ++corner)
    bodies.unite(mesh.cell_vertices[corner], mesh.vertex_index(corner / n, 0));
  std::vector<char> was_on_flat_cell(mesh.vertices.size());
  for (const std::uint32_t vertex : draft.flat_vertices)
    was_on_flat_cell[draft.kept(vertex)] = 1;

  SortedContacts sorted;
  for (const Contact &contact : contacts) {
    const std::vector<std::uint32_t> a = ring_of(mesh, contact.sides[0]), b = ring_of(mesh, contact.sides[1]);
    const auto on_flat_cell = [&](const std::vector<std::uint32_t> &ring) {
      return std::all_of(ring.begin(), ring.end(), [&](std::uint32_t v) { return was_on_flat_cell[v]; });
    };
    const bool is_explained = wanted == true || (on_flat_cell(a) && on_flat_cell(b));
    const bool is_hanging = !wanted && !contact.matches && bodies.find(a[0]) == bodies.find(b[0]);
    (is_explained || is_hanging ? sorted.to_join : sorted.open).push_back(contact);
    if (is_hanging && !is_explained)
      sorted.unasked.push_back(contact);
  }
  return sorted;
}

/// Returns whether any were apart.
bool merge_coinciding_vertices(Draft &draft, const std::vector<Contact> &contacts) {
  const Mesh &mesh = draft.mesh;
  bool any = false;
  for (const Contact &contact : contacts)
    for (const std::uint32_t a : ring_of(mesh, contact.sides[0]))
      for (const std::uint32_t b : ring_of(mesh, contact.sides[1]))
        if (norm(mesh.vertices[a] - mesh.vertices[b]) <= contact.tolerance &&
            std::max(a, b) < draft.file.vertices.size())
          any |= draft.merged.unite(a, b);
  return any;
}

/// "at 3 pair(s) of faces, such as those of cells 7, 8 near (1, 2, 0) mm".
std::string where(const Draft &draft, const std::vector<Contact> &contacts) {
  const Mesh &mesh = draft.mesh;
  const auto [first, second] = contacts[0].sides;
  const Point x = 1e3 * mesh.vertices[ring_of(mesh, first)[0]];
  const unsigned n_faces = mesh.shape.n_faces();
  std::ostringstream text;
  text.precision(4);
  text << "at " << contacts.size() << " pair(s) of faces, such as those of "
       << draft.name_cells({draft.sources[first / n_faces], draft.sources[second / n_faces]}) << " near ("
       << x[0] << ", " << x[1] << ", " << x[2] << ") mm";
  return text.str();
}

bool all_match(const std::vector<Contact> &contacts) {
  return std::all_of(contacts.begin(), contacts.end(),
                     [](const Contact &contact) { return contact.matches; });
}

/// As in a file that was converted from STL, or written by a discontinuous solver.
bool has_only_loose_cells(const Draft &draft) {
  std::vector<char> is_used(draft.mesh.vertices.size());
  const FileMesh::Elements &cells = draft.file.cells();
  for (const std::uint32_t vertex : cells.vertices)
    if (std::exchange(is_used[vertex], 1))
      return false;
  return cells.size() > 2;
}
} // namespace

Seams join_seams(Draft &draft, std::optional<bool> wanted) {
  const bool is_loose = !wanted && has_only_loose_cells(draft);
  if (is_loose)
    wanted = true;
  SortedContacts contacts = sort_contacts(draft, wanted);
  if (!draft.mesh.shape.simplex && !all_match(contacts.to_join))
    return {true, {}};
  const std::string unasked = contacts.unasked.empty() ? "" : where(draft, contacts.unasked);
  if (wanted == true && !contacts.to_join.empty())
    draft.mesh.origin.notes.push_back(std::string(is_loose ? "no cells shared a vertex, so " : "") +
                                      std::to_string(contacts.to_join.size()) +
                                      " pair(s) of touching faces are joined");

  if (merge_coinciding_vertices(draft, contacts.to_join)) {
    draft.apply_merges();
    mend_cells(draft);
    contacts = sort_contacts(draft, wanted);
  }
  if (!contacts.to_join.empty()) {
    const std::string place = where(draft, contacts.to_join);
    bool is_joined = draft.mesh.shape.simplex && make_conforming(draft, contacts.to_join);
    if (is_joined) {
      mend_cells(draft);
      contacts = sort_contacts(draft, wanted);
      is_joined = contacts.to_join.empty();
    }
    if (!is_joined)
      throw input_error(draft.file.path + ": the mesh has hanging nodes " + place +
                        ". They cannot all be joined, since some faces are warped or cells overlap. Make "
                        "the mesh conforming, or set Mesh/Join seams = false to insulate them.");
  }

  if (!unasked.empty())
    draft.file.warn("the mesh has hanging nodes " + unasked +
                    ". Cells there are split, so that it conforms and current passes. To accept that, set "
                    "Mesh/Join seams = true; to insulate those faces, false.");
  if (!wanted && !contacts.open.empty())
    draft.file.warn("the mesh has a seam " + where(draft, contacts.open) +
                    (all_match(contacts.open) ? ". Their vertices coincide but are not merged"
                                              : ". They touch, with hanging nodes and no common vertex") +
                    ", so no current passes between them. Set Mesh/Join seams = true to join them, or false "
                    "if a slit or separate pieces are meant.");
  return {false, contacts.open};
}

} // namespace bidomain_dg
