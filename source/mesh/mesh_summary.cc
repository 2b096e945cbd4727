#include "archive.h"
#include "cell_geometry.h"

#include <bidomain_dg/base/text.h>
#include <bidomain_dg/mesh/mesh_summary.h>

#include <algorithm>
#include <sstream>

namespace bidomain_dg {
namespace {
using Tags = std::vector<MeshSummary::Tag>;
constexpr double sliver_quality = 0.05;

template <typename... Parts>
std::string sentence(const Parts &...parts) {
  std::ostringstream text;
  text.precision(4);
  (text << ... << parts);
  return text.str();
}

Tags list_tags(const std::map<int, std::uint64_t> &counts, const std::map<int, std::string> &names) {
  Tags tags;
  for (const auto &[number, count] : counts)
    tags.push_back({number, names.count(number) ? names.at(number) : "", count});
  return tags;
}

std::optional<int> find_tag(const Tags &tags, const std::string &name_or_number) {
  const std::string name = normalise_typography(std::string(trim(name_or_number)));
  const std::optional<double> number = parse_number(name);
  std::vector<int> alike;
  for (const MeshSummary::Tag &tag : tags) {
    const std::string known = normalise_typography(tag.name);
    if (!name.empty() && known == name)
      return tag.number;
    if (number ? *number == tag.number : !name.empty() && fold_case(known) == fold_case(name))
      alike.push_back(tag.number);
  }
  return alike.size() == 1 ? std::optional(alike[0]) : std::nullopt;
}

/// Also with a word before it that says of which kind it is.
std::optional<int> find_tag(const Tags &tags, const std::string &kind, const std::string &text) {
  if (const std::optional<int> tag = find_tag(tags, text))
    return tag;
  return fold_case(text).rfind(kind + " ", 0) == 0 ? find_tag(tags, text.substr(kind.size())) : std::nullopt;
}

std::vector<std::string> choices(const Tags &tags) {
  std::vector<std::string> names;
  for (const MeshSummary::Tag &tag : tags)
    names.push_back(tag.name.empty() ? std::to_string(tag.number) : tag.name);
  return names;
}

std::string describe(const Tags &tags) {
  constexpr std::size_t most_shown = 40;
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < std::min(tags.size(), most_shown); ++i)
    parts.push_back(sentence(tags[i].number, tags[i].name.empty() ? "" : " " + in_quotes(tags[i].name), " (",
                             tags[i].count, ")"));
  if (tags.size() > most_shown)
    parts.push_back(sentence("and ", tags.size() - most_shown, " more"));
  return tags.empty() ? "none" : join(parts, ", ");
}

void measure_cells(const Mesh &mesh, MeshSummary &summary) {
  long double measure = 0;
  summary.shortest_edge = summary.worst_quality = HUGE_VAL;
  summary.mean_quality = 0;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const CellGeometry geometry = cell_geometry(mesh, cell);
    measure += cell_measure(mesh, cell);
    summary.shortest_edge = std::min(summary.shortest_edge, geometry.shortest_edge);
    summary.longest_edge = std::max(summary.longest_edge, geometry.longest_edge);
    summary.mean_quality += geometry.quality / mesh.n_cells();
    summary.n_slivers += geometry.quality < sliver_quality;
    if (geometry.quality < summary.worst_quality) {
      summary.worst_quality = geometry.quality;
      summary.worst_cell = mesh.file_cell_numbers[cell];
    }
  }
  summary.measure = static_cast<double>(measure);
}

void add_warnings(const Mesh &mesh, double size, MeshSummary &summary) {
  const std::string subject = mesh.file.empty() ? "The box" : mesh.file + ": the mesh";
  if (summary.n_slivers > 0)
    summary.warnings.push_back(sentence(subject, " has ", summary.n_slivers,
                                        " sliver cell(s) of quality below ", sliver_quality,
                                        "; the worst is cell ", summary.worst_cell, ", at ",
                                        summary.worst_quality, ". Slivers slow the run; remesh if you can."));
  if (summary.has_impossible_size())
    summary.warnings.push_back(sentence(subject, " is ", size, " m across, a size that no heart has. Check ",
                                        mesh.file.empty() ? "the corners' units." : "its Length unit."));
  if (mesh.n_pieces > 1 + mesh.origin.n_attached_pieces)
    summary.warnings.push_back(
        sentence(subject, " is in ", mesh.n_pieces,
                 " pieces that share no face, so no current passes between them. If they "
                 "should be one, merge the vertices that coincide; if they overlap, cut them out of each "
                 "other, as gmsh's BooleanFragments does."));
}
} // namespace

MeshSummary summarise(const Mesh &mesh) {
  MeshSummary summary;
  summary.shape = mesh.shape;
  summary.spacedim = mesh.spacedim;
  summary.n_pieces = mesh.n_pieces;
  summary.origin = mesh.origin;
  summary.n_links = mesh.links.size();
  summary.n_cells = mesh.n_cells();
  summary.n_vertices = mesh.vertices.size();
  const BoundingBox box(mesh.vertices);
  summary.lower = box.lower;
  summary.upper = box.upper;
  measure_cells(mesh, summary);

  std::map<int, std::uint64_t> cell_counts, facet_counts;
  for (const int tag : mesh.cell_tags)
    ++cell_counts[tag];
  for (const FurtherTag &further : mesh.further_cell_tags)
    ++cell_counts[further.tag];
  for (const auto *facets : {&mesh.facets, &mesh.further_facets})
    for (const Mesh::Facet &facet : *facets)
      ++facet_counts[facet.tag];
  summary.cell_tags = list_tags(cell_counts, mesh.cell_tag_names);
  summary.facet_tags = list_tags(facet_counts, mesh.facet_tag_names);

  summary.has_fibres = !mesh.fibres.empty();
  summary.has_sheets = !mesh.sheets.empty();
  summary.n_zero_fibres = std::count(mesh.fibres.begin(), mesh.fibres.end(), Point());
  add_warnings(mesh, box.longest_extent(), summary);
  return summary;
}

bool MeshSummary::has_impossible_size() const {
  constexpr double smallest_tissue = 0.3e-3, largest_torso = 1.001;
  const double size = BoundingBox({lower, upper}).longest_extent();
  return size < smallest_tissue || size > largest_torso;
}

std::optional<int> MeshSummary::cell_tag(const std::string &name_or_number) const {
  return find_tag(cell_tags, "cells", name_or_number);
}

std::optional<int> MeshSummary::facet_tag(const std::string &name_or_number) const {
  return find_tag(facet_tags, "surface", name_or_number);
}

std::vector<std::string> MeshSummary::cell_tag_choices() const {
  return choices(cell_tags);
}

std::vector<std::string> MeshSummary::facet_tag_choices() const {
  return choices(facet_tags);
}

std::string MeshSummary::text() const {
  constexpr double mm = 1e3;
  const char *cells = shape.dim == 2 ? (shape.simplex ? "triangles" : "quadrilaterals")
                                     : (shape.simplex ? "tetrahedra" : "hexahedra");
  std::vector<std::string> ranges;
  for (unsigned a = 0; a < spacedim; ++a)
    ranges.push_back(sentence("xyz"[a], " ", lower[a] * mm, " to ", upper[a] * mm));
  if (spacedim == 2 && lower[2] != 0)
    ranges.push_back(sentence("z ", lower[2] * mm));
  std::ostringstream text;
  text << "Mesh           " << n_cells << ' ' << cells << (spacedim > shape.dim ? " on a surface, " : ", ")
       << n_vertices << " vertices" << (n_pieces > 1 ? sentence(", ", n_pieces, " pieces") : "")
       << "\nBounding box   " << join(ranges, ", ") << " mm\n"
       << (shape.dim == 2 ? "Area           " : "Volume         ") << measure * std::pow(mm, shape.dim)
       << " mm^" << shape.dim
       << sentence("\nEdges          ", shortest_edge * mm, " to ", longest_edge * mm, " mm")
       << sentence("\nQuality        mean ", mean_quality, ", worst ", worst_quality, " (cell ", worst_cell,
                   "), ", n_slivers, " sliver(s)")
       << "\nCell tags      " << describe(cell_tags) << "\nFacet tags     " << describe(facet_tags)
       << "\nFibres in file " << (has_fibres ? (has_sheets ? "fibres and sheets" : "fibres") : "none")
       << (n_zero_fibres > 0 ? sentence(", zero in ", n_zero_fibres, " cell(s)\n") : "\n");
  return text.str();
}

void MeshSummary::broadcast(const Communicator &comm) {
  const auto transfer = [&](Archive &archive) {
    archive(shape, spacedim, n_pieces, n_cells, n_vertices, lower, upper, measure, shortest_edge,
            longest_edge, worst_quality, mean_quality, worst_cell, n_slivers, has_fibres, has_sheets,
            n_zero_fibres, warnings, n_links, origin.tags, origin.fibres, origin.sheets, origin.unused,
            origin.notes, origin.zero_fibre_is_bath, origin.bath_tags, origin.assigned_facet_tags,
            origin.n_attached_pieces);
    for (Tags *tags : {&cell_tags, &facet_tags})
      for (Tag &tag : archive.sized(*tags))
        archive(tag.number, tag.name, tag.count);
  };
  Archive packed(true), unpacked(false);
  transfer(packed);
  unpacked.bytes = std::move(packed.bytes);
  comm.broadcast(unpacked.bytes);
  transfer(unpacked);
}

} // namespace bidomain_dg
