#include <bidomain_dg/fem/metric.h>

#include <cassert>
#include <numeric>

namespace bidomain_dg {

Metric::Metric(const LocalMesh &mesh, const Element &element, const ConductivityField &conductivity)
    : dim(mesh.shape.dim), n_points(1) {
  assert(conductivity.at && "the problem has this conductivity");
  assert(element.shape.dim == dim && "the element is of the mesh's dimension");
  bool varies = conductivity.varies_in_cells;
  for (std::size_t cell = 0; cell < mesh.n_cells() && !varies; ++cell)
    varies = !MappedCell(mesh, cell).is_affine();
  const std::vector<Point> points =
      mesh.comm.any(varies) ? element.rule.points : std::vector{cell_centre(mesh.shape)};
  n_points = points.size();

  mesh.comm.together([&] {
    values.resize(mesh.n_cells() * per_cell());
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
      const MappedCell geometry(mesh, cell);
      for (unsigned q = 0; q < n_points; ++q) {
        const Jacobian jacobian = geometry.jacobian(points[q]);
        const ConductivityTensor S = conductivity.at(cell, points[q]);
        for (unsigned a = 0; a < dim; ++a) {
          const Point flux = jacobian.measure * (S * jacobian.dual[a]);
          for (unsigned b = a; b < dim; ++b)
            values[cell * per_cell() + component(dim, a, b) * n_points + q] = dot(flux, jacobian.dual[b]);
        }
      }
    }
  });
}

ReferenceTensor Metric::at(std::size_t cell, unsigned point) const {
  assert(point < n_points && "a metric that is constant in cells has only point 0");
  assert((cell + 1) * per_cell() <= values.size() && "one of this rank's cells");
  ReferenceTensor G;
  for (unsigned a = 0; a < dim; ++a)
    for (unsigned b = 0; b < dim; ++b)
      G[a][b] = values[cell * per_cell() + component(dim, a, b) * n_points + point];
  return G;
}

Metric Metric::cell_means(const Element &element) const {
  if (n_points == 1)
    return *this;
  assert(element.rule.size() == n_points && "the element is the one that the metric was made for");
  const std::vector<double> &weights = element.rule.weights;
  const double measure = std::accumulate(weights.begin(), weights.end(), 0.0);
  std::vector<double> means(values.size() / n_points);
  for (std::size_t k = 0; k < means.size(); ++k)
    means[k] = std::inner_product(weights.begin(), weights.end(), &values[k * n_points], 0.0) / measure;
  return {dim, std::move(means)};
}

double Metric::excess_over(std::size_t cell, ReferenceTensor mean) const {
  if (dim == 2)
    mean[2] = {0, 0, 1};
  const ReferenceTensor adjugate{cross(mean[1], mean[2]), cross(mean[2], mean[0]), cross(mean[0], mean[1])};
  const double determinant = dot(mean[0], adjugate[0]);
  double excess = 1;
  for (unsigned q = 0; q < n_points && determinant > 0; ++q) {
    const ReferenceTensor G = at(cell, q), M{G * adjugate[0], G * adjugate[1], G * adjugate[2]};
    double trace = 0, trace_of_square = 0;
    for (unsigned a = 0; a < dim; ++a) {
      trace += M[a][a];
      for (unsigned b = 0; b < dim; ++b)
        trace_of_square += M[a][b] * M[b][a];
    }
    // No eigenvalue lies more than sqrt(dim - 1) standard deviations above their mean.
    const double variance = std::max(0.0, trace_of_square / dim - trace * trace / (dim * dim));
    excess = std::max(excess, (trace / dim + std::sqrt((dim - 1) * variance)) / determinant);
  }
  return excess;
}

void Metric::combine(double a, double b, const Metric &other) {
  assert(other.n_points == n_points && other.values.size() == values.size() &&
         "both metrics are laid out alike");
  for (std::size_t k = 0; k < values.size(); ++k)
    values[k] = a * values[k] + b * other.values[k];
}

bool Metric::is_diagonal() const {
  if (n_points > 1)
    return false;
  for (std::size_t cell = 0; cell < values.size() / per_cell(); ++cell) {
    const ReferenceTensor G = at(cell, 0);
    for (unsigned a = 0; a < dim; ++a)
      for (unsigned b = 0; b < a; ++b)
        if (G[a][b] * G[a][b] > 1e-26 * G[a][a] * G[b][b])
          return false;
  }
  return true;
}

} // namespace bidomain_dg
