// The maps between a block's coefficients and its values at the membrane points.
#pragma once

#include <bidomain_dg/fem/column_product.h>
#include <bidomain_dg/fem/element.h>

namespace bidomain_dg {

class PointMap {
public:
  explicit PointMap(const Element &element);
  /// For coefficients that are the values at n points.
  explicit PointMap(unsigned n) : n_coefficients(n), n_points(n) {}

  unsigned n_packs() const { return (n_points + width - 1) / width; }
  /// The number of points, rounded up to whole packs.
  unsigned n_padded() const { return n_packs() * width; }

  /// Writes n_padded() values, of which those past the last point repeat it.
  void to_points(const double *coefficients, double *values) const;
  /// By L2 projection.
  void from_points(const double *values, double *coefficients) const;

  const unsigned n_coefficients, n_points;

private:
  static constexpr unsigned width = lanes<double>;
  AlignedVector<double> values_, projection_; ///< by columns; empty if the basis is nodal
};

/// For multiply_by_columns. The rows are filled up to whole packs with copies of the last.
AlignedVector<double> padded_columns(const Matrix &matrix);

} // namespace bidomain_dg
