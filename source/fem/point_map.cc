#include <bidomain_dg/fem/point_map.h>

#include <algorithm>

namespace bidomain_dg {

AlignedVector<double> padded_columns(const Matrix &matrix) {
  const std::size_t rows = (matrix.rows + lanes<double> - 1) / lanes<double> * lanes<double>;
  AlignedVector<double> columns(rows * matrix.columns);
  for (std::size_t j = 0; j < matrix.columns; ++j)
    for (std::size_t i = 0; i < rows; ++i)
      columns[j * rows + i] = matrix(std::min(i, matrix.rows - 1), j);
  return columns;
}

PointMap::PointMap(const Element &element) : n_coefficients(element.n_dofs), n_points(element.rule.size()) {
  if (element.shape.simplex) {
    values_ = padded_columns(element.values(element.rule.points));
    projection_ = padded_columns(element.projection());
  }
}

void PointMap::to_points(const double *coefficients, double *values) const {
  if (!values_.empty())
    return multiply_by_columns(values_.data(), n_padded(), n_coefficients, coefficients, n_padded(), values);
  std::copy_n(coefficients, n_points, values);
  std::fill(values + n_points, values + n_padded(), coefficients[n_points - 1]);
}

void PointMap::from_points(const double *values, double *coefficients) const {
  if (!values_.empty())
    return multiply_by_columns(projection_.data(), (n_coefficients + width - 1) / width * width, n_points,
                               values, n_coefficients, coefficients);
  std::copy_n(values, n_points, coefficients);
}

} // namespace bidomain_dg
