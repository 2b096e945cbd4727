// Translates the content MathML of a CellML file into formulas.
#pragma once

#include "document.h"

#include <bidomain_dg/compiler/expr.h>

#include <functional>

namespace bidomain_dg::cellml {

/// A <ci>, or the first derivative of one with respect to another.
struct Symbol {
  Element element;
  std::string name;
  /// Empty unless this is a derivative.
  std::string time;
};

/// The element itself, or what it wraps if it is a <semantics>.
Element content_of(Element element);

std::optional<Symbol> as_symbol(Element element);

Expr translate(Element formula, const std::function<Expr(const Symbol &)> &value_of);

} // namespace bidomain_dg::cellml
