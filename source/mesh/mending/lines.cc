// A line element marks an edge, links two layers of a surface, or is a cable, which is not simulated.
#include "draft.h"

#include <bidomain_dg/base/text.h>

#include <cassert>
#include <set>

namespace bidomain_dg {
namespace {
/// A link has no membrane of its own, so it cannot stand for a cable along which an impulse travels.
constexpr double longest_link = 2e-3;

using Edge = std::pair<std::uint32_t, std::uint32_t>;

Edge ends_of(Draft &draft, std::uint32_t line) {
  const std::uint32_t *corners = draft.file.elements[1].corners(line);
  return std::minmax({draft.kept(corners[0]), draft.kept(corners[1])});
}

/// Makes links of the lines that lead from one piece of a surface to another, or across a fold of one piece.
/// Gives the rest.
std::vector<std::uint32_t> make_links(Draft &draft, const std::vector<std::uint32_t> &lines,
                                      DisjointSets &pieces) {
  Mesh &mesh = draft.mesh;
  constexpr std::uint32_t none = UINT32_MAX;
  const unsigned n = mesh.shape.n_vertices();
  std::vector<std::uint32_t> a_cell(mesh.vertices.size(), none), end_numbers = a_cell, rest;
  for (std::size_t corner = 0; corner < mesh.cell_vertices.size(); ++corner)
    a_cell[mesh.cell_vertices[corner]] = corner / n;

  std::uint32_t n_ends = 0;
  std::set<Edge> linked;
  for (const std::uint32_t line : lines) {
    const auto [a, b] = ends_of(draft, line);
    const Point offset = mesh.vertices[b] - mesh.vertices[a];
    const auto leaves_surface = [&](std::uint32_t cell) {
      const Point &origin = mesh.vertex(cell, 0);
      const Point normal = unit(cross(mesh.vertex(cell, 1) - origin, mesh.vertex(cell, 2) - origin));
      return std::abs(dot(normal, offset)) > 0.7 * norm(offset);
    };
    if (a_cell[a] == none || a_cell[b] == none || norm(offset) > longest_link * (1 + 1e-6) ||
        (mesh.cell_pieces[a_cell[a]] == mesh.cell_pieces[a_cell[b]] && !leaves_surface(a_cell[a]) &&
         !leaves_surface(a_cell[b]))) {
      rest.push_back(line);
      continue;
    }
    if (!linked.emplace(a, b).second)
      continue;
    for (const std::uint32_t vertex : {a, b})
      if (end_numbers[vertex] == none)
        end_numbers[vertex] = n_ends++;
    mesh.links.push_back({{end_numbers[a], end_numbers[b]}, norm(offset)});
    mesh.origin.n_attached_pieces += pieces.unite(mesh.cell_pieces[a_cell[a]], mesh.cell_pieces[a_cell[b]]);
  }
  for (std::size_t corner = 0; corner < mesh.cell_vertices.size(); ++corner)
    if (const std::uint32_t end = end_numbers[mesh.cell_vertices[corner]]; end != none) {
      mesh.link_cells.push_back({static_cast<std::uint32_t>(corner / n), end, {}});
      mesh.link_cells.back().hat[corner % n] = 1;
    }
  return rest;
}
} // namespace

std::vector<std::uint32_t> find_loose_lines(Draft &draft) {
  const Mesh &mesh = draft.mesh;
  const std::size_t n_lines = draft.file.elements[1].size();
  std::vector<char> is_on_line(mesh.vertices.size());
  for (const std::uint32_t vertex : draft.file.elements[1].vertices)
    is_on_line[draft.kept(vertex)] = 1;
  std::set<Edge> edges;
  for (std::size_t cell = 0; cell < mesh.n_cells() && n_lines > 0; ++cell)
    for (unsigned v = 1; v < mesh.shape.n_vertices(); ++v)
      for (unsigned w = 0; w < v && is_on_line[mesh.vertex_index(cell, v)]; ++w)
        if (is_on_line[mesh.vertex_index(cell, w)])
          edges.insert(std::minmax({mesh.vertex_index(cell, v), mesh.vertex_index(cell, w)}));
  std::vector<std::uint32_t> loose;
  for (std::uint32_t line = 0; line < n_lines; ++line)
    if (const Edge ends = ends_of(draft, line); ends.first != ends.second && edges.count(ends) == 0)
      loose.push_back(line);
  return loose;
}

void attach_lines(Draft &draft, const std::vector<std::uint32_t> &loose, DisjointSets &pieces) {
  assert(std::is_sorted(loose.begin(), loose.end()) && "lines in the file's order");
  FileMesh &file = draft.file;
  const bool is_surface = draft.mesh.shape.dim == 2;
  std::vector<std::uint32_t> cables = is_surface && !loose.empty() ? make_links(draft, loose, pieces) : loose;
  for (std::uint32_t line = 0; line < file.elements[1].size() && file.lines_are_cables; ++line)
    if (!std::binary_search(loose.begin(), loose.end(), line))
      cables.push_back(line);
  if (!cables.empty())
    file.warn(std::to_string(cables.size()) + " line element(s)" + name_groups(file, 1, cables) +
              ", such as element " + std::to_string(file.elements[1].numbers[cables[0]]) +
              ", carry no current: cables such as Purkinje fibres are not simulated" +
              (is_surface ? ", and a link between two layers is one line of at most " +
                                format_number(1e3 * longest_link) + " mm"
                          : "") +
              ". Stimulate the tissue where they end.");
}

} // namespace bidomain_dg
