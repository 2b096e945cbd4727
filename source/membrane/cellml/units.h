// The physical units of a CellML file, and conversion between them.
#pragma once

#include "document.h"

namespace bidomain_dg::cellml {

/// A multiple of a product of powers of base units.
struct Unit {
  double factor = 1;
  std::map<std::string, double> exponents;
  /// Non-zero for a scale whose zero is shifted, such as celsius.
  double offset = 0;

  Unit times(const Unit &other, double exponent = 1) const;
  Unit per(const Unit &other) const { return times(other, -1); }
  /// Whether a factor alone converts one to the other.
  bool converts_to(const Unit &other) const;
};

/// One of those that CellML predefines.
const Unit &standard_unit(const std::string &name);

/// Works out units when they are first needed, so that a flaw in one that does not matter is no obstacle.
class UnitTable {
public:
  /// The unit that the `units` attribute of `user` names. `scope` is its component, or its model.
  Unit find(Element user, Element scope) { return find(user.identifier("units"), user, scope, 0); }

private:
  Unit find(const std::string &name, Element user, Element scope, unsigned depth);
  Unit define(Element units, Element scope, unsigned depth);

  std::map<Element, Unit> known_;
  std::map<Element, std::map<std::string, Element>> of_components_;
};

} // namespace bidomain_dg::cellml
