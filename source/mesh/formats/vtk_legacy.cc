// VTK's legacy format up to version 5.1: unstructured grids and poly data, as text or big-endian binary.
#include "vtk_grid.h"

#include <bidomain_dg/base/text.h>

#include <charconv>

namespace bidomain_dg {
namespace {
/// Names hold spaces and other characters as %20.
std::string decode_name(std::string_view word) {
  std::string name;
  for (std::size_t i = 0; i < word.size(); ++i) {
    unsigned char code = word[i];
    if (code == '%' && i + 2 < word.size() &&
        std::from_chars(&word[i + 1], &word[i + 1] + 2, code, 16).ec == std::errc())
      i += 2;
    name += static_cast<char>(code);
  }
  return name;
}

class LegacyReader {
public:
  LegacyReader(const std::string &path, VtkGrid &grid) : in_(path), grid_(grid) {}

  void read() {
    read_header();
    while (!in_.peek().empty())
      if (!read_geometry() && !read_attribute())
        in_.fail_expecting("a keyword such as POINTS, CELLS or SCALARS", in_.peek());
    if (grid_.points.empty())
      in_.fail_expecting("POINTS", "");
    if (const VtkGrid::Cells &cells = grid_.cells[VtkGrid::unstructured];
        is_unstructured_ && (cells.ends.empty() || cells.types.empty()))
      in_.fail_expecting("CELLS and CELL_TYPES", "");
  }

private:
  void read_header() {
    in_.by_lines = false;
    in_.rest_of_line();
    in_.rest_of_line();
    in_.binary = in_.big_endian = in_.accept("BINARY");
    if (!in_.binary) {
      in_.decode_as_text();
      std::string_view first;
      while (first.empty() && in_.remaining() > 0)
        first = in_.rest_of_line();
      if (fold_case(first).find("vtk datafile") == std::string::npos)
        in_.fail_expecting("'# vtk DataFile Version'", first);
      // The title may be any line, an empty one too.
      if (in_.words_left_in_line() != 1 || !in_.accept("ASCII")) {
        in_.rest_of_line();
        in_.expect("ASCII");
      }
      in_.accept("ASCII");
    }
    in_.expect("DATASET");
    is_unstructured_ = in_.accept("UNSTRUCTURED_GRID");
    if (!is_unstructured_ && !in_.accept("POLYDATA"))
      in_.fail("the data set is " + in_quotes(in_.word("the kind of data set")) +
               ". Save it as UNSTRUCTURED_GRID or POLYDATA.");
  }

  BinaryType binary_type(const std::string &name) const {
    constexpr auto integer = BinaryType::integer, natural = BinaryType::natural;
    static const std::map<std::string, BinaryType> types{{"char", {integer, 1}},
                                                         {"signed_char", {integer, 1}},
                                                         {"unsigned_char", {natural, 1}},
                                                         {"short", {integer, 2}},
                                                         {"unsigned_short", {natural, 2}},
                                                         {"int", int32},
                                                         {"unsigned_int", uint32},
                                                         {"long", {integer, 8}},
                                                         {"unsigned_long", uint64},
                                                         {"vtkidtype", int32},
                                                         {"vtktypeint8", {integer, 1}},
                                                         {"vtktypeuint8", {natural, 1}},
                                                         {"vtktypeint16", {integer, 2}},
                                                         {"vtktypeuint16", {natural, 2}},
                                                         {"vtktypeint32", int32},
                                                         {"vtktypeuint32", uint32},
                                                         {"vtktypeint64", {integer, 8}},
                                                         {"vtktypeuint64", uint64},
                                                         {"float", float32},
                                                         {"double", float64}};
    const auto found = types.find(name);
    if (found == types.end())
      in_.fail_expecting("a data type such as float or int", name);
    return found->second;
  }

  /// Binary values start on the line after their header.
  std::vector<double> read_values(std::size_t count, BinaryType type) {
    if (in_.binary)
      in_.end_line();
    std::vector<double> values;
    values.reserve(std::min(count, in_.remaining()));
    while (values.size() < count)
      values.push_back(in_.datum("a number", type));
    return values;
  }

  std::string type_name() { return fold_case(in_.word("a data type")); }

  void skip_values(std::size_t count, const std::string &type) {
    const bool is_string = type == "string" || type == "utf8_string";
    if (in_.binary || is_string)
      in_.end_line();
    if (in_.binary && !is_string)
      in_.take_bytes(type == "bit" ? (count + 7) / 8 : count * binary_type(type).size);
    else
      for (std::size_t i = 0; i < count; ++i)
        is_string ? skip_string() : static_cast<void>(in_.word("a value"));
  }

  /// In binary, the top two bits of a string's length say how long that length is.
  void skip_string() {
    const auto first = static_cast<unsigned char>(in_.take_bytes(1)[0]);
    if (!in_.binary) {
      if (first != '\n')
        in_.rest_of_line();
      return;
    }
    std::size_t length = first & 0x3FU;
    for (const unsigned char byte : in_.take_bytes((8U >> (first >> 6U)) - 1))
      length = length << 8U | byte;
    in_.take_bytes(length);
  }

  /// Component names, one a line and perhaps empty, then keys up to an empty line.
  void skip_metadata(std::size_t n_components) {
    if (!in_.accept("METADATA"))
      return;
    if (in_.accept("COMPONENT_NAMES"))
      for (std::size_t k = 0; k < n_components; ++k)
        in_.rest_of_line();
    for (in_.rest_of_line(); !in_.rest_of_line().empty();)
      ;
  }

  void read_cells(VtkGrid::Cells &cells) {
    if (!cells.ends.empty())
      in_.fail("the file has this list of cells twice. Merge the two.");
    const std::size_t n_rows = in_.count("the number of cells"),
                      size = in_.count("the size of the cell list");
    const std::size_t header_end = in_.bytes().size() - in_.remaining();
    if (in_.accept("OFFSETS")) {
      cells.ends = read_values(n_rows, binary_type(type_name()));
      if (n_rows > 0 && cells.ends[0] == 0)
        cells.ends.erase(cells.ends.begin());
      skip_metadata(1);
      in_.expect("CONNECTIVITY");
      cells.connectivity = read_values(size, binary_type(type_name()));
      skip_metadata(1);
      return;
    }
    in_.select(header_end, in_.bytes().size());
    if (in_.binary)
      in_.rest_of_line();
    for (std::size_t row = 0; row < n_rows; ++row) {
      for (std::size_t left = in_.count("the number of a cell's points", int32); left > 0; --left)
        cells.connectivity.push_back(in_.integer("a point number", int32));
      cells.ends.push_back(cells.connectivity.size());
    }
    if (cells.connectivity.size() + n_rows != size)
      in_.fail("the cell list announces " + std::to_string(size) + " numbers, but has " +
               std::to_string(cells.connectivity.size() + n_rows) + ". Export the mesh again.");
  }

  bool read_geometry() {
    constexpr std::array<const char *, 5> lists{"VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS", "CELLS"};
    for (std::size_t list = 0; list < lists.size(); ++list)
      if (in_.accept(lists[list])) {
        read_cells(grid_.cells[list]);
        return true;
      }
    if (in_.accept("POINTS")) {
      const std::size_t count = in_.count("the number of points");
      grid_.points = read_values(3 * count, binary_type(type_name()));
      skip_metadata(3);
    } else if (in_.accept("CELL_TYPES"))
      grid_.cells[VtkGrid::unstructured].types = read_values(in_.count("the number of cells"), int32);
    else if (const bool on_points = in_.accept("POINT_DATA"); on_points || in_.accept("CELL_DATA")) {
      place_ = on_points ? DataPlace::vertices : DataPlace::elements;
      n_rows_ = in_.integer("the number of rows");
    } else
      return false;
    return true;
  }

  /// Gives its values, if they were read.
  std::vector<double> *read_array(const std::string &name, std::size_t n_rows, std::size_t n_components,
                                  const std::string &type) {
    if (static_cast<double>(n_rows) * n_components > 8.0 * in_.remaining())
      in_.fail("the array " + in_quotes(name) +
               " is longer than the rest of the file. Copy or export the file again.");
    std::vector<double> *values = place_ ? grid_.arrays.add(name, *place_, n_components) : nullptr;
    if (values)
      *values = read_values(n_rows * n_components, binary_type(type));
    else
      skip_values(n_rows * n_components, type);
    skip_metadata(n_components);
    return values;
  }

  std::string array_name() { return decode_name(in_.word("the name of an array")); }

  void read_field() {
    array_name();
    for (std::size_t left = in_.count("the number of arrays"); left > 0; --left) {
      if (in_.accept("NULL_ARRAY"))
        continue;
      const std::string name = array_name();
      const std::size_t n_components = in_.count("the number of components"),
                        n_rows = in_.integer("the number of rows");
      read_array(name, n_rows, n_components, type_name());
    }
  }

  void read_scalars() {
    const std::string name = array_name(), type = type_name();
    const std::size_t n_components = in_.words_left_in_line() > 0 ? in_.count("the number of components") : 1;
    in_.expect("LOOKUP_TABLE");
    array_name();
    read_array(name, n_rows_, n_components, type);
  }

  bool read_attribute() {
    static const std::map<std::string, unsigned> fixed_widths{
        {"vectors", 3},    {"normals", 3},      {"tensors", 9},   {"tensors6", 6},
        {"global_ids", 1}, {"pedigree_ids", 1}, {"edge_flags", 1}};
    const std::string keyword = fold_case(in_.peek());
    if (in_.accept("FIELD"))
      read_field();
    else if (in_.accept("SCALARS"))
      read_scalars();
    else if (fixed_widths.count(keyword) > 0 && in_.accept(keyword)) {
      const std::string name = array_name();
      read_array(name, n_rows_, fixed_widths.at(keyword), type_name());
    } else if (in_.accept("TEXTURE_COORDINATES") || in_.accept("COLOR_SCALARS") ||
               in_.accept("LOOKUP_TABLE")) {
      const std::string name = array_name();
      const std::size_t count = in_.count("a count");
      if (keyword == "lookup_table")
        skip_values(4 * count, "unsigned_char");
      else if (keyword == "color_scalars")
        read_colours(name, count);
      else
        read_array(name, n_rows_, count, type_name());
    } else
      return false;
    return true;
  }

  /// VTK writes any scalars of one byte as colours, which in text run from 0 to 1.
  void read_colours(const std::string &name, std::size_t n_components) {
    if (std::vector<double> *values = read_array(name, n_rows_, n_components, "unsigned_char");
        values && !in_.binary)
      for (double &value : *values)
        value = std::round(255 * value);
  }

  Scanner in_;
  VtkGrid &grid_;
  bool is_unstructured_ = false;
  std::optional<DataPlace> place_; ///< nothing before POINT_DATA or CELL_DATA
  std::size_t n_rows_ = 0;
};
} // namespace

void read_vtk_legacy(FileMesh &file, const MeshFileOptions &options) {
  VtkGrid grid(options);
  LegacyReader(file.path, grid).read();
  grid.copy_into(file);
}

} // namespace bidomain_dg
