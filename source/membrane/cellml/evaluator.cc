#include "evaluator.h"

#include <bidomain_dg/compiler/calculus.h>

#include <algorithm>
#include <cassert>
#include <cmath>

namespace bidomain_dg::cellml {
namespace {

using Range = Evaluator::Range;

constexpr Range everything{-HUGE_VAL, HUGE_VAL};

Range hull(std::initializer_list<double> values) {
  if (std::any_of(values.begin(), values.end(), [](double value) { return std::isnan(value); }))
    return everything;
  return {std::min(values), std::max(values)};
}

Range apply(Op op, Range a, Range b, Range c) {
  const auto holds_zero = [](Range x) { return x.lowest <= 0 && x.highest >= 0; };
  const auto is_point = [](Range x) { return x.lowest == x.highest; };
  const auto at = [op](double x, double y) { return evaluate(op, x, y, 0); };
  // Right for an operation that is monotone in each argument.
  const Range corners = hull(
      {at(a.lowest, b.lowest), at(a.lowest, b.highest), at(a.highest, b.lowest), at(a.highest, b.highest)});
  switch (op) {
  case Op::select:
    return !holds_zero(a) ? b : is_point(a) ? c : hull({b.lowest, b.highest, c.lowest, c.highest});
  case Op::equal:
    return a.highest < b.lowest || b.highest < a.lowest || (is_point(a) && is_point(b)) ? corners
                                                                                        : Range{0, 1};
  case Op::abs:
    return {holds_zero(a) ? 0 : corners.lowest, corners.highest};
  case Op::sin:
  case Op::cos: // their slopes are at most 1
    return {std::max(corners.lowest - (a.highest - a.lowest), -1.),
            std::min(corners.highest + (a.highest - a.lowest), 1.)};
  case Op::divide:
    return holds_zero(b) ? everything : corners;
  case Op::pow:
    return a.lowest >= 0 || (is_point(a) && is_point(b)) ? corners : everything;
  default:
    return corners;
  }
}

} // namespace

Evaluator::Evaluator(const std::vector<Expr> &formulas) : results_(formulas.size()) {
  ExprMap<std::size_t> places;
  for (const Expr e : subexpressions(formulas)) {
    places[e] = operations_.size();
    Operation &operation = operations_.emplace_back(Operation{e, e.op(), {}});
    for (unsigned i = 0; i < e.n_arguments(); ++i)
      operation.arguments[i] = places.at(e.argument(i));
    values_.push_back(e.is_constant() ? e.value() : 0);
  }
  for (const Expr e : formulas)
    roots_.push_back(places.at(e));
}

const std::vector<double> &Evaluator::operator()(const std::vector<double> &quantities, double time) {
  for (std::size_t k = 0; k < operations_.size(); ++k) {
    const auto &[formula, op, arguments] = operations_[k];
    if (op == Op::state || op == Op::parameter)
      values_[k] = quantities[formula.index()];
    else if (op == Op::step)
      values_[k] = time;
    else if (op != Op::constant)
      values_[k] = evaluate(op, values_[arguments[0]], values_[arguments[1]], values_[arguments[2]]);
  }
  for (std::size_t i = 0; i < roots_.size(); ++i)
    results_[i] = values_[roots_[i]];
  return results_;
}

Evaluator::Range Evaluator::bounds(Range times) const {
  assert(operations_[roots_.at(0)].formula.dependence() == on_step && "Only time has bounds");
  std::vector<Range> ranges(roots_[0] + 1);
  for (std::size_t k = 0; k < ranges.size(); ++k) {
    const auto &[formula, op, arguments] = operations_[k];
    ranges[k] = op == Op::step ? times
                : op == Op::constant
                    ? hull({formula.value()})
                    : apply(op, ranges[arguments[0]], ranges[arguments[1]], ranges[arguments[2]]);
  }
  return ranges.back();
}

} // namespace bidomain_dg::cellml
