#include "network.h"

#include "bidomain_dg/base/text.h"

#include <cmath>

namespace bidomain_dg::cellml {
namespace {

/// Imports of imports can multiply a few small files into a huge model.
constexpr std::size_t max_variables = 50000, max_instantiations = 1000;

void collect_children(Element parent, std::multimap<std::string, std::string> &children) {
  for (const Element child : parent.children("component_ref")) {
    if (parent.name() == "component_ref")
      children.emplace(parent.identifier("component"), child.identifier("component"));
    collect_children(child, children);
  }
}

/// The components that each one encapsulates directly.
std::multimap<std::string, std::string> encapsulation_of(Element model) {
  std::multimap<std::string, std::string> children;
  for (const Element hierarchy : model.children("encapsulation"))
    collect_children(hierarchy, children);
  for (const Element group : model.children("group"))
    for (const Element relationship : group.children("relationship_ref"))
      if (relationship.attribute("relationship") == "encapsulation")
        collect_children(group, children);
  return children;
}

} // namespace

Variable &Component::variable(const std::string &name, Element user) const {
  if (variables.count(name) != 0)
    return *variables.at(name);
  std::vector<std::string> names;
  names.reserve(variables.size());
  for (const auto &entry : variables)
    names.push_back(entry.first);
  throw user.error("the component " + in_quotes(this->name) + " has no variable " + in_quotes(name) +
                   ". Declare it." + did_you_mean(name, names));
}

Network::Network(const std::filesystem::path &path) : document_(path) {
  std::map<std::string, std::string> names;
  for (const auto &entry : document_.components)
    names[entry.first] = entry.first;
  instantiate(document_, names);

  // Until here, `quantity` was a link towards the first of the connected variables.
  for (std::size_t i = 0; i < variables_.size(); ++i) {
    std::size_t &quantity = variables_[i].quantity;
    quantity = quantity == i ? n_quantities_++ : variables_[quantity].quantity;
  }
}

Network::Instances Network::instantiate(const Document &document,
                                        const std::map<std::string, std::string> &names) {
  Instances instances;
  // In the file's order, which becomes that of the states.
  for (const Element child : document.model().children()) {
    const bool imported = child.name() == "import";
    for (const Element element : imported ? child.children() : std::vector{child}) {
      if (element.name() != "component")
        continue;
      const std::string name = element.identifier("name");
      if (names.count(name) != 0)
        instances[name] = imported ? import_component(document.components.at(name), names.at(name))
                                   : add_component(element, names.at(name));
    }
  }
  for (const Element connection : document.model().children("connection"))
    connect(connection, instances);
  return instances;
}

Component *Network::add_component(Element element, const std::string &name) {
  for (const Element child : element.children())
    if (child.name() == "reaction" || child.name() == "reset")
      throw child.error(child.name() + "s cannot be run. Write the model as differential equations.");
  element.allow_only({"variable", "math", "units"});
  Component &component = components_.emplace_back(Component{name, element, {}});
  for (const Element declaration : element.children("variable")) {
    if (variables_.size() == max_variables)
      throw declaration.error("the model has more than " + std::to_string(max_variables) +
                              " variables. Give a smaller one.");
    Variable &variable = variables_.emplace_back(
        Variable{declaration.identifier("name"), declaration, &component, variables_.size()});
    if (!component.variables.emplace(variable.name, &variable).second)
      throw declaration.error(in_quotes(variable.full_name()) + " is declared twice. Remove one.");
  }
  return &component;
}

/// A component comes with those that it encapsulates, and with the connections among them.
Component *Network::import_component(const Document::Entry &entry, const std::string &name) {
  if (++n_instantiations_ > max_instantiations)
    throw entry.element.error("the model imports more than " + std::to_string(max_instantiations) +
                              " components. Give a smaller one.");
  const std::string original = entry.element.identifier("component_ref");
  const auto children = encapsulation_of(entry.source->model());
  const std::string prefix = name + ".";
  std::map<std::string, std::string> names = {{original, name}};
  for (std::vector<std::string> pending = {original}; !pending.empty();) {
    const auto [begin, end] = children.equal_range(pending.back());
    pending.pop_back();
    for (auto child = begin; child != end; ++child)
      if (names.emplace(child->second, prefix + child->second).second)
        pending.push_back(child->second);
  }
  return instantiate(*entry.source, names).at(original);
}

void Network::connect(Element connection, const Instances &instances) {
  connection.allow_only({"map_components", "map_variables"});
  const auto maps = connection.children("map_components");
  if (maps.size() > 1)
    throw maps[1].error("a connection joins one pair of components. Start a new <connection> here.");
  const Element ends = maps.empty() ? connection : maps[0];
  const std::string first = ends.identifier("component_1"), second = ends.identifier("component_2");
  for (const std::string &name : {first, second})
    if (connection.document().components.count(name) == 0)
      throw ends.error("there is no component " + in_quotes(name) + ". Correct the name.");
  if (instances.count(first) == 0 || instances.count(second) == 0)
    return;

  for (const Element map : connection.children("map_variables")) {
    const Variable &a = instances.at(first)->variable(map.identifier("variable_1"), map);
    const Variable &b = instances.at(second)->variable(map.identifier("variable_2"), map);
    const std::size_t i = representative(a.quantity), j = representative(b.quantity);
    variables_[std::max(i, j)].quantity = std::min(i, j);
  }
}

std::size_t Network::representative(std::size_t variable) {
  while (variables_[variable].quantity != variable) {
    std::size_t &link = variables_[variable].quantity;
    variable = link = variables_[link].quantity;
  }
  return variable;
}

Unit Network::unit(const Variable &variable) const {
  return units_.find(variable.element, variable.component->element);
}

std::optional<Unit> Network::unit_if_sound(const Variable &variable) const {
  try {
    return unit(variable);
  } catch (const Error &) {
    return std::nullopt;
  }
}

bool Network::has_dimension(const Variable &variable, const std::string &standard) const {
  const std::optional<Unit> found = unit_if_sound(variable);
  return found && found->converts_to(standard_unit(standard));
}

double Network::conversion(const Variable &from, const Variable &to) const {
  if (&from == &to)
    return 1;
  const Unit source = unit(from), target = unit(to);
  if (!source.converts_to(target))
    throw to.element.error(in_quotes(to.full_name()) + ", in " + to.unit_name() + ", takes its value from " +
                           in_quotes(from.full_name()) + ", in " + from.unit_name() +
                           ", and no factor converts these. Give both the same unit.");
  const double factor = source.factor / target.factor;
  return std::abs(factor - 1) < 1e-14 ? 1 : factor;
}

} // namespace bidomain_dg::cellml
