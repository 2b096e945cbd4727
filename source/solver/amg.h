// Algebraic multigrid on continuous linear elements: the coarse solver of p-multigrid.
#pragma once

#include <bidomain_dg/fem/stiffness.h>
#include <bidomain_dg/solver/vector_algebra.h>

namespace bidomain_dg {

/// One cycle of Trilinos ML for the sum of all ranks' matrices, which must not be singular.
LinearMap make_amg(const VertexStiffness &stiffness);

} // namespace bidomain_dg
