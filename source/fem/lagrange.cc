#include <bidomain_dg/fem/distributed_grid.h>

#include <cassert>

namespace bidomain_dg {

Matrix modal_to_nodal(const Element &element) {
  return element.values(lattice_points(element.shape, element.degree));
}

Matrix nodal_to_modal(const Element &element) {
  assert(element.shape.simplex && "Silvester's formula is for simplices");
  // Silvester's product formula gives the Lagrange polynomial of each node from barycentric coordinates.
  const std::vector<Point> nodes = lattice_points(element.shape, element.degree);
  const double p = element.degree;
  Matrix lagrange(element.rule.size(), nodes.size());
  for (unsigned q = 0; q < lagrange.rows; ++q)
    for (unsigned node = 0; node < lagrange.columns; ++node) {
      lagrange(q, node) = 1;
      for (unsigned v = 0; v < element.shape.n_vertices(); ++v)
        for (long k = 0; k < std::lround(p * element.shape.hat(v, nodes[node])); ++k)
          lagrange(q, node) *= (p * element.shape.hat(v, element.rule.points[q]) - k) / (k + 1);
    }
  return element.projection() * lagrange;
}

} // namespace bidomain_dg
