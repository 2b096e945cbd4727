#include <bidomain_dg/compiler/safe_voltage.h>

#include <bidomain_dg/compiler/calculus.h>

namespace bidomain_dg {

namespace {

/// True only where the form shows it, as in 1 + exp(x).
bool is_positive(Expr e) {
  if (e.is_constant())
    return e.value() > 0;
  if (e.op() == Op::add || e.op() == Op::multiply)
    return is_positive(e.argument(0)) && is_positive(e.argument(1));
  return e.op() == Op::exp || (e.op() == Op::sqrt && is_positive(e.argument(0)));
}

/// Collects the factors of a divisor that depend on V alone and may pass through zero, such as exp(x) - 1.
void add_vanishing_factors(Expr e, std::vector<Expr> &factors) {
  if ((e.dependence() & on_voltage) == 0)
    return;
  if (e.op() == Op::multiply)
    add_vanishing_factors(e.argument(1), factors);
  if (e.op() == Op::multiply || e.op() == Op::divide || e.op() == Op::negate)
    return add_vanishing_factors(e.argument(0), factors);
  // A sum of rates, or a time constant, has divisions or branches of its own and no zero.
  const auto is_compound = [](Expr part) {
    return (part.op() == Op::divide && !is_fixed(part.argument(1))) ||
           (part.op() == Op::select && !is_fixed(part));
  };
  if (is_voltage_only(e) && !is_positive(e) && !contains(e, is_compound))
    factors.push_back(e);
}

} // namespace

Expr safe_voltage(const Equations &equations) {
  const Expr V = Equations::V();
  std::vector<Expr> roots{equations.dV_dt}, factors;
  for (const auto &state : equations.states)
    roots.insert(roots.end(), {state.derivative, state.initial});
  for (const auto &output : equations.outputs)
    roots.push_back(output.value);
  for (const Expr e : subexpressions(roots))
    if (e.op() == Op::divide)
      add_vanishing_factors(e.argument(1), factors);

  // Newton's step measures the distance to a zero. At this margin, 0/0 forms keep ten digits and their slopes
  // five.
  const double margin = equations.dimensionless ? 1e-6 : 1e-7 / equations.voltage_unit;
  Expr safe = V;
  for (const Expr factor : subexpressions(factors, [](Expr) { return true; }))
    safe = select(abs(factor) < margin * abs(differentiate(factor, V)), V + 2 * margin, safe);

  const Expr limited = equations.dimensionless ? V : min(max(V, -voltage_limit), voltage_limit);
  return substitute(safe, {{V, limited * (1 / equations.voltage_unit)}});
}

Expr safe_voltage_slope(const Equations &equations) {
  const Expr is_inside = abs(Equations::V()) < voltage_limit * (1 / equations.voltage_unit);
  return (equations.dimensionless ? 1 : is_inside) / equations.voltage_unit;
}

} // namespace bidomain_dg
