// A form as a Trilinos matrix, in the numbering of a deal.II DoFHandler. It includes deal.II, so few files
// should.
#pragma once

#include <bidomain_dg/fem/cell_map.h>
#include <bidomain_dg/fem/stiffness.h>

#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>

namespace bidomain_dg {

using TrilinosMatrix = dealii::TrilinosWrappers::SparseMatrix;
using TrilinosVector = dealii::TrilinosWrappers::MPI::Vector;
using DofIndex = dealii::types::global_dof_index;

/// Ties the coefficients of a DiscontinuousSpace, which the cell models and the output read, to the degrees
/// of freedom of a DoFHandler. The two differ in the order of the cells, in the orientation of each, and with
/// a Lagrange basis on simplices in the basis too.
class DofMap {
public:
  virtual ~DofMap() = default;

  /// With the change of basis T, a function becomes T u and a load T^-T f.
  enum class Kind { function, load };
  void to_trilinos(Kind kind, const double *coefficients, TrilinosVector &vector) const;
  void from_trilinos(Kind kind, const TrilinosVector &vector, double *coefficients) const;
  /// Adds a matrix that couples one cell's coefficients to each other. The caller compresses.
  void add_cell_matrix(std::size_t cell, Matrix entries, TrilinosMatrix &matrix) const;

  /// Collective. The continuous linear functions in this space: a column for each vertex. `first_vertices`
  /// gets one vertex of each cell.
  virtual void embed_linear_functions(TrilinosMatrix &embedding,
                                      std::vector<DofIndex> &first_vertices) const = 0;

  const LocalMesh &mesh;
  const unsigned dofs_per_cell;
  dealii::IndexSet locally_owned;

protected:
  DofMap(const LocalMesh &mesh, const Element &element, bool nodal);

  /// For each coefficient: its place among the locally owned degrees of freedom, and its sign there.
  std::vector<std::uint32_t> places_;
  std::vector<signed char> signs_;

private:
  struct ChangeOfBasis {
    Matrix to_modal;
    std::array<CellMap<double>, 2> forward, back; ///< by Kind
  };
  std::optional<ChangeOfBasis> nodal_;
  mutable std::vector<double> work_;
};

class AssembledStiffness final : public Stiffness {
public:
  explicit AssembledStiffness(std::shared_ptr<const DofMap> dofs);
  void apply(const double *u, double *product) const override;
  const AssembledStiffness *assembled() const override { return this; }

  const std::shared_ptr<const DofMap> dofs;
  TrilinosMatrix matrix;

private:
  mutable TrilinosVector in_, out_;
};

} // namespace bidomain_dg
