#include <bidomain_dg/fem/element.h>

#include <algorithm>
#include <cassert>
#include <numeric>

namespace bidomain_dg {

Element::Element(CellShape shape, unsigned degree)
    : shape(shape), degree(degree), rule(membrane_rule(shape, degree)), dubiner(shape.dim, degree),
      n_dofs(shape.simplex ? dubiner.size() : rule.size()), mass(rule.weights), constant(n_dofs, 1.0) {
  assert(rule.size() >= n_dofs && "the membrane points determine a polynomial of the element");
  if (shape.simplex) {
    mass.assign(n_dofs, 1.0);
    constant.assign(n_dofs, 0.0);
    constant[0] = 1 / values({Point()})(0, 0);
  }
  const double measure = std::accumulate(rule.weights.begin(), rule.weights.end(), 0.0);
  for (unsigned i = 0; i < n_dofs; ++i)
    mean.push_back(mass[i] * constant[i] / measure);
}

void Element::evaluate(const Point &xi, double *values, Point *gradients) const {
  if (shape.simplex)
    return dubiner.evaluate(xi, values, gradients);

  const std::array<unsigned, 3> n{degree + 1, shape.dim > 1 ? degree + 1 : 1, shape.dim > 2 ? degree + 1 : 1};
  std::array<std::array<double, 10>, 3> l{}, dl{};
  for (unsigned a = 0; a < 3; ++a)
    for (unsigned i = 0; i < n[a]; ++i) {
      double product = 1, slope = 0, at_own_point = 1;
      for (unsigned j = 0; j < n[a]; ++j)
        if (j != i) {
          const double factor = xi[a] - rule.points[j][0];
          slope = slope * factor + product;
          product *= factor;
          at_own_point *= rule.points[i][0] - rule.points[j][0];
        }
      l[a][i] = product / at_own_point;
      dl[a][i] = gradients ? slope / at_own_point : 0;
    }
  for (unsigned k = 0; k < n[2] && values; ++k)
    for (unsigned j = 0; j < n[1]; ++j) {
      const double outer = l[1][j] * l[2][k];
      for (unsigned i = 0; i < n[0]; ++i)
        *values++ = l[0][i] * outer;
    }
  for (unsigned k = 0; k < n[2] && gradients; ++k)
    for (unsigned j = 0; j < n[1]; ++j)
      for (unsigned i = 0; i < n[0]; ++i)
        *gradients++ = {dl[0][i] * l[1][j] * l[2][k], l[0][i] * dl[1][j] * l[2][k],
                        l[0][i] * l[1][j] * dl[2][k]};
}

Matrix Element::values(const std::vector<Point> &points) const {
  Matrix result(points.size(), n_dofs);
  for (std::size_t q = 0; q < points.size(); ++q)
    evaluate(points[q], &result(q, 0));
  return result;
}

Matrix Element::derivatives(const std::vector<Point> &points, unsigned axis) const {
  assert(axis < shape.dim && "an axis of the reference cell");
  Matrix result(points.size(), n_dofs);
  std::vector<Point> gradients(n_dofs);
  for (std::size_t q = 0; q < points.size(); ++q) {
    evaluate(points[q], nullptr, gradients.data());
    for (unsigned i = 0; i < n_dofs; ++i)
      result(q, i) = gradients[i][axis];
  }
  return result;
}

Matrix Element::projection() const {
  return shape.simplex ? scale_columns(transpose(values(rule.points)), rule.weights)
                       : Matrix::identity(n_dofs);
}

} // namespace bidomain_dg
