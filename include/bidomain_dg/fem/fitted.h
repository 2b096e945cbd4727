// Lets a sensitivity study vary the empirical constants of the method.
#pragma once

#include <cstdlib>
#include <sstream>
#include <string>

namespace bidomain_dg {

/// The study `constants` of utils/verify sets this to the names of fitted constants, each with a factor on
/// it.
inline constexpr const char *study_variable = "BIDOMAIN_DG_STUDY";

/// A constant that was chosen by that study. Reads the environment, so keep it out of inner loops.
inline double fitted(const std::string &name, double value) {
  const char *setting = std::getenv(study_variable);
  std::istringstream words(setting ? setting : "");
  std::string varied;
  for (double factor = 1; words >> varied >> factor;)
    if (varied == name)
      return factor * value;
  return value;
}

} // namespace bidomain_dg
