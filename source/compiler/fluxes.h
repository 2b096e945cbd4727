// Finds the states of a cell model that exchange a substance, so that a step can conserve it.
#pragma once

#include <bidomain_dg/compiler/calculus.h>

namespace bidomain_dg {

/// For each flux that appears in several equations, the states that it connects. A flux is an additive term
/// of a derivative. It is known by its factors that depend on states, so volumes and units may differ.
std::vector<std::vector<unsigned>> find_shared_fluxes(const std::vector<Expr> &derivatives);

} // namespace bidomain_dg
