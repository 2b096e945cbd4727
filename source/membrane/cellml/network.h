// The components of a CellML model, their variables, and the connections between these.
#pragma once

#include "document.h"
#include "units.h"

#include <deque>

namespace bidomain_dg::cellml {

struct Variable;

struct Component {
  std::string name;
  Element element;
  std::map<std::string, Variable *> variables;

  /// The variable that `user` refers to.
  Variable &variable(const std::string &name, Element user) const;
};

struct Variable {
  std::string name;
  Element element;
  const Component *component;
  /// Connected variables are one quantity, perhaps in different units. Quantities are numbered from 0.
  std::size_t quantity;

  std::string full_name() const { return component->name + "." + name; }
  std::string unit_name() const { return element.identifier("units"); }
};

/// A model's components, with imports in place and connected variables identified.
class Network {
public:
  explicit Network(const std::filesystem::path &path);

  Element model() const { return document_.model(); }
  const std::deque<Component> &components() const { return components_; }
  const std::deque<Variable> &variables() const { return variables_; }
  std::size_t n_quantities() const { return n_quantities_; }

  Unit unit(const Variable &variable) const;
  /// For a guess, to which a flaw in the definition of a unit should be no obstacle.
  std::optional<Unit> unit_if_sound(const Variable &variable) const;
  /// Whether the variable's unit is a multiple of this standard one.
  bool has_dimension(const Variable &variable, const std::string &standard) const;
  /// The factor that takes a value from the unit of one variable to that of another.
  double conversion(const Variable &from, const Variable &to) const;

private:
  using Instances = std::map<std::string, Component *>;
  /// `names` maps the wanted components of the document to the names that they get.
  Instances instantiate(const Document &document, const std::map<std::string, std::string> &names);
  Component *add_component(Element element, const std::string &name);
  Component *import_component(const Document::Entry &entry, const std::string &name);
  void connect(Element connection, const Instances &instances);
  std::size_t representative(std::size_t variable);

  Document document_;
  std::deque<Component> components_;
  std::deque<Variable> variables_;
  std::size_t n_quantities_ = 0, n_instantiations_ = 0;
  mutable UnitTable units_;
};

} // namespace bidomain_dg::cellml
