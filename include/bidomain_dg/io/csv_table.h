#pragma once

#include <bidomain_dg/base/communicator.h>

#include <filesystem>
#include <string>
#include <vector>

namespace bidomain_dg {

/// A CSV file of numbers that grows by whole rows. Only the root's names and numbers count, and only the root
/// keeps them.
class CsvTable {
public:
  /// Collective. Replaces the file. To continue a run, pass the values() saved with its checkpoint.
  CsvTable(const Communicator &ranks, std::filesystem::path file, std::vector<std::string> names,
           std::vector<double> values = {});

  /// Collective. Takes one row, or several end to end.
  void append(const std::vector<double> &rows);

  const std::vector<std::string> &names() const { return names_; }
  /// Row after row.
  const std::vector<double> &values() const { return values_; }
  std::vector<double> column(std::size_t index) const;

private:
  std::string format(const std::vector<double> &rows) const;

  Communicator ranks_;
  std::filesystem::path file_;
  std::vector<std::string> names_;
  std::vector<double> values_;
};

} // namespace bidomain_dg
