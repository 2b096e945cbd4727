#include <bidomain_dg/fem/dense.h>

// Eigen's AVX-512 code trips GCC 12's warnings, and these matrices are too small to gain from it.
#define EIGEN_DONT_VECTORIZE
#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include <cassert>

namespace bidomain_dg {
namespace {
// Eigen stores by columns, so it sees the transpose.
Eigen::Map<const Eigen::MatrixXd> transposed_view(const Matrix &a) {
  return {a.entries.data(), static_cast<Eigen::Index>(a.columns), static_cast<Eigen::Index>(a.rows)};
}

Matrix from_transposed(const Eigen::MatrixXd &a) {
  Matrix result(a.cols(), a.rows());
  std::copy_n(a.data(), a.size(), result.entries.begin());
  return result;
}

/// Adds a multiple of row k of b to row i of a, from a column on.
void add_row(Matrix &a, std::size_t i, double factor, const Matrix &b, std::size_t k, std::size_t first = 0) {
  double *target = a.entries.data() + i * a.columns;
  const double *source = b.entries.data() + k * b.columns;
#pragma omp simd
  for (std::size_t j = first; j < b.columns; ++j)
    target[j] += factor * source[j];
}
} // namespace

Matrix Matrix::identity(std::size_t n) {
  Matrix result(n, n);
  for (std::size_t i = 0; i < n; ++i)
    result(i, i) = 1;
  return result;
}

Matrix operator*(const Matrix &a, const Matrix &b) {
  assert(a.columns == b.rows && "the inner dimensions agree");
  Matrix product(a.rows, b.columns);
  for (std::size_t i = 0; i < a.rows; ++i)
    for (std::size_t k = 0; k < a.columns; ++k)
      add_row(product, i, a(i, k), b, k);
  return product;
}

Matrix transpose(const Matrix &a) {
  return from_transposed(transposed_view(a).transpose());
}

Matrix corner(const Matrix &a, std::size_t rows, std::size_t columns) {
  assert(rows <= a.rows && columns <= a.columns && "the corner lies within the matrix");
  return from_transposed(transposed_view(a).topLeftCorner(columns, rows));
}

Matrix scale_columns(Matrix a, const std::vector<double> &weights) {
  assert(weights.size() == a.columns && "one weight for each column");
  for (std::size_t i = 0; i < a.rows; ++i)
    for (std::size_t j = 0; j < a.columns; ++j)
      a(i, j) *= weights[j];
  return a;
}

Matrix inverse(const Matrix &a) {
  assert(a.rows == a.columns && "the matrix is square");
  return from_transposed(Eigen::PartialPivLU<Eigen::MatrixXd>(transposed_view(a)).inverse());
}

// Gauss and Jordan's elimination, which needs no pivoting here, by whole rows.
Matrix solve_positive(Matrix a, Matrix b) {
  assert(a.rows == a.columns && a.rows == b.rows && "a is square, and as high as b");
  for (std::size_t k = 0; k < a.rows; ++k)
    for (std::size_t i = 0; i < a.rows; ++i)
      if (const double factor = -a(i, k) / a(k, k); i != k) {
        add_row(a, i, factor, a, k, k);
        add_row(b, i, factor, b, k);
      }
  for (std::size_t i = 0; i < b.rows; ++i)
    for (std::size_t j = 0; j < b.columns; ++j)
      b(i, j) /= a(i, i);
  return b;
}

Matrix inverse_cholesky_factor(const Matrix &a) {
  assert(a.rows == a.columns && "the matrix is square");
  Eigen::MatrixXd factor = transposed_view(Matrix::identity(a.rows));
  Eigen::LLT<Eigen::MatrixXd>(transposed_view(a)).matrixU().solveInPlace(factor);
  return from_transposed(factor);
}

Eigensystem symmetric_eigensystem(const Matrix &a) {
  assert(a.rows == a.columns && a.rows > 0 && "the matrix is square and not empty");
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(Eigen::MatrixXd(transposed_view(a)));
  const double *values = solver.eigenvalues().data();
  return {{values, values + a.rows}, transpose(from_transposed(solver.eigenvectors()))};
}

Eigensystem tridiagonal_eigensystem(const std::vector<double> &diagonal, const std::vector<double> &beside) {
  assert(beside.size() + 1 >= diagonal.size() && "an off-diagonal entry between each two rows");
  Matrix a(diagonal.size(), diagonal.size());
  for (std::size_t i = 0; i < a.rows; ++i) {
    a(i, i) = diagonal[i];
    if (i > 0)
      a(i, i - 1) = a(i - 1, i) = beside[i - 1];
  }
  return symmetric_eigensystem(a);
}

} // namespace bidomain_dg
