#include "symmetric_rule.h"

#include <deal.II/base/quadrature_lib.h>

#include <cassert>

namespace bidomain_dg {
namespace {
template <int dim>
Quadrature copy_rule(unsigned degree) {
  const dealii::QWitherdenVincentSimplex<dim> source(degree, /*use_odd_order=*/false);
  Quadrature rule{std::vector<Point>(source.size()), source.get_weights()};
  for (unsigned q = 0; q < source.size(); ++q)
    for (unsigned a = 0; a < dim; ++a)
      rule.points[q][a] = source.point(q)[a];
  return rule;
}
} // namespace

Quadrature witherden_vincent_rule(unsigned dim, unsigned degree) {
  assert((dim == 2 || dim == 3) && "the rules are for triangles and tetrahedra");
  return dim == 2 ? copy_rule<2>(degree) : copy_rule<3>(degree);
}

} // namespace bidomain_dg
