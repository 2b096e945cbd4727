// The choices and warnings that reading a CellML file gives rise to.
#pragma once

#include "system.h"

#include "bidomain_dg/base/text.h"
#include "bidomain_dg/membrane/cellml.h"

#include <sstream>

namespace bidomain_dg::cellml {

/// What the reader tells the user about a file that it accepts.
struct Findings {
  CellmlChoices choices;
  std::vector<std::string> warnings;

  void warn(const Quantity &quantity, const std::string &message) {
    warnings.push_back(quantity.variable->element.place() + ": " + message);
  }
};

/// With four digits at most.
inline std::string in_short(double value) {
  std::ostringstream text;
  text.precision(4);
  text << value;
  return text.str();
}

/// The key that sets a constant, in quotes.
inline std::string parameter_key(const Quantity &quantity) {
  return "'Cell model/Parameters/" + quantity.name() + "'";
}

} // namespace bidomain_dg::cellml
