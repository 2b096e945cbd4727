// Grids of split patches, and the forms on their non-conforming faces.
#include "patches.h"
#include "products.h"

#include <gtest/gtest.h>

using namespace bidomain_dg;

namespace {
double measure_of(const LocalMesh &mesh) {
  const DiscontinuousSpace space(mesh, 2);
  const Vector mass = space.mass(std::vector<double>(mesh.n_cells(), 1)), one = space.constant();
  double sum = 0;
  for (std::size_t i = 0; i < mass.size(); ++i)
    sum += mass[i] * one[i] * one[i];
  return mesh.comm.sum(sum);
}

double inner_product(const Vector &a, const Vector &b) {
  return Communicator().sum(std::inner_product(a.begin(), a.end(), b.begin(), 0.0));
}

std::unique_ptr<Stiffness> stiffness_on(const Space &space, double turn, bool lifted) {
  const auto metric =
      std::make_shared<Metric>(space.mesh, space.elements, rotating_fibres(space.mesh, 0.4, turn));
  return make_matrix_free(
      Form(space.mesh, space.elements, metric, lifted ? PenaltyMethod::lifted_form() : PenaltyMethod()));
}
} // namespace

TEST(Subdivision, FindsTheChildOfAnyPoint) {
  std::mt19937 random(3);
  for (const CellShape shape : every_shape)
    for (unsigned parts = 1; parts <= 5; ++parts) {
      const Subdivision &split =
          Subdivision::of(shape, parts, shape.simplex && shape.dim == 3 ? parts % 3 : 0);
      std::vector<Point> points = lattice_points(shape, 6);
      for (std::size_t child = 0; child < split.n_children(); ++child)
        points.push_back(split.to_parent(child, gauss_rule(shape, 2).points[random() % 4]));
      for (const Point &xi : points) {
        const auto [child, local] = split.find(xi);
        EXPECT_LT(norm(split.to_parent(child, local) - xi), 1e-14);
        for (unsigned v = 0; v < shape.n_vertices(); ++v)
          EXPECT_GT(shape.hat(v, local), -1e-12);
      }
    }
}

TEST(ParallelPatchGrid, FillsTheMeshWithCellsThatSeeTheirCommonFacesAlike) {
  for (const CellShape shape : every_shape) {
    const RandomPatches patches(shape, 0.2, 2, 2);
    const LocalMesh &mesh = patches.grid.cells();
    EXPECT_NEAR(measure_of(mesh), 1, 1e-12);
    const unsigned n_faces = shape.n_faces();
    const auto corner = [&](std::size_t side, unsigned k) {
      return mesh.vertex(side / n_faces, shape.face_vertex(side % n_faces, k));
    };
    for (std::size_t side = 0; side < mesh.n_sides(); ++side)
      for (unsigned k = 0; k < shape.n_face_vertices() && mesh.opposite_side[side] < mesh.n_sides(); ++k)
        EXPECT_LT(
            norm(corner(side, k) - corner(mesh.opposite_side[side], (mesh.orientations[side] >> 2 * k) & 3U)),
            1e-14);
  }
}

TEST(ParallelMortars, KeepTheFormsSymmetricPositiveAndConservative) {
  for (const CellShape shape : every_shape)
    for (const bool lifted : {true, false}) {
      const RandomPatches patches(shape, 0.2, 2, lifted ? 3 : 2);
      EXPECT_GT(Communicator().sum(patches.grid.mortars.halves.size()), 0);
      const auto A = stiffness_on(patches.space, 1, lifted);
      const int rank = Communicator().rank();
      const Vector u = random_vector(patches.space.size(), rank), v = random_vector(u.size(), 9 + rank);
      const double size = energy(*A, u);
      EXPECT_GT(size, 0);
      EXPECT_NEAR(inner_product(u, product(*A, v)), inner_product(v, product(*A, u)), 1e-12 * size);
      EXPECT_NEAR(inner_product(patches.space.constant(), product(*A, u)), 0, 1e-12 * size);
    }
}

TEST(ParallelMortars, SomeCellsAmongZerosNeedNoSecondRing) {
  for (const CellShape shape : every_shape) {
    const RandomPatches patches(shape, 0.2, 2, 4);
    const Space &space = patches.space;
    const Form form(space.mesh, space.elements,
                    std::make_shared<Metric>(space.mesh, space.elements, rotating_fibres(space.mesh, 0.4, 1)),
                    PenaltyMethod::lifted_form());
    std::vector<std::uint32_t> chosen;
    const int rank = Communicator().rank();
    Vector u = random_vector(space.size(), rank), v = random_vector(u.size(), 9 + rank);
    for (std::uint32_t cell = 0; cell < space.n_blocks; ++cell)
      if (std::mt19937(space.mesh.cell_ids[cell])() % 2 == 0)
        chosen.push_back(cell);
      else
        for (Vector *each : {&u, &v})
          std::fill_n(&(*each)[space.offset(cell)], space.size_of(cell), 0);
    const LiftedOperator<double> A(form);
    const auto batches = A.prepare(chosen, BatchPlan::Others::zero);
    EXPECT_EQ(batches.plan.counts.size(), batches.plan.n_lifted_batches);
    const auto alone = [&](const Vector &in) {
      Vector out(in.size());
      const auto for_each_entry = [&](std::size_t batch, const auto &visit) {
        for (unsigned lane = 0; lane < lanes<double>; ++lane)
          for (unsigned cell = batches.plan.cells_of(batch)[lane], i = 0; i < space.size_of(cell); ++i)
            visit(i, lane, space.offset(cell) + i);
      };
      A.apply(
          batches,
          [&](const BatchPlan::Task &task, Pack<double> *packs) {
            for_each_entry(task.batch,
                           [&](unsigned i, unsigned lane, std::size_t k) { packs[i][lane] = in[k]; });
            return task.batch < batches.plan.n_chosen_batches ? packs : nullptr;
          },
          [&](const BatchPlan::Task &task, Pack<double> *packs, const Pack<double> *) {
            for_each_entry(task.batch,
                           [&](unsigned i, unsigned lane, std::size_t k) { out[k] = packs[i][lane]; });
          });
      return out;
    };
    const double size = energy(*make_matrix_free(form), u), found = inner_product(u, alone(u));
    EXPECT_NEAR(inner_product(u, alone(v)), inner_product(v, alone(u)), 1e-12 * size);
    EXPECT_NEAR(found, size, 1e-12 * size);
  }
}

// u has no flux through the walls of a box that it shares with these fibres, and every cell holds it exactly.
TEST(ParallelMortars, GiveTheExactDivergenceOfACubic) {
  for (const CellShape shape : every_shape)
    for (const bool lifted : {true, false}) {
      const RandomPatches patches(shape, shape.simplex ? 0.2 : 0, 3, lifted ? 4 : 3);
      const Space &space = patches.space;
      const auto metric =
          std::make_shared<Metric>(space.mesh, space.elements, rotating_fibres(space.mesh, 0, 0));
      const auto A = make_matrix_free(
          Form(space.mesh, space.elements, metric, lifted ? PenaltyMethod::lifted_form() : PenaltyMethod()));
      const auto cubic = [](double x) { return x * x * (3 - 2 * x); };
      Vector exact = space.project([](const Point &x) { return -8 * (6 - 12 * x[0]) - (6 - 12 * x[1]); });
      const Vector mass = space.mass(std::vector<double>(space.n_blocks, 1));
      for (std::size_t i = 0; i < exact.size(); ++i)
        exact[i] *= mass[i];
      const Vector u = space.project([&](const Point &x) { return cubic(x[0]) + cubic(x[1]); });
      EXPECT_LT(relative_difference(exact, product(*A, u)), 1e-9);
    }
}
