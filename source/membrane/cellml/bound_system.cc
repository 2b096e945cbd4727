#include "bound_system.h"

#include <cassert>

namespace bidomain_dg::cellml {
namespace {

/// A time without a unit is taken to be in ms.
double seconds_in(const Network &network, const Variable &time) {
  return network.has_dimension(time, "second") ? network.unit(time).factor : 1e-3;
}

} // namespace

const CellmlOptions::Parameter *setting_of(const Quantity &quantity, const Settings &settings) {
  for (auto setting = settings.rbegin(); setting != settings.rend(); ++setting)
    if (setting->name == quantity.variable->name || setting->name == quantity.name())
      return &*setting;
  return nullptr;
}

BoundSystem::BoundSystem(const System &system, const Settings &settings, const Indices &clocks)
    : system(system) {
  const std::vector<Quantity> &quantities = system.quantities;
  std::map<std::size_t, Expr> given;
  Indices varying;
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    const bool is_parameter = quantities[i].kind == Quantity::constant && !quantities[i].initial;
    const auto *setting = is_parameter ? setting_of(quantities[i], settings) : nullptr;
    if (setting && setting->value)
      given[i] = setting->value(quantities[i].number.value_or(0));
    else if (setting)
      varying.push_back(i);
  }
  for (const Expr value : system.evaluate(given, true))
    start.push_back(value.value());

  for (const std::size_t i : varying)
    given[i] = Expr::leaf(Op::parameter, i);
  for (std::size_t i = 0; i < quantities.size(); ++i)
    if (quantities[i].kind == Quantity::state)
      given[i] = System::leaf(i);
    else if (quantities[i].kind == Quantity::time)
      given[i] = start[i] + time() / seconds_in(system.network, *quantities[i].variable);
  values = system.evaluate(given, false);
  for (const std::size_t i : clocks)
    given[i] = start[i] + rate(i) * time();
  if (!clocks.empty())
    values = system.evaluate(given, false);
}

Expr BoundSystem::rate(std::size_t state) const {
  assert(system.quantities[state].derivative && "the state has an equation");
  const double factor = per_second(state);
  return factor * values[*system.quantities[state].derivative];
}

double BoundSystem::per_second(std::size_t state) const {
  const std::optional<std::size_t> derivative = system.quantities[state].derivative;
  assert(derivative && "Only a state with an equation has a rate");
  return 1 / seconds_in(system.network, *system.quantities[*derivative].per);
}

Indices leaves_in(Expr formula) {
  Indices leaves;
  for (const Expr e : subexpressions({formula}))
    if (e.op() == Op::state)
      leaves.push_back(e.index());
  return leaves;
}

} // namespace bidomain_dg::cellml
