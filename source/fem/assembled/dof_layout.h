// The finite element, mapping and DoFHandler of a discontinuous space on a distributed triangulation.
#pragma once

#include "cell_match.h"
#include "fe_dubiner.h"

#include <bidomain_dg/fem/assembled_stiffness.h>
#include <bidomain_dg/fem/distributed_grid.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>

#include <algorithm>
#include <cassert>
#include <unordered_map>

namespace bidomain_dg {

template <int dim>
class DofLayout final : public DofMap {
public:
  /// Collective. The material id of each locally owned cell must be its id in the mesh.
  DofLayout(const dealii::Triangulation<dim> &triangulation, const LocalMesh &mesh, const Element &element,
            SimplexBasis basis)
      : DofMap(mesh, element, element.shape.simplex && basis == SimplexBasis::lagrange), element(element),
        from_modal(Matrix::identity(element.n_dofs)), dof_handler(triangulation),
        matches(triangulation.n_active_cells()) {
    if (element.shape.simplex) {
      const bool nodal = basis == SimplexBasis::lagrange;
      fe = std::make_unique<FE_Dubiner<dim>>(element.degree, nodal ? nodal_to_modal(element) : from_modal);
      mapping = std::make_unique<dealii::MappingFE<dim>>(dealii::FE_SimplexP<dim>(1));
      if (nodal)
        from_modal = modal_to_nodal(element);
    } else { // FE_DGQ, with its nodes at the Gauss points
      fe = std::make_unique<dealii::FE_DGQArbitraryNodes<dim>>(dealii::QGauss<1>(element.degree + 1));
      mapping = std::make_unique<dealii::MappingQ<dim>>(1);
    }
    dof_handler.distribute_dofs(*fe);
    locally_owned = dof_handler.locally_owned_dofs();
    assert(locally_owned.n_elements() == places_.size() &&
           "the mesh and the triangulation are partitioned alike");
    match_cells();
    make_sparsity_pattern();
  }

  void embed_linear_functions(TrilinosMatrix &embedding,
                              std::vector<DofIndex> &first_vertices) const override;

  const Element element;
  Matrix from_modal; ///< from the element's coefficients to those of `fe`
  std::unique_ptr<dealii::FiniteElement<dim>> fe;
  std::unique_ptr<dealii::Mapping<dim>> mapping;
  dealii::DoFHandler<dim> dof_handler;
  std::vector<CellMatch> matches; ///< by the active index of each locally owned cell
  dealii::TrilinosWrappers::SparsityPattern sparsity;

private:
  void match_cells();
  /// For each of deal.II's shape functions on a cell, the coefficient that it stands for.
  std::vector<unsigned> coefficients_of(const CellMatch &match) const;
  void make_sparsity_pattern();
};

template <int dim>
void DofLayout<dim>::match_cells() {
  std::unordered_map<std::uint64_t, std::uint32_t> cell_of_id;
  for (std::uint32_t cell = 0; cell < mesh.n_cells(); ++cell)
    cell_of_id[mesh.cell_ids[cell]] = cell;
  std::map<std::array<std::uint8_t, 8>, std::vector<unsigned>> known_turns;
  std::vector<DofIndex> indices(dofs_per_cell);

  for (const auto &cell : dof_handler.active_cell_iterators()) {
    if (!cell->is_locally_owned())
      continue;
    CellMatch &match = matches[cell->active_cell_index()];
    match.cell = cell_of_id.at(cell->material_id());
    for (const unsigned v : cell->vertex_indices()) {
      const auto distance = [&](unsigned ours) {
        return cell->vertex(v).distance(from_point<dim>(mesh.vertex(match.cell, ours)));
      };
      for (const unsigned ours : cell->vertex_indices())
        if (distance(ours) < distance(match.vertices[v]))
          match.vertices[v] = ours;
      assert(distance(match.vertices[v]) < 1e-6 * MappedCell(mesh, match.cell).diameter() &&
             "both have refined the mesh alike");
    }

    std::vector<unsigned> &coefficients = known_turns[match.vertices];
    if (coefficients.empty())
      coefficients = coefficients_of(match);
    const bool mirrored = mesh.shape.simplex && match.vertices[0] != 0;
    cell->get_dof_indices(indices);
    for (unsigned i = 0; i < dofs_per_cell; ++i) {
      const std::size_t ours = std::size_t{match.cell} * dofs_per_cell + coefficients[i];
      places_[ours] = locally_owned.index_within_set(indices[i]);
      signs_[ours] = mirrored && element.dubiner.mirror_sign(i) < 0 ? -1 : 1;
    }
  }
}

template <int dim>
std::vector<unsigned> DofLayout<dim>::coefficients_of(const CellMatch &match) const {
  std::vector<unsigned> coefficients(dofs_per_cell);
  std::iota(coefficients.begin(), coefficients.end(), 0);
  const std::vector<Point> &nodes = element.rule.points;
  for (unsigned i = 0; i < dofs_per_cell && !mesh.shape.simplex; ++i) {
    const Point xi = match.reference_point(mesh.shape, nodes[i]);
    coefficients[i] =
        std::find_if(nodes.begin(), nodes.end(), [&](const Point &node) { return norm(node - xi) < 1e-9; }) -
        nodes.begin();
  }
  assert(
      std::all_of(coefficients.begin(), coefficients.end(), [&](unsigned i) { return i < dofs_per_cell; }) &&
      "turning a hypercube maps its nodes onto each other");
  return coefficients;
}

template <int dim>
void DofLayout<dim>::make_sparsity_pattern() {
  dealii::IndexSet relevant;
  dealii::DoFTools::extract_locally_relevant_dofs(dof_handler, relevant);
  dealii::DynamicSparsityPattern couplings(relevant);
  dealii::DoFTools::make_flux_sparsity_pattern(dof_handler, couplings);
  sparsity.reinit(locally_owned, locally_owned, couplings, mesh.comm.handle());
}

template <int dim>
void DofLayout<dim>::embed_linear_functions(TrilinosMatrix &embedding,
                                            std::vector<DofIndex> &first_vertices) const {
  dealii::DoFHandler<dim> linear(dof_handler.get_triangulation());
  if (mesh.shape.simplex)
    linear.distribute_dofs(dealii::FE_SimplexP<dim>(1));
  else
    linear.distribute_dofs(dealii::FE_Q<dim>(1));

  std::vector<DofIndex> rows(dofs_per_cell), columns(mesh.shape.n_vertices());
  const auto for_each_row = [&](const auto &visit) {
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned()) {
        cell->get_dof_indices(rows);
        typename dealii::DoFHandler<dim>::active_cell_iterator(&linear.get_triangulation(), cell->level(),
                                                               cell->index(), &linear)
            ->get_dof_indices(columns);
        first_vertices[matches[cell->active_cell_index()].cell] = columns[0];
        for (unsigned i = 0; i < dofs_per_cell; ++i)
          visit(i);
      }
  };
  first_vertices.resize(mesh.n_cells());
  dealii::DynamicSparsityPattern couplings(dof_handler.n_dofs(), linear.n_dofs(), locally_owned);
  for_each_row([&](unsigned i) { couplings.add_entries(rows[i], columns.begin(), columns.end()); });
  embedding.reinit(locally_owned, linear.locally_owned_dofs(), couplings, mesh.comm.handle());
  Matrix hats = from_modal * VertexSpace::hats(element);
  for_each_row([&](unsigned i) { embedding.set(rows[i], columns.size(), columns.data(), &hats(i, 0)); });
  embedding.compress(dealii::VectorOperation::insert);
}

} // namespace bidomain_dg
