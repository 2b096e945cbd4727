#include "assembly.h"

#include <bidomain_dg/base/error.h>

#include <deal.II/base/multithread_info.h>
#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_description.h>

#include <Trilinos_version.h>

#include <cassert>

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
    cells[cell].material_id = cell; // deal.II renumbers the cells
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

/// The cells with their edges all in one direction, as p4est needs them; none if there is no such order.
template <int dim>
std::vector<dealii::CellData<dim>> oriented_cells(const Mesh &mesh) {
  std::vector<dealii::CellData<dim>> cells = cells_of<dim>(mesh);
  try {
    dealii::GridTools::consistently_order_cells(cells);
  } catch (const dealii::ExceptionBase &) {
    cells.clear();
  }
  return cells;
}

/// The roots of p4est's trees, which it wants on every rank.
struct Forest {
  Mesh roots;
  /// For each root and vertex, the number of that vertex in the mesh's own cell.
  std::vector<std::uint8_t> turns;
  unsigned refinements = 0;

  /// The mesh numbers a child by its parent and by the parent's vertex that it has.
  template <typename Cell>
  std::uint64_t id_of(const Cell &cell, std::size_t root) const {
    if (cell->level() == 0)
      return root;
    const unsigned n = roots.shape.n_vertices();
    return n * id_of(cell->parent(), root) + turns[root * n + cell->parent()->child_iterator_to_index(cell)];
  }
};

template <int dim>
Forest plant_forest(const Communicator &comm, Mesh *mesh, const CoarseMesh &coarse) {
  Forest forest;
  forest.roots.shape = {dim, false};
  comm.on_root([&] {
    std::vector<dealii::CellData<dim>> cells = oriented_cells<dim>(*mesh);
    if (cells.empty())
      throw input_error(mesh->file +
                        ": p4est cannot hold this mesh, because its edges cannot all be given one "
                        "direction. Set Solver/Operator = matrix-free.");
    adopt_vertex_order(*mesh, cells); // the order in which checkpoints of this path hold their coefficients

    // A mesh whose edges have no common direction gains one by refinement.
    const Mesh *roots = mesh;
    if (coarse.refinements > 0)
      if (auto coarse_cells = oriented_cells<dim>(coarse.mesh); !coarse_cells.empty()) {
        roots = &coarse.mesh;
        cells = std::move(coarse_cells);
        forest.refinements = coarse.refinements;
      }
    forest.roots.vertices = roots->vertices;
    const unsigned n = roots->shape.n_vertices();
    for (std::size_t cell = 0; cell < cells.size(); ++cell)
      for (const std::uint32_t vertex : cells[cell].vertices) {
        const std::uint32_t *own = &roots->cell_vertices[cell * n];
        forest.roots.cell_vertices.push_back(vertex);
        forest.turns.push_back(std::find(own, own + n, vertex) - own);
      }
  });
  comm.broadcast(forest.roots.vertices);
  comm.broadcast(forest.roots.cell_vertices);
  comm.broadcast(forest.turns);
  forest.refinements = comm.max(forest.refinements);
  return forest;
}

template <int dim>
std::unique_ptr<dealii::Triangulation<dim>> distribute_hypercubes(const Communicator &comm, Mesh *mesh,
                                                                  std::vector<int> &owners,
                                                                  const CoarseMesh &coarse) {
  const Forest forest = plant_forest<dim>(comm, mesh, coarse);
  if (p4est_package_id < 0)
    p4est_init(nullptr, SC_LP_SILENT);
  auto triangulation = std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(comm.handle());
  triangulation->create_triangulation(vertices_of<dim>(forest.roots), cells_of<dim>(forest.roots), {});
  triangulation->refine_global(forest.refinements);

  std::vector<std::uint64_t> owned;
  for (const auto &cell : triangulation->active_cell_iterators())
    if (cell->is_locally_owned()) {
      const typename dealii::Triangulation<dim>::cell_iterator leaf = cell;
      cell->set_material_id(owned.emplace_back(forest.id_of(leaf, cell->material_id())));
    }
  const std::vector<std::uint64_t> ids = comm.gather(owned);
  const std::vector<int> ranks = comm.gather(std::vector<int>(owned.size(), comm.rank()));
  assert((!comm.is_root() || ids.size() == mesh->n_cells()) && "p4est's leaves are the cells of the mesh");
  owners.resize(ids.size());
  for (std::size_t k = 0; k < ids.size(); ++k)
    owners.at(ids[k]) = ranks[k];
  return triangulation;
}

template <int dim>
class Grid final : public DistributedGrid {
public:
  Grid(const Communicator &comm, bool simplex, Mesh *mesh, std::vector<int> &owners, const CoarseMesh &coarse)
      : triangulation_(simplex ? distribute_simplices<dim>(comm, mesh, owners)
                               : distribute_hypercubes<dim>(comm, mesh, owners, coarse)) {}

  std::unique_ptr<Stiffness> assemble(const Form &form, const ConductivityField &conductivity,
                                      SimplexBasis basis) const override {
    std::shared_ptr<const DofLayout<dim>> &layout = layouts_[{form.element.degree, basis}];
    if (!layout)
      layout = std::make_shared<DofLayout<dim>>(*triangulation_, form.mesh, form.element, basis);
    return assemble_stiffness(layout, form, conductivity);
  }

  unsigned n_levels() const override { return triangulation_->n_global_levels(); }

private:
  std::unique_ptr<dealii::Triangulation<dim>> triangulation_;
  mutable std::map<std::pair<unsigned, SimplexBasis>, std::shared_ptr<const DofLayout<dim>>> layouts_;
};
} // namespace

std::unique_ptr<DistributedGrid> DistributedGrid::make(const Communicator &comm, Mesh *mesh,
                                                       std::vector<int> &owners, const CoarseMesh &coarse) {
  assert((!comm.is_root() || (mesh && mesh->spacedim == mesh->shape.dim)) &&
         "the root has a mesh, which is no surface");
  dealii::MultithreadInfo::set_thread_limit(1);
  std::vector<CellShape> shape{comm.is_root() ? mesh->shape : CellShape()};
  comm.broadcast(shape);
  if (shape[0].dim == 2)
    return std::make_unique<Grid<2>>(comm, shape[0].simplex, mesh, owners, coarse);
  return std::make_unique<Grid<3>>(comm, shape[0].simplex, mesh, owners, coarse);
}

std::map<std::string, std::string> finite_element_libraries() {
  return {
      {"deal.II", DEAL_II_PACKAGE_VERSION}, {"Trilinos", TRILINOS_VERSION_STRING}, {"p4est", P4EST_VERSION}};
}

} // namespace bidomain_dg
