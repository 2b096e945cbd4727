// Conservative steps for concentrations that are written with the rapid-buffer approximation.
#pragma once

#include <bidomain_dg/compiler/calculus.h>

namespace bidomain_dg {

/// The equation of a concentration y with a rapid buffer, as capacity(y) y' = flux. What the fluxes conserve
/// is then the total, free and bound, which is the integral of the capacity.
struct BufferedEquation {
  Expr capacity, flux;
};

/// The capacity is 1 unless the derivative has a factor in y alone that behaves as a buffer's: with these
/// values of the parameters, the capacity is positive and falls from y = 0 to far beyond `typical`.
BufferedEquation split_off_buffer(Expr derivative, Expr y, double typical,
                                  const std::vector<double> &parameters);

/// What to add to `guess`, a change of y, so that the total changes by `total_change`.
Expr correction_for_total(Expr capacity, Expr y, Expr guess, Expr total_change);

} // namespace bidomain_dg
