#include "distorted_mesh.h"
#include "products.h"

#include <gtest/gtest.h>

using namespace bidomain_dg;

namespace {
Form lifted(const Space &space, const ConductivityField &field) {
  return {space.mesh, space.element, std::make_shared<Metric>(space.mesh, space.element, field),
          PenaltyMethod::lifted_form()};
}

/// A function of position alone, and so of no partition, that jumps between cells.
Vector rough(const Space &space, double phase) {
  return space.project(
      [phase](const Point &x) { return std::sin(phase + 171 * x[0] + 293 * x[1] + 419 * x[2]); });
}

double value_at(const Space &space, const Vector &u, std::size_t cell, const Point &x) {
  const Jacobian jacobian = MappedCell(space.mesh, cell).jacobian({});
  const Point offset = x - space.mesh.vertex(cell, 0);
  std::vector<double> basis(space.block_size);
  space.element.evaluate(
      {dot(jacobian.dual[0], offset), dot(jacobian.dual[1], offset), dot(jacobian.dual[2], offset)},
      basis.data());
  return std::inner_product(basis.begin(), basis.end(), &u[cell * space.block_size], 0.0);
}

/// a(u, u) on simplices of one rank, from its definition, by quadrature in physical space.
double energy_by_quadrature(const Space &space, const Form &form, const ConductivityField &field,
                            const Vector &u) {
  const LocalMesh &mesh = space.mesh;
  const unsigned n = space.block_size,
                 n_lower = DubinerBasis(mesh.shape.dim, space.element.degree - 1).size();
  const Quadrature in_cell = gauss_rule(mesh.shape, space.element.degree + 1),
                   on_face = gauss_rule(face_shape(mesh.shape), space.element.degree + 1);
  std::vector<double> basis(n);
  std::vector<Point> gradients(n);
  double total = 0;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const MappedCell geometry(mesh, cell);
    const Jacobian jacobian = geometry.jacobian({});
    std::vector<Point> g(n_lower); // the coefficients of the lifted gradient, in an orthonormal basis
    for (unsigned q = 0; q < in_cell.size(); ++q) {
      space.element.evaluate(in_cell.points[q], basis.data(), gradients.data());
      for (unsigned i = 0; i < n_lower; ++i)
        for (unsigned j = 0; j < n; ++j)
          g[i] += in_cell.weights[q] * basis[i] * u[cell * n + j] * jacobian.gradient(gradients[j]);
    }
    for (unsigned face = 0; face < mesh.shape.n_faces(); ++face) {
      const std::size_t side = cell * mesh.shape.n_faces() + face;
      for (unsigned q = 0; q < on_face.size() && mesh.opposite_side[side] != LocalMesh::boundary; ++q) {
        const Point xi = face_point(mesh.shape, face, on_face.points[q]), x = geometry.position(xi);
        const double jump = value_at(space, u, cell, x) -
                            value_at(space, u, mesh.opposite_side[side] / mesh.shape.n_faces(), x);
        total += on_face.weights[q] * form.gamma[side] * jump * jump / 2;
        space.element.evaluate(xi, basis.data());
        for (unsigned i = 0; i < n_lower; ++i)
          g[i] += -form.omega[side] * on_face.weights[q] * jump * basis[i] / jacobian.measure *
                  geometry.area_normal(face, xi);
      }
    }
    for (const Point &coefficient : g)
      total += jacobian.measure * dot(coefficient, field.at(cell, {}) * coefficient);
  }
  return total;
}

LocalMesh on_every_rank(const Mesh &mesh) {
  return distribute(&mesh, partition(mesh, 1), Communicator(MPI_COMM_SELF));
}
} // namespace

TEST(ParallelLiftedForm, FollowsItsDefinitionOnSimplices) {
  for (const unsigned dim : {2, 3})
    for (const unsigned degree : {1, 2, 4}) {
      const Mesh whole = distorted_box({dim, true}, 3, 0.2);
      const LocalMesh shared = share(whole), alone = on_every_rank(whole);
      const DiscontinuousSpace space(shared, degree), serial(alone, degree);
      const ConductivityField field = rotating_fibres(alone, 0.6, 0);
      const double expected = energy_by_quadrature(serial, lifted(serial, field), field, rough(serial, 1));
      EXPECT_NEAR(energy(*make_matrix_free(lifted(space, rotating_fibres(shared, 0.6, 0))), rough(space, 1)),
                  expected, 1e-11 * expected);
    }
}

TEST(ParallelLiftedForm, IsSymmetricAndConservativeAndAlikeOnAnyRanks) {
  for (const CellShape shape : every_shape)
    for (const unsigned degree : {1, 3}) {
      SCOPED_TRACE(testing::Message() << shape.dim << shape.simplex << " degree " << degree);
      const Mesh whole = distorted_box(shape, 3, 0.2);
      const LocalMesh shared = share(whole), alone = on_every_rank(whole);
      const DiscontinuousSpace space(shared, degree), serial(alone, degree);
      const auto A = make_matrix_free(lifted(space, rotating_fibres(shared, 1, 2)));
      const auto form = [&](const Vector &u, const Vector &v) {
        return Communicator().sum(std::inner_product(v.begin(), v.end(), product(*A, u).begin(), 0.0));
      };
      const Vector u = rough(space, 1), v = rough(space, 2), w = rough(serial, 1);
      const Vector Aw = product(*make_matrix_free(lifted(serial, rotating_fibres(alone, 1, 2))), w);
      const double size = std::inner_product(w.begin(), w.end(), Aw.begin(), 0.0);
      EXPECT_NEAR(form(u, u), size, 1e-12 * size);
      EXPECT_NEAR(form(u, v), form(v, u), 1e-12 * size);
      EXPECT_NEAR(form(u, space.constant()), 0, 1e-12 * size);
    }
}

TEST(ParallelLiftedForm, GivesTheEnergyOfAPolynomial) {
  for (const CellShape shape : every_shape) {
    const LocalMesh mesh = share(distorted_box(shape, 3, shape.simplex ? 0.2 : 0));
    const DiscontinuousSpace space(mesh, 3);
    const Vector u = space.project([](const Point &x) { return x[0] * x[0] * x[1]; });
    // The gradient is (2 x y, x^2), and the fibres are at 45 degrees.
    const double S_xx = 4.5, S_xy = 3.5;
    EXPECT_NEAR(energy(*make_matrix_free(lifted(space, rotating_fibres(mesh, M_PI / 4, 0))), u),
                S_xx * 4 / 9 + 2 * S_xy / 4 + S_xx / 5, 1e-10);
  }
}

TEST(ParallelLiftedForm, CarriesASteadyCurrentOverAJumpOfAThousand) {
  for (const CellShape shape : every_shape) {
    const LocalMesh mesh = share(distorted_box(shape, 4, 0));
    const DiscontinuousSpace space(mesh, 2);
    const auto x_of = [&](std::size_t cell) {
      return MappedCell(mesh, cell).position(cell_centre(shape))[0];
    };
    const ConductivityField field{[&](std::size_t cell, const Point &) {
      ConductivityTensor S;
      S.values.fill(x_of(cell) < 0.5 ? 1 : 1000);
      return S;
    }};
    const Vector u = space.project([](const Point &x) { return (x[0] - 0.5) / (x[0] < 0.5 ? 1 : 1000); });
    const Vector residual = product(*make_matrix_free(lifted(space, field)), u);
    for (std::size_t i = 0; i < u.size(); ++i)
      if (std::abs(x_of(i / space.block_size) - 0.5) < 0.25) {
        ASSERT_NEAR(residual[i], 0, 1e-11);
      }
  }
}

TEST(ParallelLiftedForm, SomeCellsGetWhatTheyGetAmongAll) {
  for (const CellShape shape : every_shape) {
    const LocalMesh mesh = share(distorted_box(shape, 5, 0.2));
    const DiscontinuousSpace space(mesh, 2);
    const Form form = lifted(space, rotating_fibres(mesh, 1, 1));
    const Vector u = rough(space, 3), whole = product(*make_matrix_free(form), u);
    std::vector<std::uint32_t> chosen;
    for (std::uint32_t cell = 0; cell < mesh.n_cells(); ++cell)
      if (mesh.cell_ids[cell] % 23 < 2)
        chosen.push_back(cell);
    const LiftedOperator<double> A(form);
    const auto batches = A.prepare(chosen);
    const unsigned n = space.block_size;
    std::size_t n_done = 0;
    A.apply(
        batches,
        [&](const BatchPlan::Task &task, Pack<double> *packs) {
          const std::size_t batch = task.batch;
          load_batch<double>(lane_pointers(u.data(), n, batches.plan.cells_of(batch), lanes<double>), n,
                             packs);
          return packs;
        },
        [&](const BatchPlan::Task &task, Pack<double> *found, const Pack<double> *outflow) {
          const std::size_t batch = task.batch;
          for (unsigned lane = 0; lane < batches.plan.counts[batch]; ++lane, ++n_done) {
            double net = 0;
            for (unsigned i = 0; i < n; ++i) {
              ASSERT_NEAR(found[i][lane], whole[batches.plan.cells_of(batch)[lane] * n + i], 1e-11);
              net += space.element.constant[i] * found[i][lane];
            }
            for (unsigned face = 0; face < shape.n_faces(); ++face)
              net -= outflow[face][lane];
            EXPECT_NEAR(net, 0, 1e-10);
          }
        });
    EXPECT_EQ(n_done, chosen.size());
  }
}

TEST(LiftedForm, OnlyConstantsHaveNoEnergyEvenOnBadMeshes) {
  for (const CellShape shape : every_shape)
    for (const unsigned degree : {1, 2}) {
      Mesh whole = distorted_box(shape, 2, 0.2);
      for (Point &x : whole.vertices)
        x = {std::pow(x[0], 4) + x[1], 0.2 * x[1], x[2]};
      const LocalMesh mesh = share(whole);
      const DiscontinuousSpace space(mesh, degree);
      const std::vector<double> values =
          symmetric_eigensystem(dense_matrix(lifted(space, rotating_fibres(mesh, 1, 5, 100)))).values;
      EXPECT_NEAR(values[0], 0, 1e-13 * values.back());
      EXPECT_GT(values[1], 1e-9 * values.back());
    }
}

// With fibres that conduct without limit, only functions that are constant along them have a finite energy. A
// form that locks has almost none of those, so its low eigenvalues grow with the fibres' conductivity.
TEST(LiftedForm, DoesNotLockOnObliqueFibres) {
  for (const bool simplex : {true, false}) {
    const LocalMesh mesh = share(distorted_box({2, simplex}, 3, 0.2));
    const DiscontinuousSpace space(mesh, 3);
    const auto growth = [&](const PenaltyMethod &method) {
      const auto eigenvalue = [&](double ratio) {
        const auto metric =
            std::make_shared<Metric>(mesh, space.element, rotating_fibres(mesh, 0.6, 0, ratio));
        return symmetric_eigensystem(dense_matrix({mesh, space.element, metric, method})).values[20];
      };
      return eigenvalue(1e5) / eigenvalue(1e4);
    };
    EXPECT_GT(growth({}), 5);
    EXPECT_LT(growth(PenaltyMethod::lifted_form()), 2);
  }
}

TEST(ParallelLiftedForm, ALinearMetricIsExactForALinearConductivityAndAlwaysPositive) {
  for (const unsigned dim : {2, 3})
    for (const unsigned degree : {2, 4, 5}) {
      const LocalMesh mesh = share(distorted_box({dim, true}, 2, 0.2));
      const DiscontinuousSpace space(mesh, degree);
      ConductivityField field{[&](std::size_t cell, const Point &xi) {
                                const Point x = MappedCell(mesh, cell).position(xi);
                                return ConductivityTensor{{{{0.6, 0.8, 0}, {-0.8, 0.6, 0}, {0, 0, 1}}},
                                                          {4 + 3 * x[0], 1 + x[1], 2 - x[2]}};
                              },
                              true};
      const Vector u = rough(space, 1), at_points = product(*make_matrix_free(lifted(space, field)), u);
      field.is_nearly_linear = true;
      EXPECT_LT(relative_difference(at_points, product(*make_matrix_free(lifted(space, field)), u)), 1e-11);

      field = rotating_fibres(mesh, 1, 9, 100);
      field.is_nearly_linear = true;
      const Metric metric(mesh, space.element, field);
      ASSERT_EQ(metric.variation, Variation::linear);
      for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
        for (unsigned vertex = 0; vertex <= dim; ++vertex)
          EXPECT_GT(eigenvalue_range(dim, metric.at(cell, vertex), {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}).first,
                    0);
    }
}

TEST(ParallelLiftedForm, OneTensorACellBoundsItsEnergyClosely) {
  for (const unsigned dim : {2, 3}) {
    const LocalMesh mesh = share(distorted_box({dim, true}, 3, 0.2));
    const DiscontinuousSpace space(mesh, 3);
    const Form form(mesh, space.element,
                    std::make_shared<Metric>(mesh, space.element, rotating_fibres(mesh, 0.3, 1)),
                    PenaltyMethod::lifted_form());
    const auto exact = make_matrix_free(form), bound = make_matrix_free(form.cellwise_bound());
    for (unsigned seed = 0; seed < 20; ++seed) {
      // Few coefficients, so that no cell's excess can make up for another's lack.
      Vector u = random_vector(space.size(), seed);
      for (std::size_t i = 0; i < u.size(); ++i)
        u[i] *= mesh.cell_ids[i / space.block_size] == seed % mesh.n_global_cells;
      const double ratio = energy(*bound, u) / energy(*exact, u);
      EXPECT_GE(ratio, 1);
      EXPECT_LT(ratio, 2.5);
    }
  }
}
