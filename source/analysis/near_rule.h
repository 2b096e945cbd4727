// Adaptive quadrature for the nearly singular integrals of a lead field.
#pragma once

#include <bidomain_dg/fem/quadrature.h>

#include <functional>

namespace bidomain_dg {

/// A rule on a reference cell for an integrand that is singular at `pole`, or smoothed there over `radius`: n
/// Gauss points an axis, in parts that are each smaller than their distance from it.
Quadrature rule_near(CellShape shape, unsigned n, const std::function<Point(const Point &)> &position,
                     const Point &pole, double radius);

} // namespace bidomain_dg
