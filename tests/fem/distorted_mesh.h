#pragma once

#include <bidomain_dg/fem/distributed_grid.h>
#include <bidomain_dg/mesh/distribute.h>

#include <random>

namespace bidomain_dg {

const std::array<CellShape, 4> every_shape{{{2, true}, {2, false}, {3, true}, {3, false}}};

/// The unit square or cube with its inner vertices moved by up to `jitter` cells.
inline Mesh distorted_box(CellShape shape, unsigned n, double jitter) {
  Mesh mesh =
      make_box({}, {1, 1, shape.dim == 3 ? 1.0 : 0.0}, std::vector<unsigned>(shape.dim, n), shape.simplex);
  std::mt19937 random(7);
  std::uniform_real_distribution<double> move(-jitter / n, jitter / n);
  for (Point &x : mesh.vertices)
    for (unsigned a = 0; a < shape.dim; ++a)
      if (x[a] > 1e-9 && x[a] < 1 - 1e-9)
        x[a] += move(random);
  return mesh;
}

inline LocalMesh share(const Mesh &mesh) {
  const Communicator comm;
  return distribute(&mesh, partition(mesh, comm.size()), comm);
}

/// Fibres that turn by `turn` radians across the box.
inline ConductivityField rotating_fibres(const LocalMesh &mesh, double angle, double turn, double ratio = 8) {
  return {[&mesh, angle, turn, ratio](std::size_t cell, const Point &xi) {
            const Point x = MappedCell(mesh, cell).position(xi);
            const double phi = angle + turn * (x[mesh.shape.dim - 1] + 0.3 * x[0]);
            const double c = std::cos(phi), s = std::sin(phi);
            return ConductivityTensor{{{{c, s, 0}, {-s, c, 0}, {0, 0, 1}}}, {ratio, 1, ratio == 1 ? 1 : 0.7}};
          },
          turn != 0};
}

inline Vector random_vector(std::size_t size, unsigned seed) {
  std::mt19937 random(seed);
  Vector values(size);
  for (double &value : values)
    value = std::uniform_real_distribution<double>(-1, 1)(random);
  return values;
}

} // namespace bidomain_dg
