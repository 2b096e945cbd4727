// Moves a function on one patch from one resolution to another, and tells how well a degree resolves it.
#pragma once

#include <bidomain_dg/fem/element.h>
#include <bidomain_dg/fem/patch_grid.h>

namespace bidomain_dg {

/// It is the L2 projection on the reference cell, if one subdivision refines the other or the cells are
/// hypercubes. Otherwise the old function is sampled at the new membrane points.
class PatchTransfer {
public:
  /// Made at the first call, and kept. The diagonal is as in Subdivision.
  static const PatchTransfer &of(CellShape shape, PatchResolution from, PatchResolution to,
                                 unsigned diagonal);

  /// Both have the coefficients of the patch's cells, end to end.
  void apply(const double *from, double *to) const;

  const bool is_projection;

private:
  PatchTransfer(CellShape shape, PatchResolution from, PatchResolution to, unsigned diagonal);
  void join_simplices(PatchResolution from, PatchResolution to, unsigned diagonal);
  void join_hypercubes(PatchResolution from, PatchResolution to);

  /// What one old cell gives to one new cell: a matrix, or on a hypercube one for each axis.
  struct Block {
    std::uint32_t from, to;
    std::array<std::uint32_t, 3> factors;
  };
  CellShape shape_;
  unsigned n_from_, n_to_; ///< the size of a factor
  std::size_t size_ = 0;   ///< of the result
  std::vector<Block> blocks_;
  std::vector<AlignedVector<double>> factors_; ///< by padded columns, or on a hypercube by rows
  mutable std::array<AlignedVector<double>, 2> work_;
};

/// The high modes of a cell's polynomial, whose size tells the error of a lower degree.
class HighModes {
public:
  /// Made at the first call, and kept.
  static const HighModes &of(CellShape shape, unsigned degree);

  /// Over the cell, of the modes whose degree is at least `lowest`; on a hypercube, along any axis.
  double mean_square(const double *coefficients, unsigned lowest) const;
  /// Of the whole polynomial, less a constant.
  double mean_square_about(const double *coefficients, double constant) const;

  const Element element;

private:
  HighModes(CellShape shape, unsigned degree);

  double measure_;
  std::vector<unsigned> first_modes_; ///< of each degree, on a simplex
  Matrix to_legendre_;                ///< on a hypercube, along one axis
  std::vector<double> line_weights_;  ///< of the lines along an axis
};

} // namespace bidomain_dg
