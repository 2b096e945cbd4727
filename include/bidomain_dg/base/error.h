// The failures that a user is told of, and the exit status of each kind.
#pragma once

#include <stdexcept>
#include <string>

namespace bidomain_dg {

enum class ExitStatus { finished = 0, bad_input = 2, numerical_failure = 3, cannot_write = 4, stopped = 75 };

/// A failure for the user to read: the message names the file, the place, the cause and the remedy.
class Error : public std::runtime_error {
public:
  Error(ExitStatus status, const std::string &message) : std::runtime_error(message), status(status) {}
  ExitStatus status;
};

inline Error input_error(const std::string &message) {
  return {ExitStatus::bad_input, message};
}
inline Error numerical_error(const std::string &message) {
  return {ExitStatus::numerical_failure, message};
}
inline Error write_error(const std::string &message) {
  return {ExitStatus::cannot_write, message};
}

} // namespace bidomain_dg
