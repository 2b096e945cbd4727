#include "simplex_kernel.h"

#include <map>

namespace bidomain_dg {
namespace {
/// One below the other, each starting `stride` rows after the last.
Matrix stacked(const std::vector<Matrix> &parts, std::size_t stride) {
  Matrix whole(parts.size() * stride, parts[0].columns);
  for (std::size_t k = 0; k < parts.size(); ++k)
    std::copy(parts[k].entries.begin(), parts[k].entries.end(), &whole(k * stride, 0));
  return whole;
}
} // namespace

const SimplexMatrices &SimplexMatrices::of(const Element &element) {
  static std::map<std::pair<unsigned, unsigned>, std::unique_ptr<SimplexMatrices>> known;
  std::unique_ptr<SimplexMatrices> &entry = known[{element.shape.dim, element.degree}];
  if (!entry)
    entry.reset(new SimplexMatrices(element));
  return *entry;
}

SimplexMatrices::SimplexMatrices(const Element &element) {
  const unsigned dim = element.shape.dim, n_lower = DubinerBasis(dim, element.degree - 1).size();
  to_points = corner(element.values(element.rule.points), element.rule.size(), n_lower);
  from_points = corner(element.projection(), n_lower, element.rule.size());
  for (unsigned a = 0; a < dim; ++a)
    derivatives.push_back(from_points * element.derivatives(element.rule.points, a));
  std::vector<Matrix> products;
  for (unsigned a = 0; a < dim; ++a) {
    std::vector<double> coordinates;
    for (const Point &xi : element.rule.points)
      coordinates.push_back(xi[a]);
    products.push_back(scale_columns(from_points, coordinates) * to_points);
  }
  times_coordinates = stacked(products, n_lower);

  const Quadrature face_rule = gauss_rule(face_shape(element.shape), element.degree + 1);
  const DubinerBasis face_basis(dim - 1, element.degree);
  n_fluxes = DubinerBasis(dim - 1, element.degree - 1).size();
  Matrix face_values(face_rule.size(), face_basis.size());
  for (unsigned q = 0; q < face_rule.size(); ++q)
    face_basis.evaluate(face_rule.points[q], &face_values(q, 0), nullptr);
  face_integral = 1 / face_values(0, 0);
  for (unsigned face = 0; face <= dim; ++face) {
    std::vector<Point> points;
    for (const Point &point : face_rule.points)
      points.push_back(face_point(element.shape, face, point));
    traces.push_back(scale_columns(transpose(face_values), face_rule.weights) * element.values(points));
  }
}

template <typename Number>
const SimplexMatrices::ForBatches<Number> &SimplexMatrices::for_batches() const {
  auto &maps = std::get<std::optional<ForBatches<Number>>>(for_batches_);
  if (maps)
    return *maps;
  using Map = BatchMatrix<Number>;
  const std::size_t dim = derivatives.size(), n_lower = to_points.columns, n_values = traces[0].rows;
  const Matrix D = stacked(derivatives, n_lower);
  maps = {Map(D),
          Map(transpose(D)),
          Map(transpose(stacked(traces, n_values + n_fluxes))),
          Map(transpose(stacked(traces, n_values))),
          Map(to_points, 1, dim),
          Map(from_points, 1, dim),
          Map(times_coordinates, 1, dim),
          {},
          {},
          {}};
  for (std::size_t face = 0; face <= dim; ++face) {
    maps->trace[face] = Map(traces[face]);
    maps->flux_trace[face] = Map(corner(traces[face], n_fluxes, n_lower));
    maps->lift[face] = Map(transpose(corner(traces[face], n_fluxes, n_lower)));
  }
  return *maps;
}

template const SimplexMatrices::ForBatches<float> &SimplexMatrices::for_batches() const;
template const SimplexMatrices::ForBatches<double> &SimplexMatrices::for_batches() const;

} // namespace bidomain_dg
