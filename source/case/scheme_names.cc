#include <bidomain_dg/case/scheme_names.h>

#include <algorithm>

namespace bidomain_dg {
namespace {
std::vector<std::string> &names() {
  static std::vector<std::string> all{"auto",           "semi-implicit", "Godunov",
                                      "quasi-implicit", "split",         "linearized Crank-Nicolson"};
  return all;
}
} // namespace

const std::vector<std::string> &scheme_names() {
  return names();
}

Scheme add_scheme_name(const std::string &name) {
  const std::size_t number = std::find(names().begin(), names().end(), name) - names().begin();
  if (number == names().size())
    names().push_back(name);
  return static_cast<Scheme>(number);
}

} // namespace bidomain_dg
