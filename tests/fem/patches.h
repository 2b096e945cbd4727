#pragma once

#include "distorted_mesh.h"

#include <bidomain_dg/fem/space.h>

namespace bidomain_dg {

/// A box whose hexahedra or quadrilaterals are numbered from random corners, so that faces are turned.
inline Mesh turned_box(CellShape shape, unsigned n, double jitter) {
  Mesh mesh = distorted_box(shape, n, jitter);
  const unsigned n_vertices = shape.n_vertices();
  for (std::size_t cell = 0; cell < mesh.n_cells() && !shape.simplex; ++cell)
    for (std::size_t turn = 0; turn < cell % 5; ++turn) {
      std::uint32_t *corners = &mesh.cell_vertices[cell * n_vertices];
      const std::vector<std::uint32_t> old(corners, corners + n_vertices);
      const unsigned a = turn % (shape.dim - 1); // a quarter turn from axis a to the next
      for (unsigned v = 0; v < n_vertices; ++v)
        corners[v] = old[(v & ~(3U << a)) | (((v >> (a + 1)) & 1U) << a) | ((~v >> a) & 1U) << (a + 1)];
    }
  return refine(std::move(mesh)); // which finds the neighbours anew
}

/// Patches with from 1 to 3 parts and degrees in a range, by a rule that no partition changes.
struct RandomPatches {
  RandomPatches(CellShape shape, double jitter, unsigned lowest, unsigned highest, unsigned seed = 0)
      : mesh(share(shape.simplex && shape.dim == 3 ? distorted_box(shape, 2, jitter)
                                                   : turned_box(shape, 2, jitter))),
        grid(mesh, resolutions(mesh, lowest, highest, seed), diagonals(mesh)), space(grid, lowest, highest) {}

  static std::vector<PatchResolution> resolutions(const LocalMesh &mesh, unsigned lowest, unsigned highest,
                                                  unsigned seed) {
    std::vector<PatchResolution> all;
    for (const std::uint64_t id : mesh.cell_ids) {
      std::mt19937 random(1000 * seed + id);
      all.push_back({static_cast<std::uint8_t>(1 + random() % 3),
                     static_cast<std::uint8_t>(lowest + random() % (highest - lowest + 1))});
    }
    return all;
  }
  static std::vector<std::uint8_t> diagonals(const LocalMesh &mesh) {
    std::vector<std::uint8_t> all;
    for (const std::uint64_t id : mesh.cell_ids)
      all.push_back(mesh.shape.simplex && mesh.shape.dim == 3 ? id % 3 : 0);
    return all;
  }

  const LocalMesh mesh;
  const PatchGrid grid;
  const DiscontinuousSpace space;
};

} // namespace bidomain_dg
