#include "formats/fibre_files.h"

#include <bidomain_dg/base/error.h>
#include <bidomain_dg/base/text.h>

#include <algorithm>
#include <set>

namespace bidomain_dg {
namespace {
const MeshFormat &format_of(const std::string &path) {
  std::vector<std::string> extensions;
  for (const MeshFormat &format : mesh_formats()) {
    if (extension_of(path) == format.extension)
      return format;
    extensions.emplace_back(format.extension);
  }
  throw input_error(path + ": the extension names no mesh format. Give a file that ends in one of " +
                    join(extensions, ", ") + "; of a set of files, the one with the vertices.");
}

/// The count at the head of a vertex file, if it has one.
std::optional<std::size_t> read_vertex_count(Scanner &in) {
  const auto accept_domain = [&] { return in.accept("intra") || in.accept("extra"); };
  in.word("a vertex number");
  const bool has_count = accept_domain() || extension_of(in.path()) == ".vtx";
  in.select(0, in.bytes().size());
  if (!has_count)
    return {};
  const std::size_t count = in.integer("the number of vertices");
  accept_domain();
  return count;
}

/// A vertex that the file does not have takes the mean over its neighbours that it does have.
void interpolate_at_added_vertices(const Mesh &mesh, std::vector<double> &weights) {
  const auto is_added = [&](std::uint32_t vertex) {
    return mesh.file_vertex_numbers[vertex] == Mesh::not_in_file;
  };
  const unsigned n = mesh.shape.n_vertices();
  std::map<std::uint32_t, std::set<std::uint32_t>> neighbours;
  for (std::size_t corner = 0; corner < mesh.cell_vertices.size(); ++corner)
    for (unsigned v = 0; v < n && is_added(mesh.cell_vertices[corner]); ++v)
      if (const std::uint32_t other = mesh.vertex_index(corner / n, v); !is_added(other))
        neighbours[mesh.cell_vertices[corner]].insert(other);
  for (const auto &[vertex, others] : neighbours) {
    for (const std::uint32_t other : others)
      weights[vertex] += weights[other];
    weights[vertex] /= others.size();
  }
}
} // namespace

Mesh read_mesh(const std::string &path, const MeshFileOptions &options, std::vector<std::string> &warnings) {
  const MeshFormat &format = format_of(path);
  for (const std::string &name : {options.tag_array, options.sheet_array})
    if (!name.empty() && !format.has_named_arrays)
      throw input_error(path + ": the case names the array " + in_quotes(name) +
                        ", but only VTK and gmsh files have named arrays. Remove that key.");
  try {
    FileMesh file;
    file.path = path;
    format.read(file, options);
    if (format.has_named_arrays)
      note_fibre_files_beside(file, options);
    Mesh mesh = build_mesh(file, options);
    warnings.insert(warnings.end(), file.warnings.begin(), file.warnings.end());
    return mesh;
  } catch (const std::bad_alloc &) {
    throw input_error(path + ": the mesh does not fit into memory. Give the first rank more.");
  }
}

std::vector<double> read_vertex_file(const std::string &path, const Mesh &mesh) {
  if (mesh.file_vertex_numbers.size() != mesh.vertices.size())
    throw std::logic_error("A vertex file must be read before the mesh is refined.");
  std::unordered_map<std::int64_t, bool> is_listed;
  for (const auto *numbers : {&mesh.file_vertex_numbers, &mesh.unused_file_vertices})
    for (const std::int64_t number : *numbers)
      is_listed[number] = false;
  for (const auto &[merged, kept] : mesh.merged_file_vertices)
    is_listed[merged] = false;

  Scanner in(path);
  in.decode_as_text();
  in.by_lines = false;
  const std::optional<std::size_t> count = read_vertex_count(in);
  std::vector<std::int64_t> numbers;
  for (; !in.peek().empty(); is_listed[numbers.back()] = true) {
    numbers.push_back(in.integer("a vertex number"));
    if (is_listed.count(numbers.back()) == 0)
      in.fail("the mesh has no vertex " + std::to_string(numbers.back()) +
              ". Use the mesh file's own numbers.");
  }
  if (count && *count != numbers.size())
    in.fail("the file starts with the count " + std::to_string(*count) + ", but lists " +
            std::to_string(numbers.size()) +
            " vertices. Correct the count; or, if it is a plain list, give it an extension other than .vtx.");

  for (const auto &[merged, kept] : mesh.merged_file_vertices)
    is_listed[kept] = is_listed[kept] || is_listed[merged];
  std::vector<double> weights;
  weights.reserve(mesh.vertices.size());
  for (const std::int64_t number : mesh.file_vertex_numbers)
    weights.push_back(is_listed[number]);
  if (std::count(weights.begin(), weights.end(), 1.0) == 0)
    in.fail("the file lists no vertex of any cell. List at least one.");
  interpolate_at_added_vertices(mesh, weights);
  return weights;
}

} // namespace bidomain_dg
