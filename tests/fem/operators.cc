#include "distorted_mesh.h"
#include "products.h"

#include <gtest/gtest.h>

using namespace bidomain_dg;

namespace {
bool is_coercive(Form form, double factor) {
  for (double &gamma : form.gamma)
    gamma *= factor;
  const std::vector<double> values = symmetric_eigensystem(dense_matrix(form)).values;
  return values[0] > -1e-12 * values.back();
}
} // namespace

TEST(ParallelOperator, MatrixFreeEqualsAssembled) {
  const Communicator comm;
  for (const CellShape shape : every_shape)
    for (const bool distorted : {false, true}) {
      Mesh whole = distorted_box(shape, shape.dim == 2 ? 4 : 2, distorted ? 0.25 : 0);
      std::vector<int> owners = partition(whole, comm.size());
      const auto grid = DistributedGrid::make(comm, &whole, owners);
      const LocalMesh mesh = distribute(&whole, owners, comm);
      const ConductivityField field = rotating_fibres(mesh, 0, distorted ? 2 : 0);
      for (const unsigned degree : {1, 2, 3, shape.dim == 2 ? 8 : 4}) {
        SCOPED_TRACE(testing::Message() << shape.dim << shape.simplex << distorted << " degree " << degree);
        const DiscontinuousSpace space(mesh, degree);
        const PenaltyMethod method{degree % 3 - 1.0, degree == 3 ? std::optional(10.0) : std::nullopt};
        Form form(mesh, space.element, std::make_shared<Metric>(mesh, space.element, field), method);
        std::vector<std::uint32_t> dirichlet;
        for (std::uint32_t side = 0; side < mesh.n_sides(); ++side)
          if (mesh.side_tags[side] == 1)
            dirichlet.push_back(side);
        form.set_dirichlet_sides(dirichlet);
        const Vector u = random_vector(space.size(), degree), fast = product(MatrixFreeStiffness(form), u);
        EXPECT_LT(relative_difference(fast, product(*grid->assemble(form, field), u)), 1e-12);
        if (shape.simplex && degree <= 4) {
          EXPECT_LT(
              relative_difference(fast, product(*grid->assemble(form, field, SimplexBasis::lagrange), u)),
              1e-11);
        }
      }
    }
}

TEST(ParallelOperator, GivesTheEnergyOfALinearFunction) {
  for (const CellShape shape : every_shape) {
    const LocalMesh mesh = share(distorted_box(shape, 3, 0.2));
    const ConductivityField field = rotating_fibres(mesh, M_PI / 3, 0);
    const auto linear = [](const Point &x) { return x[0]; };
    const double S_xx = 8 * 0.25 + 1 * 0.75;
    const DiscontinuousSpace cells(mesh, 3);
    const Form form(mesh, cells.element, std::make_shared<Metric>(mesh, cells.element, field), {});
    EXPECT_NEAR(energy(MatrixFreeStiffness(form), cells.project(linear)), S_xx, 1e-10);
    const VertexSpace vertices(mesh, std::vector<unsigned>(mesh.n_cells()), 8);
    EXPECT_NEAR(
        energy(VertexStiffness(vertices, Metric(mesh, vertices.element, field)), vertices.project(linear)),
        S_xx, 1e-10);
  }
}

TEST(ParallelOperator, SomeCellsGetWhatTheyGetAmongAll) {
  for (const CellShape shape : every_shape) {
    const LocalMesh mesh = share(distorted_box(shape, 4, 0.2));
    const DiscontinuousSpace space(mesh, 2);
    const Form form(mesh, space.element,
                    std::make_shared<Metric>(mesh, space.element, rotating_fibres(mesh, 1, 1)), {});
    const Vector u = random_vector(space.size(), 3), whole = product(MatrixFreeStiffness(form), u);
    std::vector<char> chosen;
    for (const std::uint64_t id : mesh.cell_ids)
      chosen.push_back(id % 7 < 2);
    std::ptrdiff_t n_done = 0;
    const unsigned n = space.block_size;
    MatrixFree<double>(form).apply(
        Sweep(mesh, form.elements, chosen), u.data(),
        [&](const FinishedCells<double> &done) {
          for (unsigned k = 0; k < done.count; ++k, ++n_done) {
            double net = 0;
            for (unsigned i = 0; i < n; ++i) {
              ASSERT_NEAR(done.product[k * n + i], whole[done.cells[k] * n + i], 1e-11);
              net += space.element.constant[i] * done.product[k * n + i];
            }
            for (unsigned face = 0; face < shape.n_faces(); ++face)
              net -= done.outflow[face][k];
            EXPECT_NEAR(net, 0, 1e-10);
          }
        },
        true);
    EXPECT_EQ(n_done, std::count(chosen.begin(), chosen.end(), 1));
  }
}

TEST(AutomaticPenalty, IsCoerciveAndWithinThreeTimesTheLimit) {
  for (const CellShape shape : every_shape)
    for (const double turn : {0.0, 1.0})
      for (unsigned degree = 1; degree <= (shape.dim == 2 ? 4 : 2); ++degree) {
        SCOPED_TRACE(testing::Message()
                     << shape.dim << shape.simplex << " turn " << turn << " degree " << degree);
        const LocalMesh mesh =
            share(distorted_box(shape, shape.dim == 2 || degree == 1 ? 3 : 2, 0.15 * turn));
        const Element element(shape, degree);
        const Form form(mesh, element,
                        std::make_shared<Metric>(mesh, element, rotating_fibres(mesh, 0, turn)), {});
        EXPECT_TRUE(is_coercive(form, 1));
        EXPECT_FALSE(is_coercive(form, 1.0 / 3));
      }
}

TEST(AutomaticPenalty, IsCoerciveOnBadMeshes) {
  for (const CellShape shape : every_shape) {
    Mesh whole = distorted_box(shape, 2, 0.2);
    for (Point &x : whole.vertices)
      x = {std::pow(x[0], 9) + 3 * x[1], 0.02 * x[1], x[2]};
    const LocalMesh mesh = share(whole);
    const Element element(shape, 2);
    EXPECT_TRUE(is_coercive(
        {mesh, element, std::make_shared<Metric>(mesh, element, rotating_fibres(mesh, 1, 5, 100)), {}}, 1));
  }
}
