// A mended mesh must fill the same place as its file's cells, and have no boundary within it.
#include "helpers.h"
#include "scratch.h"

#include <algorithm>
#include <random>
#include <sstream>

namespace bidomain_dg {
namespace {
enum VtkType {
  line = 3,
  triangle = 5,
  strip = 6,
  polygon = 7,
  pixel = 8,
  quad = 9,
  tetrahedron = 10,
  voxel = 11,
  wedge = 13
};

/// Writes a VTK file in mm, with six digits, in which cells of one body share the points that coincide.
class Mending : public testing::Test, protected Scratch {
protected:
  void add(VtkType type, const std::vector<Point> &corners, int tag = 1, int body = 0) {
    Cell &cell = cells_.emplace_back(Cell{type, tag, {}});
    for (const Point &x : corners) {
      const std::array<long, 4> key{std::lround(1e6 * x[0]), std::lround(1e6 * x[1]), std::lround(1e6 * x[2]),
                                    body};
      const auto [entry, is_new] = indices_.try_emplace(key, points_.size());
      if (is_new)
        points_.push_back(x);
      cell.points.push_back(entry->second);
    }
  }

  void add_block(CellShape shape, const Point &lower, const Point &upper, unsigned n, int body = 0) {
    const Mesh box = make_box(lower, upper, std::vector<unsigned>(shape.dim, n), shape.simplex);
    for (std::size_t cell = 0; cell < box.n_cells(); ++cell) {
      std::vector<Point> corners;
      for (unsigned v = 0; v < shape.n_vertices(); ++v)
        corners.push_back(box.vertex(cell, v));
      add(shape.dim == 2 ? (shape.simplex ? triangle : pixel) : (shape.simplex ? tetrahedron : voxel),
          corners, 1, body);
    }
  }

  /// Turns the mesh out of the axes if asked, so that coordinates are rounded, and empties it.
  Mesh mend(std::optional<bool> join_seams = {}, bool turned = false) {
    std::ostringstream text;
    text << "# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS " << points_.size()
         << " float\n";
    for (const Point &x : points_)
      for (const double value :
           turned ? (1.0 / 3) * Point(dot(x, {2, -1, 2}), dot(x, {2, 2, -1}), dot(x, {-1, 2, 2})) : x)
        text << value << ' ';
    std::shuffle(cells_.begin(), cells_.end(), random);
    std::ostringstream rows, types, tags;
    std::size_t size = 0;
    for (const Cell &cell : cells_) {
      rows << '\n' << cell.points.size();
      for (const std::size_t point : cell.points)
        rows << ' ' << point;
      size += 1 + cell.points.size();
      types << '\n' << cell.type;
      tags << '\n' << cell.tag;
    }
    const std::size_t n = cells_.size();
    text << "\nCELLS " << n << ' ' << size << rows.str() << "\nCELL_TYPES " << n << types.str()
         << "\nCELL_DATA " << n << "\nSCALARS tag int\nLOOKUP_TABLE default" << tags.str();
    write("a.vtk", text.str());
    points_.clear();
    cells_.clear();
    indices_.clear();
    MeshFileOptions options;
    options.length_unit = 1e-3;
    options.join_seams = join_seams;
    return read("a.vtk", options);
  }

  static void expect_whole(const Mesh &mesh, double measure, double outer) {
    const MeshSummary summary = summarise(mesh);
    EXPECT_NEAR(summary.measure / std::pow(1e-3, mesh.shape.dim), measure, 1e-4);
    EXPECT_NEAR(outer_measure(mesh) / std::pow(1e-3, mesh.shape.dim - 1), outer, 1e-3);
    EXPECT_EQ(mesh.n_pieces, 1U);
    EXPECT_GT(summary.worst_quality, 1e-3);
  }

  std::mt19937 random{3};

private:
  struct Cell {
    VtkType type;
    int tag;
    std::vector<std::size_t> points;
  };
  std::vector<Point> points_;
  std::vector<Cell> cells_;
  std::map<std::array<long, 4>, std::size_t> indices_;
};

TEST_F(Mending, JoinsBlocksOfAnyTwoResolutions) {
  for (const CellShape &shape : all_shapes)
    for (const auto &[coarse, fine] : {std::pair(1U, 2U), {1, 4}, {2, 3}, {3, 5}})
      for (const bool turned : {false, true}) {
        SCOPED_TRACE(testing::Message()
                     << shape.dim << shape.simplex << ' ' << coarse << ':' << fine << ' ' << turned);
        const double z = shape.dim - 2;
        add_block(shape, {}, {1, 1, z}, coarse);
        add_block(shape, {1, 0, 0}, {2, 1, z}, fine);
        expect_whole(mend({}, turned), 2, shape.dim == 2 ? 6 : 10);
        ASSERT_EQ(warnings.size(), 1U);
        EXPECT_TRUE(contains(warnings[0], "hanging nodes"));
      }
}

TEST_F(Mending, JoinsRandomOctrees) {
  for (unsigned trial = 0; trial < 32; ++trial) {
    SCOPED_TRACE(trial);
    const unsigned dim = 2 + trial % 2;
    const Mesh blocks = make_box({}, {3, 2, 2.0 * (dim - 2)},
                                 dim == 2 ? std::vector{3U, 2U} : std::vector{3U, 2U, 2U}, false);
    for (std::size_t block = 0; block < blocks.n_cells(); ++block)
      add_block({dim, trial % 4 > 1 && random() % 2 == 0}, blocks.vertex(block, 0),
                blocks.vertex(block, (1U << dim) - 1), 1U << (random() % 3));
    expect_whole(mend({}, trial % 8 >= 4), dim == 2 ? 6 : 12, dim == 2 ? 10 : 32);
  }
}

TEST_F(Mending, NamesASeamAndJoinsItIfAsked) {
  for (const CellShape &shape : all_shapes) {
    const auto two_bodies = [&](std::optional<bool> join_seams) {
      const double z = shape.dim - 2;
      add_block(shape, {}, {1, 1, z}, 2, 0);
      add_block(shape, {1, 0, 0}, {2, 1, z}, 2, 1);
      return mend(join_seams, shape.dim == 3);
    };
    const Mesh apart = two_bodies({});
    EXPECT_EQ(apart.n_pieces, 2U);
    ASSERT_EQ(warnings.size() + summarise(apart).warnings.size(), 1U);
    EXPECT_TRUE(contains(warnings[0], "coincide but are not merged"));
    EXPECT_EQ(two_bodies(false).n_pieces, 2U);
    EXPECT_TRUE(warnings.empty());
    const Mesh joined = two_bodies(true);
    expect_whole(joined, 2, shape.dim == 2 ? 6 : 10);
    EXPECT_EQ(joined.shape.simplex, shape.simplex);
    EXPECT_TRUE(warnings.empty());
  }
}

TEST_F(Mending, JoinsASmallBlockOnALargeFace) {
  for (unsigned trial = 0; trial < 24; ++trial) {
    SCOPED_TRACE(trial);
    const Point corner(1, 0.2 * (trial % 3), 0.7 * (trial / 3 % 2));
    add_block({3, trial % 4 == 0}, {}, {1, 1, 1}, 1 + trial / 12);
    add_block({3, false}, corner, corner + Point(0.5, 0.5, 0.5), 1 + trial % 5 / 2);
    expect_whole(mend(true, trial % 2 == 1), 1.125, 7.5 - std::min(0.5, 1 - corner[2]));
  }
}

TEST_F(Mending, LeavesANarrowGapOpen) {
  add_block({2, true}, {}, {1, 1}, 2);
  add_block({2, true}, {1.01, 0}, {2, 1}, 3);
  EXPECT_EQ(mend(true).n_pieces, 2U);
  EXPECT_TRUE(warnings.empty());
}

TEST_F(Mending, SplitFacesKeepTheirTags) {
  add_block({3, false}, {}, {1, 1, 1}, 1);
  add_block({3, false}, {1, 0, 0}, {2, 1, 1}, 2);
  add(quad, {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}}, 7);
  const Mesh mesh = mend(true);
  double area = 0;
  for (const Mesh::Facet &facet : mesh.facets) {
    const auto x = [&](unsigned k) { return 1e3 * face_vertex(mesh, facet.side, k); };
    area += facet.tag == 7 ? std::abs(cross(x(1) - x(0), x(2) - x(0))[2]) / 2 : 0;
  }
  EXPECT_NEAR(area, 1, 1e-9);
}

TEST_F(Mending, AFlatTetrahedronBetweenTwoDiagonalsLeavesNoGap) {
  const Point a(0, 0), b(1, 0), c(1, 1), d(0, 1), top(0.5, 0.5, 1), bottom(0.5, 0.5, -1);
  for (const std::vector<Point> &corners :
       {std::vector{a, b, c, top}, {a, c, d, top}, {a, b, c, d}, {a, b, d, bottom}, {b, c, d, bottom}})
    add(tetrahedron, corners);
  expect_whole(mend(), 2.0 / 3, 2 * std::sqrt(5));
  ASSERT_EQ(warnings.size(), 1U);
  EXPECT_TRUE(contains(warnings[0], "flat"));
}

TEST_F(Mending, DropsCopiesWhicheverWayTheyTurn) {
  add_block({2, true}, {}, {1, 1}, 2);
  add_block({2, true}, {}, {1, 1}, 2);
  add(triangle, {{1, 0}, {2, 0}, {1, 0.5}});
  add(triangle, {{1, 0.5}, {2, 0}, {1, 0}});
  expect_whole(mend(), 1.25, 4.5 + std::sqrt(1.25));
  ASSERT_EQ(warnings.size(), 1U);
  EXPECT_TRUE(contains(warnings[0], "duplicates"));
}

TEST_F(Mending, SplitsStripsConcavePolygonsAndCollapsedCells) {
  add(polygon, {{0, 0}, {2, 0}, {2, 1}, {1, 1}, {1, 2}, {0, 2}});
  add(strip, {{1, 2}, {1, 1}, {2, 2}, {2, 1}, {2, 1}, {2, 2}, {3, 1}});
  add(quad, {{2, 0}, {3, 1}, {2, 1}, {2, 1}});
  expect_whole(mend(), 5, 6 + 2 * std::sqrt(2));
  EXPECT_TRUE(warnings.empty());
}

TEST_F(Mending, PrismsConformWhateverTheOrderOfTheirCorners) {
  const Mesh base = make_box({}, {2, 2}, {3, 3}, true);
  for (std::size_t cell = 0; cell < base.n_cells(); ++cell)
    for (const double z : {0.0, 0.5}) {
      std::array<unsigned, 3> order{0, 1, 2};
      std::shuffle(order.begin(), order.end(), random);
      std::vector<Point> corners;
      for (unsigned k = 0; k < 6; ++k)
        corners.push_back(base.vertex(cell, order[k % 3]) + Point(0, 0, k < 3 ? z : z + 0.5));
      add(wedge, corners);
    }
  const Mesh mesh = mend({}, true);
  expect_whole(mesh, 4, 16);
  EXPECT_EQ(mesh.n_cells(), 3 * 36U);
  EXPECT_TRUE(warnings.empty());
}

TEST_F(Mending, ShortLinesBetweenLayersAreLinksAndOthersCables) {
  for (const double z : {0.0, 0.2})
    add(quad, {{0, 0, z}, {3, 0, z}, {3, 1, z}, {0, 1, z}});
  add(line, {{0, 0, 0}, {0, 0, 0.2}}, 2);
  add(line, {{0, 0, 0}, {3, 0, 0}}, 3);
  add(line, {{0, 0, 0}, {3, 1, 0.2}}, 4);
  const Mesh mesh = mend();
  ASSERT_EQ(mesh.links.size(), 1U);
  EXPECT_NEAR(mesh.links[0].length, 0.2e-3, 1e-12);
  ASSERT_EQ(warnings.size() + summarise(mesh).warnings.size(), 1U);
  EXPECT_TRUE(contains(warnings[0], "1 line element(s) of the group 4"));

  // Each end's hat function stays (1 - x / 3) (1 - y).
  const Mesh fine = refine(mesh, 2);
  ASSERT_EQ(fine.link_cells.size(), 32U);
  for (const LinkCell &part : fine.link_cells)
    for (unsigned v = 0; v < 4; ++v)
      EXPECT_NEAR(part.hat[v],
                  (1 - fine.vertex(part.cell, v)[0] / 3e-3) * (1 - fine.vertex(part.cell, v)[1] / 1e-3),
                  1e-12);
}

} // namespace
} // namespace bidomain_dg
