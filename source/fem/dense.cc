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
} // namespace

Matrix Matrix::identity(std::size_t n) {
  Matrix result(n, n);
  for (std::size_t i = 0; i < n; ++i)
    result(i, i) = 1;
  return result;
}

Matrix operator*(const Matrix &a, const Matrix &b) {
  assert(a.columns == b.rows && "the inner dimensions agree");
  return from_transposed(transposed_view(b) * transposed_view(a));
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
