// Small matrices of the reference cell, applied to many cells at once, by sum factorisation on hypercubes.
#pragma once

#include <bidomain_dg/fem/batch.h>
#include <bidomain_dg/fem/element.h>

namespace bidomain_dg {

/// A matrix of the reference cell, without its zeros, applied to a batch of cells.
template <typename Number>
class BatchMatrix {
public:
  BatchMatrix() = default;
  explicit BatchMatrix(const Matrix &matrix);
  /// The matrix acting on the middle index of an array [outer][columns][inner].
  BatchMatrix(const Matrix &matrix, unsigned inner, unsigned outer);

  unsigned rows() const { return n_rows_; }
  void apply(const Pack<Number> *in, Pack<Number> *out) const;

private:
  /// Rows go in groups that share one list of columns, so that a loaded input serves several sums.
  static constexpr unsigned group = 4;
  struct Group {
    std::array<unsigned, group> rows;
    unsigned n_columns;
  };
  unsigned n_rows_ = 0;
  std::vector<Group> groups_;
  std::vector<unsigned> columns_;
  std::vector<Number> entries_;
};

/// A linear map of each cell's values, the same in every cell: one matrix, or a product along each axis.
template <typename Number>
class CellMap {
public:
  explicit CellMap(const Matrix &matrix);
  CellMap(const Matrix &line, unsigned dim);

  /// From coefficients to values at lattice_points(shape, n).
  static CellMap to_lattice(const Element &element, unsigned n);

  unsigned n_in() const { return n_in_; }
  unsigned n_out() const { return factors_.back().rows(); }

  /// The result stays valid until the next call.
  Pack<Number> *apply(const Pack<Number> *in) const;
  /// For n_cells consecutive cells.
  void apply(std::size_t n_cells, const Number *in, Number *out) const;

private:
  unsigned n_in_;
  std::vector<BatchMatrix<Number>> factors_;
  mutable std::array<Packs<Number>, 3> work_;
};

} // namespace bidomain_dg
