#include "distorted_mesh.h"

#include <bidomain_dg/fem/cut_cell.h>
#include <bidomain_dg/fem/error_norms.h>
#include <bidomain_dg/fem/locate.h>

#include <gtest/gtest.h>

#include <numeric>

using namespace bidomain_dg;

namespace {
double distance_from_identity(const Matrix &a) {
  double largest = 0;
  for (unsigned i = 0; i < a.rows; ++i)
    for (unsigned j = 0; j < a.columns; ++j)
      largest = std::max(largest, std::abs(a(i, j) - (i == j)));
  return largest;
}

/// The integral of 1 and of x over the part of the mesh in the shape.
std::pair<double, double> moments(const Space &space, const BoxOrBall &shape) {
  const CutCellIntegrator integrator(space.element, shape);
  Vector load(space.size());
  for (std::size_t cell = 0; cell < space.n_blocks; ++cell)
    integrator.integrate(MappedCell(space.mesh, cell), &load[cell * space.block_size]);
  const Vector one = space.constant(), x = space.project([](const Point &point) { return point[0]; });
  return {space.mesh.comm.sum(std::inner_product(load.begin(), load.end(), one.begin(), 0.0)),
          space.mesh.comm.sum(std::inner_product(load.begin(), load.end(), x.begin(), 0.0))};
}
} // namespace

TEST(Dubiner, MassMatrixIsTheIdentity) {
  for (const unsigned dim : {2, 3})
    for (unsigned degree = 1; degree <= 8; ++degree) {
      const Element element({dim, true}, degree);
      for (const Quadrature &rule : {element.rule, gauss_rule(element.shape, degree + 2)}) {
        const Matrix values = element.values(rule.points);
        EXPECT_LT(distance_from_identity(scale_columns(transpose(values), rule.weights) * values), 1e-12)
            << dim << "D, degree " << degree;
      }
    }
}

TEST(Dubiner, MatchesTheClosedFormAtTheCollapsedVertex) {
  const Matrix values = Element({2, true}, 1).values({{0.2, 0.3}, {0, 1}});
  EXPECT_NEAR(values(0, 0), std::sqrt(2), 1e-14);
  EXPECT_NEAR(values(0, 1), std::sqrt(12) * (2 * 0.2 + 0.3 - 1), 1e-14);
  EXPECT_NEAR(values(0, 2), 2 * (3 * 0.3 - 1), 1e-14);
  EXPECT_NEAR(values(1, 1), 0, 1e-14);
  EXPECT_NEAR(values(1, 2), 4, 1e-14);
}

TEST(Element, GradientsMatchDifferences) {
  const Vector random = random_vector(3, 1);
  for (const CellShape shape : every_shape)
    for (unsigned degree = 1; degree <= 8; ++degree)
      for (unsigned axis = 0; axis < shape.dim; ++axis) {
        const Element element(shape, degree);
        Point xi, step;
        for (unsigned a = 0; a < shape.dim; ++a)
          xi[a] = 0.2 + 0.1 * random[a];
        step[axis] = 1e-6;
        const Matrix values = element.values({xi - step, xi + step}),
                     slopes = element.derivatives({xi}, axis);
        for (unsigned i = 0; i < element.n_dofs; ++i)
          ASSERT_NEAR(slopes(0, i), (values(1, i) - values(0, i)) / 2e-6, 1e-6);
      }
}

TEST(Lagrange, TransformsAreInverses) {
  for (const unsigned dim : {2, 3})
    for (unsigned degree = 1; degree <= 8; ++degree) {
      const Element element({dim, true}, degree);
      EXPECT_LT(distance_from_identity(modal_to_nodal(element) * nodal_to_modal(element)), 1e-11);
    }
}

TEST(ParallelCutCells, HoldTheMeasureAndCentreOfAShape) {
  for (const CellShape shape : every_shape)
    for (const double jitter : {0.0, 0.15})
      for (const double radius : {0.003, 0.31}) {
        SCOPED_TRACE(testing::Message() << shape.dim << shape.simplex << " " << jitter << " " << radius);
        const LocalMesh mesh = share(distorted_box(shape, 3, jitter));
        const DiscontinuousSpace space(mesh, 2);
        const Point centre(0.335, 0.52, shape.dim == 3 ? 0.45 : 0), half(radius, radius, radius);
        const auto [ball, ball_x] = moments(space, {{}, {}, centre, radius});
        EXPECT_NEAR(ball / (std::pow(radius, shape.dim) * M_PI * (shape.dim == 3 ? 4.0 / 3 : 1)), 1, 5e-4);
        EXPECT_NEAR(ball_x / ball, centre[0], 1e-3 * radius);
        const auto [box, box_x] = moments(space, {centre - half, centre + half, {}, {}});
        const double tolerance = shape.simplex || jitter == 0 ? 1e-9 : 2e-3;
        EXPECT_NEAR(box / std::pow(2 * radius, shape.dim), 1, tolerance);
        EXPECT_NEAR(box_x / box, centre[0], tolerance * radius);
      }
}

TEST(ParallelLocate, FindsPointsInsideAndNoneFarOutside) {
  for (const CellShape shape : every_shape) {
    const LocalMesh mesh = share(distorted_box(shape, 3, 0.2));
    const Vector random = random_vector(600, 2);
    std::vector<Point> points;
    for (unsigned k = 0; k < 600; k += 3)
      points.emplace_back(0.5 + 0.6 * random[k], 0.5 + 0.6 * random[k + 1],
                          shape.dim == 3 ? 0.5 + 0.6 * random[k + 2] : 0);
    const std::vector<Location> locations = locate(mesh, points);
    for (unsigned k = 0; k < points.size(); ++k) {
      Point nearest;
      for (unsigned a = 0; a < 3; ++a)
        nearest[a] = std::clamp(points[k][a], 0.0, 1.0);
      // The cells' diameters lie between 0.2 and 1, and a twentieth of that counts as inside.
      if (const double distance = norm(points[k] - nearest); distance == 0) {
        EXPECT_EQ(locations[k].n_touching, 1U);
        for (const PointInCell &place : locations[k].cells)
          EXPECT_LT(norm(MappedCell(mesh, place.cell).position(place.xi) - points[k]), 1e-12);
      } else if (distance < 0.01 || distance > 0.05) {
        EXPECT_EQ(locations[k].n_touching > 0, distance < 0.01);
      }
    }
  }
  const LocalMesh cubes = share(distorted_box({3, false}, 2, 0));
  EXPECT_EQ(locate(cubes, {{0.5, 0.5, 0.5}})[0].n_touching, 8U);
}

TEST(ParallelErrorNorms, MatchIntegralsDoneByHand) {
  for (const CellShape shape : every_shape) {
    const LocalMesh mesh = share(distorted_box(shape, 2, 0));
    const DiscontinuousSpace space(mesh, 2);
    const std::vector<char> all(mesh.n_cells(), true);
    const Vector step = space.project([](const Point &x) { return x[0] > 0.5; });
    const FieldError error = measure_error(
        space, space.on_cells(step), [](const Point &x) { return x[0]; }, all, 10);
    EXPECT_NEAR(error.L2, std::sqrt(1.0 / 12), 1e-12);
    EXPECT_NEAR(error.Linf, 0.5, 1e-8);
    EXPECT_NEAR(error.H1, std::sqrt(1 + 1.0 / 12), 1e-10);
    EXPECT_NEAR(error.DG, std::sqrt(1 + 10 * 4 / (0.5 * std::sqrt(shape.dim))), 1e-9);
  }
}
