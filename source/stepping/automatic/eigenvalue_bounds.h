#pragma once

#include "stiff_cells.h"

#include <bidomain_dg/solver/vector_algebra.h>

namespace bidomain_dg {

/// Bounds on the eigenvalues of C^-1 A, which set the number of stages. Cells fall into classes of stiffness,
/// so that a step of some cells pays only for the stiffest among them. All is collective.
class EigenvalueBounds {
public:
  /// A on some cells, for vectors that have just their coefficients, end to end.
  using Restriction = std::function<LinearMap(const std::vector<std::uint32_t> &cells)>;

  /// The problem and the added mass must outlive this.
  EigenvalueBounds(const Problem &problem, LinearMap A, const StiffCells &mass)
      : problem_(problem), A_(std::move(A)), mass_(mass) {}
  /// An adaptive grid needs this form, and hands the bounds on under the name.
  EigenvalueBounds(const Problem &problem, Restriction restriction, const StiffCells &mass, std::string name)
      : problem_(problem), mass_(mass), restriction_(std::move(restriction)), name_(std::move(name)) {}

  /// The class of the stiffest of these cells; class 0 is the stiffest of all.
  unsigned class_of(const std::vector<std::uint32_t> &cells) const;
  /// For any cells of this class or of softer ones. It is found at the first call.
  double of_class(unsigned number);

private:
  /// Of A on these blocks, of which only those of this class or a softer one move.
  double measure(const LinearMap &A, const std::vector<std::uint32_t> &blocks, unsigned number) const;
  /// The cells on which the largest eigenvalue's vector can lie, or with `only_new` those of them that are at
  /// a change of the grid.
  std::vector<std::uint32_t> suspects(unsigned number, bool only_new) const;

  const Problem &problem_;
  LinearMap A_;
  const StiffCells &mass_;
  Restriction restriction_;
  std::string name_;
  std::map<unsigned, double> known_;
};

} // namespace bidomain_dg
