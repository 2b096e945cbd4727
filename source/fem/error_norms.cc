#include <bidomain_dg/fem/error_norms.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <algorithm>
#include <cassert>
#include <numeric>

namespace bidomain_dg {
namespace {
using Exact = std::function<double(const Point &)>;

double row_times(const Matrix &matrix, std::size_t row, const std::vector<double> &coefficients) {
  assert(row < matrix.rows && coefficients.size() == matrix.columns &&
         "a coefficient for each basis function");
  return std::inner_product(coefficients.begin(), coefficients.end(), &matrix.entries[row * matrix.columns],
                            0.0);
}

/// By fourth-order differences along the reference axes, which on a surface stay tangent to it.
double exact_derivative(const Exact &exact, const MappedCell &geometry, const Point &xi, unsigned axis) {
  constexpr double step = 4e-4;
  Point along;
  along[axis] = step;
  const auto difference = [&](double k) {
    return exact(geometry.position(xi + k * along)) - exact(geometry.position(xi - k * along));
  };
  return (8 * difference(1) - difference(2)) / (12 * step);
}

/// The sum over inner faces of |[e]|^2 / h.
double weighted_jumps(const Space &space, const CellField &field, const Exact &exact,
                      const std::vector<char> &chosen) {
  const LocalMesh &mesh = space.mesh;
  const unsigned n_faces = mesh.shape.n_faces(), n = space.element.degree + 1;
  const Quadrature rule = gauss_rule(face_shape(mesh.shape), n);
  std::vector<std::vector<Point>> points(n_faces);
  std::vector<Matrix> values;
  for (unsigned face = 0; face < n_faces; ++face) {
    for (const Point &on_face : rule.points)
      points[face].push_back(face_point(mesh.shape, face, on_face));
    values.push_back(space.element.values(points[face]));
  }

  // The exact solution is taken just inside each cell, since it may jump between regions.
  const Point centre = cell_centre(mesh.shape);
  std::vector<std::vector<double>> errors(rule.size(), std::vector<double>(mesh.n_sides()));
  std::vector<double> coefficients(space.element.n_dofs), diameters(mesh.n_cells());
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    if (!chosen[cell])
      continue;
    const MappedCell geometry(mesh, cell);
    diameters[cell] = geometry.diameter();
    field(cell, coefficients.data());
    for (unsigned face = 0; face < n_faces; ++face)
      for (unsigned q = 0; q < rule.size(); ++q) {
        const Point &xi = points[face][q];
        const auto inside = [&](double depth) {
          return exact(geometry.position(xi + depth * (centre - xi)));
        };
        errors[q][cell * n_faces + face] =
            row_times(values[face], q, coefficients) - (2 * inside(1e-9) - inside(2e-9));
      }
  }
  for (auto &at_point : errors)
    append_remote_sides(mesh, at_point);
  const std::vector<double> h = values_on_sides(mesh, diameters);

  double sum = 0;
  for (std::size_t side = 0; side < mesh.n_sides(); ++side) {
    const std::uint32_t other = mesh.opposite_side[side];
    if (other == LocalMesh::boundary || h[side] == 0 || h[other] == 0)
      continue;
    const MappedCell geometry(mesh, side / n_faces);
    for (unsigned q = 0; q < rule.size(); ++q) {
      const unsigned there =
          mesh.shape.simplex ? q : opposite_point(mesh.shape, mesh.orientations[side], n, q);
      const double jump = errors[q][side] - errors[there][other];
      const double area =
          rule.weights[q] * norm(geometry.area_normal(side % n_faces, points[side % n_faces][q]));
      sum += area * jump * jump / std::min(h[side], h[other]);
    }
  }
  return sum / 2; // each face was met from both sides
}
} // namespace

FieldError measure_error(const Space &space, const CellField &field, const Exact &exact,
                         const std::vector<char> &chosen, double alpha) {
  assert(chosen.size() == space.mesh.n_cells() && "one mark for each cell");
  assert(alpha >= 0 && "the DG norm weights the jumps by a penalty");
  const LocalMesh &mesh = space.mesh;
  const Element &element = space.element;
  const Quadrature rule = gauss_rule(mesh.shape, element.degree + 2);
  const Matrix values = element.values(rule.points);
  std::vector<Matrix> derivatives;
  for (unsigned a = 0; a < mesh.shape.dim; ++a)
    derivatives.push_back(element.derivatives(rule.points, a));
  // The error peaks at a cell's corners, which Gauss points miss.
  std::vector<Point> lattice = lattice_points(mesh.shape, element.degree + 1);
  for (Point &xi : lattice)
    xi += 1e-9 * (cell_centre(mesh.shape) - xi);
  const Matrix lattice_values = element.values(lattice);

  double largest = 0, squares = 0, gradient_squares = 0;
  std::vector<double> coefficients(element.n_dofs);
  mesh.comm.together([&] {
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
      if (!chosen[cell])
        continue;
      const MappedCell geometry(mesh, cell);
      field(cell, coefficients.data());
      for (unsigned q = 0; q < rule.size(); ++q) {
        const Point &xi = rule.points[q];
        const Jacobian jacobian = geometry.jacobian(xi);
        const double error = row_times(values, q, coefficients) - exact(geometry.position(xi));
        Point slope;
        for (unsigned a = 0; a < mesh.shape.dim; ++a)
          slope[a] = row_times(derivatives[a], q, coefficients) - exact_derivative(exact, geometry, xi, a);
        slope = jacobian.gradient(slope);
        largest = std::max(largest, std::abs(error));
        squares += rule.weights[q] * jacobian.measure * error * error;
        gradient_squares += rule.weights[q] * jacobian.measure * dot(slope, slope);
      }
      for (unsigned q = 0; q < lattice.size(); ++q)
        largest = std::max(largest, std::abs(row_times(lattice_values, q, coefficients) -
                                             exact(geometry.position(lattice[q]))));
    }
  });
  std::vector<double> sums{squares, gradient_squares, weighted_jumps(space, field, exact, chosen)};
  mesh.comm.sum(sums);
  return {std::sqrt(sums[0]), mesh.comm.max(largest), std::sqrt(sums[0] + sums[1]),
          std::sqrt(sums[1] + alpha * element.degree * element.degree * sums[2])};
}

} // namespace bidomain_dg
