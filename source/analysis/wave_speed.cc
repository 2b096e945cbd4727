// A front hurries and lingers on its way through a cell, in much the same way in every cell. So the gradient
// is the cell's mean one, from the times on its faces, where those of the two sides are averaged.
#include <bidomain_dg/analysis/wave_speed.h>

#include <bidomain_dg/fem/side_exchange.h>

#include <cassert>

namespace bidomain_dg {

std::vector<Point> wave_slowness(const Lattice &lattice, const AlignedVector<double> &activation_times) {
  assert(activation_times.size() == lattice.size() && "one time for each node");
  const LocalMesh &mesh = lattice.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  std::vector<double> on_sides(mesh.n_sides());
  for (unsigned face = 0; face < n_faces; ++face) {
    const std::vector<std::uint32_t> nodes = lattice.face_nodes(face);
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
      for (const std::uint32_t node : nodes)
        on_sides[cell * n_faces + face] += activation_times[cell * lattice.n_nodes() + node] / nodes.size();
  }
  append_remote_sides(mesh, on_sides);

  std::vector<Point> slowness(mesh.n_cells());
  const double face_per_cell = mesh.shape.simplex ? mesh.shape.dim : 1;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const double *own = &on_sides[cell * n_faces];
    const auto [earliest, latest] = std::minmax_element(own, own + n_faces);
    Point slope;
    for (unsigned face = 0; face < n_faces; ++face) {
      const std::uint32_t other = mesh.opposite_side[cell * n_faces + face];
      const double jump = other == LocalMesh::boundary ? 0 : on_sides[other] - own[face];
      // Across a line of block, the neighbour's time is another wave's.
      const double time = own[face] + (std::abs(jump) < *latest - *earliest ? jump / 2 : 0);
      slope += face_per_cell * (time - own[0]) * face_normal(mesh.shape, face);
    }
    if (std::isfinite(norm(slope)))
      slowness[cell] = MappedCell(mesh, cell).jacobian(cell_centre(mesh.shape)).gradient(slope);
  }
  return slowness;
}

std::vector<double> wave_speeds(const Lattice &lattice, const AlignedVector<double> &activation_times) {
  std::vector<double> speeds;
  for (const Point &slowness : wave_slowness(lattice, activation_times))
    speeds.push_back(norm(slowness) > 0 ? 1 / norm(slowness) : NAN);
  return speeds;
}

} // namespace bidomain_dg
