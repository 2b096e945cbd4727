#include "topology.h"

#include <bidomain_dg/base/error.h>

#include <algorithm>
#include <bitset>
#include <cassert>
#include <numeric>

namespace bidomain_dg {
namespace {
/// The vertices of the cells that fill one square or cube. Kuhn's simplices are the paths along the edges
/// from its first corner to its last, with two vertices swapped where the path is left-handed. They are
/// mirrored along each axis whose bit is set in `mirrors`.
std::vector<unsigned> corners_of_cells(const CellShape &shape, unsigned mirrors) {
  using Corners = std::vector<unsigned>;
  if (!shape.simplex)
    return shape.dim == 2 ? Corners{0, 1, 2, 3} : Corners{0, 1, 2, 3, 4, 5, 6, 7};
  Corners corners = shape.dim == 2 ? Corners{0, 1, 3, 0, 3, 2} : Corners{0, 1, 3, 7, 0, 2, 6, 7, 0, 4, 5, 7,
                                                                         0, 5, 1, 7, 0, 3, 2, 7, 0, 6, 4, 7};
  for (unsigned &corner : corners)
    corner ^= mirrors;
  for (std::size_t first = 0; first < corners.size() && std::bitset<3>(mirrors).count() % 2;
       first += shape.n_vertices())
    std::swap(corners[first + 1], corners[first + 2]);
  return corners;
}

void tag_walls(Mesh &mesh, const Point &lower, const Point &upper) {
  for (unsigned wall = 0; wall < 2 * mesh.shape.dim; ++wall)
    mesh.facet_tag_names[wall + 1] = std::string(1, "xyz"[wall / 2]) + (wall % 2 ? "max" : "min");
  for (std::uint32_t side = 0; side < mesh.opposite_side.size(); ++side) {
    if (mesh.opposite_side[side] != Mesh::boundary)
      continue;
    const FaceKey key = face_key(mesh, side);
    for (int wall = 0; wall < static_cast<int>(2 * mesh.shape.dim); ++wall) {
      const auto on_wall = [&](std::uint32_t vertex) {
        return mesh.vertices[vertex][wall / 2] == (wall % 2 ? upper : lower)[wall / 2];
      };
      if (std::all_of(key.begin(), key.begin() + mesh.shape.n_face_vertices(), on_wall))
        mesh.facets.push_back({side, wall + 1});
    }
  }
}
} // namespace

Mesh make_box(const Point &lower, const Point &upper, const std::vector<unsigned> &subdivisions,
              bool simplex) {
  if (subdivisions.size() != 2 && subdivisions.size() != 3)
    throw input_error("The box needs two or three Subdivisions, one for each axis.");
  Mesh mesh;
  mesh.spacedim = subdivisions.size();
  mesh.shape = {mesh.spacedim, simplex};
  // Each box mirrors its neighbours. With all diagonals alike, a wave would be faster along them.
  std::array<std::vector<unsigned>, 8> corners;
  for (unsigned mirrors = 0; mirrors < corners.size(); ++mirrors)
    corners[mirrors] = corners_of_cells(mesh.shape, mirrors);

  double n_cells = static_cast<double>(corners[0].size()) / mesh.shape.n_vertices();
  for (const unsigned count : subdivisions)
    n_cells *= count;
  require_countable(n_cells, "The box", "Use fewer Subdivisions.");

  std::array<std::vector<double>, 3> ticks{{{0}, {0}, {0}}};
  for (unsigned a = 0; a < mesh.spacedim; ++a) {
    const unsigned n = subdivisions[a];
    const double step = (upper[a] - lower[a]) / n;
    if (!std::isfinite(step) || step <= 1e-12 * std::abs(upper[a]))
      throw input_error(std::string("The box has no cells along ") + "xyz"[a] +
                        ". Put Upper corner above Lower corner, and give 1 or more Subdivisions.");
    ticks[a].assign(n + 1, upper[a]);
    for (unsigned i = 0; i < n; ++i)
      ticks[a][i] = lower[a] + i * step;
  }
  for (const double z : ticks[2])
    for (const double y : ticks[1])
      for (const double x : ticks[0])
        mesh.vertices.emplace_back(x, y, z);

  const std::uint32_t row = ticks[0].size(), layer = row * ticks[1].size();
  mesh.cell_tags.assign(static_cast<std::size_t>(n_cells), 0);
  mesh.cell_vertices.reserve(mesh.n_cells() * mesh.shape.n_vertices());
  for (unsigned k = 0; k < (mesh.spacedim == 3 ? subdivisions[2] : 1); ++k)
    for (unsigned j = 0; j < subdivisions[1]; ++j)
      for (unsigned i = 0; i < subdivisions[0]; ++i)
        for (const unsigned v : corners[i % 2 + 2 * (j % 2) + 4 * (k % 2)])
          mesh.cell_vertices.push_back(i + v % 2 + (j + v / 2 % 2) * row + (k + v / 4) * layer);

  mesh.file_vertex_numbers.resize(mesh.vertices.size());
  std::iota(mesh.file_vertex_numbers.begin(), mesh.file_vertex_numbers.end(), 0);
  mesh.file_cell_numbers.resize(mesh.n_cells());
  std::iota(mesh.file_cell_numbers.begin(), mesh.file_cell_numbers.end(), 0);
  connect(mesh);
  tag_walls(mesh, lower, upper);
  assert(mesh.n_pieces == 1 && "the cells of neighbouring cubes share their faces");
  return mesh;
}

} // namespace bidomain_dg
