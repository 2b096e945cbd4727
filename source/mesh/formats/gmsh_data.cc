#include "gmsh_data.h"
#include "data_arrays.h"

#include <bidomain_dg/base/error.h>
#include <bidomain_dg/base/text.h>

#include <algorithm>

namespace bidomain_dg {
namespace {
/// A section after its header. A view has one for each time step and partition.
struct Table {
  std::string name;
  std::int64_t step = 0;
  std::size_t n_components = 0, n_rows = 0;
  GmshDataSection rows;
};

Table read_header(Scanner &in, const GmshDataSection &section) {
  in.select(section.begin, section.end);
  Table table;
  const std::size_t n_strings = in.count("the number of strings");
  in.end_line();
  for (std::size_t k = 0; k < n_strings; ++k)
    if (const std::string_view line = in.rest_of_line(); k == 0)
      table.name = without_quotes(line);
  for (std::size_t left = in.count("the number of real tags"); left > 0; --left)
    in.word("a time");
  const std::size_t n_integers = in.count("the number of integer tags");
  table.step = in.integer("the time step");
  table.n_components = in.count("the number of components");
  table.n_rows = in.count("the number of rows");
  for (std::size_t k = 3; k < n_integers; ++k)
    in.word("a partition");
  in.end_line();
  table.rows = {section.place, section.end - in.remaining(), section.end};
  return table;
}

class RowReader {
public:
  RowReader(Scanner &in, const FileMesh &file, const std::vector<GmshRepeat> &repeats)
      : in_(in), file_(file), cells_(file.cells()), repeats_(repeats) {}

  /// The parts of one time step.
  void read(const std::vector<Table> &tables, std::vector<double> &values) {
    const DataPlace place = tables[0].rows.place;
    const std::size_t n_rows = place == DataPlace::vertices   ? file_.vertices.size()
                               : place == DataPlace::elements ? cells_.size()
                                                              : cells_.vertices.size();
    values.assign(n_rows * tables[0].n_components, NAN);
    for (const Table &table : tables) {
      in_.select(table.rows.begin, table.rows.end);
      for (std::size_t row = 0; row < table.n_rows; ++row)
        read_row(table, values);
      in_.end_file();
    }
  }

private:
  /// Rows of elements that are no cells are passed over.
  void read_row(const Table &table, std::vector<double> &values) {
    const DataPlace place = table.rows.place;
    const std::int64_t number = in_.integer("the number of a node or element", int32);
    const std::size_t n_given = place == DataPlace::corners ? in_.count("the number of nodes", int32) : 1;
    const std::optional<std::uint32_t> index =
        place == DataPlace::vertices ? file_.find_vertex(number) : find_cell(number);
    std::size_t first = index.value_or(0), n_kept = index ? 1 : 0;
    if (index && place == DataPlace::corners) {
      first = cells_.starts[*index];
      n_kept = n_corners(cells_.kinds[*index]);
    }
    for (std::size_t k = 0; k < n_given * table.n_components; ++k)
      if (const double value = in_.datum("a number", float64); k < n_kept * table.n_components)
        values[first * table.n_components + k] = value;
  }

  std::optional<std::uint32_t> find_cell(std::int64_t number) {
    if (cell_indices_.empty()) {
      for (std::uint32_t cell = 0; cell < cells_.size(); ++cell)
        cell_indices_.emplace(cells_.numbers[cell], cell);
      for (const GmshRepeat &repeat : repeats_)
        if (repeat.dim == file_.cell_dimension())
          cell_indices_.emplace(repeat.number, repeat.element);
    }
    const auto found = cell_indices_.find(number);
    return found == cell_indices_.end() ? std::nullopt : std::optional(found->second);
  }

  Scanner &in_;
  const FileMesh &file_;
  const FileMesh::Elements &cells_;
  const std::vector<GmshRepeat> &repeats_;
  std::unordered_map<std::int64_t, std::uint32_t> cell_indices_;
};
} // namespace

void read_gmsh_data(Scanner &in, const std::vector<GmshDataSection> &sections,
                    const std::vector<GmshRepeat> &repeats, const MeshFileOptions &options, FileMesh &file) {
  in.by_lines = false;
  std::map<std::pair<std::string, DataPlace>, std::vector<Table>> views;
  for (const GmshDataSection &section : sections)
    try {
      Table table = read_header(in, section);
      std::vector<Table> &parts = views[{table.name, section.place}];
      if (parts.empty() || (table.step == parts[0].step && table.n_components == parts[0].n_components))
        parts.push_back(std::move(table));
    } catch (const Error &error) { // the mesh itself is sound
      file.warnings.push_back(error.what() + std::string(" This section of data is left out."));
      break;
    }

  const std::vector<int> &tags = file.cells().tags;
  const bool has_tags =
      std::any_of(tags.begin(), tags.end(), [](int tag) { return tag != FileMesh::untagged; });
  if (has_tags)
    file.origin.tags = "the physical groups";
  DataArrays arrays(options, has_tags || !options.uses_tags);
  RowReader reader(in, file, repeats);
  for (const auto &[view, parts] : views)
    if (std::vector<double> *values = arrays.add(view.first, view.second, parts[0].n_components))
      reader.read(parts, *values);
  arrays.copy_into(file, file.cells().size(), [](unsigned, std::size_t cell) { return cell; });
}

} // namespace bidomain_dg
