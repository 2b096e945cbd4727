// What a run prints.
#pragma once

#include <bidomain_dg/base/communicator.h>
#include <bidomain_dg/base/rounding.h>

#include <iostream>

namespace bidomain_dg {

/// Prints a line on the root.
inline void say(const Communicator &comm, const std::string &line) {
  if (comm.is_root())
    std::cout << line << std::endl;
}

} // namespace bidomain_dg
