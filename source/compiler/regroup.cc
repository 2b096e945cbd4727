#include <bidomain_dg/compiler/regroup.h>

#include <algorithm>
#include <array>

namespace bidomain_dg {

namespace {

/// How often a value changes, from least to most.
enum Pace : unsigned { fixed, with_voltage, with_still_states, with_moving_states, n_paces };

struct Fraction {
  Expr above = 1, below = 1;
};

/// Undoes the reciprocals of states in a product.
Fraction as_fraction(Expr e) {
  if ((e.dependence() & on_states) == 0)
    return {e, 1};
  if (e.op() == Op::divide)
    return {e.argument(0), e.argument(1)};
  if (e.op() != Op::multiply)
    return {e, 1};
  const Fraction a = as_fraction(e.argument(0)), b = as_fraction(e.argument(1));
  return {a.above * b.above, a.below * b.below};
}

/// Writes x + n/d as (x d + n)/d, which saves a division where it is itself a divisor.
Fraction over_common_denominator(Expr e) {
  if (e.op() != Op::add)
    return {e, 1};
  const Fraction a = as_fraction(e.argument(0)), b = as_fraction(e.argument(1));
  if (a.below.is(1) == b.below.is(1))
    return {e, 1};
  return {a.above * b.below + b.above * a.below, a.below * b.below};
}

class Regrouper {
public:
  Regrouper(const std::vector<Expr> &roots, const ExprSet &moving) {
    for (const Expr e : moving)
      paces_[e] = with_moving_states;
    for (const Expr e : roots)
      ++uses_[e];
    for (const Expr e : subexpressions(roots))
      for (unsigned i = 0; i < e.n_arguments(); ++i)
        ++uses_[e.argument(i)];
  }

  Expr rewrite(Expr e) {
    if (is_fixed(e))
      return e;
    if (const auto found = rewritten_.find(e); found != rewritten_.end())
      return found->second;
    return rewritten_[e] = is_product(e)       ? rewrite_product(e)
                           : is_sum(e)         ? rewrite_sum(e)
                           : e.op() == Op::log ? rewrite_log(e.argument(0))
                                               : map_arguments(e, [this](Expr a) { return rewrite(a); });
  }

private:
  using Factors = std::array<Fraction, n_paces>;
  using Terms = std::array<Expr, n_paces>;

  static bool is_product(Expr e) {
    return e.op() == Op::multiply || e.op() == Op::divide || e.op() == Op::negate;
  }
  static bool is_sum(Expr e) { return e.op() == Op::add || e.op() == Op::subtract; }

  /// Opening a shared subexpression computes it twice. That is worth it only to take out a sign, or to take a
  /// conductance out of a function of V, which can then be tabulated even where the conductance varies.
  bool may_open(Expr e) {
    const bool is_scaled =
        is_voltage_only(e) && e.op() == Op::multiply && (is_fixed(e.argument(0)) || is_fixed(e.argument(1)));
    return !is_fixed(e) && (uses_[e] <= 1 || e.op() == Op::negate || is_scaled);
  }

  Pace pace(Expr e) {
    if ((e.dependence() & on_states) == 0)
      return is_fixed(e) ? fixed : with_voltage;
    if (const auto found = paces_.find(e); found != paces_.end())
      return found->second;
    Pace fastest = with_still_states;
    for (unsigned i = 0; i < e.n_arguments(); ++i)
      fastest = std::max(fastest, pace(e.argument(i)));
    return paces_[e] = fastest;
  }

  void add_factor(Expr e, bool divides, Factors &factors) {
    if (is_product(e) && may_open(e))
      return open_product(e, divides, factors);
    const Expr factor = rewrite(e);
    const Fraction parts = divides ? over_common_denominator(factor) : Fraction{factor, 1};
    Expr &same_side = divides ? factors[pace(parts.above)].below : factors[pace(parts.above)].above;
    same_side = same_side * parts.above;
    factors[pace(parts.below)].above = factors[pace(parts.below)].above * parts.below;
  }

  void open_product(Expr e, bool divides, Factors &factors) {
    add_factor(e.argument(0), divides, factors);
    add_factor(e.op() == Op::negate ? -1 : e.argument(1), divides != (e.op() == Op::divide), factors);
  }

  Expr rewrite_product(Expr e) {
    Factors factors;
    open_product(e, false, factors);
    Expr product = 1;
    for (const Fraction &group : factors)
      product = (is_voltage_only(group.above) ? product * (group.above * (1 / group.below))
                                              : product * group.above * (1 / group.below));
    return product;
  }

  void open_sum(Expr e, bool negated, Terms &terms) {
    for (unsigned i = 0; i < 2; ++i) {
      const bool minus = negated != (i == 1 && e.op() == Op::subtract);
      if (is_sum(e.argument(i)) && may_open(e.argument(i))) {
        open_sum(e.argument(i), minus, terms);
        continue;
      }
      const Expr term = rewrite(e.argument(i));
      Expr &group = terms[pace(term)];
      group = minus ? group - term : group + term;
    }
  }

  Expr rewrite_sum(Expr e) {
    Terms terms;
    open_sum(e, false, terms);
    Expr sum = 0;
    for (const Expr group : terms)
      sum = sum + group;
    return sum;
  }

  /// A Nernst potential needs no division.
  Expr rewrite_log(Expr argument) {
    if (argument.op() == Op::divide && is_fixed(argument.argument(0)))
      return -log(rewrite(argument.argument(1)) * (1 / argument.argument(0)));
    return log(rewrite(argument));
  }

  ExprMap<unsigned> uses_;
  ExprMap<Pace> paces_;
  ExprMap<Expr> rewritten_;
};

} // namespace

std::vector<Expr> regroup(const std::vector<Expr> &roots, const ExprSet &moving) {
  Regrouper regrouper(roots, moving);
  std::vector<Expr> results(roots.size());
  std::transform(roots.begin(), roots.end(), results.begin(), [&](Expr e) { return regrouper.rewrite(e); });
  return results;
}

} // namespace bidomain_dg
