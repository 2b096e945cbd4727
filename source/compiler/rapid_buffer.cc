#include "rapid_buffer.h"

#include <cassert>
#include <cmath>

namespace bidomain_dg {

namespace {

bool depends_only_on(Expr e, Expr y) {
  return (e.dependence() & on_states) != 0 && !contains(e, [y](Expr part) {
           return part.op() == Op::voltage || (part.op() == Op::state && !part.same_as(y));
         });
}

/// A parameter that multiplies a buffer's factor stays in the flux, because a case may set it to 0.
bool is_multiple(Expr e) {
  return e.op() == Op::negate || ((e.op() == Op::multiply || e.op() == Op::divide) &&
                                  (is_fixed(e.argument(0)) || is_fixed(e.argument(1))));
}

/// Takes out the factors in y alone, also from a sum whose terms all have the same ones.
BufferedEquation split(Expr e, Expr y) {
  if (depends_only_on(e, y) && !is_affine(e, {y}) && !is_multiple(e))
    return {e.op() == Op::divide ? e.argument(1) / e.argument(0) : 1 / e, 1};
  if ((e.dependence() & on_states) == 0)
    return {1, e};
  switch (e.op()) {
  case Op::negate:
  case Op::divide: {
    const BufferedEquation a = split(e.argument(0), y);
    if (e.op() == Op::divide && depends_only_on(e.argument(1), y))
      return {a.capacity * e.argument(1), a.flux};
    return {a.capacity, e.op() == Op::negate ? -a.flux : a.flux / e.argument(1)};
  }
  case Op::multiply:
  case Op::add:
  case Op::subtract: {
    const BufferedEquation a = split(e.argument(0), y), b = split(e.argument(1), y);
    if (e.op() == Op::multiply)
      return {a.capacity * b.capacity, a.flux * b.flux};
    if (a.capacity.same_as(b.capacity))
      return {a.capacity, Expr::apply(e.op(), a.flux, b.flux)};
    return {1, e};
  }
  default:
    return {1, e};
  }
}

} // namespace

BufferedEquation split_off_buffer(Expr derivative, Expr y, double typical,
                                  const std::vector<double> &parameters) {
  assert(y.op() == Op::state && "the concentration is a state");
  const BufferedEquation equation = split(derivative, y);
  ExprMap<Expr> values;
  for (unsigned i = 0; i < parameters.size(); ++i)
    values[Expr::leaf(Op::parameter, i)] = parameters[i];
  double previous = HUGE_VAL;
  for (const double multiple : {0., 0.1, 0.3, 1., 3., 10., 100.}) {
    values[y] = multiple * typical;
    const Expr capacity = substitute(equation.capacity, values);
    if (!capacity.is_constant() || !(capacity.value() > 0 && capacity.value() < previous))
      return {1, derivative};
    previous = capacity.value();
  }
  return equation;
}

/// One Newton step, with the integral of the capacity by two-point Gauss quadrature. The later point stands
/// in for the end in Newton's slope.
Expr correction_for_total(Expr capacity, Expr y, Expr guess, Expr total_change) {
  const auto at = [&](double share) { return substitute(capacity, {{y, max(y + share * guess, 0)}}); };
  const double offset = std::sqrt(3.) / 6;
  const Expr early = at(0.5 - offset), late = at(0.5 + offset);
  return (total_change - 0.5 * guess * (early + late)) / late;
}

} // namespace bidomain_dg
