// A mesh as the readers of all formats deliver it, before it is checked and made conforming.
#pragma once

#include <bidomain_dg/mesh/read_mesh.h>

#include <unordered_map>

namespace bidomain_dg {

enum class ElementKind : std::uint8_t {
  point,
  line,
  triangle,
  quadrilateral,
  tetrahedron,
  hexahedron,
  prism,
  pyramid
};
unsigned dimension_of(ElementKind kind);
unsigned n_corners(ElementKind kind);

/// The cells that a refusal of any other kind recommends.
extern const char *const supported_cells;

/// What a file's values belong to. Corners are those of each element in turn.
enum class DataPlace { elements, vertices, corners };

/// What a reader found, in the file's own unit and not yet checked. Elements of the highest dimension will be
/// the cells, and tagged ones of the next the facets.
class FileMesh {
public:
  static constexpr int untagged = INT32_MIN;

  /// Those of one dimension. A polygon, strip or poly line is several, which share its number.
  struct Elements {
    std::vector<ElementKind> kinds;
    std::vector<std::uint32_t> vertices; ///< corners, in gmsh's and VTK's order
    std::vector<std::size_t> starts{0};  ///< of each element's corners, and the end of the last
    std::vector<std::int64_t> numbers;
    std::vector<int> tags;
    std::vector<FurtherTag> further_tags; ///< by rising element

    std::size_t size() const { return kinds.size(); }
    const std::uint32_t *corners(std::size_t element) const { return &vertices[starts[element]]; }
    /// Empty if it is untagged.
    std::vector<int> all_tags(std::size_t element) const;
  };

  /// Fibres or sheets, of any length. They are NaN where the file has none.
  struct Directions {
    DataPlace place = DataPlace::elements;
    std::vector<Point> values; ///< for the cells, or for all vertices; empty if there are none
  };

  std::string path;
  double default_length_unit = 1;
  bool lines_are_cables = false; ///< even those along the edges of cells
  /// Tags come from groups, which arrays replace for the cells alone. An element may be listed once for each.
  bool has_groups = false;
  bool has_curved_elements = false;
  std::vector<Point> vertices;
  std::vector<std::int64_t> vertex_numbers;
  std::array<Elements, 4> elements;                    ///< by dimension
  std::array<std::map<int, std::string>, 4> tag_names; ///< by dimension
  Directions fibres, sheets;
  MeshOrigin origin;
  std::vector<std::string> warnings;

  /// Returns false if that number is taken.
  bool add_vertex(std::int64_t number, const Point &point);
  std::optional<std::uint32_t> find_vertex(std::int64_t number) const;
  /// `nodes` are indices into `vertices`: the corners in gmsh's and VTK's order, then any others.
  void add_element(ElementKind kind, std::int64_t number, const std::vector<std::uint32_t> &nodes, int tag);
  /// Gives the latest element of this kind's dimension one more tag.
  void add_tag(ElementKind kind, int tag);

  /// 2 or 3. Refuses a file without such elements.
  unsigned cell_dimension() const;
  const Elements &cells() const { return elements[cell_dimension()]; }
  void warn(const std::string &message) { warnings.push_back(path + ": " + message); }

private:
  /// Empty while the numbers are consecutive.
  std::unordered_map<std::int64_t, std::uint32_t> vertex_indices_;
};

/// Checks and mends what was read. Adds to the file's warnings, and leaves its vertices in metres.
Mesh build_mesh(FileMesh &file, const MeshFileOptions &options);

/// The refusal of a vertex number that the file does not define.
std::string unknown_vertex(const FileMesh &file, std::int64_t element, std::int64_t vertex);
/// "a, b, c", or "a, b, c, d, e and 12 more".
std::string list_some(std::vector<std::string> items);

} // namespace bidomain_dg
