#pragma once

#include <bidomain_dg/analysis/schedule.h>
#include <bidomain_dg/observers/observer.h>

#include <bidomain_dg/io/csv_table.h>

#include <chrono>

namespace bidomain_dg {

/// The rows of probes.csv or ecg.csv, one at each multiple of the probe interval. All is collective, and only
/// the root's values count.
class TimeTable {
public:
  struct Column {
    std::string name;
    /// What is measured, and where: a stored column goes on only if this is unchanged.
    std::string meaning;
  };

  /// `name` is the file's stem, and `section` the case's subsection that gives the columns.
  TimeTable(const ObserverContext &context, std::string name, const std::string &section);
  void add_column(std::string name, std::string meaning);
  std::size_t n_columns() const { return columns_.size(); }

  /// Takes the stored rows of the columns that are unchanged, and returns for each whether it is one of them.
  /// Other columns hold NaN in those rows.
  std::vector<char> restore(const Origin &origin, Diagnostics &errors);
  void open(const std::filesystem::path &directory);

  /// The times of the rows that are due by time t.
  std::vector<double> due_by(double t) const;
  /// Those rows, end to end and without their times. They reach the file within a second or so.
  void append(double t, const std::vector<double> &values);
  /// Adds a row that a continued run will not have, if t is not a row's time, and empties the buffer.
  void finish(double t, const std::vector<double> &values);
  void flush();

  void save(Record &record) const;
  /// On the root, after flush().
  std::vector<double> times() const { return file_->column(0); }
  std::vector<double> column(std::size_t index) const { return file_->column(index + 1); }

  const Schedule schedule;

private:
  using Clock = std::chrono::steady_clock;
  std::string identities() const;

  const SolutionView &solution_;
  std::string name_;
  Place section_;
  std::vector<Column> columns_;
  std::optional<CsvTable> file_;
  std::vector<double> buffer_;
  std::uint64_t next_row_ = 0;
  bool has_closing_row_ = false;
  Clock::time_point flushed_;
};

/// As "(0.001, 0, 0)", exactly.
std::string exact_text(const Point &x);

} // namespace bidomain_dg
