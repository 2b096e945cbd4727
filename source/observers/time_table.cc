#include "time_table.h"

#include <bidomain_dg/base/text.h>

namespace bidomain_dg {

TimeTable::TimeTable(const ObserverContext &context, std::string name, const std::string &section)
    : schedule{context.settings.output.probe_interval}, solution_(context.solution), name_(std::move(name)),
      section_(context.settings.place_of(section)) {}

void TimeTable::add_column(std::string name, std::string meaning) {
  columns_.push_back({std::move(name), std::move(meaning)});
}

/// Two lines a column.
std::string TimeTable::identities() const {
  std::vector<std::string> lines;
  for (const Column &column : columns_)
    lines.insert(lines.end(), {column.name, column.meaning});
  return join(lines, "\n");
}

std::vector<char> TimeTable::restore(const Origin &origin, Diagnostics &errors) {
  std::vector<char> kept(columns_.size());
  if (!origin.has(name_ + "/columns"))
    return kept;
  const std::vector<std::string_view> lines = split(origin.record().text(name_ + "/columns"), '\n');
  const std::vector<double> &rows = origin.record().numbers(name_ + "/rows");
  const std::size_t old_width = lines.size() / 2 + 1, width = columns_.size() + 1;
  const std::size_t n_rows = solution_.ranks.is_root() ? rows.size() / old_width : 0;
  buffer_.assign(n_rows * width, not_known);
  const auto copy_column = [&](std::size_t from, std::size_t to) {
    for (std::size_t row = 0; row < n_rows; ++row)
      buffer_[row * width + to] = rows[row * old_width + from];
  };
  copy_column(0, 0);
  for (std::size_t old = 0; old + 1 < old_width; ++old) {
    const auto found = std::find_if(columns_.begin(), columns_.end(), [&](const Column &column) {
      return column.name == lines[2 * old] && column.meaning == lines[2 * old + 1];
    });
    if (found != columns_.end()) {
      kept[found - columns_.begin()] = 1;
      copy_column(old + 1, found - columns_.begin() + 1);
    } else {
      origin.reject(section_,
                    "The run so far has the column " + in_quotes(lines[2 * old]) + " in " + name_ +
                        ".csv, which this case has changed or removed.",
                    errors);
    }
  }
  if (std::count(kept.begin(), kept.end(), 1) == 0)
    buffer_.clear();
  else
    next_row_ = schedule.count_by(solution_.time());
  return kept;
}

void TimeTable::open(const std::filesystem::path &directory) {
  if (columns_.empty())
    return;
  std::vector<std::string> names{"time"};
  for (const Column &column : columns_)
    names.push_back(column.name);
  file_.emplace(solution_.ranks, directory / (name_ + ".csv"), std::move(names), std::exchange(buffer_, {}));
  const double now = solution_.time();
  if (next_row_ == 0)
    next_row_ = schedule.count_by(now) - (schedule.has_one_at(now) ? 1 : 0);
}

std::vector<double> TimeTable::due_by(double t) const {
  std::vector<double> times;
  for (std::uint64_t row = next_row_; row < schedule.count_by(t); ++row)
    times.push_back(schedule.at(row));
  return times;
}

void TimeTable::append(double t, const std::vector<double> &values) {
  const std::vector<double> times = due_by(t);
  if (times.empty())
    return;
  next_row_ += times.size();
  for (std::size_t row = 0; row < times.size() && solution_.ranks.is_root(); ++row) {
    buffer_.push_back(times[row]);
    std::copy_n(&values[row * columns_.size()], columns_.size(), std::back_inserter(buffer_));
  }
  if (solution_.ranks.any(Clock::now() - flushed_ > std::chrono::milliseconds(500)))
    flush();
}

void TimeTable::finish(double t, const std::vector<double> &values) {
  has_closing_row_ = !schedule.has_one_at(t);
  if (has_closing_row_ && solution_.ranks.is_root()) {
    buffer_.push_back(t);
    buffer_.insert(buffer_.end(), values.begin(), values.end());
  }
  flush();
}

void TimeTable::flush() {
  if (file_)
    file_->append(std::exchange(buffer_, {}));
  flushed_ = Clock::now();
}

void TimeTable::save(Record &record) const {
  if (!file_ || !solution_.ranks.is_root())
    return;
  std::vector<double> rows = file_->values();
  rows.insert(rows.end(), buffer_.begin(), buffer_.end());
  if (has_closing_row_)
    rows.resize(rows.size() - columns_.size() - 1);
  record.set_text(name_ + "/columns", identities());
  record.set_numbers(name_ + "/rows", std::move(rows));
}

std::string exact_text(const Point &x) {
  return '(' + format_number(x[0]) + ", " + format_number(x[1]) + ", " + format_number(x[2]) + ')';
}

} // namespace bidomain_dg
