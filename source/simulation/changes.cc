#include "changes.h"

#include <bidomain_dg/base/text.h>

#include <algorithm>
#include <array>
#include <functional>

namespace bidomain_dg {
namespace {
/// A changed mesh, cell model or degree is found otherwise, and refused.
bool shapes_the_solution(const std::string &key) {
  constexpr std::array others{
      "Format",          "Time/End", "Mesh/", "Cell model/File", "Discretization/Degree",
      "Exact solution/", "Probes/",  "ECG/",  "Output/",         "Checkpoint/"};
  return std::none_of(others.begin(), others.end(),
                      [&](const char *start) { return key.rfind(start, 0) == 0; });
}
} // namespace

std::map<std::string, std::string> values_by_key(const std::string &parameters) {
  std::map<std::string, std::string> values;
  std::vector<std::string> path;
  for (const std::string_view line : split(parameters, '\n')) {
    const std::string_view word = line.substr(0, line.find(' ')), rest = trim(line.substr(word.size()));
    if (word == "subsection") {
      path.emplace_back(rest);
    } else if (word == "end" && !path.empty()) {
      path.pop_back();
    } else if (word == "set") {
      const std::size_t equals = rest.find('=');
      path.emplace_back(trim(rest.substr(0, equals)));
      values[join(path, "/")] = trim(rest.substr(equals + 1));
      path.pop_back();
    }
  }
  return values;
}

std::vector<std::string> changed_keys(const std::string &before, const std::string &after) {
  auto former = values_by_key(before);
  former.try_emplace("Discretization/Accuracy", "1 %"); // what the first release had, without the key
  std::vector<std::string> keys;
  for (const auto &[key, value] : values_by_key(after))
    if (const auto old = former.extract(key); !old || old.mapped() != value)
      keys.push_back(key);
  for (const auto &removed : former)
    keys.push_back(removed.first);
  keys.erase(std::remove_if(keys.begin(), keys.end(), std::not_fn(shapes_the_solution)), keys.end());
  return keys;
}

} // namespace bidomain_dg
