// How a System finds the definition of each quantity.

#include "system.h"

#include "bidomain_dg/base/text.h"

namespace bidomain_dg::cellml {

System::System(const Network &network) : network(network), quantities(network.n_quantities()) {
  for (const Variable &variable : network.variables()) {
    const bool receives = variable.element.attribute("public_interface") == "in" ||
                          variable.element.attribute("private_interface") == "in";
    if (!quantities[variable.quantity].variable || !receives)
      quantities[variable.quantity].variable = &variable;
    if (!variable.element.attribute("initial_value"))
      continue;
    const auto [first, is_first] = initialised_.emplace(variable.quantity, &variable);
    if (!is_first)
      throw variable.element.error(in_quotes(variable.full_name()) +
                                   " already has an initial value through " +
                                   in_quotes(first->second->full_name()) + ". Remove one.");
  }
  assign(collect_equations());
  read_initial_values();
  read_formulas();
}

std::vector<System::Equation> System::collect_equations() const {
  std::vector<Equation> equations;
  for (const Component &component : network.components())
    for (const Element math : component.element.children("math"))
      for (const Element child : math.children()) {
        const Element equation = content_of(child);
        const std::vector<Element> parts = equation.children();
        if (equation.name() != "apply" || parts.size() != 3 || parts[0].name() != "eq")
          throw equation.error("this is not an equation. Write <apply><eq/> and two sides.");
        if (!as_symbol(parts[1]) && !as_symbol(parts[2]))
          throw equation.error("an implicit equation cannot be run. Put one variable or derivative alone "
                               "on one side.");
        const int target = as_symbol(parts[1]) ? 1 : 2;
        equations.push_back({{parts[target], &component}, {parts[3 - target], &component}});
      }
  return equations;
}

/// `a = b` defines a, unless something else does: then it defines b.
void System::assign(const std::vector<Equation> &equations) {
  const auto is_defined = [this](Side side) {
    const Symbol symbol = *as_symbol(side.element);
    const std::size_t index = side.component->variable(symbol.name, symbol.element).quantity;
    const Quantity &quantity = quantities[index];
    return symbol.time.empty() ? quantity.kind != Quantity::undefined || initialised_.count(index) != 0
                               : quantity.derivative.has_value();
  };
  std::vector<Equation> open;
  for (const auto &[left, right] : equations) {
    if (as_symbol(right.element))
      open.emplace_back(left, right);
    else
      define(left, right.element);
  }
  constexpr int max_passes = 100;
  for (int pass = 0; pass < max_passes; ++pass) {
    std::vector<Equation> still_open;
    for (const auto &[left, right] : open) {
      if (is_defined(right))
        define(left, right.element);
      else if (is_defined(left))
        define(right, left.element);
      else
        still_open.emplace_back(left, right);
    }
    if (still_open.size() == open.size())
      break;
    open = std::move(still_open);
  }
  for (const auto &[left, right] : open)
    define(left, right.element);
}

void System::define(Side side, Element formula) {
  const Symbol symbol = *as_symbol(side.element);
  const Variable &variable = side.component->variable(symbol.name, symbol.element);
  Quantity &quantity = quantities[variable.quantity];
  if (quantity.kind != Quantity::undefined ||
      (symbol.time.empty() && initialised_.count(variable.quantity) != 0))
    throw symbol.element.error(in_quotes(variable.full_name()) + " is defined twice, here and by another " +
                               "equation or a value. Remove one.");
  quantity.variable = &variable;
  if (symbol.time.empty()) {
    quantity.kind = Quantity::algebraic;
    quantity.formula = formula;
    return;
  }
  quantity.kind = Quantity::state;
  quantity.derivative = quantities.size();

  const Variable &time = side.component->variable(symbol.time, symbol.element);
  const bool is_first_rate = quantities.size() == network.n_quantities();
  if (quantities[time.quantity].kind != (is_first_rate ? Quantity::undefined : Quantity::time))
    throw symbol.element.error(in_quotes(time.full_name()) + " is not the model's one time. Connect the " +
                               "time variables of all components, and give them no equation.");
  quantities[time.quantity].kind = Quantity::time;

  Quantity &rate = quantities.emplace_back();
  rate.kind = Quantity::rate;
  rate.variable = &variable;
  rate.formula = formula;
  rate.per = &time;
}

void System::read_initial_values() {
  for (const auto &[index, variable] : initialised_)
    if (quantities[index].kind == Quantity::undefined) {
      quantities[index].kind = Quantity::constant;
      quantities[index].variable = variable;
    }
  for (const auto &[index, variable] : initialised_) {
    Quantity &quantity = quantities[index];
    const std::string text = variable->element.required("initial_value");
    const double factor = network.conversion(*variable, *quantity.variable);
    if (const auto number = parse_number(text)) {
      quantity.number = factor * *number;
      continue;
    }
    if (variable->component->variables.count(text) == 0)
      throw variable->element.error("the initial value " + in_quotes(text) +
                                    " is neither a number nor a variable of this component. Correct it.");
    const std::size_t source = variable->component->variables.at(text)->quantity;
    quantity.initial = source;
    quantity.number = factor * network.conversion(*quantities[source].variable, *variable);
  }
}

void System::read_formulas() {
  for (Quantity &quantity : quantities) {
    if (!quantity.formula)
      continue;
    quantity.expression = translate(*quantity.formula, [&](const Symbol &symbol) {
      const auto [source, factor] = resolve(symbol, *quantity.variable->component);
      quantity.uses.push_back(source);
      return factor * leaf(source);
    });
    SizeLimit().check(quantity.expression, quantity);
    if (quantity.kind == Quantity::algebraic && quantity.uses.empty()) {
      quantity.kind = Quantity::constant;
      quantity.number = quantity.expression.value();
      quantity.formula.reset();
    }
  }
}

std::pair<std::size_t, double> System::resolve(const Symbol &symbol, const Component &component) const {
  const Variable &variable = component.variable(symbol.name, symbol.element);
  const Quantity &quantity = quantities[variable.quantity];
  const double factor = network.conversion(*quantity.variable, variable);
  if (symbol.time.empty())
    return {variable.quantity, factor};
  const Variable &time = component.variable(symbol.time, symbol.element);
  if (!quantity.derivative || quantities[time.quantity].kind != Quantity::time)
    throw symbol.element.error("no equation gives the derivative of " + in_quotes(variable.full_name()) +
                               " with respect to " + in_quotes(time.name) + ". Write it out.");
  return {*quantity.derivative, factor / network.conversion(*quantities[*quantity.derivative].per, time)};
}

} // namespace bidomain_dg::cellml
