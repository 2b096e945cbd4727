// The table of mesh file formats, and helpers that their readers share.
#pragma once

#include "../file_mesh.h"
#include "scanner.h"

#include <filesystem>

namespace bidomain_dg {

/// Reads the file at file.path, and those that belong with it.
using MeshReader = void(FileMesh &file, const MeshFileOptions &options);

struct MeshFormat {
  const char *extension; ///< with its dot, in lower case
  MeshReader *read;
  bool has_named_arrays; ///< otherwise its fibres are in a file of their own
};

/// A new format is one file that defines a MeshReader, and one line in list.cc.
std::vector<MeshFormat> &mesh_formats();

/// With its dot, in lower case.
std::string extension_of(const std::string &path);
/// The file with the same stem and the first of these extensions that exists, in lower or upper case.
std::optional<std::string> find_companion(const std::string &path,
                                          const std::vector<std::string> &extensions);
std::string require_companion(const std::string &path, const std::vector<std::string> &extensions);
/// All that is in the same folder, sorted.
std::vector<std::filesystem::path> files_beside(const std::filesystem::path &path);

/// A name as gmsh writes it, in double quotes.
std::string without_quotes(std::string_view name);

void add_vertex(Scanner &in, FileMesh &file, std::int64_t number, const Point &point);
/// Reads an element's vertex numbers, as many as `nodes` holds, and gives their indices.
void read_nodes(Scanner &in, const FileMesh &file, std::int64_t element, BinaryType type,
                std::vector<std::uint32_t> &nodes);

} // namespace bidomain_dg
