#pragma once

#include <bidomain_dg/fem/dense.h>
#include <bidomain_dg/fem/dubiner.h>
#include <bidomain_dg/fem/quadrature.h>

namespace bidomain_dg {

/// The polynomials on the reference cell: Dubiner's on a simplex, and on a hypercube Lagrange's at the Gauss
/// points. Either way the mass matrix is diagonal. The shape may be of dimension 1.
class Element {
public:
  Element(CellShape shape, unsigned degree);

  /// Writes n_dofs values and gradients. Either output may be null.
  void evaluate(const Point &xi, double *values, Point *gradients = nullptr) const;
  /// Entry (q, i) is function i, or its derivative, at point q.
  Matrix values(const std::vector<Point> &points) const;
  Matrix derivatives(const std::vector<Point> &points, unsigned axis) const;
  /// From values at the points of `rule` to the coefficients of their L2 projection.
  Matrix projection() const;
  /// Of the function with these coefficients. Only the first of Dubiner's polynomials has a mean.
  template <typename Number>
  Number mean_of(const Number *coefficients) const {
    Number sum = 0;
#pragma omp simd reduction(+ : sum)
    for (unsigned i = 0; i < (shape.simplex ? 1 : n_dofs); ++i)
      sum += static_cast<Number>(mean[i]) * coefficients[i];
    return sum;
  }

  const CellShape shape;
  const unsigned degree;
  const Quadrature rule; ///< the membrane points
  const DubinerBasis dubiner;
  const unsigned n_dofs;
  std::vector<double> mass;     ///< the diagonal of the reference mass matrix
  std::vector<double> constant; ///< the coefficients of the function 1
  std::vector<double> mean;     ///< the mean of each basis function
};

} // namespace bidomain_dg
