#include "../cell_geometry.h"
#include "contacts.h"

namespace bidomain_dg {
namespace {
/// Gives all vertices of a plane mesh exactly the same z.
void place_in_space(Mesh &mesh) {
  BoundingBox box;
  for (const std::uint32_t vertex : mesh.cell_vertices)
    box.add(mesh.vertices[vertex]);
  mesh.spacedim = mesh.shape.dim == 2 && box.extent(2) <= 1e-10 * box.longest_extent() ? 2 : 3;
  if (mesh.spacedim == 2)
    for (Point &vertex : mesh.vertices)
      vertex[2] = box.lower[2];
}

/// Returns why they cannot stay as they are, if so.
std::optional<std::string> add_hypercubes(Draft &draft) {
  const FileMesh::Elements &elements = draft.file.cells();
  for (std::uint32_t element = 0; element < elements.size(); ++element) {
    std::array<std::uint32_t, 8> vertices{};
    // Files go round a square, and CellShape goes row by row.
    for (unsigned v = 0; v < draft.mesh.shape.n_vertices(); ++v)
      vertices[v] = elements.corners(element)[v ^ (v / 2 % 2)];
    draft.add_cell(element, vertices.data());
  }
  place_in_space(draft.mesh);
  for (std::uint32_t cell = 0; cell < elements.size(); ++cell)
    if (is_degenerate(draft.mesh, cell))
      return draft.name_cells({cell}) + " is collapsed or not convex";
  return {};
}

/// Gives nothing if hanging nodes call for simplices.
std::optional<Mesh> finish(Draft &draft, const MeshFileOptions &options) {
  Mesh &mesh = draft.mesh;
  list_faces(draft);
  mend_cells(draft);
  std::vector<std::uint32_t> loose_lines = find_loose_lines(draft); // before any edge is split
  const Seams seams = join_seams(draft, options.join_seams);
  if (seams.needs_simplices)
    return {};
  report_cells(draft);

  const std::vector<std::uint32_t> stray = attach_tags(draft);
  if (mesh.shape.dim == 2)
    loose_lines = stray;
  else
    report_stray_faces(draft, stray);
  DisjointSets pieces(mesh.n_pieces);
  attach_lines(draft, loose_lines, pieces);
  for (const Contact &contact : seams.open)
    mesh.origin.n_attached_pieces += pieces.unite(mesh.cell_pieces[contact.sides[0] / mesh.shape.n_faces()],
                                                  mesh.cell_pieces[contact.sides[1] / mesh.shape.n_faces()]);
  attach_directions(draft);
  give_pieces_their_own_vertices(draft);
  return std::move(mesh);
}
} // namespace

Mesh build_mesh(FileMesh &file, const MeshFileOptions &options) {
  const unsigned dim = file.cell_dimension();
  const std::vector<ElementKind> &kinds = file.cells().kinds;
  const auto count = [&](ElementKind of_surface, ElementKind of_solid) -> std::size_t {
    return std::count(kinds.begin(), kinds.end(), dim == 2 ? of_surface : of_solid);
  };
  require_countable(kinds.size(), file.path, "Use a coarser mesh.");
  if (file.has_curved_elements)
    file.warn("cells of second or higher order are read by their corners alone.");
  for (Point &vertex : file.vertices)
    vertex = options.length_unit.value_or(file.default_length_unit) * vertex;

  std::string reason = "since a run has cells of one shape";
  if (count(ElementKind::quadrilateral, ElementKind::hexahedron) == kinds.size()) {
    Draft draft(file, {dim, false});
    const std::optional<std::string> defect = add_hypercubes(draft);
    if (std::optional<Mesh> mesh = defect ? std::nullopt : finish(draft, options))
      return std::move(*mesh);
    reason = "since " + defect.value_or("they have hanging nodes");
  }

  Draft draft(file, {dim, true});
  const std::size_t n_split = kinds.size() - count(ElementKind::triangle, ElementKind::tetrahedron);
  require_countable(kinds.size() + (dim == 2 ? 1.0 : 5.0) * n_split, file.path, "Use a coarser mesh.");
  split_into_simplices(draft);
  place_in_space(draft.mesh);
  if (n_split > 0)
    draft.mesh.origin.notes.push_back(std::to_string(n_split) + " cell(s) are split into " +
                                      (dim == 2 ? "triangles, " : "tetrahedra, ") + reason);
  return finish(draft, options).value();
}

} // namespace bidomain_dg
