#include <bidomain_dg/fem/assembled_stiffness.h>
#include <bidomain_dg/fem/distributed_grid.h>

#include <cassert>

namespace bidomain_dg {

DofMap::DofMap(const LocalMesh &mesh, const Element &element, bool nodal)
    : mesh(mesh), dofs_per_cell(element.n_dofs), places_(mesh.n_cells() * dofs_per_cell),
      signs_(places_.size(), 1), work_(places_.size()) {
  assert((element.shape.simplex || !nodal) && "a hypercube's own basis is nodal already");
  if (!nodal)
    return;
  const Matrix to_nodal = modal_to_nodal(element), to_modal = nodal_to_modal(element);
  nodal_.emplace(ChangeOfBasis{to_modal,
                               {CellMap<double>(to_nodal), CellMap<double>(transpose(to_modal))},
                               {CellMap<double>(to_modal), CellMap<double>(transpose(to_nodal))}});
}

void DofMap::to_trilinos(Kind kind, const double *coefficients, TrilinosVector &vector) const {
  assert(vector.locally_owned_size() == places_.size() && "the vector is of this space");
  double *values = vector.begin();
  for (std::size_t i = 0; i < places_.size(); ++i)
    values[places_[i]] = signs_[i] * coefficients[i];
  if (nodal_)
    nodal_->forward[static_cast<unsigned>(kind)].apply(mesh.n_cells(), values, values);
}

void DofMap::from_trilinos(Kind kind, const TrilinosVector &vector, double *coefficients) const {
  assert(vector.locally_owned_size() == places_.size() && "the vector is of this space");
  const double *values = vector.begin();
  if (nodal_) {
    nodal_->back[static_cast<unsigned>(kind)].apply(mesh.n_cells(), values, work_.data());
    values = work_.data();
  }
  for (std::size_t i = 0; i < places_.size(); ++i)
    coefficients[i] = signs_[i] * values[places_[i]];
}

void DofMap::add_cell_matrix(std::size_t cell, Matrix entries, TrilinosMatrix &matrix) const {
  const unsigned n = dofs_per_cell;
  assert(cell < mesh.n_cells() && entries.rows == n && entries.columns == n &&
         "the block of one of this rank's cells");
  std::vector<DofIndex> indices(n);
  for (unsigned i = 0; i < n; ++i) {
    indices[i] = locally_owned.nth_index_in_set(places_[cell * n + i]);
    for (unsigned j = 0; j < n; ++j)
      entries(i, j) *= signs_[cell * n + i] * signs_[cell * n + j];
  }
  if (nodal_)
    entries = transpose(nodal_->to_modal) * entries * nodal_->to_modal;
  for (unsigned i = 0; i < n; ++i)
    matrix.add(indices[i], n, indices.data(), &entries(i, 0));
}

AssembledStiffness::AssembledStiffness(std::shared_ptr<const DofMap> dofs)
    : dofs(std::move(dofs)), in_(this->dofs->locally_owned, this->dofs->mesh.comm.handle()), out_(in_) {}

void AssembledStiffness::apply(const double *u, double *product) const {
  dofs->to_trilinos(DofMap::Kind::function, u, in_);
  matrix.vmult(out_, in_);
  dofs->from_trilinos(DofMap::Kind::load, out_, product);
}

} // namespace bidomain_dg
