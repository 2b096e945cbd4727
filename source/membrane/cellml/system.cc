#include "system.h"

#include "bidomain_dg/base/text.h"

#include <algorithm>
#include <cassert>

namespace bidomain_dg::cellml {
namespace {

constexpr unsigned max_depth = 500, max_operations = 100000;

} // namespace

void SizeLimit::check(Expr value, const Quantity &quantity) {
  if (depth(value, 0) > max_depth)
    throw quantity.element().error(in_quotes(quantity.name()) + " lies at the end of a chain of more than " +
                                   std::to_string(max_depth) + " operations. Give a simpler model.");
  if (depths_.size() > max_operations)
    throw quantity.element().error("the model has more than " + std::to_string(max_operations) +
                                   " operations. Give a smaller one.");
}

unsigned SizeLimit::depth(Expr value, unsigned above) {
  if (const auto known = depths_.find(value); known != depths_.end())
    return known->second;
  unsigned below = 0;
  for (unsigned i = 0; i < value.n_arguments() && above <= max_depth; ++i)
    below = std::max(below, depth(value.argument(i), above + 1));
  return depths_[value] = below + 1;
}

Expr with_values(Expr part, const std::vector<Expr> &values, ExprMap<Expr> &known) {
  if (part.n_arguments() == 0)
    return part.op() == Op::state ? values[part.index()] : part;
  if (const auto found = known.find(part); found != known.end())
    return found->second;
  const Expr value = map_arguments(part, [&](Expr argument) { return with_values(argument, values, known); });
  return known[part] = value;
}

Indices Quantity::needs(bool at_start) const {
  return initial && (at_start || kind == constant) ? Indices{*initial} : uses;
}

Indices System::states() const {
  Indices found;
  for (std::size_t i = 0; i < quantities.size(); ++i)
    if (quantities[i].derivative)
      found.push_back(i);
  return found;
}

Indices System::rates(std::size_t voltage, std::size_t sum) const {
  Indices found = {sum};
  for (const std::size_t state : states())
    if (state != voltage)
      found.push_back(*quantities[state].derivative);
  return found;
}

void System::replace(std::size_t quantity, Quantity::Kind kind, double number) {
  assert(quantity < quantities.size() && "a quantity of this system");
  assert(!quantities[quantity].derivative && !quantities[quantity].per && "A state keeps its equation");
  Quantity replacement;
  replacement.kind = kind;
  replacement.variable = quantities[quantity].variable;
  replacement.number = number;
  quantities[quantity] = replacement;
}

void System::remove_part(std::size_t quantity, Expr part) {
  Quantity &owner = quantities[quantity];
  owner.expression = substitute(owner.expression, {{part, 0}});
  const std::vector<Expr> all = subexpressions({owner.expression});
  const ExprSet left(all.begin(), all.end());
  const auto is_gone = [&](std::size_t used) { return left.count(leaf(used)) == 0; };
  owner.uses.erase(std::remove_if(owner.uses.begin(), owner.uses.end(), is_gone), owner.uses.end());
}

std::vector<bool> System::upstream(const Indices &roots, bool at_start) const {
  std::vector<bool> reached(quantities.size());
  for (Indices pending = roots; !pending.empty();) {
    const std::size_t i = pending.back();
    pending.pop_back();
    if (!reached[i])
      for (const std::size_t needed : quantities[i].needs(at_start))
        pending.push_back(needed);
    reached[i] = true;
  }
  return reached;
}

Indices System::order(bool at_start) const {
  struct Visit {
    std::size_t quantity;
    Indices pending;
  };
  enum class Mark { fresh, open, done };
  std::vector<Mark> marks(quantities.size(), Mark::fresh);
  std::vector<Visit> path;
  Indices result;

  const auto enter = [&](std::size_t i) {
    if (marks[i] == Mark::open) {
      std::vector<std::string> names = {quantities[i].name()};
      for (auto visit = path.rbegin(); visit->quantity != i && names.size() < 20; ++visit)
        names.push_back(quantities[visit->quantity].name());
      throw quantities[i].element().error("an algebraic loop runs through " + join(names, ", ") +
                                          ". Solve it for one variable, or make that variable a state.");
    }
    if (marks[i] == Mark::fresh) {
      marks[i] = Mark::open;
      path.push_back({i, quantities[i].needs(at_start)});
    }
  };
  for (std::size_t root = 0; root < quantities.size(); ++root)
    for (enter(root); !path.empty();) {
      if (Visit &visit = path.back(); visit.pending.empty()) {
        marks[visit.quantity] = Mark::done;
        result.push_back(visit.quantity);
        path.pop_back();
      } else {
        const std::size_t next = visit.pending.back();
        visit.pending.pop_back();
        enter(next);
      }
    }
  return result;
}

std::vector<Expr> System::evaluate(const std::map<std::size_t, Expr> &given, bool at_start) const {
  std::vector<Expr> values(quantities.size());
  ExprMap<Expr> known;
  SizeLimit limit;
  for (const std::size_t i : order(at_start)) {
    const Quantity &quantity = quantities[i];
    if (given.count(i) != 0)
      values[i] = given.at(i);
    else if (quantity.formula)
      values[i] = with_values(quantity.expression, values, known);
    else
      values[i] = quantity.number.value_or(0) * (quantity.initial ? values[*quantity.initial] : 1);
    limit.check(values[i], quantity);
  }
  return values;
}

} // namespace bidomain_dg::cellml
