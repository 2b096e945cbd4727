#include "assembly.h"
#include "fe_dubiner.h"

#include <bidomain_dg/base/error.h>

#include <deal.II/base/multithread_info.h>
#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_description.h>

#include <Trilinos_version.h>

namespace bidomain_dg {
namespace {
template <int dim>
std::vector<dealii::Point<dim>> vertices_of(const Mesh &mesh) {
  std::vector<dealii::Point<dim>> vertices(mesh.vertices.size());
  std::transform(mesh.vertices.begin(), mesh.vertices.end(), vertices.begin(), from_point<dim>);
  return vertices;
}

/// A simplex gets the vertex order of LocalMesh, with the first two exchanged if that is left-handed.
template <int dim>
std::vector<dealii::CellData<dim>> cells_of(const Mesh &mesh) {
  const unsigned n = mesh.shape.n_vertices();
  std::vector<dealii::CellData<dim>> cells(mesh.cell_vertices.size() / n);
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    cells[cell].material_id = cell; // p4est renumbers the cells
    auto &vertices = cells[cell].vertices;
    vertices.assign(&mesh.cell_vertices[cell * n], &mesh.cell_vertices[cell * n] + n);
    if (!mesh.shape.simplex)
      continue;
    std::sort(vertices.begin(), vertices.end());
    const auto edge = [&](unsigned v) { return mesh.vertices[vertices[v]] - mesh.vertices[vertices[0]]; };
    if (dot(cross(edge(1), edge(2)), dim == 2 ? Point(0, 0, 1) : edge(dim)) < 0)
      std::swap(vertices[0], vertices[1]);
  }
  return cells;
}

/// Gives each hypercube the vertex order of `cells`, and renumbers the sides to match.
template <int dim>
void adopt_vertex_order(Mesh &mesh, const std::vector<dealii::CellData<dim>> &cells) {
  const CellShape shape = mesh.shape;
  const unsigned n_faces = shape.n_faces();
  const unsigned n = shape.n_vertices();
  const auto reorder = [&](std::size_t cell, auto *of_corners) {
    const std::vector old(of_corners, of_corners + n);
    const auto &vertices = cells[cell].vertices;
    for (unsigned v = 0; v < n; ++v)
      of_corners[std::find(vertices.begin(), vertices.end(), mesh.vertex_index(cell, v)) - vertices.begin()] =
          old[v];
  };
  for (std::vector<Point> *vectors : {&mesh.corner_fibres, &mesh.corner_sheets})
    for (std::size_t cell = 0; cell < vectors->size() / n; ++cell)
      reorder(cell, &(*vectors)[cell * n]);
  for (LinkCell &part : mesh.link_cells)
    reorder(part.cell, part.hat.data());

  std::vector<std::uint32_t> new_side(mesh.opposite_side.size());
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    const auto &vertices = cells[cell].vertices;
    for (unsigned face = 0; face < n_faces; ++face) {
      Point centre;
      for (unsigned k = 0; k < shape.n_face_vertices(); ++k)
        centre += (1.0 / shape.n_face_vertices()) *
                  shape.vertex(std::find(vertices.begin(), vertices.end(),
                                         mesh.vertex_index(cell, shape.face_vertex(face, k))) -
                               vertices.begin());
      for (unsigned a = 0; a < dim; ++a)
        if (centre[a] != 0.5)
          new_side[cell * n_faces + face] = cell * n_faces + 2 * a + (centre[a] == 1);
    }
    std::copy(vertices.begin(), vertices.end(), &mesh.cell_vertices[cell * shape.n_vertices()]);
  }
  const std::vector<std::uint32_t> opposite = mesh.opposite_side;
  for (std::size_t side = 0; side < opposite.size(); ++side)
    mesh.opposite_side[new_side[side]] =
        opposite[side] == Mesh::boundary ? Mesh::boundary : new_side[opposite[side]];
  for (std::vector<Mesh::Facet> *facets : {&mesh.facets, &mesh.further_facets})
    for (Mesh::Facet &facet : *facets)
      facet.side = new_side[facet.side];
}

template <int dim>
std::unique_ptr<dealii::Triangulation<dim>> distribute_simplices(const Communicator &comm, const Mesh *mesh,
                                                                 const std::vector<int> &owners) {
  auto triangulation =
      std::make_unique<dealii::parallel::fullydistributed::Triangulation<dim>>(comm.handle());
  triangulation->create_triangulation(
      dealii::TriangulationDescription::Utilities::create_description_from_triangulation_in_groups<dim, dim>(
          [&](dealii::Triangulation<dim> &whole) {
            whole.create_triangulation(vertices_of<dim>(*mesh), cells_of<dim>(*mesh), {});
          },
          [&](dealii::Triangulation<dim> &whole, const MPI_Comm &, unsigned) {
            for (const auto &cell : whole.active_cell_iterators())
              cell->set_subdomain_id(owners[cell->active_cell_index()]);
          },
          comm.handle(), comm.size()));
  return triangulation;
}

template <int dim>
std::unique_ptr<dealii::Triangulation<dim>> distribute_hypercubes(const Communicator &comm, Mesh *mesh,
                                                                  std::vector<int> &owners) {
  Mesh coarse; // p4est wants it on every rank
  coarse.shape = {dim, false};
  comm.on_root([&] {
    std::vector<dealii::CellData<dim>> cells = cells_of<dim>(*mesh);
    try {
      dealii::GridTools::consistently_order_cells(cells);
    } catch (const dealii::ExceptionBase &) {
      throw input_error(mesh->file +
                        ": p4est cannot hold this mesh, because its edges cannot all be given one "
                        "direction. Set Solver/Operator = matrix-free.");
    }
    adopt_vertex_order(*mesh, cells);
    coarse.vertices = mesh->vertices;
    coarse.cell_vertices = mesh->cell_vertices;
  });
  comm.broadcast(coarse.vertices);
  comm.broadcast(coarse.cell_vertices);

  if (p4est_package_id < 0)
    p4est_init(nullptr, SC_LP_SILENT);
  auto triangulation = std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(comm.handle());
  triangulation->create_triangulation(vertices_of<dim>(coarse), cells_of<dim>(coarse), {});

  std::vector<double> owner(triangulation->n_active_cells());
  for (const auto &cell : triangulation->active_cell_iterators())
    if (cell->is_locally_owned())
      owner[cell->material_id()] = comm.rank();
  comm.sum(owner);
  owners.assign(owner.begin(), owner.end());
  return triangulation;
}

template <int dim>
class Grid final : public DistributedGrid {
public:
  Grid(const Communicator &comm, bool simplex, Mesh *mesh, std::vector<int> &owners)
      : triangulation_(simplex ? distribute_simplices<dim>(comm, mesh, owners)
                               : distribute_hypercubes<dim>(comm, mesh, owners)) {}

  std::unique_ptr<Stiffness> assemble(const Form &form, const ConductivityField &conductivity,
                                      SimplexBasis basis) const override {
    return assemble_stiffness(*triangulation_, form, conductivity, basis);
  }

private:
  std::unique_ptr<dealii::Triangulation<dim>> triangulation_;
};
} // namespace

std::unique_ptr<DistributedGrid> DistributedGrid::make(const Communicator &comm, Mesh *mesh,
                                                       std::vector<int> &owners) {
  dealii::MultithreadInfo::set_thread_limit(1);
  std::vector<CellShape> shape{comm.is_root() ? mesh->shape : CellShape()};
  comm.broadcast(shape);
  if (shape[0].dim == 2)
    return std::make_unique<Grid<2>>(comm, shape[0].simplex, mesh, owners);
  return std::make_unique<Grid<3>>(comm, shape[0].simplex, mesh, owners);
}

std::map<std::string, std::string> finite_element_libraries() {
  return {
      {"deal.II", DEAL_II_PACKAGE_VERSION}, {"Trilinos", TRILINOS_VERSION_STRING}, {"p4est", P4EST_VERSION}};
}

} // namespace bidomain_dg
