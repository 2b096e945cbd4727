// Algebraic rearrangement of formulas, so that a kernel can precompute or tabulate more of them.
#pragma once

#include <bidomain_dg/compiler/calculus.h>

namespace bidomain_dg {

/// The same formulas, cheaper. Sums and products are reordered so that what is fixed, what depends on V
/// alone, and what depends on no state in `moving` each form one subexpression, and a product divides at most
/// once for each of these.
std::vector<Expr> regroup(const std::vector<Expr> &roots, const ExprSet &moving = {});

} // namespace bidomain_dg
