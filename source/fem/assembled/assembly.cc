#include "assembly.h"
#include "fe_dubiner.h"

#include <bidomain_dg/fem/cell_map.h>
#include <bidomain_dg/fem/side_exchange.h>
#include <bidomain_dg/fem/trilinos_vectors.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/meshworker/mesh_loop.h>

#include <numeric>
#include <unordered_map>

namespace bidomain_dg {
namespace {
using Index = dealii::types::global_dof_index;

/// deal.II needs right-handed cells, so it sees a left-handed simplex with vertices 0 and 1 exchanged.
bool is_mirrored(const LocalMesh &mesh, std::size_t cell) {
  return mesh.shape.simplex && !MappedCell(mesh, cell).jacobian({}).right_handed;
}

class AssembledStiffness final : public Stiffness {
public:
  AssembledStiffness(const Form &form, SimplexBasis basis)
      : rows(consecutive_rows(form.mesh.comm, form.mesh.n_cells() * form.element.n_dofs)),
        n_cells_(form.mesh.n_cells()), signs_(rows.n_elements(), 1), in_(signs_.size()) {
    const Element &element = form.element;
    for (std::size_t cell = 0; cell < n_cells_; ++cell)
      if (is_mirrored(form.mesh, cell))
        for (unsigned i = 0; i < element.n_dofs; ++i)
          signs_[cell * element.n_dofs + i] = element.dubiner.mirror_sign(i);
    if (element.shape.simplex && basis == SimplexBasis::lagrange) {
      to_nodal_.emplace(modal_to_nodal(element));
      from_nodal_load_.emplace(transpose(modal_to_nodal(element)));
    }
  }

  void apply(const double *u, double *product) const override {
    std::transform(signs_.begin(), signs_.end(), u, in_.begin(), std::multiplies<>());
    if (to_nodal_)
      to_nodal_->apply(n_cells_, in_.data(), in_.data());
    const Epetra_CrsMatrix &A = matrix.trilinos_matrix();
    Epetra_Vector result = view(A.RangeMap(), product);
    A.Multiply(false, view(A.DomainMap(), in_.data()), result);
    if (from_nodal_load_)
      from_nodal_load_->apply(n_cells_, product, product);
    std::transform(signs_.begin(), signs_.end(), product, product, std::multiplies<>());
  }

  dealii::IndexSet rows;
  dealii::TrilinosWrappers::SparseMatrix matrix;

private:
  std::size_t n_cells_;
  std::vector<double> signs_;
  std::optional<CellMap<double>> to_nodal_, from_nodal_load_;
  mutable std::vector<double> in_;
};

template <int dim>
dealii::Quadrature<dim> convert(const Quadrature &rule) {
  std::vector<dealii::Point<dim>> points(rule.size());
  std::transform(rule.points.begin(), rule.points.end(), points.begin(), from_point<dim>);
  return {points, rule.weights};
}

template <int dim>
struct Scratch {
  Scratch(const dealii::Mapping<dim> &mapping, const dealii::FiniteElement<dim> &fe, const Element &element)
      : element(element),
        cell(mapping, fe, convert<dim>(element.rule),
             dealii::update_gradients | dealii::update_JxW_values | dealii::update_inverse_jacobians),
        face(mapping, fe, convert<dim - 1>(gauss_rule(face_shape(element.shape), element.degree + 1)),
             dealii::update_values | dealii::update_JxW_values | dealii::update_normal_vectors |
                 dealii::update_jacobians),
        opposite(mapping, fe, face.get_quadrature(), dealii::update_values) {}
  Scratch(const Scratch &other) : Scratch(other.cell.get_mapping(), other.cell.get_fe(), other.element) {}

  const Element &element;
  dealii::FEValues<dim> cell;
  dealii::FEFaceValues<dim> face, opposite;
  std::size_t our_cell = 0;
  /// Entry (k, i) is coefficient k of a contravariant component of the projected flux of function i.
  std::array<Matrix, dim> flux;
};

struct LocalMatrix {
  std::vector<Index> indices;
  Matrix entries;
};
struct Contributions {
  std::vector<LocalMatrix> matrices;
};

/// Each side adds its own share of the mean flux and half of the penalty, so no rank needs another's data.
template <int dim>
class Assembler {
  using Cell = typename dealii::DoFHandler<dim>::active_cell_iterator;

public:
  Assembler(const Form &form, const ConductivityField &conductivity, const Matrix &to_basis, Index first_row)
      : form_(form), mesh_(form.mesh), conductivity_(conductivity), n_(form.element.n_dofs),
        projection_(form.element.projection()) {
    if (mesh_.shape.simplex) {
      const unsigned n_lower = DubinerBasis(dim, form.element.degree - 1).size();
      projection_ = corner(to_basis, n_, n_lower) * corner(projection_, n_lower, projection_.columns);
    }
    std::vector<Index> first_rows(mesh_.n_cells());
    for (std::size_t cell = 0; cell < mesh_.n_cells(); ++cell) {
      first_rows[cell] = first_row + cell * n_;
      cell_of_id_[mesh_.cell_ids[cell]] = cell;
    }
    first_row_of_side_ = values_on_sides(mesh_, first_rows);
  }

  std::vector<Index> indices(const std::vector<std::uint32_t> &sides) const {
    std::vector<Index> result(sides.size() * n_);
    for (std::size_t k = 0; k < sides.size(); ++k)
      std::iota(result.begin() + k * n_, result.begin() + (k + 1) * n_, first_row_of_side_[sides[k]]);
    return result;
  }

  void on_cell(const Cell &cell, Scratch<dim> &scratch, Contributions &out) const {
    const dealii::FEValues<dim> &values = scratch.cell;
    scratch.cell.reinit(cell);
    const std::size_t ours = scratch.our_cell = cell_of_id_.at(cell->material_id());
    const bool mirrored = is_mirrored(mesh_, ours);
    const unsigned n_points = values.n_quadrature_points;
    Matrix gradients(n_, dim * n_points), currents(dim * n_points, n_);
    scratch.flux.fill(Matrix(n_points, n_));
    for (unsigned q = 0; q < n_points; ++q) {
      Point xi = form_.element.rule.points[q];
      if (mirrored)
        xi[0] = mesh_.shape.hat(0, xi);
      const ConductivityTensor S = conductivity_.at(ours, xi);
      const double measure = values.JxW(q) / form_.element.rule.weights[q];
      for (unsigned i = 0; i < n_; ++i) {
        const dealii::Tensor<1, dim> current = from_point<dim>(S * to_point<dim>(values.shape_grad(i, q)));
        for (unsigned a = 0; a < dim; ++a) {
          gradients(i, dim * q + a) = values.shape_grad(i, q)[a];
          currents(dim * q + a, i) = current[a] * values.JxW(q);
          scratch.flux[a](q, i) = measure * (values.inverse_jacobian(q)[a] * current);
        }
      }
    }
    for (Matrix &flux : scratch.flux)
      flux = projection_ * flux;
    out.matrices = {
        {indices({static_cast<std::uint32_t>(ours * mesh_.shape.n_faces())}), gradients * currents}};
  }

  /// `neighbour` is null on the boundary.
  void on_face(const Cell &cell, unsigned face, const Cell *neighbour, unsigned neighbour_face,
               Scratch<dim> &scratch, Contributions &out) const {
    const std::uint32_t side =
        scratch.our_cell * mesh_.shape.n_faces() + our_face(cell, face, scratch.our_cell);
    if (form_.gamma[side] == 0)
      return;
    const dealii::FEFaceValues<dim> &values = scratch.face;
    scratch.face.reinit(cell, face);
    if (neighbour)
      scratch.opposite.reinit(*neighbour, neighbour_face);
    const unsigned n_points = values.n_quadrature_points, n_both = neighbour ? 2 * n_ : n_;

    Matrix jumps(n_points, n_both), fluxes(n_points, n_both);
    for (unsigned q = 0; q < n_points; ++q)
      for (unsigned i = 0; i < n_both; ++i)
        jumps(q, i) = i < n_ ? values.shape_value(i, q) : -scratch.opposite.shape_value(i - n_, q);
    for (unsigned a = 0; a < dim; ++a) {
      const Matrix component = corner(jumps, n_points, n_) * scratch.flux[a];
      for (unsigned q = 0; q < n_points; ++q) {
        const dealii::Tensor<2, dim> J = values.jacobian(q);
        const double normal = (values.normal_vector(q) * J)[a] * values.JxW(q) / determinant(J);
        for (unsigned i = 0; i < n_; ++i)
          fluxes(q, i) += form_.omega[side] * normal * component(q, i);
      }
    }

    const Matrix consistency = transpose(jumps) * fluxes;
    Matrix entries = scale_columns(transpose(jumps), values.get_quadrature().get_weights()) * jumps;
    const double gamma = form_.gamma[side] / (neighbour ? 2 : 1);
    for (unsigned i = 0; i < n_both; ++i)
      for (unsigned j = 0; j < n_both; ++j)
        entries(i, j) = gamma * entries(i, j) - consistency(i, j) - form_.theta * consistency(j, i);
    out.matrices.push_back(
        {neighbour ? indices({side, mesh_.opposite_side[side]}) : indices({side}), entries});
  }

private:
  unsigned our_face(const Cell &cell, unsigned face, std::size_t ours) const {
    if (!mesh_.shape.simplex)
      return face;
    unsigned opposite = 0;
    for (const unsigned v : cell->vertex_indices()) {
      bool on_face = false;
      for (const unsigned k : cell->face(face)->vertex_indices())
        on_face = on_face || cell->face(face)->vertex_index(k) == cell->vertex_index(v);
      if (!on_face)
        opposite = v;
    }
    return opposite < 2 && is_mirrored(mesh_, ours) ? 1 - opposite : opposite;
  }

  const Form &form_;
  const LocalMesh &mesh_;
  const ConductivityField &conductivity_;
  unsigned n_;
  Matrix projection_; ///< from values at the points to coefficients of the flux
  std::unordered_map<std::uint64_t, std::size_t> cell_of_id_;
  std::vector<Index> first_row_of_side_;
};

template <int dim>
void allocate(AssembledStiffness &stiffness, const LocalMesh &mesh, const Assembler<dim> &assembler,
              unsigned n_dofs) {
  const unsigned n_faces = mesh.shape.n_faces();
  // On a rank without rows, deal.II 9.4 takes any other row length for an overflow.
  const unsigned row_length = mesh.n_cells() > 0 ? (n_faces + 1) * n_dofs : 0;
  dealii::TrilinosWrappers::SparsityPattern pattern(stiffness.rows, mesh.comm.handle(), row_length);
  for (std::uint32_t first = 0; first < mesh.n_sides(); first += n_faces) {
    std::vector<std::uint32_t> coupled{first};
    std::copy_if(&mesh.opposite_side[first], &mesh.opposite_side[first] + n_faces,
                 std::back_inserter(coupled), [](std::uint32_t side) { return side != LocalMesh::boundary; });
    const std::vector<Index> columns = assembler.indices(coupled);
    for (unsigned i = 0; i < n_dofs; ++i)
      pattern.add_entries(columns[i], columns.begin(), columns.end());
  }
  pattern.compress();
  stiffness.matrix.reinit(pattern);
}
} // namespace

template <int dim>
std::unique_ptr<Stiffness> assemble_stiffness(const dealii::Triangulation<dim> &triangulation,
                                              const Form &form, const ConductivityField &conductivity,
                                              SimplexBasis basis) {
  using namespace dealii;
  using Cell = typename DoFHandler<dim>::active_cell_iterator;
  const Element &element = form.element;
  const bool nodal = element.shape.simplex && basis == SimplexBasis::lagrange;
  const Matrix identity = Matrix::identity(element.n_dofs);

  std::unique_ptr<FiniteElement<dim>> fe;
  std::unique_ptr<Mapping<dim>> mapping;
  if (element.shape.simplex) {
    fe = std::make_unique<FE_Dubiner<dim>>(element.degree, nodal ? nodal_to_modal(element) : identity);
    mapping = std::make_unique<MappingFE<dim>>(FE_SimplexP<dim>(1));
  } else { // FE_DGQ, with its nodes at the Gauss points
    fe = std::make_unique<FE_DGQArbitraryNodes<dim>>(QGauss<1>(element.degree + 1));
    mapping = std::make_unique<MappingQ<dim>>(1);
  }
  auto stiffness = std::make_unique<AssembledStiffness>(form, basis);
  DoFHandler<dim> dofs(triangulation);
  dofs.distribute_dofs(*fe);

  const Index first_row = stiffness->rows.is_empty() ? 0 : stiffness->rows.nth_index_in_set(0);
  const Assembler<dim> assembler(form, conductivity, nodal ? modal_to_nodal(element) : identity, first_row);
  allocate(*stiffness, form.mesh, assembler, element.n_dofs);

  MeshWorker::mesh_loop(
      dofs.begin_active(), dofs.end(),
      [&](const Cell &cell, Scratch<dim> &scratch, Contributions &out) {
        assembler.on_cell(cell, scratch, out);
      },
      [&](const Contributions &local) {
        for (const auto &[indices, entries] : local.matrices)
          for (unsigned i = 0; i < indices.size(); ++i)
            stiffness->matrix.add(indices[i], indices.size(), indices.data(),
                                  &entries.entries[i * indices.size()]);
      },
      Scratch<dim>(*mapping, *fe, element), Contributions(),
      MeshWorker::assemble_own_cells | MeshWorker::assemble_boundary_faces |
          MeshWorker::assemble_own_interior_faces_both | MeshWorker::assemble_ghost_faces_both,
      [&](const Cell &cell, unsigned face, Scratch<dim> &scratch, Contributions &out) {
        assembler.on_face(cell, face, nullptr, 0, scratch, out);
      },
      [&](const Cell &cell, unsigned face, unsigned, const Cell &neighbour, unsigned neighbour_face, unsigned,
          Scratch<dim> &scratch,
          Contributions &out) { assembler.on_face(cell, face, &neighbour, neighbour_face, scratch, out); });
  stiffness->matrix.compress(VectorOperation::add);
  return stiffness;
}

template std::unique_ptr<Stiffness> assemble_stiffness(const dealii::Triangulation<2> &, const Form &,
                                                       const ConductivityField &, SimplexBasis);
template std::unique_ptr<Stiffness> assemble_stiffness(const dealii::Triangulation<3> &, const Form &,
                                                       const ConductivityField &, SimplexBasis);

} // namespace bidomain_dg
