#include "wave_paths.h"

#include <bidomain_dg/fem/side_exchange.h>

#include <cassert>

namespace bidomain_dg {
namespace {
/// For each side, how much of the wave comes in through it from a cell that was reached earlier.
std::vector<double> inflows(const Problem &problem, const Arrivals &arrivals,
                            const std::vector<double> &times) {
  const LocalMesh &mesh = problem.space.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  const Point centre = cell_centre(mesh.shape);
  std::vector<double> shares(mesh.n_sides());
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    if (std::isnan(arrivals.times[cell]))
      continue;
    const Jacobian jacobian = MappedCell(mesh, cell).jacobian(centre);
    const Point ray = unit(problem.monodomain.at(cell, centre) * arrivals.slowness[cell]);
    for (unsigned face = 0; face < n_faces; ++face)
      if (const std::uint32_t other = mesh.opposite_side[cell * n_faces + face];
          other != LocalMesh::boundary && times[other] < arrivals.times[cell]) {
        // Any earlier neighbour will do where the ray points to none.
        const Point outward = jacobian.gradient(face_normal(mesh.shape, face));
        shares[cell * n_faces + face] = std::max(-dot(ray, outward), 1e-3 * norm(outward));
      }
  }
  return shares;
}
} // namespace

std::vector<WavePath> integrate_along_paths(const Problem &problem, const Arrivals &arrivals,
                                            const std::vector<double> &values) {
  assert(values.size() == problem.space.mesh.n_cells() && arrivals.times.size() == values.size() &&
         "a value and an arrival time for each cell");
  const LocalMesh &mesh = problem.space.mesh;
  assert(arrivals.times.size() == mesh.n_cells() && values.size() == mesh.n_cells());
  const unsigned n_faces = mesh.shape.n_faces();
  const std::vector<double> times = values_on_sides(mesh, arrivals.times),
                            of_sides = values_on_sides(mesh, values),
                            shares = inflows(problem, arrivals, times);
  std::vector<std::uint32_t> in_order;
  for (std::uint32_t cell = 0; cell < mesh.n_cells(); ++cell)
    if (!std::isnan(arrivals.times[cell]))
      in_order.push_back(cell);
  std::sort(in_order.begin(), in_order.end(),
            [&](std::uint32_t a, std::uint32_t b) { return arrivals.times[a] < arrivals.times[b]; });

  // One sweep does on one rank. On more, each sweep carries the paths over one more border between ranks.
  std::vector<WavePath> paths(mesh.n_cells());
  for (bool changed = true; mesh.comm.any(changed);) {
    changed = false;
    const std::vector<WavePath> remote =
        from_remote_sides<WavePath>(mesh, [&](std::uint32_t side) { return paths[side / n_faces]; });
    for (const std::size_t cell : in_order) {
      WavePath sum;
      double total = 0;
      for (std::size_t side = cell * n_faces; side < (cell + 1) * n_faces; ++side)
        if (const std::uint32_t other = mesh.opposite_side[side]; shares[side] > 0) {
          const WavePath &before =
              other < mesh.n_sides() ? paths[other / n_faces] : remote[other - mesh.n_sides()];
          const double time = times[side] - times[other];
          sum.duration += shares[side] * (before.duration + time);
          sum.integral += shares[side] * (before.integral + time * (of_sides[side] + of_sides[other]) / 2);
          total += shares[side];
        }
      if (total == 0)
        continue;
      const WavePath path{sum.duration / total, sum.integral / total};
      changed = changed || std::abs(path.duration - paths[cell].duration) > 1e-9 * path.duration;
      paths[cell] = path;
    }
  }
  return paths;
}

std::vector<Point> smoothed_slowness(const LocalMesh &mesh, const Arrivals &arrivals) {
  assert(arrivals.slowness.size() == mesh.n_cells() && "one slowness for each cell");
  const unsigned n_faces = mesh.shape.n_faces(), n_rounds = mesh.shape.simplex ? mesh.shape.dim : 1;
  std::vector<Point> slowness = arrivals.slowness;
  for (unsigned round = 0; round < n_rounds; ++round) {
    const std::vector<Point> of_sides = values_on_sides(mesh, slowness);
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
      Point sum = slowness[cell];
      double count = 1;
      // Where waves collide, a neighbour's is another wave's.
      for (std::size_t side = cell * n_faces; side < (cell + 1) * n_faces; ++side)
        if (const std::uint32_t other = mesh.opposite_side[side];
            other != LocalMesh::boundary && dot(of_sides[other], slowness[cell]) > 0) {
          sum += of_sides[other];
          ++count;
        }
      slowness[cell] = (1 / count) * sum;
    }
  }
  return slowness;
}

} // namespace bidomain_dg
