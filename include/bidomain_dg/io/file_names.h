// The names of the files in a run's output directory.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace bidomain_dg {

/// A family of names such as piece-00012.vtu.
struct NumberedName {
  const char *prefix, *suffix;

  std::string operator()(std::uint64_t number) const;
  /// The numbers of those that are in the folder, rising. None if there is no such folder.
  std::vector<std::uint64_t> find_in(const std::filesystem::path &folder) const;
};

namespace file_names {
inline constexpr const char *summary = "summary.json", *report = "report.html", *series = "solution.pvd";
inline constexpr const char *fields = "fields", *checkpoints = "checkpoint", *lock = ".bidomain_dg.lock";
inline constexpr NumberedName snapshot{"solution-", ".pvtu"}, snapshot_pieces{"solution-", ""};
inline constexpr NumberedName piece{"piece-", ".vtu"};
inline constexpr NumberedName checkpoint{"state-", ""}, incomplete_checkpoint{"state-", ".incomplete"};
} // namespace file_names

} // namespace bidomain_dg
