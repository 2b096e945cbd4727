// Numbers as messages give them.
#pragma once

#include <sstream>
#include <string>

namespace bidomain_dg {

/// With four digits at most.
inline std::string rounded(double value) {
  std::ostringstream text;
  text.precision(4);
  text << value;
  return text.str();
}

inline std::string in_ms(double seconds) {
  return rounded(1e3 * seconds) + " ms";
}

} // namespace bidomain_dg
