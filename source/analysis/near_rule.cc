#include "near_rule.h"

namespace bidomain_dg {
namespace {
/// Maps the unit hypercube onto the reference cell, and multiplies the weight by the map's Jacobian.
Point collapse(CellShape shape, Point xi, double &weight) {
  for (unsigned axis = 1; axis < shape.dim && shape.simplex; ++axis)
    for (unsigned below = 0; below < axis; ++below) {
      xi[below] *= 1 - xi[axis];
      weight *= 1 - xi[axis];
    }
  return xi;
}

/// A part of the unit hypercube.
struct Box {
  Point lower, size{1, 1, 1};

  Point at(const Point &xi) const { return lower + Point(size[0] * xi[0], size[1] * xi[1], size[2] * xi[2]); }
};
} // namespace

Quadrature rule_near(CellShape shape, unsigned n, const std::function<Point(const Point &)> &position,
                     const Point &pole, double radius) {
  constexpr double smallest_part = 1e-7;
  const CellShape cube{shape.dim, false};
  const Quadrature gauss = gauss_rule(cube, n);
  Quadrature rule;
  for (std::vector<Box> boxes(1); !boxes.empty();) {
    Box box = boxes.back();
    boxes.pop_back();
    std::array<Point, 8> corners;
    double distance = HUGE_VAL, longest = 0, unused = 1;
    unsigned axis = 0;
    for (unsigned v = 0; v < cube.n_vertices(); ++v) {
      corners[v] = position(collapse(shape, box.at(cube.vertex(v)), unused));
      distance = std::min(distance, norm(corners[v] - pole));
      for (unsigned a = 0; a < shape.dim; ++a)
        if (const double edge = norm(corners[v] - corners[v & ~(1U << a)]); edge > longest) {
          longest = edge;
          axis = a;
        }
    }
    if (longest > 0.8 * std::hypot(distance, radius) && box.size[axis] > smallest_part) {
      box.size[axis] /= 2;
      boxes.push_back(box);
      box.lower[axis] += box.size[axis];
      boxes.push_back(box);
      continue;
    }
    for (std::size_t q = 0; q < gauss.size(); ++q) {
      double &weight = rule.weights.emplace_back(gauss.weights[q] * box.size[0] * box.size[1] * box.size[2]);
      rule.points.push_back(collapse(shape, box.at(gauss.points[q]), weight));
    }
  }
  return rule;
}

} // namespace bidomain_dg
