// VTK's XML formats .vtu and .vtp: text, base64 or raw, inline or appended, compressed or not.
#include "../topology.h"
#include "decompress.h"
#include "vtk_grid.h"

#include <bidomain_dg/base/text.h>

#include <pugixml.hpp>

#include <algorithm>
#include <utility>

namespace bidomain_dg {
namespace {
/// The bytes of one array, raw or from base64. Padding may come in the middle, after a header.
class ByteStream {
public:
  ByteStream(std::string_view source, bool is_base64, const Scanner &in)
      : source_(source), is_base64_(is_base64), in_(in) {}

  std::string take(std::size_t count) {
    if (!is_base64_) {
      bytes_ = source_.substr(0, count);
      source_.remove_prefix(bytes_.size());
    }
    for (; is_base64_ && bytes_.size() < count && !source_.empty(); source_.remove_prefix(1))
      decode(source_[0]);
    if (bytes_.size() < count)
      in_.fail(
          "the data of this array end early. The file is cut short or damaged; copy or export it again.");
    return std::exchange(bytes_, {});
  }

private:
  void decode(char c) {
    static const std::array<int, 256> digits = [] {
      constexpr std::string_view alphabet =
          "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
      std::array<int, 256> table{};
      for (unsigned code = 0; code < table.size(); ++code)
        table[code] = static_cast<int>(alphabet.find(static_cast<char>(code)));
      return table;
    }();
    if (const int digit = digits[static_cast<unsigned char>(c)]; digit >= 0) {
      bits_ = bits_ << 6U | digit;
      n_bits_ += 6;
      if (n_bits_ >= 8)
        bytes_ += static_cast<char>(bits_ >> (n_bits_ -= 8));
    } else if (c == '=')
      n_bits_ = 0;
    else if (!trim({&c, 1}).empty())
      in_.fail("the data of this array are not base64, or end early. Copy or export the file again.");
  }

  std::string_view source_;
  bool is_base64_;
  const Scanner &in_;
  std::string bytes_;
  unsigned bits_ = 0, n_bits_ = 0;
};

class XmlReader {
public:
  XmlReader(const std::string &path, VtkGrid &grid) : in_(path), grid_(grid) {}

  void read() {
    parse();
    const pugi::xml_node root = document_.child("VTKFile");
    const std::string type = root.attribute("type").value();
    if (type != "UnstructuredGrid" && type != "PolyData")
      fail(root, "this is no VTKFile of type UnstructuredGrid or PolyData. Save the mesh as one of those.");
    big_endian_ = std::string_view(root.attribute("byte_order").value()) == "BigEndian";
    header_type_ = binary_type(root, root.attribute("header_type").as_string("UInt32"));
    const std::string compressor = root.attribute("compressor").value();
    compressor_ = compressor_named(compressor);
    if (!compressor.empty() && !compressor_)
      fail(root, "the compressor " + in_quotes(compressor) +
                     " is not supported. Save the mesh with zlib, LZ4, LZMA or none.");

    const pugi::xml_node piece = child(child(root, type.c_str()), "Piece");
    if (const pugi::xml_node second = piece.next_sibling("Piece"))
      fail(second, "the file has several pieces. Merge them, with ParaView's Clean to Grid for example.");
    const std::size_t n_points = count(piece, "NumberOfPoints");
    for (const char *attribute : {"NumberOfCells", "NumberOfPolys"})
      require_countable(count(piece, attribute), in_.path(), "Use a coarser mesh.");
    grid_.points = read_values(child(child(piece, "Points"), "DataArray"), 3 * n_points);
    std::size_t n_cells = 0;
    constexpr std::array<const char *, 5> lists{"Verts", "Lines", "Polys", "Strips", "Cells"};
    for (std::size_t list = 0; list < lists.size(); ++list)
      n_cells += read_cells(piece, lists[list], grid_.cells[list]);
    read_arrays(piece.child("PointData"), DataPlace::vertices, n_points);
    read_arrays(piece.child("CellData"), DataPlace::elements, n_cells);
  }

private:
  /// Appended raw data are no XML, so the parser sees only what comes before them.
  void parse() {
    const auto appended_tag = [&] {
      const std::string_view rest =
          in_.bytes().substr(std::min(in_.bytes().find("<AppendedData"), in_.bytes().size()));
      return rest.substr(0, rest.find('>'));
    };
    appended_is_base64_ = appended_tag().find("raw") == std::string_view::npos;
    if (appended_is_base64_)
      in_.decode_as_text();
    in_.by_lines = false;
    std::string_view xml = in_.bytes();
    std::string closed;
    if (const std::string_view tag = appended_tag(); !tag.empty()) {
      const std::size_t start = tag.data() - xml.data();
      appended_ = xml.substr(std::min(xml.find('_', start), xml.size() - 1) + 1);
      xml = closed = std::string(xml.substr(0, start)) + "</VTKFile>";
    }
    const pugi::xml_parse_result result =
        document_.load_buffer(xml.data(), xml.size(), pugi::parse_escapes, pugi::encoding_utf8);
    if (!result) {
      in_.select(result.offset, result.offset);
      in_.fail("the XML is broken (" + fold_case(result.description()) +
               "). The file is cut short or damaged; copy or export it again.");
    }
  }

  void go_to(const pugi::xml_node &node) {
    in_.select(std::max<std::ptrdiff_t>(node.offset_debug(), 0), in_.bytes().size());
  }

  [[noreturn]] void fail(const pugi::xml_node &node, const std::string &message) {
    go_to(node);
    in_.fail(message);
  }

  pugi::xml_node child(const pugi::xml_node &parent, const char *name) {
    if (!parent.child(name))
      fail(parent, "<" + std::string(parent.name()) + "> has no <" + name + ">. Export the mesh again.");
    return parent.child(name);
  }

  std::size_t to_count(const pugi::xml_node &node, const std::string &what, std::optional<double> value) {
    if (!value || !is_whole(*value) || *value < 0 || *value > 0x1p40)
      fail(node, what + " is not a possible count. Export the mesh again.");
    return static_cast<std::size_t>(*value);
  }

  std::size_t count(const pugi::xml_node &node, const std::string &attribute, const char *absent = "0") {
    return to_count(node, attribute, parse_number(node.attribute(attribute.c_str()).as_string(absent)));
  }

  BinaryType binary_type(const pugi::xml_node &node, const std::string &name) {
    for (const auto &[prefix, kind] :
         {std::pair("Int", BinaryType::integer), {"UInt", BinaryType::natural}, {"Float", BinaryType::real}})
      for (unsigned size = kind == BinaryType::real ? 4 : 1; size <= 8; size *= 2)
        if (name == prefix + std::to_string(8 * size))
          return {kind, size};
    fail(node, "the type " + in_quotes(name) + " is no kind of number. Use one such as Float64 or Int32.");
  }

  std::string read_binary(const pugi::xml_node &array, ByteStream stream, std::size_t expected) {
    const auto header = [&] {
      return to_count(array, "a size in this array's header",
                      header_type_.decode(stream.take(header_type_.size).data(), big_endian_));
    };
    const auto require_size = [&](double size) {
      if (size != expected)
        fail(array, "this array has " + format_number(size) +
                        " bytes, but the counts of points and cells call for " + std::to_string(expected) +
                        ". Export the mesh again.");
    };
    if (!compressor_) {
      require_size(header());
      return stream.take(expected);
    }
    const std::size_t n_blocks = header(), block_size = header(), last_size = header();
    require_size(static_cast<double>(n_blocks) * block_size -
                 (last_size > 0 ? 1.0 * block_size - last_size : 0));
    std::vector<std::size_t> packed_sizes;
    while (packed_sizes.size() < n_blocks)
      packed_sizes.push_back(header());
    std::string bytes;
    for (const std::size_t packed_size : packed_sizes) {
      const std::string packed = stream.take(packed_size);
      const std::size_t start = bytes.size(), size = std::min(block_size, expected - start);
      bytes.resize(start + size);
      if (!decompress(*compressor_, packed, &bytes[start], size))
        fail(array, "the compressed data of this array are damaged. Copy or export the file again.");
    }
    require_size(bytes.size());
    return bytes;
  }

  /// A few bytes can stand for more than the machine holds, so the counts are judged before any is expanded.
  /// The cells of a real mesh, even of a regular one, keep its file far within this ratio.
  void allow_expansion(const pugi::xml_node &array, std::size_t n_values) {
    constexpr double largest_ratio = 400, always_allowed = 64e6;
    const double limit =
        std::min<double>(std::max(largest_ratio * in_.bytes().size(), always_allowed), largest_file());
    expanded_ += static_cast<double>(n_values) * sizeof(double);
    if (expanded_ > limit)
      fail(array, "with this array the compressed data expand to " +
                      format_number(std::ceil(expanded_ / 1e6)) + " MB, and the limit for this file is " +
                      format_number(std::floor(limit / 1e6)) +
                      " MB. If its counts are right, save it without compression.");
  }

  std::vector<double> read_values(const pugi::xml_node &array, std::size_t n_values) {
    const std::string format = fold_case(array.attribute("format").as_string("ascii"));
    const pugi::xml_node text = array.text().data();
    std::vector<double> values;
    if (format == "ascii") {
      const std::size_t start = (text ? text : array).offset_debug();
      in_.select(start, start + std::string_view(text.value()).size());
      while (values.size() < n_values)
        values.push_back(in_.datum("a number"));
      in_.end_file();
      return values;
    }
    if (format != "binary" && format != "appended")
      fail(array, "the format " + in_quotes(format) + " is unknown. Use ascii, binary or appended.");
    const BinaryType type = binary_type(array, array.attribute("type").value());
    const bool is_inline = format == "binary";
    const std::string_view source =
        is_inline ? text.value() : appended_.substr(std::min(count(array, "offset"), appended_.size()));
    if (compressor_)
      allow_expansion(array, n_values);
    go_to(array);
    const std::string bytes =
        read_binary(array, {source, is_inline || appended_is_base64_, in_}, n_values * type.size);
    values.resize(n_values);
    for (std::size_t i = 0; i < n_values; ++i)
      values[i] = type.decode(&bytes[i * type.size], big_endian_);
    return values;
  }

  std::size_t read_cells(const pugi::xml_node &piece, const std::string &list, VtkGrid::Cells &cells) {
    const std::size_t n_cells = count(piece, "NumberOf" + list);
    if (n_cells == 0)
      return 0;
    const pugi::xml_node parent = child(piece, list.c_str());
    const auto array = [&](const std::string &name) {
      const pugi::xml_node found = parent.find_child_by_attribute("DataArray", "Name", name.c_str());
      if (!found)
        fail(parent, "<" + list + "> has no array " + in_quotes(name) + ". Export the mesh again.");
      return found;
    };
    cells.ends = read_values(array("offsets"), n_cells);
    cells.connectivity =
        read_values(array("connectivity"), to_count(array("offsets"), "the last offset", cells.ends.back()));
    if (list == "Cells")
      cells.types = read_values(array("types"), n_cells);
    return n_cells;
  }

  void read_arrays(const pugi::xml_node &parent, DataPlace place, std::size_t n_rows) {
    for (const pugi::xml_node &array : parent.children("DataArray")) {
      const int n_components = std::max(array.attribute("NumberOfComponents").as_int(1), 1);
      if (auto *values = grid_.arrays.add(decode_text(array.attribute("Name").value()), place, n_components))
        *values = read_values(array, n_rows * n_components);
    }
  }

  Scanner in_;
  VtkGrid &grid_;
  pugi::xml_document document_;
  std::string_view appended_;
  BinaryType header_type_ = uint32;
  bool appended_is_base64_ = true, big_endian_ = false;
  std::optional<Compressor> compressor_;
  double expanded_ = 0; ///< bytes so far
};
} // namespace

void read_vtk_xml(FileMesh &file, const MeshFileOptions &options) {
  VtkGrid grid(options);
  XmlReader(file.path, grid).read();
  grid.copy_into(file);
}

} // namespace bidomain_dg
