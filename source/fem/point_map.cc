#include <bidomain_dg/fem/point_map.h>

#include <algorithm>

namespace bidomain_dg {

template <typename Number>
AlignedVector<Number> padded_columns(const Matrix &matrix) {
  const std::size_t rows = whole_packs<Number>(matrix.rows);
  AlignedVector<Number> columns(rows * matrix.columns);
  for (std::size_t j = 0; j < matrix.columns; ++j)
    for (std::size_t i = 0; i < rows; ++i)
      columns[j * rows + i] = matrix(std::min(i, matrix.rows - 1), j);
  return columns;
}
template AlignedVector<double> padded_columns(const Matrix &);

PointMap::PointMap(const Element &element) : n_coefficients(element.n_dofs), n_points(element.rule.size()) {
  if (!element.shape.simplex)
    return;
  const Matrix values = element.values(element.rule.points), projection = element.projection();
  values_ = {padded_columns<double>(values), padded_columns<float>(values)};
  projection_ = {padded_columns<double>(projection), padded_columns<float>(projection)};
}

template <typename Number>
void PointMap::to_points(const Number *coefficients, Number *values) const {
  const unsigned n = n_padded<Number>();
  if (const auto &columns = std::get<AlignedVector<Number>>(values_); !columns.empty())
    return multiply_by_columns(columns.data(), n, n_coefficients, coefficients, n, values);
  std::copy_n(coefficients, n_points, values);
  std::fill(values + n_points, values + n, coefficients[n_points - 1]);
}

template <typename Number>
void PointMap::from_points(const Number *values, Number *coefficients) const {
  if (const auto &columns = std::get<AlignedVector<Number>>(projection_); !columns.empty())
    return multiply_by_columns(columns.data(), whole_packs<Number>(n_coefficients), n_points, values,
                               n_coefficients, coefficients);
  std::copy_n(values, n_points, coefficients);
}

template void PointMap::to_points(const double *, double *) const;
template void PointMap::to_points(const float *, float *) const;
template void PointMap::from_points(const double *, double *) const;
template void PointMap::from_points(const float *, float *) const;

} // namespace bidomain_dg
