#include "fem/distorted_mesh.h"
#include "fem/products.h"

#include <bidomain_dg/solver/block_solver.h>
#include <bidomain_dg/solver/null_space.h>

#include <gtest/gtest.h>

using namespace bidomain_dg;

namespace {
/// Solves the bidomain's system for a known solution, whose load comes from the matrix-free operators.
unsigned iterations(CellShape shape, unsigned n, unsigned degree, double theta = 1,
                    SimplexBasis basis = SimplexBasis::dubiner) {
  const Communicator comm;
  Mesh whole = distorted_box(shape, n, 0.2);
  std::vector<int> owners = partition(whole, comm.size());
  const auto grid = DistributedGrid::make(comm, &whole, owners);
  const LocalMesh mesh = distribute(&whole, owners, comm);
  const DiscontinuousSpace space(mesh, degree);
  const ConductivityField S_i = rotating_fibres(mesh, 0.4, 1, 4), S_e = rotating_fibres(mesh, 0.4, 1, 2);
  const auto form = [&](const ConductivityField &S) {
    return Form(mesh, space.element, std::make_shared<Metric>(mesh, space.element, S), {theta, {}});
  };
  const Vector mass = space.mass(std::vector<double>(mesh.n_cells(), 100));
  const CellMatrices R = [&](std::size_t cell) {
    const double *first = &mass[space.offset(cell)];
    return scale_columns(Matrix::identity(space.block_size), {first, first + space.block_size});
  };
  const NullSpace constants(space);
  const auto A_i = grid->assemble(form(S_i), S_i, basis), A_e = grid->assemble(form(S_e), S_e, basis);
  const auto solver = BlockSolver::make({A_i.get(), A_e.get(), R, constants.floating(), theta == 1});
  solver->set_reaction(R);

  const Vector V = random_vector(space.size(), 1);
  Vector phi_e = random_vector(space.size(), 2), phi_i = V;
  constants.remove_mean(phi_e.data());
  combine(phi_i, 1, phi_e);
  Vector b = product(MatrixFreeStiffness(form(S_i)), phi_i),
         total = product(MatrixFreeStiffness(form(S_e)), phi_e);
  combine(total, 1, b);
  for (std::size_t i = 0; i < V.size(); ++i)
    b[i] += mass[i] * V[i];
  b.insert(b.end(), total.begin(), total.end());

  Vector x(b.size());
  const unsigned count = solver->solve(b, x, 1e-9, 300).iterations;
  constants.remove_mean(x.data() + V.size());
  EXPECT_LT(relative_difference(V, Vector(x.begin(), x.begin() + V.size())), 1e-5);
  EXPECT_LT(relative_difference(phi_e, Vector(x.begin() + V.size(), x.end())), 1e-5);
  return count;
}
} // namespace

TEST(ParallelBlockSolver, SolvesTheBidomainSystemOnEveryShape) {
  for (const CellShape shape : every_shape)
    EXPECT_LE(iterations(shape, shape.dim == 2 ? 4 : 2, 2), 60U);
  EXPECT_LE(iterations({2, true}, 4, 3, -1, SimplexBasis::lagrange), 60U);
  EXPECT_LE(iterations({2, true}, 1, 2), 60U) << "some ranks have no cells";
}

TEST(BlockSolver, IterationsAreFlatInTheMeshSize) {
  EXPECT_LE(iterations({2, true}, 24, 2), iterations({2, true}, 12, 2) + 5);
}
