#pragma once

#include <bidomain_dg/fem/assembled_stiffness.h>

#include <deal.II/lac/precondition.h>
#include <deal.II/lac/trilinos_precondition.h>

namespace bidomain_dg {

/// A preconditioner for an interior-penalty matrix. Algebraic multigrid alone takes hundreds of iterations on
/// one at degree 4. So Chebyshev's method on the cells' diagonal blocks smooths, and PreconditionAMG gets
/// only the Galerkin product with the continuous linear functions (Dobrev, Lazarov, Vassilevski and Zikatanov
/// 2006).
class TwoLevelPreconditioner {
public:
  /// Collective. The matrix must outlive this and stay as it is. It is singular on the `floating_pieces`.
  TwoLevelPreconditioner(const TrilinosMatrix &matrix, const DofMap &dofs,
                         const std::vector<char> &floating_pieces);

  void vmult(TrilinosVector &x, const TrilinosVector &b) const;

private:
  const TrilinosMatrix &matrix_;
  TrilinosMatrix embedding_, coarse_matrix_;
  dealii::PreconditionChebyshev<TrilinosMatrix, TrilinosVector, TrilinosMatrix> smoother_;
  dealii::TrilinosWrappers::PreconditionAMG amg_;
  mutable TrilinosVector residual_, coarse_residual_, coarse_correction_;
};

} // namespace bidomain_dg
