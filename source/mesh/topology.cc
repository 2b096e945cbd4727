#include "topology.h"

#include "disjoint_sets.h"

#include <bidomain_dg/base/error.h>

#include <unistd.h>

#include <algorithm>
#include <cassert>
#include <numeric>
#include <sstream>

namespace bidomain_dg {
namespace {
/// The sides, sorted by their lowest vertex, and where each vertex's sides start.
struct SidesByVertex {
  std::vector<std::uint32_t> starts, sides;

  explicit SidesByVertex(const Mesh &mesh)
      : starts(mesh.vertices.size() + 2), sides(mesh.n_cells() * mesh.shape.n_faces()) {
    for (std::uint32_t side = 0; side < sides.size(); ++side)
      ++starts[face_key(mesh, side)[0] + 2];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (std::uint32_t side = 0; side < sides.size(); ++side)
      sides[starts[face_key(mesh, side)[0] + 1]++] = side;
  }
};

void find_pieces(Mesh &mesh) {
  constexpr std::uint32_t unseen = UINT32_MAX;
  const unsigned n_faces = mesh.shape.n_faces();
  mesh.cell_pieces.assign(mesh.n_cells(), unseen);
  mesh.n_pieces = 0;
  std::vector<std::uint32_t> pending;
  const auto visit = [&](std::uint32_t cell) {
    if (mesh.cell_pieces[cell] == unseen) {
      mesh.cell_pieces[cell] = mesh.n_pieces;
      pending.push_back(cell);
    }
  };
  for (std::uint32_t seed = 0; seed < mesh.n_cells(); ++seed) {
    if (mesh.cell_pieces[seed] != unseen)
      continue;
    for (visit(seed); !pending.empty();) {
      const std::uint32_t cell = pending.back();
      pending.pop_back();
      for (unsigned face = 0; face < n_faces; ++face)
        if (const std::uint32_t opposite = mesh.opposite_side[cell * n_faces + face];
            opposite != Mesh::boundary)
          visit(opposite / n_faces);
    }
    ++mesh.n_pieces;
  }
}

void join(Mesh &mesh, std::uint32_t side, std::uint32_t other) {
  assert(side != other && "a face has two different sides");
  assert(mesh.opposite_side[side] == Mesh::boundary && mesh.opposite_side[other] == Mesh::boundary &&
         "a side is joined once, so that opposite sides are mutual");
  mesh.opposite_side[side] = other;
  mesh.opposite_side[other] = side;
}

/// Prefers pairs that link pieces, so that a small defect does not become an island that no wave reaches.
void join_in_pairs(Mesh &mesh, const std::vector<std::vector<std::uint32_t>> &crowded) {
  find_pieces(mesh);
  DisjointSets pieces(mesh.n_pieces);
  const auto piece_of = [&](std::uint32_t side) {
    return pieces.find(mesh.cell_pieces[side / mesh.shape.n_faces()]);
  };
  for (std::vector<std::uint32_t> sides : crowded)
    for (std::size_t i = 0; i + 1 < sides.size(); i += 2) {
      constexpr std::size_t most_tried = 16;
      for (std::size_t j = i + 2; j < std::min(sides.size(), i + most_tried); ++j)
        if (piece_of(sides[i + 1]) == piece_of(sides[i]) && piece_of(sides[j]) != piece_of(sides[i]))
          std::swap(sides[i + 1], sides[j]);
      join(mesh, sides[i], sides[i + 1]);
      pieces.unite(piece_of(sides[i]), piece_of(sides[i + 1]));
    }
}
} // namespace

FaceKey face_key(const Mesh &mesh, std::uint32_t side) {
  const unsigned n_faces = mesh.shape.n_faces();
  FaceKey key{no_vertex, no_vertex, no_vertex, no_vertex};
  for (unsigned k = 0; k < mesh.shape.n_face_vertices(); ++k)
    key[k] = mesh.vertex_index(side / n_faces, mesh.shape.face_vertex(side % n_faces, k));
  const auto order = [&](unsigned i, unsigned j) {
    const std::uint32_t low = std::min(key[i], key[j]);
    key[j] = std::max(key[i], key[j]);
    key[i] = low;
  };
  order(0, 1);
  order(2, 3);
  order(0, 2);
  order(1, 3);
  order(1, 2);
  return key;
}

void require_countable(double n_cells, const std::string &what, const std::string &remedy) {
  constexpr double most_cells = 250e6; // times 8 vertices or 6 sides, within METIS's signed 32 bits
  constexpr double bytes_per_cell = 200;
  const double memory = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  if (n_cells <= most_cells && (memory <= 0 || n_cells * bytes_per_cell <= memory))
    return;
  std::ostringstream message;
  message.precision(3);
  message << what << " would have " << n_cells << " cells, ";
  if (n_cells > most_cells)
    message << "and the limit is " << most_cells / 1e6 << " million. ";
  else
    message << "which need " << n_cells * bytes_per_cell / 1e9
            << " GB on the first rank, and its machine has " << memory / 1e9 << " GB. ";
  throw input_error(message.str() + remedy);
}

std::vector<std::vector<std::uint32_t>> connect(Mesh &mesh) {
  assert(mesh.cell_vertices.size() == mesh.n_cells() * mesh.shape.n_vertices() &&
         "each cell has a tag and all of its vertices");
  assert(std::all_of(mesh.cell_vertices.begin(), mesh.cell_vertices.end(),
                     [&](std::uint32_t vertex) { return vertex < mesh.vertices.size(); }) &&
         "the readers have refused unknown vertices");
  const SidesByVertex index(mesh);
  mesh.opposite_side.assign(index.sides.size(), Mesh::boundary);
  std::vector<std::vector<std::uint32_t>> crowded;
  std::vector<std::pair<FaceKey, std::uint32_t>> faces;
  for (std::size_t vertex = 0; vertex < mesh.vertices.size(); ++vertex) {
    faces.clear();
    for (std::uint32_t i = index.starts[vertex]; i < index.starts[vertex + 1]; ++i)
      faces.emplace_back(face_key(mesh, index.sides[i]), index.sides[i]);
    std::sort(faces.begin(), faces.end());
    for (std::size_t first = 0, end = 0; first < faces.size(); first = end) {
      while (end < faces.size() && faces[end].first == faces[first].first)
        ++end;
      if (end - first == 2)
        join(mesh, faces[first].second, faces[first + 1].second);
      if (end - first > 2) {
        crowded.emplace_back();
        for (std::size_t i = first; i < end; ++i)
          crowded.back().push_back(faces[i].second);
      }
    }
  }
  if (!crowded.empty())
    join_in_pairs(mesh, crowded);
  find_pieces(mesh);
  return crowded;
}

std::vector<double> facet_hat_weights(const Mesh &mesh, const std::vector<int> &facet_tags) {
  std::vector<double> weights(mesh.vertices.size());
  for (const auto *facets : {&mesh.facets, &mesh.further_facets})
    for (const Mesh::Facet &facet : *facets)
      if (std::find(facet_tags.begin(), facet_tags.end(), facet.tag) != facet_tags.end())
        for (const std::uint32_t vertex : face_key(mesh, facet.side))
          if (vertex != no_vertex)
            weights[vertex] = 1;
  return weights;
}

} // namespace bidomain_dg
