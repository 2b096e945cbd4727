#pragma once

#include "stiff_cells.h"

#include <bidomain_dg/solver/vector_algebra.h>

namespace bidomain_dg {

/// Bounds on the eigenvalues of C^-1 A, which set the number of stages. Cells fall into classes of stiffness,
/// so that a step of some cells pays only for the stiffest among them. All is collective.
class EigenvalueBounds {
public:
  /// The problem and the added mass must outlive this.
  EigenvalueBounds(const Problem &problem, LinearMap A, const StiffCells &mass)
      : problem_(problem), A_(std::move(A)), mass_(mass) {}

  /// The class of the stiffest of these cells; class 0 is the stiffest of all.
  unsigned class_of(const std::vector<std::uint32_t> &cells) const;
  /// For any cells of this class or of softer ones. It is found at the first call.
  double of_class(unsigned number);

private:
  const Problem &problem_;
  LinearMap A_;
  const StiffCells &mass_;
  std::map<unsigned, double> known_;
};

} // namespace bidomain_dg
