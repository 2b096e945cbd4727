#include "assembly.h"

#include <deal.II/fe/fe_values.h>
#include <deal.II/meshworker/mesh_loop.h>

#include <cassert>

namespace bidomain_dg {
namespace {
template <int dim>
dealii::Quadrature<dim> convert(const Quadrature &rule) {
  std::vector<dealii::Point<dim>> points(rule.size());
  std::transform(rule.points.begin(), rule.points.end(), points.begin(), from_point<dim>);
  return {points, rule.weights};
}

template <int dim>
struct ScratchData {
  ScratchData(const dealii::Mapping<dim> &mapping, const dealii::FiniteElement<dim> &fe,
              const Element &element)
      : element(element),
        cell(mapping, fe, convert<dim>(element.rule),
             dealii::update_gradients | dealii::update_JxW_values | dealii::update_inverse_jacobians),
        face(mapping, fe, convert<dim - 1>(gauss_rule(face_shape(element.shape), element.degree + 1)),
             dealii::update_values | dealii::update_JxW_values | dealii::update_normal_vectors |
                 dealii::update_jacobians),
        opposite(mapping, fe, face.get_quadrature(), dealii::update_values) {}
  ScratchData(const ScratchData &other)
      : ScratchData(other.cell.get_mapping(), other.cell.get_fe(), other.element) {}

  const Element &element;
  dealii::FEValues<dim> cell;
  dealii::FEFaceValues<dim> face, opposite;
  /// Entry (k, i) is coefficient k of a contravariant component of the projected flux of function i.
  std::array<Matrix, dim> flux;
};

struct LocalMatrix {
  std::vector<DofIndex> indices;
  Matrix entries;
};
struct CopyData {
  std::vector<LocalMatrix> matrices;
};

/// Each side adds its own share of the mean flux and half of the penalty, so no rank needs another's data.
template <int dim>
class Assembler {
  using Cell = typename dealii::DoFHandler<dim>::active_cell_iterator;

public:
  Assembler(const DofLayout<dim> &layout, const Form &form, const ConductivityField &conductivity)
      : layout_(layout), form_(form), mesh_(form.mesh), conductivity_(conductivity), n_(form.element.n_dofs),
        projection_(form.element.projection()) {
    if (mesh_.shape.simplex) {
      const unsigned n_lower = DubinerBasis(dim, form.element.degree - 1).size();
      projection_ =
          corner(layout.from_modal, n_, n_lower) * corner(projection_, n_lower, projection_.columns);
    }
  }

  void cell_worker(const Cell &cell, ScratchData<dim> &scratch, CopyData &out) const {
    const dealii::FEValues<dim> &values = scratch.cell;
    scratch.cell.reinit(cell);
    const CellMatch &ours = layout_.matches[cell->active_cell_index()];
    const unsigned n_points = values.n_quadrature_points;
    Matrix gradients(n_, dim * n_points), currents(dim * n_points, n_);
    scratch.flux.fill(Matrix(n_points, n_));
    for (unsigned q = 0; q < n_points; ++q) {
      const ConductivityTensor S =
          conductivity_.at(ours.cell, ours.reference_point(mesh_.shape, form_.element.rule.points[q]));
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
    out.matrices = {{dof_indices(cell), gradients * currents}};
  }

  /// `neighbour` is null on the boundary.
  void face_worker(const Cell &cell, unsigned face, const Cell *neighbour, unsigned neighbour_face,
                   ScratchData<dim> &scratch, CopyData &out) const {
    const std::uint32_t side = side_of(cell, face);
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
    std::vector<DofIndex> indices = dof_indices(cell);
    if (neighbour)
      for (const DofIndex index : dof_indices(*neighbour))
        indices.push_back(index);
    out.matrices.push_back({std::move(indices), std::move(entries)});
  }

private:
  std::vector<DofIndex> dof_indices(const Cell &cell) const {
    std::vector<DofIndex> indices(n_);
    cell->get_dof_indices(indices);
    return indices;
  }

  /// The number by which the form knows a face of this cell.
  std::uint32_t side_of(const Cell &cell, unsigned face) const {
    Point centre;
    for (const unsigned v : cell->vertex_indices())
      for (const unsigned k : cell->face(face)->vertex_indices())
        if (cell->face(face)->vertex_index(k) == cell->vertex_index(v))
          centre += (1.0 / mesh_.shape.n_face_vertices()) * mesh_.shape.vertex(v);
    const CellMatch &ours = layout_.matches[cell->active_cell_index()];
    return ours.cell * mesh_.shape.n_faces() + ours.face_at(mesh_.shape, centre);
  }

  const DofLayout<dim> &layout_;
  const Form &form_;
  const LocalMesh &mesh_;
  const ConductivityField &conductivity_;
  unsigned n_;
  Matrix projection_; ///< from values at the points to coefficients of the flux
};
} // namespace

template <int dim>
std::unique_ptr<Stiffness> assemble_stiffness(const std::shared_ptr<const DofLayout<dim>> &layout,
                                              const Form &form, const ConductivityField &conductivity) {
  using namespace dealii;
  using Cell = typename DoFHandler<dim>::active_cell_iterator;
  assert(!form.lifted && "the lifted form would reach the neighbours' neighbours");
  assert(&form.mesh == &layout->mesh && form.element.degree == layout->element.degree &&
         "the form and the degrees of freedom are of one space");

  auto stiffness = std::make_unique<AssembledStiffness>(layout);
  stiffness->matrix.reinit(layout->sparsity);
  const Assembler<dim> assembler(*layout, form, conductivity);
  const DoFHandler<dim> &dofs = layout->dof_handler;
  MeshWorker::mesh_loop(
      dofs.begin_active(), dofs.end(),
      [&](const Cell &cell, ScratchData<dim> &scratch, CopyData &out) {
        assembler.cell_worker(cell, scratch, out);
      },
      [&](const CopyData &local) {
        for (const auto &[indices, entries] : local.matrices)
          for (unsigned i = 0; i < indices.size(); ++i)
            stiffness->matrix.add(indices[i], indices.size(), indices.data(),
                                  &entries.entries[i * indices.size()]);
      },
      ScratchData<dim>(*layout->mapping, *layout->fe, form.element), CopyData(),
      MeshWorker::assemble_own_cells | MeshWorker::assemble_boundary_faces |
          MeshWorker::assemble_own_interior_faces_both | MeshWorker::assemble_ghost_faces_both,
      [&](const Cell &cell, unsigned face, ScratchData<dim> &scratch, CopyData &out) {
        assembler.face_worker(cell, face, nullptr, 0, scratch, out);
      },
      [&](const Cell &cell, unsigned face, unsigned, const Cell &neighbour, unsigned neighbour_face, unsigned,
          ScratchData<dim> &scratch,
          CopyData &out) { assembler.face_worker(cell, face, &neighbour, neighbour_face, scratch, out); });
  stiffness->matrix.compress(VectorOperation::add);
  return stiffness;
}

template std::unique_ptr<Stiffness> assemble_stiffness(const std::shared_ptr<const DofLayout<2>> &,
                                                       const Form &, const ConductivityField &);
template std::unique_ptr<Stiffness> assemble_stiffness(const std::shared_ptr<const DofLayout<3>> &,
                                                       const Form &, const ConductivityField &);

} // namespace bidomain_dg
