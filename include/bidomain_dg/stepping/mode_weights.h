#pragma once

#include <bidomain_dg/case/case.h>
#include <bidomain_dg/fem/form.h>
#include <bidomain_dg/fem/space.h>

namespace bidomain_dg {

/// The factor on the mass of each coefficient of a block.
///
/// A barely resolved front runs too fast in a Galerkin method. On hypercubes, collocation at the Gauss points
/// offsets that. On simplices Scheme = auto does so by making the modes of the highest degree heavier, much
/// as Gauss-Lobatto quadrature would. The order of convergence stays. The papers' schemes keep the plain
/// mass.
std::vector<std::vector<double>> mode_weights(Scheme scheme, const Space &space,
                                              const PenaltyMethod &penalty);

} // namespace bidomain_dg
