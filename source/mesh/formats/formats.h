#pragma once

#include "../file_mesh.h"
#include "scanner.h"

#include <filesystem>

namespace bidomain_dg {

/// Each reads the file at file.path, and those that belong with it.
void read_gmsh(FileMesh &file, const MeshFileOptions &options);
void read_carp(FileMesh &file, const MeshFileOptions &options);
void read_tetgen(FileMesh &file, const MeshFileOptions &options);
void read_vtk_legacy(FileMesh &file, const MeshFileOptions &options);
void read_vtk_xml(FileMesh &file, const MeshFileOptions &options);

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
