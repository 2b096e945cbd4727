#include <bidomain_dg/fem/metric.h>

#include <algorithm>
#include <cassert>
#include <numeric>

namespace bidomain_dg {
namespace {
/// The rule of degree 2 has a point on the way from the centre to each vertex, at this part of it. A linear
/// function through those points is close to the L2 projection.
double part_of_the_way(unsigned dim) {
  return 1 / std::sqrt(dim + 2.0);
}

/// In 2D, with 1 as its third eigenvalue.
std::pair<ReferenceTensor, double> adjugate_and_determinant(unsigned dim, ReferenceTensor G) {
  if (dim == 2)
    G[2] = {0, 0, 1};
  const ReferenceTensor adjugate{cross(G[1], G[2]), cross(G[2], G[0]), cross(G[0], G[1])};
  return {adjugate, dot(G[0], adjugate[0])};
}

/// Bounds on the eigenvalues of G H. None lies more than sqrt(dim - 1) standard deviations from their mean.
std::pair<double, double> eigenvalue_bounds(unsigned dim, const ReferenceTensor &G,
                                            const ReferenceTensor &H) {
  const ReferenceTensor M{G * H[0], G * H[1], G * H[2]};
  double trace = 0, trace_of_square = 0;
  for (unsigned a = 0; a < dim; ++a) {
    trace += M[a][a];
    for (unsigned b = 0; b < dim; ++b)
      trace_of_square += M[a][b] * M[b][a];
  }
  const double mean = trace / dim,
               spread = std::sqrt((dim - 1) * std::max(0.0, trace_of_square / dim - mean * mean));
  return {mean - spread, mean + spread};
}
} // namespace

std::pair<double, double> eigenvalue_range(unsigned dim, const ReferenceTensor &G, const ReferenceTensor &H) {
  ReferenceTensor B;
  for (unsigned a = 0; a < dim; ++a)
    for (unsigned b = 0; b < dim; ++b)
      B[a][b] = dot(G[a], H[b]);
  const double mean = (B[0][0] + B[1][1] + B[2][2]) / dim;
  double square = 0;
  for (unsigned a = 0; a < dim; ++a)
    B[a][a] -= mean;
  for (unsigned a = 0; a < dim; ++a)
    for (unsigned b = 0; b < dim; ++b)
      square += B[a][b] * B[b][a];
  const double spread = std::sqrt(std::max(square, 0.0) / (dim == 2 ? 2 : 6));
  if (dim == 2 || spread < 1e-12 * mean)
    return {mean - spread, mean + spread};
  const double angle =
      std::acos(std::clamp(dot(B[0], cross(B[1], B[2])) / (2 * std::pow(spread, 3)), -1.0, 1.0)) / 3;
  return {mean + 2 * spread * std::cos(angle + 2 * M_PI / 3), mean + 2 * spread * std::cos(angle)};
}

Metric::Metric(const LocalMesh &mesh, const Elements &elements, const ConductivityField &conductivity,
               const Metric *earlier, const std::vector<std::uint32_t> &earlier_cells)
    : dim(mesh.shape.dim) {
  assert(conductivity.at && "the problem has this conductivity");
  assert(elements.highest().shape.dim == dim && "the elements are of the mesh's dimension");
  bool varies = conductivity.varies_in_cells;
  for (std::size_t cell = 0; cell < mesh.n_cells() && !varies && !mesh.shape.simplex; ++cell)
    varies = !MappedCell(mesh, cell).is_affine();
  if (mesh.comm.any(varies)) {
    variation =
        mesh.shape.simplex && conductivity.is_nearly_linear ? Variation::linear : Variation::at_points;
    n_points = variation == Variation::linear ? dim + 1 : elements.highest().rule.size();
  }
  for (std::size_t cell = 0;
       cell < mesh.n_cells() && variation == Variation::at_points && !elements.is_uniform(); ++cell)
    counts_.push_back(elements.of(cell).rule.size());
  const std::size_t n_earlier = earlier && earlier->variation == variation && earlier->n_points == n_points
                                    ? earlier->values.size() / per_cell()
                                    : 0;

  const Point centre = cell_centre(mesh.shape);
  mesh.comm.together([&] {
    values.resize(mesh.n_cells() * per_cell());
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
      double *own = &values[cell * per_cell()];
      if (n_earlier > 0 && earlier_cells[cell] < n_earlier) {
        std::copy_n(&earlier->values[std::size_t{earlier_cells[cell]} * per_cell()], per_cell(), own);
        continue;
      }
      const MappedCell geometry(mesh, cell);
      Jacobian jacobian;
      for (unsigned n = points_in(cell), q = 0; q < n; ++q) {
        const Point xi = variation == Variation::at_points ? elements.of(cell).rule.points[q]
                         : variation == Variation::linear
                             ? centre + part_of_the_way(dim) * (mesh.shape.vertex(q) - centre)
                             : centre;
        if (q == 0 || !mesh.shape.simplex)
          jacobian = geometry.jacobian(xi);
        const ConductivityTensor S = conductivity.at(cell, xi);
        for (unsigned a = 0; a < dim; ++a) {
          const Point flux = jacobian.measure * (S * jacobian.dual[a]);
          for (unsigned b = a; b < dim; ++b)
            own[component(dim, a, b) * n + q] = dot(flux, jacobian.dual[b]);
        }
      }
      if (variation == Variation::linear)
        extrapolate(cell);
    }
  });
}

// Where fibres turn sharply the slopes are cut, so that the tensor stays positive at the vertices.
void Metric::extrapolate(std::size_t cell) {
  constexpr double least_of_the_mean = 0.2;
  ReferenceTensor mean;
  for (unsigned q = 0; q < n_points; ++q) {
    const ReferenceTensor G = at(cell, q);
    for (unsigned a = 0; a < dim; ++a)
      mean[a] += (1.0 / n_points) * G[a];
  }
  const auto [adjugate, determinant] = adjugate_and_determinant(dim, mean);
  double stretch = 1 / part_of_the_way(dim);
  for (unsigned q = 0; q < n_points && determinant > 0; ++q)
    if (const double fall = 1 - eigenvalue_bounds(dim, at(cell, q), adjugate).first / determinant; fall > 0)
      stretch = std::min(stretch, (1 - least_of_the_mean) / fall);
  for (unsigned a = 0; a < dim; ++a)
    for (unsigned b = a; b < dim; ++b)
      for (unsigned q = 0; q < n_points; ++q) {
        double &value = values[cell * per_cell() + component(dim, a, b) * n_points + q];
        value = mean[a][b] + stretch * (value - mean[a][b]);
      }
}

ReferenceTensor Metric::at(std::size_t cell, unsigned point) const {
  assert((cell + 1) * per_cell() <= values.size() && "one of this rank's cells");
  assert(point < points_in(cell) && "a metric that is constant in cells has only point 0");
  ReferenceTensor G;
  for (unsigned a = 0; a < dim; ++a)
    for (unsigned b = 0; b < dim; ++b)
      G[a][b] = values[cell * per_cell() + component(dim, a, b) * points_in(cell) + point];
  return G;
}

Metric Metric::cell_means(const Elements &elements) const {
  if (n_points == 1)
    return *this;
  assert((variation == Variation::linear || elements.highest().rule.size() == n_points) &&
         "the elements are those that the metric was made for");
  const std::vector<double> equal(n_points, 1),
      &all = variation == Variation::linear ? equal : elements.highest().rule.weights;
  const double measure = std::accumulate(all.begin(), all.end(), 0.0);
  std::vector<double> means(values.size() / n_points);
  for (std::size_t k = 0; k < means.size(); ++k) {
    const std::size_t cell = k / n_components();
    const std::vector<double> &weights =
        variation == Variation::linear ? equal : elements.of(cell).rule.weights;
    const double *first = &values[cell * per_cell() + k % n_components() * weights.size()];
    means[k] = std::inner_product(weights.begin(), weights.end(), first, 0.0) / measure;
  }
  return {dim, std::move(means)};
}

double Metric::excess_over(std::size_t cell, const ReferenceTensor &mean) const {
  const auto [adjugate, determinant] = adjugate_and_determinant(dim, mean);
  double excess = 1;
  for (unsigned q = 0; q < points_in(cell) && determinant > 0; ++q)
    excess = std::max(excess, eigenvalue_bounds(dim, at(cell, q), adjugate).second / determinant);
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
