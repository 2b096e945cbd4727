// Reading a mesh, with its tags and fibres, from a file in any of the supported formats.
#pragma once

#include <bidomain_dg/mesh/mesh.h>

#include <optional>

namespace bidomain_dg {

struct MeshFileOptions {
  std::optional<double> length_unit; ///< in m; by default 1e-6 for openCARP and 1 otherwise
  /// The arrays of a VTK or gmsh file to read, where they have none of the usual names. For openCARP and
  /// TetGen, `fibre_array` may name the file of fibres, and the others are refused.
  std::string tag_array, fibre_array, sheet_array;
  /// Whether to join cells that touch without sharing their vertices. By default hanging nodes are joined,
  /// and seams, which may be meant as slits, are only reported.
  std::optional<bool> join_seams = std::nullopt;
  /// Doubts about which data to take are reported only for those that the caller uses.
  bool uses_tags = true, uses_fibres = true, uses_sheets = true;
};

/// Reads, checks and mends a mesh in the format that its extension names, and adds to `warnings`.
Mesh read_mesh(const std::string &path, const MeshFileOptions &options, std::vector<std::string> &warnings);

/// 1 at the vertices that an openCARP .vtx file or a plain list names, by the mesh file's own numbers, and 0
/// elsewhere, for Mesh::vertex_functions. Call it before refine().
std::vector<double> read_vertex_file(const std::string &path, const Mesh &mesh);

} // namespace bidomain_dg
