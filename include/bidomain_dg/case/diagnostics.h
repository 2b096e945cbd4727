// Errors in a case file, each with the line and key that it comes from.
#pragma once

#include <bidomain_dg/base/error.h>

#include <cstddef>
#include <limits>
#include <string>
#include <vector>

namespace bidomain_dg {

/// Where a setting came from.
struct Place {
  std::string source; ///< "case.prm:12", or the --set option; for a default, the case file.
  std::string key;    ///< Such as "Time/Step". Empty where the source says it all.
  std::size_t order = std::numeric_limits<std::size_t>::max(); ///< In which it was read.

  /// Such as "case.prm:12: Time/Step".
  std::string describe() const { return key.empty() ? source : source + ": " + key; }
  /// The input_error to throw. The message is whole sentences: the cause, then the remedy.
  Error error(const std::string &message) const { return input_error(describe() + ": " + message); }
};

/// Gathers the errors of a case, to report them in one go.
class Diagnostics {
public:
  /// Keeps the first message for each place, since later ones tend to follow from it. Throws at the 100th.
  void add(const Place &place, const std::string &message);
  bool empty() const { return errors_.empty(); }
  bool has_error_at(const Place &place) const;
  /// Throws one input_error with a line for each error, in reading order.
  void throw_if_any() const;

private:
  struct Entry {
    Place place;
    std::string message;
  };
  std::string report() const;

  std::vector<Entry> errors_;
};

} // namespace bidomain_dg
