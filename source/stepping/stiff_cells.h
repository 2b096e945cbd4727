#pragma once

#include <bidomain_dg/stepping/problem.h>

namespace bidomain_dg {

/// Slivers, and other cells far stiffer than the rest, get more mass so that they do not set the cost of the
/// explicit method. The mass acts only on the change from the last step's rate R: C V' = f - A V becomes
///
///     (C + M) V' = f - A V + M R.
///
/// With the lifted form, M weighs down just those modes of the cell's own block A_KK that are too stiff. They
/// follow their neighbours at once in any case. With an interior penalty M is tau A_KK, with tau at most the
/// step, which makes the cell implicit in its own block.
class StiffCells {
public:
  StiffCells() = default;
  /// Collective.
  StiffCells(const Problem &problem, const Form &form, double step);

  bool contains(std::uint32_t cell) const { return !index_.empty() && index_[cell] >= 0; }
  /// Multiplies a change of V' by (C + M)^-1 C.
  template <typename Number>
  void relax(std::uint32_t cell, Number *change) const;
  std::size_t size() const { return blocks_.size() / (n_ * n_); }

  /// An estimate of a cell's stiffness with its added mass, as a part of the largest.
  double share(std::size_t cell) const { return shares_.empty() ? 1 : shares_[cell]; }
  /// A sliver's block magnifies round-off by its stiffness.
  bool allow_single_precision() const { return excess_ < 1e3; }

private:
  /// `excess` is how much too stiff each cell is.
  void weigh_down_modes(const Problem &problem, Form form, const std::vector<std::uint32_t> &cells,
                        const std::vector<double> &excess);
  void make_implicit(const Problem &problem, const Form &form, const std::vector<std::uint32_t> &cells,
                     const std::vector<double> &excess, double step);
  void store(std::uint32_t cell, const Matrix &block);

  unsigned n_ = 1;
  double excess_ = 1; ///< of the worst cell
  std::vector<double> shares_;
  std::vector<int> index_;
  Vector blocks_; ///< (C + M)^-1 C, by columns
  mutable Vector sums_;
};

} // namespace bidomain_dg
