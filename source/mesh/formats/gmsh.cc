// The MSH format, versions 2, 4.0 and 4.1, as the gmsh reference manual gives it.
#include "gmsh_data.h"

#include <bidomain_dg/base/text.h>

#include <algorithm>

namespace bidomain_dg {
namespace {
struct ElementType {
  ElementKind kind;
  unsigned n_nodes;
};

ElementType element_type(const Scanner &in, std::int64_t type, std::int64_t element) {
  constexpr auto point = ElementKind::point, line = ElementKind::line, tri = ElementKind::triangle,
                 quad = ElementKind::quadrilateral, tet = ElementKind::tetrahedron,
                 hex = ElementKind::hexahedron, prism = ElementKind::prism, pyramid = ElementKind::pyramid;
  static const std::map<std::int64_t, ElementType> types{
      {1, {line, 2}},  {2, {tri, 3}},     {3, {quad, 4}},       {4, {tet, 4}},       {5, {hex, 8}},
      {6, {prism, 6}}, {7, {pyramid, 5}}, {8, {line, 3}},       {9, {tri, 6}},       {10, {quad, 9}},
      {11, {tet, 10}}, {12, {hex, 27}},   {13, {prism, 18}},    {14, {pyramid, 14}}, {15, {point, 1}},
      {16, {quad, 8}}, {17, {hex, 20}},   {18, {prism, 15}},    {19, {pyramid, 13}}, {20, {tri, 9}},
      {21, {tri, 10}}, {22, {tri, 12}},   {23, {tri, 15}},      {24, {tri, 15}},     {25, {tri, 21}},
      {26, {line, 4}}, {27, {line, 5}},   {28, {line, 6}},      {29, {tet, 20}},     {30, {tet, 35}},
      {31, {tet, 56}}, {36, {quad, 16}},  {37, {quad, 25}},     {90, {prism, 40}},   {91, {prism, 75}},
      {92, {hex, 64}}, {93, {hex, 125}},  {118, {pyramid, 30}}, {119, {pyramid, 55}}};
  if (const auto found = types.find(type); found != types.end())
    return found->second;
  in.fail("element " + std::to_string(element) + " has gmsh type " + std::to_string(type) +
          ", which is not supported. " + supported_cells);
}

class GmshReader {
public:
  explicit GmshReader(FileMesh &file) : file_(file), in_(file.path) {}

  void read(const MeshFileOptions &options) {
    read_header();
    while (!in_.peek().empty()) {
      const std::string section(in_.peek());
      if (section[0] != '$')
        in_.fail_expecting("a section such as $Nodes", section);
      in_.rest_of_line();
      const std::string end = "$End" + section.substr(1);
      if (read_section(fold_case(section)))
        in_.expect(end);
      else
        pass_section(fold_case(section), end);
      in_.end_line();
    }
    if (!has_elements_)
      in_.fail_expecting("the section $Elements", "");
    read_gmsh_data(in_, data_, repeats_, options, file_);
    for (unsigned dim = 0; dim + 1 < file_.cell_dimension(); ++dim)
      for (const auto &[tag, name] : file_.tag_names[dim])
        file_.origin.unused.push_back("the group " + in_quotes(name) +
                                      (dim == 0 ? " of points" : " of lines"));
  }

private:
  void read_header() {
    const auto start = split_words(in_.bytes().substr(0, 64));
    in_.binary = start.size() > 2 && start[0] == "$MeshFormat" && start[2] == "1";
    if (!in_.binary)
      in_.decode_as_text();
    while (in_.accept("$Comments")) {
      in_.skip_past("$EndComments");
      in_.end_line();
    }
    in_.expect("$MeshFormat");
    in_.end_line();
    version_ = in_.number("the format's version");
    if (!(version_ >= 2 && version_ < 3) && version_ != 4 && version_ != 4.1)
      in_.fail("MSH version " + format_number(version_) +
               " is not supported. Save the mesh as version 2.2 or 4.1.");
    in_.expect(in_.binary ? "1" : "0");
    if (in_.accept("4"))
      size_ = uint32;
    else
      in_.expect("8");
    in_.end_line();
    if (in_.binary) {
      const std::string_view one = in_.take_bytes(4);
      in_.big_endian = one[3] == 1;
      if (int32.decode(one.data(), in_.big_endian) != 1)
        in_.fail("the mark of the byte order is damaged. Copy the file again, as binary.");
    }
    in_.expect("$EndMeshFormat");
    in_.end_line();
    number_ = version_ == 4.1 ? size_ : int32;
    in_.by_lines = version_ < 4;
  }

  bool read_section(const std::string &name) {
    if (name == "$physicalnames")
      read_names();
    else if (name == "$entities" || name == "$partitionedentities")
      read_entities(name != "$entities");
    else if (name == "$nodes" || name == "$parametricnodes")
      version_ < 4 ? read_nodes_2(name != "$nodes") : read_blocks(&GmshReader::read_node_block);
    else if (name == "$elements")
      version_ < 4 ? read_elements_2() : read_blocks(&GmshReader::read_element_block);
    else
      return false;
    has_elements_ |= name == "$elements";
    return true;
  }

  /// Data may come before the elements that they refer to, so they are read last.
  void pass_section(const std::string &name, const std::string &end) {
    static const std::map<std::string, DataPlace> places{{"$nodedata", DataPlace::vertices},
                                                         {"$elementdata", DataPlace::elements},
                                                         {"$elementnodedata", DataPlace::corners}};
    const std::size_t begin = in_.bytes().size() - in_.remaining();
    in_.skip_past(end);
    if (const auto place = places.find(name); place != places.end())
      data_.push_back({place->second, begin, in_.bytes().size() - in_.remaining() - end.size()});
  }

  std::size_t count_line(std::string_view what) {
    const std::size_t count = in_.count(what);
    in_.end_line();
    return count;
  }

  int dimension(std::optional<BinaryType> type = int32) {
    const std::int64_t dim = in_.integer("a dimension", type);
    if (dim < 0 || dim > 3)
      in_.fail_expecting("a dimension from 0 to 3", std::to_string(dim));
    return static_cast<int>(dim);
  }

  void skip_numbers(std::size_t count, BinaryType type) {
    for (std::size_t i = 0; i < count; ++i)
      if (in_.binary)
        in_.take_bytes(type.size);
      else
        in_.word("a number");
  }

  void read_names() {
    for (std::size_t left = count_line("the number of names"); left > 0; --left) {
      const int dim = dimension({}), tag = in_.tag();
      file_.tag_names[dim][tag] = without_quotes(in_.rest_of_line());
    }
  }

  void read_entities(bool partitioned) {
    if (partitioned) {
      skip_numbers(1, size_);
      skip_numbers(2 * in_.count("the number of ghost entities", size_), int32);
    }
    std::array<std::size_t, 4> counts{};
    for (std::size_t &count : counts)
      count = in_.count("the number of entities", size_);
    for (int dim = 0; dim < 4; ++dim)
      for (std::size_t i = 0; i < counts[dim]; ++i) {
        std::vector<int> &groups = entity_groups_[{dim, in_.tag(int32)}];
        const int parent_dim = partitioned ? dimension() : dim;
        if (partitioned) {
          skip_numbers(1, int32);
          skip_numbers(in_.count("the number of partitions", size_), int32);
        }
        skip_numbers(dim == 0 && version_ == 4.1 ? 3 : 6, float64);
        for (std::size_t left = in_.count("the number of physical tags", size_); left > 0; --left) {
          const int tag = std::abs(in_.tag(int32));
          // A cut between partitions repeats the groups of the volume that it cuts.
          if (parent_dim == dim && std::count(groups.begin(), groups.end(), tag) == 0)
            groups.push_back(tag);
          if (groups.size() > most_groups)
            in_.fail("an entity is in more than " + std::to_string(most_groups) +
                     " physical groups. Use fewer.");
        }
        if (dim > 0)
          skip_numbers(in_.count("the number of bounding entities", size_), int32);
      }
  }

  void read_nodes_2(bool parametric) {
    for (std::size_t left = count_line("the number of nodes"); left > 0; --left) {
      const std::int64_t number = in_.integer("a node number", int32);
      add_vertex(in_, file_, number, in_.point(3, float64));
      if (parametric) {
        const int dim = dimension();
        skip_numbers(1, int32);
        skip_numbers(dim % 3, float64);
      }
      in_.end_record();
    }
  }

  void read_elements_2() {
    std::int64_t type_number = 0, previous_type = 0;
    std::size_t n_tags = 0, left_in_block = 0;
    std::vector<std::uint32_t> nodes, previous_nodes;
    int previous_tag = 0;
    for (std::size_t left = count_line("the number of elements"); left > 0; --left) {
      while (in_.binary && left_in_block == 0) {
        type_number = in_.integer("an element type", int32);
        left_in_block = in_.count("the number of elements", int32);
        n_tags = in_.count("the number of tags", int32);
      }
      --left_in_block;
      const std::int64_t number = in_.integer("an element number", int32);
      if (!in_.binary) {
        type_number = in_.integer("an element type");
        n_tags = in_.count("the number of tags");
      }
      const ElementType type = element_type(in_, type_number, number);
      const int tag = n_tags > 0 ? std::abs(in_.tag(int32)) : 0;
      skip_numbers(n_tags > 0 ? n_tags - 1 : 0, int32);
      nodes.resize(type.n_nodes);
      read_nodes(in_, file_, number, int32, nodes);
      in_.end_record();
      // Version 2 repeats an element for each physical group that it is in.
      if (type_number == previous_type && nodes == previous_nodes && tag != previous_tag && tag != 0 &&
          previous_tag != 0) {
        file_.add_tag(type.kind, tag);
        const unsigned dim = dimension_of(type.kind);
        repeats_.push_back({number, dim, file_.elements[dim].size() - 1});
      } else
        file_.add_element(type.kind, number, nodes, tag == 0 ? FileMesh::untagged : tag);
      previous_type = type_number;
      previous_tag = tag;
      previous_nodes.swap(nodes);
    }
  }

  struct Block {
    int dim = 0, entity = 0;
    std::int64_t kind = 0; ///< whether nodes are parametric, or the elements' type
    std::size_t size = 0;
  };

  void read_blocks(void (GmshReader::*read_block)(const Block &)) {
    const std::size_t n_blocks = in_.count("the number of blocks", size_);
    const std::size_t announced = in_.count("the size of the section", size_);
    skip_numbers(version_ == 4.1 ? 2 : 0, size_);
    std::size_t total = 0;
    for (std::size_t i = 0; i < n_blocks; ++i) {
      Block block;
      if (version_ == 4.1)
        block.dim = dimension();
      block.entity = in_.tag(int32);
      if (version_ == 4)
        block.dim = dimension();
      block.kind = in_.integer("the type of a block", int32);
      block.size = in_.count("the size of a block", size_);
      (this->*read_block)(block);
      total += block.size;
    }
    if (total != announced)
      in_.fail("the section announces " + std::to_string(announced) + " entries, but its blocks hold " +
               std::to_string(total) + ". Export the mesh again.");
  }

  void read_node_block(const Block &block) {
    std::vector<std::int64_t> numbers;
    while (version_ == 4.1 && numbers.size() < block.size)
      numbers.push_back(in_.integer("a node number", number_));
    for (std::size_t i = 0; i < block.size; ++i) {
      const std::int64_t number = version_ == 4.1 ? numbers[i] : in_.integer("a node number", number_);
      add_vertex(in_, file_, number, in_.point(3, float64));
      skip_numbers(block.kind != 0 ? block.dim : 0, float64);
    }
  }

  void read_element_block(const Block &block) {
    const std::vector<int> &groups = entity_groups_[{block.dim, block.entity}];
    std::vector<std::uint32_t> nodes;
    for (std::size_t i = 0; i < block.size; ++i) {
      const std::int64_t number = in_.integer("an element number", number_);
      const ElementType type = element_type(in_, block.kind, number);
      nodes.resize(type.n_nodes);
      read_nodes(in_, file_, number, number_, nodes);
      file_.add_element(type.kind, number, nodes, groups.empty() ? FileMesh::untagged : groups[0]);
      for (std::size_t k = 1; k < groups.size(); ++k)
        file_.add_tag(type.kind, groups[k]);
    }
  }

  static constexpr std::size_t most_groups = 100;
  FileMesh &file_;
  Scanner in_;
  double version_ = 0;
  BinaryType size_ = uint64, number_ = int32; ///< of counts, and of node and element numbers
  std::map<std::pair<int, int>, std::vector<int>> entity_groups_; ///< by dimension and entity
  std::vector<GmshDataSection> data_;
  std::vector<GmshRepeat> repeats_;
  bool has_elements_ = false;
};
} // namespace

void read_gmsh(FileMesh &file, const MeshFileOptions &options) {
  file.has_groups = true;
  GmshReader(file).read(options);
}

} // namespace bidomain_dg
