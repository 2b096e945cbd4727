#include <bidomain_dg/io/csv_table.h>

#include "file.h"

#include <bidomain_dg/base/atomic_file.h>
#include <bidomain_dg/base/text.h>

#include <cassert>
#include <cmath>

namespace bidomain_dg {
namespace {
/// Spreadsheets run a cell that starts with one of =+-@, quoted or not, but not after an apostrophe.
std::string header_cell(std::string name) {
  const std::size_t start = name.find_first_not_of(" \t\r\n");
  if (start != std::string::npos && std::string_view("=+-@").find(name[start]) != std::string_view::npos)
    name.insert(0, "'");
  if (name.find_first_of(",;\"\t\r\n") == std::string::npos)
    return name;
  std::string quoted = "\"";
  for (const char letter : name)
    quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}
} // namespace

CsvTable::CsvTable(const Communicator &ranks, std::filesystem::path file, std::vector<std::string> names,
                   std::vector<double> values)
    : ranks_(ranks), file_(std::move(file)), names_(std::move(names)) {
  ranks_.on_root([&] {
    std::string header;
    for (std::size_t i = 0; i < names_.size(); ++i)
      header += header_cell(names_[i]) + (i + 1 < names_.size() ? ',' : '\n');
    write_atomically(file_, header + format(values));
    values_ = std::move(values);
  });
}

void CsvTable::append(const std::vector<double> &rows) {
  ranks_.on_root([&] {
    File file(file_, File::Mode::append);
    file.write(format(rows));
    file.close();
    values_.insert(values_.end(), rows.begin(), rows.end());
  });
}

std::vector<double> CsvTable::column(std::size_t index) const {
  assert((values_.empty() || index < names_.size()) && "one of the table's columns");
  std::vector<double> column;
  for (std::size_t i = index; i < values_.size(); i += names_.size())
    column.push_back(values_[i]);
  return column;
}

std::string CsvTable::format(const std::vector<double> &rows) const {
  if (names_.empty() || rows.size() % names_.size() != 0)
    throw write_error("cannot write " + file_.string() + ": " + std::to_string(rows.size()) +
                      " numbers do not fill rows of " + std::to_string(names_.size()) + " columns.");
  std::string text;
  for (std::size_t i = 0; i < rows.size(); ++i)
    text +=
        (std::isnan(rows[i]) ? "nan" : format_number(rows[i])) + ((i + 1) % names_.size() != 0 ? ',' : '\n');
  return text;
}

} // namespace bidomain_dg
