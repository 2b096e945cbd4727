// openCARP's .pts, .elem, .lon and .surf, and the binary .bpts, .belem and .blon.
#include "fibre_files.h"

#include <bidomain_dg/base/text.h>

#include <algorithm>

namespace bidomain_dg {
namespace {
struct ElementType {
  const char *code, *name;
  unsigned n_nodes;
  std::optional<ElementKind> kind;
};

/// In the order of their binary codes.
const std::vector<ElementType> all_types{{"Tt", "a tetrahedron", 4, ElementKind::tetrahedron},
                                         {"Hx", "a hexahedron", 8, ElementKind::hexahedron},
                                         {"Oc", "an octahedron", 6, {}},
                                         {"Py", "a pyramid", 5, ElementKind::pyramid},
                                         {"Pr", "a prism", 6, ElementKind::prism},
                                         {"Qd", "a quadrilateral", 4, ElementKind::quadrilateral},
                                         {"Tr", "a triangle", 3, ElementKind::triangle},
                                         {"Ln", "a line", 2, ElementKind::line}};

/// Opens a text file, or a binary one after its header of 1024 bytes: some counts, then the byte order.
Scanner open(const std::string &path, std::size_t n_counts, std::vector<std::int64_t> &binary_counts) {
  Scanner in(path);
  in.binary = extension_of(path)[1] == 'b';
  if (!in.binary) {
    in.decode_as_text();
    return in;
  }
  constexpr std::size_t header_size = 1024;
  in.select(0, std::min(header_size, in.bytes().find('\0')));
  for (binary_counts.clear(); binary_counts.size() < n_counts;)
    binary_counts.push_back(in.integer("a count"));
  in.big_endian = in.integer("the byte order") != 0;
  in.select(0, in.bytes().size());
  in.take_bytes(header_size);
  return in;
}

Scanner open_list(const std::string &path, std::int64_t &count) {
  std::vector<std::int64_t> counts;
  Scanner in = open(path, 1, counts);
  count = in.binary ? counts[0] : static_cast<std::int64_t>(in.count("the number of entries"));
  in.end_record();
  return in;
}

void read_points(FileMesh &file) {
  std::int64_t count = 0;
  Scanner in = open_list(file.path, count);
  for (std::int64_t number = 0; number < count; ++number) {
    file.add_vertex(number, in.point(3, float32));
    in.end_record();
  }
  in.end_file();
}

/// Early versions of Meshtool number the types without the octahedron. The right numbering fills the file.
std::vector<ElementType> binary_types(const Scanner &in, std::int64_t count) {
  std::vector<ElementType> early = all_types;
  early.erase(early.begin() + 2);
  std::size_t position = in.bytes().size() - in.remaining();
  for (; count > 0 && position + 4 <= in.bytes().size(); --count) {
    const auto code = static_cast<std::size_t>(uint32.decode(&in.bytes()[position], in.big_endian));
    if (code >= early.size())
      return all_types;
    position += 4 * (early[code].n_nodes + 2);
  }
  return count == 0 && position == in.bytes().size() ? early : all_types;
}

const ElementType &read_type(Scanner &in, const std::vector<ElementType> &types, std::int64_t element) {
  const auto found = [&] {
    if (!in.binary)
      return std::find_if(types.begin(), types.end(),
                          [&](const ElementType &type) { return in.accept(type.code); });
    return types.begin() + std::min<std::size_t>(in.integer("an element type", uint32), types.size());
  }();
  if (found == types.end())
    in.fail_expecting("the type of element " + std::to_string(element) + ", such as Tt or Tr",
                      in.binary ? "an unknown code" : in.peek());
  if (!found->kind)
    in.fail("element " + std::to_string(element) + " is " + found->name + ", which is not supported. " +
            supported_cells);
  return *found;
}

/// openCARP goes round the two ends of a hexahedron or prism in opposite senses, but converters keep VTK's
/// order.
void wind_ends_alike(const FileMesh &file, std::vector<std::uint32_t> &nodes) {
  const std::size_t n = nodes.size() / 2;
  const auto normal = [&](std::size_t first) {
    const auto corner = [&](std::size_t k) { return file.vertices[nodes[first + k % n]]; };
    return cross(corner(2) - corner(0), corner(3) - corner(1));
  };
  if (dot(normal(0), normal(n)) < 0)
    std::swap(nodes[n + 1], nodes.back());
}

void read_elements(Scanner &in, FileMesh &file, std::int64_t count) {
  const std::vector<ElementType> types = in.binary ? binary_types(in, count) : all_types;
  std::vector<std::uint32_t> nodes;
  bool has_tags = in.binary;
  for (std::int64_t number = 0; number < count; ++number) {
    const ElementType &type = read_type(in, types, number);
    nodes.resize(type.n_nodes);
    read_nodes(in, file, number, int32, nodes);
    if (type.kind == ElementKind::hexahedron || type.kind == ElementKind::prism)
      wind_ends_alike(file, nodes);
    // The first row decides, since a later one that is short may as well lack a vertex.
    has_tags |= number == 0 && !in.binary && !in.peek().empty();
    const bool is_tagged = has_tags || !in.peek().empty();
    file.add_element(*type.kind, number, nodes,
                     is_tagged ? in.tag_if_any(int32).value_or(FileMesh::untagged) : 0);
    in.end_record();
  }
  if (has_tags)
    file.origin.tags = "the file " + in_quotes(decode_text(std::filesystem::path(in.path()).filename()));
}

/// heart.surf and heart.<name>.surf, by name, unless there is a mesh heart.<name>.
std::map<std::string, std::string> find_surfaces(const std::filesystem::path &points) {
  std::map<std::string, std::string> surfaces;
  for (const std::filesystem::path &path : files_beside(points)) {
    const std::filesystem::path stem = path.stem();
    if (extension_of(path) != ".surf")
      continue;
    if (stem == points.stem())
      surfaces["surf"] = path;
    else if (stem.stem() == points.stem() && !find_companion(path, {".pts", ".bpts"}))
      surfaces[stem.extension().string().substr(1)] = path;
  }
  return surfaces;
}

void read_surfaces(FileMesh &file) {
  int tag = 0;
  for (const int taken : file.elements[2].tags)
    tag = std::max(tag, std::min(taken, INT32_MAX / 2));
  for (const auto &[name, path] : find_surfaces(file.path)) {
    if (file.cell_dimension() == 2) { // it then lists cells, and not their faces
      file.origin.unused.push_back("the file " +
                                   in_quotes(decode_text(std::filesystem::path(path).filename())));
      continue;
    }
    Scanner in(path);
    in.decode_as_text();
    while (!in.peek().empty()) {
      const std::size_t count = in.count("the number of faces");
      file.tag_names[2][++tag] = in.peek().empty() ? name : in.peek();
      file.origin.assigned_facet_tags.push_back(tag);
      in.rest_of_line();
      for (std::size_t number = 0; number < count; ++number) {
        const ElementType &type = read_type(in, all_types, number);
        if (dimension_of(*type.kind) != 2)
          in.fail_expecting("a face, Tr or Qd", type.code);
        std::vector<std::uint32_t> nodes(type.n_nodes);
        read_nodes(in, file, number, int32, nodes);
        file.add_element(*type.kind, number, nodes, in.peek().empty() ? tag : in.tag());
        in.end_line();
      }
    }
  }
}
} // namespace

void read_carp_fibres(const std::string &path, FileMesh &file, std::size_t n_elements) {
  std::vector<std::int64_t> counts;
  Scanner in = open(path, 2, counts);
  std::int64_t n_vectors = in.binary ? counts[0] : in.words_left_in_line() > 3 ? 2 : 1;
  if (!in.binary && in.words_left_in_line() == 1) {
    n_vectors = in.integer("the number of vectors a row");
    in.end_line();
  }
  if (n_vectors != 1 && n_vectors != 2)
    in.fail_expecting("1 or 2 as the number of vectors a row", std::to_string(n_vectors));
  read_fibre_rows(in, file, n_elements, n_vectors, 3, float32);
}

void read_carp(FileMesh &file, const MeshFileOptions &options) {
  file.lines_are_cables = true;
  file.default_length_unit = 1e-6;
  read_points(file);
  const auto like_points = [&](const std::string &text, const std::string &binary) {
    return extension_of(file.path) == ".pts" ? std::vector{text, binary} : std::vector{binary, text};
  };
  std::int64_t n_elements = 0;
  {
    Scanner in = open_list(require_companion(file.path, like_points(".elem", ".belem")), n_elements);
    read_elements(in, file, n_elements);
    in.end_file();
  }
  read_fibre_file(file, options, like_points(".lon", ".blon"), n_elements, 3);
  read_surfaces(file);
}

} // namespace bidomain_dg
