// Moving functions and states between the resolutions of a patch.
#include "../../source/adaptivity/grid_transfer.h"
#include "fem/distorted_mesh.h"

#include <bidomain_dg/tissue/block_pool.h>

#include <gtest/gtest.h>

#include <numeric>

using namespace bidomain_dg;

namespace {
/// The coefficients of f on the cells of a subdivided reference cell.
std::vector<double> on_cells(CellShape shape, PatchResolution resolution,
                             const std::function<double(const Point &)> &f) {
  const Subdivision &split = Subdivision::of(shape, resolution.parts);
  const Element element(shape, resolution.degree);
  std::vector<double> coefficients;
  for (std::size_t child = 0; child < split.n_children(); ++child) {
    Matrix values(element.rule.size(), 1);
    for (std::size_t q = 0; q < values.rows; ++q)
      values(q, 0) = f(split.to_parent(child, element.rule.points[q]));
    const Matrix own = element.projection() * values;
    coefficients.insert(coefficients.end(), own.entries.begin(), own.entries.end());
  }
  return coefficients;
}

const std::array<PatchResolution, 4> resolutions{{{1, 2}, {1, 4}, {2, 3}, {3, 3}}};
} // namespace

TEST(PatchTransfer, KeepsAQuadraticBetweenAnyTwoResolutions) {
  const auto quadratic = [](const Point &x) {
    return 1 + x[0] - 2 * x[1] * x[0] + 3 * x[2] * x[2] - x[1] * x[2];
  };
  for (const CellShape shape : every_shape)
    for (const PatchResolution from : resolutions)
      for (const PatchResolution to : resolutions) {
        const std::vector<double> exact = on_cells(shape, to, quadratic);
        std::vector<double> moved(exact.size());
        PatchTransfer::of(shape, from, to, 0).apply(on_cells(shape, from, quadratic).data(), moved.data());
        for (std::size_t i = 0; i < exact.size(); ++i)
          ASSERT_NEAR(moved[i], exact[i], 1e-12);
      }
}

TEST(PatchTransfer, CoarseningKeepsTheMeanOfARoughFunction) {
  for (const CellShape shape : every_shape) {
    const Element fine(shape, 3), coarse(shape, 2);
    const std::size_t n_cells = Subdivision::of(shape, 3).n_children();
    const Vector rough = random_vector(n_cells * fine.n_dofs, 5);
    std::vector<double> moved(coarse.n_dofs);
    PatchTransfer::of(shape, {3, 3}, {1, 2}, 0).apply(rough.data(), moved.data());
    double mean = 0;
    for (std::size_t cell = 0; cell < n_cells; ++cell)
      mean += local_dot(fine.mean.data(), &rough[cell * fine.n_dofs], fine.n_dofs) / n_cells;
    EXPECT_NEAR(local_dot(coarse.mean.data(), moved.data(), coarse.n_dofs), mean, 1e-13);
  }
}

// On the unit square, the part of x^2 that no line holds is a Legendre polynomial, with the mean square 1 /
// 180.
TEST(HighModes, MeasureWhatALowerDegreeLacks) {
  for (const CellShape shape : every_shape) {
    const HighModes &modes = HighModes::of(shape, 4);
    const std::vector<double> square =
        on_cells(shape, {1, 4}, [](const Point &x) { return x[1] * x[1] + x[0]; });
    EXPECT_NEAR(modes.mean_square(square.data(), 3), 0, 1e-26);
    if (shape.simplex)
      EXPECT_GT(modes.mean_square(square.data(), 2), 1e-3);
    else
      EXPECT_NEAR(modes.mean_square(square.data(), 2), 1.0 / 180, 1e-15);
  }
}

TEST(LimitAndConserve, KeepsGatesInTheirRangeAndTheirMean) {
  std::mt19937 random(11);
  std::uniform_real_distribution<double> uniform;
  for (unsigned trial = 0; trial < 200; ++trial) {
    const double least = std::pow(uniform(random), 8),
                 largest = least + (1 - least) * (1 - std::pow(uniform(random), 8)),
                 mean = least + uniform(random) * (largest - least);
    std::vector<double> weights(20, 0.05), values;
    for (std::size_t i = 0; i < weights.size(); ++i)
      values.push_back(1.6 * uniform(random) - 0.3);
    limit_and_conserve(least, largest, mean, weights, values);
    EXPECT_GE(*std::min_element(values.begin(), values.end()), 0);
    EXPECT_LE(*std::max_element(values.begin(), values.end()), 1);
    EXPECT_NEAR(std::accumulate(values.begin(), values.end(), 0.0) / 20, mean, 1e-14);
  }
}

TEST(LimitAndConserve, LetsATrendGoOnToTheCorners) {
  const std::vector<double> weights(3, 1.0 / 3), trend{8.5, 8.7, 8.9};
  std::vector<double> values = trend;
  limit_and_conserve(8.55, 8.85, 8.7, weights, values);
  for (unsigned i = 0; i < 3; ++i)
    EXPECT_NEAR(values[i], trend[i], 1e-14);
}

TEST(BlockPool, GivesBlocksThatDoNotOverlapAsTheyComeAndGo) {
  BlockPool pool;
  std::mt19937 random(2);
  std::vector<std::pair<double *, std::size_t>> live;
  for (unsigned turn = 0; turn < 3000; ++turn) {
    if (live.empty() || random() % 5 < (turn < 1500 ? 4 : 1)) {
      const std::size_t size = 1024 * (1 + random() % 3);
      double *block = live.emplace_back(pool.allocate(size), size).first;
      block[0] = block[size - 1] = reinterpret_cast<std::uintptr_t>(block);
      continue;
    }
    std::swap(live[random() % live.size()], live.back());
    const auto [block, size] = live.back();
    ASSERT_EQ(block[0], reinterpret_cast<std::uintptr_t>(block));
    ASSERT_EQ(block[size - 1], block[0]);
    pool.release(block);
    live.pop_back();
  }
}
