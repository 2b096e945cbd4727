// A fibre is an axis: f and -f mean the same, and files mix them freely. So the vectors at an element's
// corners are first turned to the side of their principal axis, and only then interpolated.
#include "draft.h"

#include <bidomain_dg/base/error.h>

namespace bidomain_dg {
namespace {
/// Of unit or zero length. It lies on the side of the first vector.
Point principal_axis(const std::vector<Point> &vectors) {
  std::array<Point, 3> tensor;
  for (const Point &vector : vectors)
    for (unsigned a = 0; a < 3; ++a)
      tensor[a] += vector[a] * vector;
  // The columns of a high power of the sum of f f^T lie along that axis.
  for (unsigned squarings = 0; squarings < 6; ++squarings) {
    const std::array<Point, 3> old = tensor;
    for (unsigned a = 0; a < 3; ++a)
      tensor[a] = {dot(old[a], old[0]), dot(old[a], old[1]), dot(old[a], old[2])};
  }
  const Point axis = unit(*std::max_element(tensor.begin(), tensor.end(),
                                            [](auto &a, auto &b) { return dot(a, a) < dot(b, b); }));
  return dot(axis, vectors[0]) < 0 ? -1 * axis : axis;
}

/// The unit vectors that the file gives an element: one, or one for each corner.
void gather(const Draft &draft, const FileMesh::Directions &given, const std::string &origin,
            std::uint32_t element, std::vector<Point> &vectors) {
  const FileMesh::Elements &elements = draft.file.cells();
  vectors.clear();
  if (given.place == DataPlace::elements)
    vectors.push_back(given.values[element]);
  else
    for (std::size_t k = elements.starts[element]; k < elements.starts[element + 1]; ++k)
      vectors.push_back(given.values[given.place == DataPlace::corners ? k : elements.vertices[k]]);
  for (Point &vector : vectors) {
    if (std::any_of(vector.begin(), vector.end(), [](double x) { return std::isinf(x); }))
      throw input_error(draft.file.path + ": " + draft.name_cells({element}) +
                        " has a vector that is not finite in " + origin +
                        ". Write 0 0 0 where there is none.");
    const double length = std::hypot(vector[0], vector[1], vector[2]);
    vector = length > 1e-300 ? (1 / length) * vector : Point(); // zero for NaN too
  }
}

/// At a vertex of a cell that lies in the element. One that is no corner of it weighs them by nearness.
Point value_at(Draft &draft, std::uint32_t element, const std::vector<Point> &vectors, std::uint32_t vertex) {
  const std::uint32_t *corners = draft.file.cells().corners(element);
  for (unsigned k = 0; k < vectors.size(); ++k)
    if (draft.kept(corners[k]) == vertex)
      return vectors[k];
  Point sum;
  for (unsigned k = 0; k < vectors.size(); ++k) {
    const double distance = norm(draft.mesh.vertices[corners[k]] - draft.mesh.vertices[vertex]);
    sum += std::pow(distance + 1e-12, -6) * vectors[k];
  }
  return unit(sum);
}

void attach(Draft &draft, const FileMesh::Directions &given, const std::string &origin,
            std::vector<Point> &of_cells, std::vector<Point> &of_corners) {
  const Mesh &mesh = draft.mesh;
  const bool is_interpolated = given.place != DataPlace::elements;
  bool varies = false;
  std::vector<Point> vectors;
  for (std::size_t cell = 0; cell < mesh.n_cells() && !given.values.empty(); ++cell) {
    gather(draft, given, origin, draft.sources[cell], vectors);
    const Point axis = is_interpolated ? principal_axis(vectors) : vectors[0];
    of_cells.push_back(axis);
    if (!is_interpolated)
      continue;
    for (Point &vector : vectors) {
      // A zero would say nothing of the direction, and leave the cell without one at that corner.
      vector = norm(vector) == 0 ? axis : dot(vector, axis) < 0 ? -1 * vector : vector;
      varies = varies || norm(vector - axis) > 1e-6;
    }
    for (unsigned v = 0; v < mesh.shape.n_vertices(); ++v)
      of_corners.push_back(value_at(draft, draft.sources[cell], vectors, mesh.vertex_index(cell, v)));
  }
  if (!varies) // one tensor a cell is cheaper
    of_corners = std::vector<Point>();
}

void find_bath_tags(Mesh &mesh) {
  std::map<int, bool> has_fibre;
  for (std::size_t cell = 0; cell < mesh.fibres.size(); ++cell)
    has_fibre[mesh.cell_tags[cell]] |= norm(mesh.fibres[cell]) > 0;
  for (const auto &[tag, has] : has_fibre)
    if (!has)
      mesh.origin.bath_tags.push_back(tag);
  if (mesh.origin.bath_tags.size() == has_fibre.size())
    mesh.origin.bath_tags.clear();
}
} // namespace

void attach_directions(Draft &draft) {
  Mesh &mesh = draft.mesh;
  attach(draft, draft.file.fibres, mesh.origin.fibres, mesh.fibres, mesh.corner_fibres);
  attach(draft, draft.file.sheets, mesh.origin.sheets, mesh.sheets, mesh.corner_sheets);
  if (mesh.origin.zero_fibre_is_bath)
    find_bath_tags(mesh);
}

} // namespace bidomain_dg
