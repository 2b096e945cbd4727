// Symbolic Gaussian elimination, for the small implicit systems within a cell model's step.
#pragma once

#include <bidomain_dg/compiler/expr.h>

#include <vector>

namespace bidomain_dg {

/// The formulas for M^-1 x, with M given row by row. There is no pivoting: for a Markov chain, or for
/// compartments that exchange a substance, I - h J is diagonally dominant by columns once it is scaled. Zeros
/// cost nothing, and solutions with the same M share its factors, as all equal formulas are shared.
std::vector<Expr> solve_by_elimination(std::vector<Expr> M, std::vector<Expr> x);

} // namespace bidomain_dg
