// The maps between a block's coefficients and its values at the membrane points.
#pragma once

#include <bidomain_dg/fem/column_product.h>
#include <bidomain_dg/fem/element.h>

#include <tuple>

namespace bidomain_dg {

class PointMap {
public:
  explicit PointMap(const Element &element);
  /// For coefficients that are the values at n points.
  explicit PointMap(unsigned n) : n_coefficients(n), n_points(n) {}

  template <typename Number = double>
  unsigned n_packs() const {
    return n_padded<Number>() / lanes<Number>;
  }
  /// The number of points, rounded up to whole packs.
  template <typename Number = double>
  unsigned n_padded() const {
    return whole_packs<Number>(n_points);
  }

  /// Writes n_padded() values, of which those past the last point repeat it.
  template <typename Number>
  void to_points(const Number *coefficients, Number *values) const;
  /// By L2 projection.
  template <typename Number>
  void from_points(const Number *values, Number *coefficients) const;

  const unsigned n_coefficients, n_points;

private:
  /// By columns; empty if the basis is nodal.
  std::tuple<AlignedVector<double>, AlignedVector<float>> values_, projection_;
};

/// For multiply_by_columns. The rows are filled up to whole packs with copies of the last.
template <typename Number = double>
AlignedVector<Number> padded_columns(const Matrix &matrix);

} // namespace bidomain_dg
