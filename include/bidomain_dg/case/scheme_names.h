// The choices of Time/Scheme. The time schemes themselves lie in a later module, which adds their names here.
#pragma once

#include <bidomain_dg/case/case.h>

namespace bidomain_dg {

/// By the number of their Scheme. Those that the enumeration names come first.
const std::vector<std::string> &scheme_names();

/// The Scheme of this name, which is a new one if the name is.
Scheme add_scheme_name(const std::string &name);

} // namespace bidomain_dg
