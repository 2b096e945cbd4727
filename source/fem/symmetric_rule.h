// Symmetric quadrature on simplices, taken from deal.II.
#pragma once

#include <bidomain_dg/fem/quadrature.h>

namespace bidomain_dg {

/// Witherden and Vincent's rule on a simplex, exact to twice `degree`.
Quadrature witherden_vincent_rule(unsigned dim, unsigned degree);

} // namespace bidomain_dg
