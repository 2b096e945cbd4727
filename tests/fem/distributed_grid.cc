#include "distorted_mesh.h"
#include "products.h"

#include <gtest/gtest.h>

using namespace bidomain_dg;

namespace {
/// Turns every other cell about its z axis, so that its edges no longer point as its neighbours' do.
Mesh with_turned_cells(Mesh mesh) {
  const unsigned n = mesh.shape.n_vertices(), n_faces = mesh.shape.n_faces();
  const std::array<unsigned, 6> new_face{3, 2, 0, 1, 4, 5};
  const auto new_side = [&](std::uint32_t side) {
    return side == Mesh::boundary || side / n_faces % 2 == 0
               ? side
               : side - side % n_faces + new_face[side % n_faces];
  };
  for (std::size_t first = n; first < mesh.cell_vertices.size(); first += 2 * n)
    for (std::uint32_t *v = &mesh.cell_vertices[first]; v < &mesh.cell_vertices[first] + n; v += 4)
      std::tie(v[0], v[1], v[2], v[3]) = std::make_tuple(v[1], v[3], v[0], v[2]);
  const std::vector<std::uint32_t> opposite = mesh.opposite_side;
  for (std::uint32_t side = 0; side < opposite.size(); ++side)
    mesh.opposite_side[new_side(side)] = new_side(opposite[side]);
  mesh.facets.clear();
  return mesh;
}
} // namespace

TEST(ParallelDistributedGrid, P4estRefinesToTheSameOperator) {
  const Communicator comm;
  for (const unsigned dim : {2, 3}) {
    const CoarseMesh coarse{with_turned_cells(distorted_box({dim, false}, 2, 0.2)), 4 - dim};
    Mesh whole = refine(coarse.mesh, coarse.refinements);
    std::vector<int> owners = partition(whole, comm.size());
    const auto grid = DistributedGrid::make(comm, &whole, owners, coarse);
    EXPECT_EQ(grid->n_levels(), coarse.refinements + 1);
    const LocalMesh mesh = distribute(&whole, owners, comm);
    const ConductivityField field = rotating_fibres(mesh, 0.2, 1);
    const DiscontinuousSpace space(mesh, 2);
    const Form form(mesh, space.element, std::make_shared<Metric>(mesh, space.element, field), {});
    const Vector u = random_vector(space.size(), dim);
    EXPECT_LT(
        relative_difference(product(MatrixFreeStiffness(form), u), product(*grid->assemble(form, field), u)),
        1e-12);
  }
}
