#include <bidomain_dg/fem/column_product.h>
#include <bidomain_dg/fem/space.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {
namespace {
constexpr unsigned width = lanes<double>;

/// Rows past the last repeat it.
Vector padded_columns(const Matrix &matrix) {
  const std::size_t rows = (matrix.rows + width - 1) / width * width;
  Vector columns(rows * matrix.columns);
  for (std::size_t j = 0; j < matrix.columns; ++j)
    for (std::size_t i = 0; i < rows; ++i)
      columns[j * rows + i] = matrix(std::min(i, matrix.rows - 1), j);
  return columns;
}
} // namespace

void Space::lay_out(std::size_t count) {
  assert(block_size > 0 && n_blocks == 0 && "a space is laid out once, when its block size is known");
  n_blocks = count;
  for (std::size_t block = 0; block < count; ++block)
    offsets_.push_back(offsets_.back() + block_size);
}

Vector Space::project(const std::function<double(const Point &)> &f) const {
  Vector result(size()), values(n_padded());
  for (std::size_t block = 0; block < n_blocks; ++block) {
    for (unsigned q = 0; q < n_points; ++q)
      values[q] = f(position(block, q));
    from_points(values.data(), &result[offset(block)]);
  }
  return result;
}

DiscontinuousSpace::DiscontinuousSpace(const LocalMesh &mesh, unsigned degree) : Space(mesh, degree) {
  block_size = element.n_dofs;
  lay_out(mesh.n_cells());
  n_points = element.rule.size();
  if (mesh.shape.simplex) {
    values_ = padded_columns(element.values(element.rule.points));
    projection_ = padded_columns(element.projection());
  }
}

void DiscontinuousSpace::to_points(const double *coefficients, double *values) const {
  if (mesh.shape.simplex)
    return multiply_by_columns(values_.data(), n_padded(), block_size, coefficients, n_padded(), values);
  std::copy_n(coefficients, n_points, values);
  std::fill(values + n_points, values + n_padded(), coefficients[n_points - 1]);
}

void DiscontinuousSpace::from_points(const double *values, double *coefficients) const {
  if (mesh.shape.simplex)
    return multiply_by_columns(projection_.data(), (block_size + width - 1) / width * width, n_points, values,
                               block_size, coefficients);
  std::copy_n(values, n_points, coefficients);
}

Point DiscontinuousSpace::position(std::size_t block, unsigned point) const {
  return MappedCell(mesh, block).position(element.rule.points[std::min(point, n_points - 1)]);
}

std::vector<std::uint32_t> DiscontinuousSpace::pieces() const {
  std::vector<std::uint32_t> result(size());
  for (std::size_t i = 0; i < size(); ++i)
    result[i] = mesh.cell_pieces[i / block_size];
  return result;
}

CellField DiscontinuousSpace::on_cells(const Vector &function) const {
  assert(function.size() >= size() && "the function has all coefficients of this space");
  return [&function, n = block_size](std::size_t cell, double *coefficients) {
    std::copy_n(&function[cell * n], n, coefficients);
  };
}

Vector DiscontinuousSpace::mass(const std::vector<double> &cell_weights) const {
  assert(cell_weights.size() == mesh.n_cells() && "one weight for each cell");
  Vector result(size());
  for (std::size_t cell = 0; cell < n_blocks; ++cell) {
    const MappedCell geometry(mesh, cell);
    const bool affine = geometry.is_affine();
    double measure = 0;
    for (unsigned i = 0; i < block_size; ++i) {
      if (i == 0 || !affine)
        measure = geometry.jacobian(element.rule.points[i]).measure;
      result[cell * block_size + i] = cell_weights[cell] * measure * element.mass[i];
    }
  }
  return result;
}

Vector DiscontinuousSpace::constant() const {
  Vector result(size());
  for (std::size_t cell = 0; cell < n_blocks; ++cell)
    std::copy_n(element.constant.begin(), block_size, &result[cell * block_size]);
  return result;
}

std::vector<Space::Site> DiscontinuousSpace::sites() const {
  std::vector<Site> result(n_blocks);
  for (std::size_t cell = 0; cell < n_blocks; ++cell)
    result[cell] = {mesh.cell_ids[cell], cell, 0, block_size, n_points};
  return result;
}

} // namespace bidomain_dg
