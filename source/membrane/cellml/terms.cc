#include "terms.h"

#include "evaluator.h"

namespace bidomain_dg::cellml {
namespace {

/// V plus or minus what depends on no state.
bool is_driving_force(Expr value, std::size_t voltage) {
  while (value.op() == Op::negate || value.op() == Op::add || value.op() == Op::subtract) {
    const bool first = BoundSystem::has_states(value.argument(0));
    if (first && value.op() != Op::negate && BoundSystem::has_states(value.argument(1)))
      return false;
    value = value.argument(first || value.op() == Op::negate ? 0 : 1);
  }
  return value.same_as(System::leaf(voltage));
}

/// The summands one level down, or the one that is left without a factor. None if it cannot be split.
std::vector<Term> parts_of(const BoundSystem &bound, const Term &term) {
  const Expr e = term.formula;
  const auto part = [&](unsigned i, double factor = 1, bool is_plain = true) {
    return Term{term.owner, e.argument(i), factor * term.scale, is_plain && term.is_plain};
  };
  const auto value = [&](unsigned i) { return bound.value_of(e.argument(i)); };
  const auto is_steady = [&](unsigned i) { return (value(i).dependence() & ~on_parameters) == 0; };
  const auto number = [&](unsigned i) { return Evaluator({value(i)})(bound.start)[0]; };
  switch (e.op()) {
  case Op::state:
    if (const Quantity &quantity = bound.system.quantities[e.index()]; quantity.formula)
      return {{e.index(), quantity.expression, term.scale, term.is_plain}};
    return {};
  case Op::negate:
    return {part(0, -1)};
  case Op::add:
  case Op::subtract:
    return {part(0), part(1, e.op() == Op::add ? 1 : -1)};
  case Op::multiply:
    for (const unsigned i : {0, 1})
      if (e.argument(i).is_constant() || (is_steady(i) && !is_steady(1 - i)))
        return {part(1 - i, number(i))};
    return {};
  case Op::divide:
    return {is_steady(1) ? part(0, 1 / number(1)) : part(0, 1, false)};
  case Op::select:
    if (value(0).is_constant())
      return {part(value(0).is(0) ? 2 : 1)};
    if (BoundSystem::has_states(bound.value_of(e)))
      return {part(1, 1, !BoundSystem::has_states(value(0))), part(2, 1, !BoundSystem::has_states(value(0)))};
    return {};
  default:
    return {};
  }
}

} // namespace

void for_each_term(const BoundSystem &bound, std::size_t sum, std::size_t voltage,
                   const std::function<bool(const Term &)> &take) {
  ExprSet seen;
  for (std::vector<Term> pending = {{sum, System::leaf(sum), 1, true}}; !pending.empty();) {
    const Term term = pending.back();
    pending.pop_back();
    // The sum itself is never a term, even where it depends on no state.
    const bool is_offered = !BoundSystem::has_states(bound.value_of(term.formula)) && term.quantity() != sum;
    if (!seen.insert(term.formula).second || (is_offered && take(term)))
      continue;
    const bool is_product = term.formula.op() == Op::multiply || term.formula.op() == Op::divide;
    for (Term part : parts_of(bound, term)) {
      part.is_plain =
          part.is_plain && !(is_product && is_driving_force(bound.value_of(part.formula), voltage));
      pending.push_back(part);
    }
  }
}

Term without_factors(const BoundSystem &bound, const Term &term) {
  Term rest = term;
  while (!rest.quantity()) {
    const std::vector<Term> parts = parts_of(bound, rest);
    if (parts.size() != 1)
      return term;
    rest = parts[0];
  }
  return rest;
}

} // namespace bidomain_dg::cellml
