#include "roles.h"

#include "bidomain_dg/base/text.h"

#include <algorithm>

namespace bidomain_dg::cellml {

Indices matching(const System &system, const VariableTest &test) {
  std::set<std::size_t> found;
  for (const Variable &variable : system.network.variables())
    if (test(variable))
      found.insert(variable.quantity);
  return {found.begin(), found.end()};
}

Indices only(Indices indices, const std::function<bool(std::size_t)> &test) {
  indices.erase(std::remove_if(indices.begin(), indices.end(), std::not_fn(test)), indices.end());
  return indices;
}

VariableTest annotated(const std::string &term) {
  return [term](const Variable &variable) {
    return variable.element.document().annotates(variable.element, term);
  };
}

bool has_name(const Variable &variable, const std::set<std::string> &names) {
  std::string name = fold_case(variable.name);
  name.erase(std::remove(name.begin(), name.end(), '_'), name.end());
  return names.count(name) != 0;
}

std::optional<std::size_t> at_most_one(const System &system, const Indices &found, const std::string &key) {
  if (found.size() > 1)
    throw system.quantities[found[1]].variable->element.error(
        in_quotes(system.quantities[found[0]].name()) + " and " +
        in_quotes(system.quantities[found[1]].name()) + " both fit 'Cell model/" + key +
        "'. Set that key to one, as component.name.");
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

std::size_t chosen(const System &system, const std::string &choice, const std::string &key) {
  const auto is_choice = [&](const Variable &v) { return v.name == choice || v.full_name() == choice; };
  if (const auto found = at_most_one(system, matching(system, is_choice), key))
    return *found;
  std::vector<std::string> names;
  for (const Variable &variable : system.network.variables())
    names.push_back(choice.find('.') == std::string::npos ? variable.name : variable.full_name());
  throw system.network.model().error("there is no variable " + in_quotes(choice) + ". Correct 'Cell model/" +
                                     key + "'." + did_you_mean(choice, names));
}

std::optional<std::size_t> find_current(const System &system, const std::string &choice,
                                        std::size_t voltage) {
  if (!choice.empty())
    return chosen(system, choice, "Current variable");
  const Quantity &V = system.quantities[voltage];
  if (V.derivative)
    return std::nullopt;
  const auto usual = [](const Variable &v) { return has_name(v, {"iion", "iionic", "itot", "itotal"}); };
  if (const auto found = at_most_one(system, matching(system, usual), "Current variable"))
    return found;
  throw V.element().error("the voltage " + in_quotes(V.name()) + " has no differential equation. Name the " +
                          "total ionic current with 'Cell model/Current variable'.");
}

std::optional<std::size_t> find_capacitance(const System &system, const Unit &unit) {
  const VariableTest usual = [](const Variable &v) {
    return has_name(v, {"cm", "c", "cmem", "capacitance"});
  };
  for (const VariableTest &test : {annotated("membrane_capacitance"), usual}) {
    const Indices found = matching(
        system, [&](const Variable &v) { return test(v) && system.network.unit(v).converts_to(unit); });
    if (found.size() > 1)
      throw system.quantities[found[1]].element().error(
          in_quotes(system.quantities[found[0]].name()) + " and " +
          in_quotes(system.quantities[found[1]].name()) +
          " both look like the membrane's capacitance. Annotate one as membrane_capacitance.");
    if (!found.empty())
      return found[0];
  }
  return std::nullopt;
}

} // namespace bidomain_dg::cellml
