// The L2, maximum, broken H1 and DG norms of the error against an exact solution.
#pragma once

#include <bidomain_dg/fem/space.h>

namespace bidomain_dg {

struct FieldError {
  double L2 = 0, Linf = 0;
  double H1 = 0; ///< the L2 norms of the error and of its broken gradient together
  double DG = 0; ///< the broken gradient, and the jumps weighted by alpha p^2 / h
};

/// Collective. The error of a field on the chosen cells, against an exact solution that is smooth in each.
FieldError measure_error(const Space &space, const CellField &field,
                         const std::function<double(const Point &)> &exact, const std::vector<char> &chosen,
                         double alpha);

} // namespace bidomain_dg
