// Lets a sensitivity study vary the empirical constants of the method.
#pragma once

#include <cstdlib>
#include <sstream>
#include <string>

namespace bidomain_dg {

/// The study `constants` of utils/verify sets this to the name of one fitted constant and a factor on it.
inline constexpr const char *study_variable = "BIDOMAIN_DG_STUDY";

/// A constant that was chosen by that study. Reads the environment, so keep it out of inner loops.
inline double fitted(const std::string &name, double value) {
  const char *setting = std::getenv(study_variable);
  std::istringstream words(setting ? setting : "");
  std::string varied;
  double factor = 1;
  return words >> varied >> factor && varied == name ? factor * value : value;
}

} // namespace bidomain_dg
