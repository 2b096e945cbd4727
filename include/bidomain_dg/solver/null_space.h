#pragma once

#include <bidomain_dg/solver/vector_algebra.h>

namespace bidomain_dg {

/// The null space of the pure Neumann problem: phi_e has a free constant on each "floating" piece of the
/// mesh, a connected component without a Dirichlet side. All is collective.
class NullSpace {
public:
  explicit NullSpace(const Space &space);

  /// Pieces with one of these sides have no free constant.
  void set_dirichlet_sides(const std::vector<std::uint32_t> &sides);
  const std::vector<char> &floating() const { return floating_; }

  /// The sum of a b over each piece.
  std::vector<double> dot_by_piece(const double *a, const double *b) const;
  /// Spreads a load's total over each floating piece and takes it away. That gives the solution of the system
  /// bordered with a Lagrange multiplier for the mean.
  void make_compatible(double *load) const;
  /// Adds one number to each floating piece.
  void shift(const std::vector<double> &amounts, double *function) const;
  void remove_mean(double *function) const;

  const Vector constant;
  const Vector integral; ///< of each basis function

private:
  void add_by_piece(const std::vector<double> &amounts, const Vector &pattern, double *target) const;

  const LocalMesh &mesh_;
  struct Run {
    std::size_t first, size;
    std::uint32_t piece;
  };
  std::vector<Run> runs_;
  std::vector<char> floating_;
  std::vector<double> measures_;
};

} // namespace bidomain_dg
