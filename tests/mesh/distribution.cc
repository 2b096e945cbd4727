#include "helpers.h"

#include <bidomain_dg/mesh/distribute.h>

#include "../../source/mesh/topology.h"

#include <algorithm>
#include <numeric>
#include <random>

namespace bidomain_dg {
namespace {

/// The fullest rank's share of the chosen cells, over an even share.
double imbalance(const std::vector<int> &owners, int n_ranks,
                 const std::function<bool(std::size_t)> &chosen) {
  std::vector<double> counts(n_ranks);
  for (std::size_t cell = 0; cell < owners.size(); ++cell)
    counts.at(owners[cell]) += chosen(cell);
  return *std::max_element(counts.begin(), counts.end()) * n_ranks /
         std::accumulate(counts.begin(), counts.end(), 0.0);
}

/// Gives each cell another of its symmetries, so that faces meet in every orientation.
Mesh shuffled(Mesh mesh) {
  std::mt19937 random(1);
  const unsigned n = mesh.shape.n_vertices();
  for (auto cell = mesh.cell_vertices.begin(); cell != mesh.cell_vertices.end(); cell += n) {
    std::vector<unsigned> axes{0, 1, 2}, old(cell, cell + n);
    std::shuffle(axes.begin(), axes.begin() + mesh.shape.dim, random);
    const unsigned mirror = random() % n;
    if (mesh.shape.simplex) {
      std::shuffle(cell, cell + n, random);
      continue;
    }
    for (unsigned v = 0; v < n; ++v)
      cell[v] = old[((v % 2) << axes[0] | (v / 2 % 2) << axes[1] | (v / 4) << axes[2]) ^ mirror];
  }
  connect(mesh);
  mesh.facets.clear();
  for (std::uint32_t side = 0; side < mesh.opposite_side.size(); ++side)
    if (side < mesh.opposite_side[side])
      mesh.facets.push_back({side, static_cast<int>(face_key(mesh, side)[0])});
  return mesh;
}

void expect_matching_faces(const LocalMesh &local) {
  const unsigned n = local.shape.n_face_vertices(), n_faces = local.shape.n_faces();
  std::vector<Point> corners;
  for (std::size_t side = 0; side < local.n_sides(); ++side)
    for (unsigned k = 0; k < n; ++k)
      corners.push_back(face_vertex(local, side, k));
  std::vector<std::vector<Point>> outgoing(local.comm.size());
  for (const LocalMesh::Neighbour &neighbour : local.neighbours)
    for (const std::uint32_t side : neighbour.sides)
      outgoing[neighbour.rank].insert(outgoing[neighbour.rank].end(), &corners[side * n],
                                      &corners[side * n] + n);
  for (const std::vector<Point> &received : local.comm.exchange(outgoing))
    corners.insert(corners.end(), received.begin(), received.end());

  for (std::size_t side = 0; side < local.n_sides(); ++side) {
    std::uint64_t lowest = UINT64_MAX;
    for (unsigned k = 0; k < n; ++k) {
      const unsigned v =
          side / n_faces * local.shape.n_vertices() + local.shape.face_vertex(side % n_faces, k);
      lowest = std::min(lowest, local.vertex_ids[local.cell_vertices[v]]);
      if (local.opposite_side[side] == LocalMesh::boundary)
        continue;
      const unsigned match = (local.orientations[side] >> (2 * k)) & 3U;
      EXPECT_EQ(corners[side * n + k], corners.at(local.opposite_side[side] * n + match));
    }
    EXPECT_EQ(local.side_tags[side], lowest);
  }
}

TEST(ParallelDistribution, BothSidesOfEveryFaceAgree) {
  const Communicator comm;
  for (const CellShape &shape : all_shapes)
    for (const auto &[n, parts_per_rank] : {std::pair(1, 1), {1, 8}, {6, 1}, {4, 5}}) {
      Mesh mesh = shuffled(brick(shape, n));
      mesh.vertex_functions = {std::vector<double>(mesh.vertices.size())};
      std::iota(mesh.vertex_functions[0].begin(), mesh.vertex_functions[0].end(), 0);
      std::iota(mesh.cell_tags.begin(), mesh.cell_tags.end(), 0);
      for (const int tag : mesh.cell_tags)
        mesh.fibres.emplace_back(tag);
      const std::vector<int> owners = partition(mesh, comm.size(), parts_per_rank);
      const LocalMesh local = distribute(comm.is_root() ? &mesh : nullptr, owners, comm);

      expect_matching_faces(local);
      EXPECT_EQ(comm.sum(local.n_cells()), local.n_global_cells);
      EXPECT_EQ(
          comm.sum(std::count(local.opposite_side.begin(), local.opposite_side.end(), LocalMesh::boundary)),
          brick(shape, n).facets.size());
      EXPECT_TRUE(local.has_fibres && !local.has_sheets);
      for (std::size_t cell = 0; cell < local.n_cells(); ++cell) {
        const std::uint64_t id = local.cell_ids[cell];
        EXPECT_EQ(owners[id], comm.rank());
        EXPECT_EQ(local.cell_tags[cell], id);
        EXPECT_EQ(local.fibres[cell][0], id);
        std::vector<std::uint32_t> expected(shape.n_vertices());
        std::copy_n(&mesh.cell_vertices[id * expected.size()], expected.size(), expected.begin());
        if (shape.simplex)
          std::sort(expected.begin(), expected.end());
        for (unsigned v = 0; v < expected.size(); ++v) {
          EXPECT_EQ(local.vertex(cell, v), mesh.vertices[expected[v]]);
          EXPECT_EQ(local.vertex_functions[0][local.cell_vertices[cell * expected.size() + v]], expected[v]);
        }
      }
    }
}

TEST(Distribution, EachCubeFollowsANeighbour) {
  for (const unsigned dim : {2, 3}) {
    const Mesh mesh = make_box({}, {8, 8, 8}, std::vector<unsigned>(dim, 8), false);
    const LocalMesh local = distribute(&mesh, partition(mesh, 1), Communicator(MPI_COMM_SELF));
    for (std::size_t cell = 1; cell < local.n_cells(); ++cell)
      EXPECT_EQ(norm(local.vertex(cell, 0) - local.vertex(cell - 1, 0)), 1);
  }
}

TEST(Partition, IsEvenRepeatableAndSilent) {
  const Mesh mesh = brick({3, true}, 6);
  testing::internal::CaptureStdout();
  for (const int n_ranks : {2, 7, 20, 100, 1296})
    for (const unsigned parts_per_rank : {1, 4}) {
      const std::vector<int> owners = partition(mesh, n_ranks, parts_per_rank);
      EXPECT_LT(imbalance(owners, n_ranks, [](std::size_t) { return true; }), 1.03);
      EXPECT_EQ(owners, partition(mesh, n_ranks, parts_per_rank));
    }
  EXPECT_EQ(testing::internal::GetCapturedStdout(), "");
}

TEST(Partition, ManyPartsShareAMovingFront) {
  const Mesh mesh = make_box({}, {20, 7, 3}, {60, 21, 9}, false);
  std::vector<Point> centres;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    centres.push_back(centre(mesh, cell));
  for (const int n_ranks : {2, 3, 8}) {
    const std::vector<int> owners = partition(mesh, n_ranks, 64);
    for (const double reach : {5, 8, 11, 14, 17}) {
      const auto round = [&](std::size_t cell) { return std::abs(norm(centres[cell]) - reach) < 0.7; };
      const auto plane = [&](std::size_t cell) { return std::abs(centres[cell][0] - reach) < 0.7; };
      EXPECT_LT(imbalance(owners, n_ranks, round), 1 + 0.06 * n_ranks) << n_ranks << " ranks";
      EXPECT_LT(imbalance(owners, n_ranks, plane), 1 + 0.06 * n_ranks) << n_ranks << " ranks";
    }
  }
}

} // namespace
} // namespace bidomain_dg
