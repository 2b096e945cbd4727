// The list of the interior faces of a rank's cells.
#pragma once

#include <bidomain_dg/mesh/local_mesh.h>

namespace bidomain_dg {

/// A face between two cells. The first is this rank's.
struct Face {
  static constexpr std::uint32_t remote = UINT32_MAX;

  std::array<std::uint32_t, 2> cells; ///< the second may be `remote`
  std::array<std::uint32_t, 2> sides; ///< as in LocalMesh::opposite_side
};

/// Each face between two cells once; one between two ranks is in the list of both.
inline std::vector<Face> inner_faces(const LocalMesh &mesh) {
  const std::uint32_t n_faces = mesh.shape.n_faces();
  std::vector<Face> faces;
  for (std::uint32_t side = 0; side < mesh.n_sides(); ++side)
    if (const std::uint32_t other = mesh.opposite_side[side]; other != LocalMesh::boundary && other > side)
      faces.push_back(
          {{side / n_faces, other < mesh.n_sides() ? other / n_faces : Face::remote}, {side, other}});
  return faces;
}

} // namespace bidomain_dg
