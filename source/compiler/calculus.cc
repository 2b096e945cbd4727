#include <bidomain_dg/compiler/calculus.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {

namespace {

/// The chain rule, given the derivatives of the arguments.
Expr chain_rule(Expr e, Expr da, Expr db, Expr dc) {
  const Expr a = e.argument(0), b = e.argument(1);
  switch (e.op()) {
  case Op::negate:
    return -da;
  case Op::exp:
    return e * da;
  case Op::expm1:
    return (e + 1) * da;
  case Op::log:
    return da * (1 / a);
  case Op::sqrt:
    return da * (0.5 / max(e, 1e-100));
  case Op::abs:
    return select(a < 0, -da, da);
  case Op::sin:
    return cos(a) * da;
  case Op::cos:
    return -sin(a) * da;
  case Op::atan:
    return da / (1 + a * a);
  case Op::add:
    return da + db;
  case Op::subtract:
    return da - db;
  case Op::multiply:
    return a.same_as(b) ? (a + a) * da : da * b + a * db;
  case Op::divide:
    return a.is(1) ? -(e * e) * db : (da - e * db) * (1 / b);
  case Op::pow:
    return b * pow(a, b - 1) * da + e * log(a) * db;
  case Op::min:
    return select(b < a, db, da);
  case Op::max:
    return select(b > a, db, da);
  case Op::select:
    return select(a, db, dc);
  default:
    return 0;
  }
}

Degree degree_of(Op op, Degree a, Degree b, Degree c) {
  const Degree highest = std::max({a, b, c});
  const bool stays_affine = op == Op::negate || op == Op::add || op == Op::subtract ||
                            (op == Op::multiply && std::min(a, b) == Degree::constant) ||
                            (op == Op::divide && b == Degree::constant) ||
                            (op == Op::select && a == Degree::constant);
  return stays_affine || highest == Degree::constant ? highest : Degree::other;
}

/// The value stored for an argument, or `absent` if `e` has fewer arguments.
template <typename Value>
Value of_argument(const ExprMap<Value> &values, Expr e, unsigned i, Value absent) {
  return i < e.n_arguments() ? values.at(e.argument(i)) : absent;
}

} // namespace

std::vector<Expr> subexpressions(const std::vector<Expr> &roots, const ExprTest &is_leaf) {
  std::vector<Expr> order;
  ExprSet seen;
  const std::function<void(Expr)> visit = [&](Expr e) {
    if (!seen.insert(e).second)
      return;
    if (!is_leaf || !is_leaf(e))
      for (unsigned i = 0; i < e.n_arguments(); ++i)
        visit(e.argument(i));
    order.push_back(e);
  };
  std::for_each(roots.begin(), roots.end(), visit);
  return order;
}

bool contains(Expr e, const ExprTest &test) {
  const std::vector<Expr> all = subexpressions({e});
  return std::any_of(all.begin(), all.end(), test);
}

Expr map_arguments(Expr e, const std::function<Expr(Expr)> &function) {
  if (e.n_arguments() == 0)
    return e;
  Expr arguments[3];
  for (unsigned i = 0; i < e.n_arguments(); ++i)
    arguments[i] = function(e.argument(i));
  return Expr::apply(e.op(), arguments[0], arguments[1], arguments[2]);
}

std::vector<Expr> substitute(const std::vector<Expr> &roots, ExprMap<Expr> replacements) {
  const auto replaced = [&](Expr e) { return replacements.at(e); };
  for (const Expr e : subexpressions(roots, [&](Expr e) { return replacements.count(e) > 0; }))
    if (replacements.count(e) == 0)
      replacements.emplace(e, map_arguments(e, replaced));
  std::vector<Expr> results(roots.size());
  std::transform(roots.begin(), roots.end(), results.begin(), replaced);
  return results;
}

Expr substitute(Expr root, const ExprMap<Expr> &replacements) {
  return substitute(std::vector{root}, replacements)[0];
}

std::vector<Expr> differentiate(const std::vector<Expr> &roots, Expr variable) {
  assert(variable.n_arguments() == 0 && !variable.is_constant() &&
         "a derivative is with respect to a variable");
  const auto is_unrelated = [&](Expr e) { return (e.dependence() & variable.dependence()) == 0; };
  const Expr zero = 0;
  ExprMap<Expr> slopes;
  for (const Expr e : subexpressions(roots, is_unrelated)) {
    Expr slope = e.same_as(variable) ? 1 : zero;
    if (e.n_arguments() > 0 && !is_unrelated(e))
      slope = chain_rule(e, of_argument(slopes, e, 0, zero), of_argument(slopes, e, 1, zero),
                         of_argument(slopes, e, 2, zero));
    slopes.emplace(e, slope);
  }
  std::vector<Expr> results(roots.size());
  std::transform(roots.begin(), roots.end(), results.begin(), [&](Expr e) { return slopes.at(e); });
  return results;
}

Expr differentiate(Expr root, Expr variable) {
  return differentiate(std::vector{root}, variable)[0];
}

std::vector<Degree> degrees(const std::vector<Expr> &roots, const ExprSet &variables) {
  ExprMap<Degree> known;
  for (const Expr part : subexpressions(roots)) {
    const auto of = [&](unsigned i) { return of_argument(known, part, i, Degree::constant); };
    known.emplace(part,
                  variables.count(part) > 0 ? Degree::affine : degree_of(part.op(), of(0), of(1), of(2)));
  }
  std::vector<Degree> results(roots.size());
  std::transform(roots.begin(), roots.end(), results.begin(), [&](Expr e) { return known.at(e); });
  return results;
}

bool is_affine(Expr e, const ExprSet &variables) {
  return degrees({e}, variables)[0] != Degree::other;
}

} // namespace bidomain_dg
