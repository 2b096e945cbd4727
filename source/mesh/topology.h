// Finds which cells share each face, and the connected components ("pieces") of a mesh.
#pragma once

#include <bidomain_dg/mesh/mesh.h>

namespace bidomain_dg {

constexpr std::uint32_t no_vertex = UINT32_MAX;

/// A face's vertices in rising order, filled up with no_vertex.
using FaceKey = std::array<std::uint32_t, 4>;
FaceKey face_key(const Mesh &mesh, std::uint32_t side);

/// Refuses a mesh that outgrows the index type or the machine, before it is made.
void require_countable(double n_cells, const std::string &what, const std::string &remedy);

/// Sets opposite_side and the pieces, and returns the sides of each face that more than two cells share.
/// Those are joined in pairs, and an odd one is boundary.
std::vector<std::vector<std::uint32_t>> connect(Mesh &mesh);

} // namespace bidomain_dg
