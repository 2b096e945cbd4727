// The stiffness matrix behind one interface, whether it is matrix-free or assembled.
#pragma once

#include <bidomain_dg/fem/lifted_operator.h>
#include <bidomain_dg/fem/matrix_free.h>
#include <bidomain_dg/fem/vertex_space.h>

namespace bidomain_dg {

class AssembledStiffness;

/// The discrete -div(S grad u) on a space, however it is stored.
class Stiffness {
public:
  virtual ~Stiffness() = default;
  /// Collective.
  virtual void apply(const double *u, double *product) const = 0;
  /// Only this kind can work on some cells alone.
  virtual const MatrixFree<double> *matrix_free() const { return nullptr; }
  /// Only this kind goes to the solvers of deal.II and Trilinos.
  virtual const AssembledStiffness *assembled() const { return nullptr; }
};

class MatrixFreeStiffness final : public Stiffness {
public:
  explicit MatrixFreeStiffness(const Form &form)
      : operator_(form), all_cells_(form.mesh, form.elements), n_dofs_(form.element.n_dofs) {}

  void apply(const double *u, double *product) const override;
  const MatrixFree<double> *matrix_free() const override { return &operator_; }

private:
  MatrixFree<double> operator_;
  Sweep all_cells_;
  unsigned n_dofs_;
};

/// Collective. The lifted form or the interior-penalty one, whichever `form` is, without a matrix.
std::unique_ptr<Stiffness> make_matrix_free(const Form &form);

/// The matrix of continuous linear elements, as each rank's sum over its own cells.
class VertexStiffness final : public Stiffness {
public:
  /// The metric has one tensor a cell, or is that of degree 1.
  VertexStiffness(const VertexSpace &space, const Metric &metric);

  void apply(const double *u, double *product) const override;
  double &entry(std::uint32_t row, std::uint32_t column);

  const VertexSpace &space;
  /// Compressed rows. Rows and columns are the local mesh's vertices.
  std::vector<std::size_t> row_starts;
  std::vector<std::uint32_t> columns;
  std::vector<double> entries;

private:
  mutable std::vector<double> in_, out_;
};

} // namespace bidomain_dg
