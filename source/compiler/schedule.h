// Instruction scheduling for the generated kernels.
#pragma once

#include <bidomain_dg/compiler/calculus.h>

namespace bidomain_dg {

/// Reorders operations, given with each after its arguments, so that independent chains are interleaved.
/// A kernel is longer than the processor looks ahead, and the compiler keeps roughly to the order of the
/// source.
std::vector<Expr> interleave_chains(const std::vector<Expr> &operations);

} // namespace bidomain_dg
