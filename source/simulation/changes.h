// What has changed in a case since its checkpoint.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace bidomain_dg {

/// The values in a text of parameters.prm, by paths such as "Time/Step".
std::map<std::string, std::string> values_by_key(const std::string &parameters);

/// The keys that differ between two texts of parameters.prm. Left out are the end, what is
/// only observed, and the mesh and model files, which a checkpoint knows by their content.
std::vector<std::string> changed_keys(const std::string &before, const std::string &after);

} // namespace bidomain_dg
