// Linear algebra on the small dense matrices of one cell.
#pragma once

#include <cstddef>
#include <vector>

namespace bidomain_dg {

/// A small dense matrix, stored by rows.
struct Matrix {
  Matrix() = default;
  Matrix(std::size_t rows, std::size_t columns) : rows(rows), columns(columns), entries(rows * columns) {}
  static Matrix identity(std::size_t n);

  double &operator()(std::size_t i, std::size_t j) { return entries[i * columns + j]; }
  double operator()(std::size_t i, std::size_t j) const { return entries[i * columns + j]; }

  std::size_t rows = 0, columns = 0;
  std::vector<double> entries;
};

Matrix operator*(const Matrix &a, const Matrix &b);
Matrix transpose(const Matrix &a);
/// The first rows and columns of a.
Matrix corner(const Matrix &a, std::size_t rows, std::size_t columns);
/// a with column j multiplied by weights[j].
Matrix scale_columns(Matrix a, const std::vector<double> &weights);
Matrix inverse(const Matrix &a);
/// a^-1 b, for a symmetric positive a.
Matrix solve_positive(Matrix a, Matrix b);
/// L^-1, where a = L L^T.
Matrix inverse_cholesky_factor(const Matrix &a);

struct Eigensystem {
  std::vector<double> values; ///< rising
  Matrix vectors;             ///< orthonormal columns
};
Eigensystem symmetric_eigensystem(const Matrix &a);
Eigensystem tridiagonal_eigensystem(const std::vector<double> &diagonal, const std::vector<double> &beside);

} // namespace bidomain_dg
