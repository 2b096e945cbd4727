#include "trace_bound.h"
#include "cell_kernel.h"

#include <algorithm>
#include <cassert>

namespace bidomain_dg {
namespace {
/// For a batch of cells, finds how much of a bound they really use: the largest ratio of the sum of
/// |q.n|^2 / kappa to the energy, by the power method. It is a few per cent low at most.
class BoundInUse {
  using P = Pack<double>;

public:
  BoundInUse(const LocalMesh &mesh, const Element &element, const Metric &metric)
      : mesh_(mesh), element_(element), projection_(element.projection()), metric_(metric),
        kernel_(make_cell_kernel<double>(element, metric)), n_(element.n_dofs),
        n_faces_(element.shape.n_faces()), G_(metric.per_cell()), kappa_(n_faces_), ones_(n_faces_, P{} + 1),
        records_(n_faces_ * (kernel_->n_values + kernel_->n_fluxes)), zero_(n_), u_(n_), load_(n_),
        factor_(n_ * n_) {}

  P operator()(const std::uint32_t *cells, unsigned count, const std::vector<double> &kappa) {
    load_batch<double>(lane_pointers(metric_.values.data(), G_.size(), cells, count), G_.size(), G_.data());
    load_batch<double>(lane_pointers(kappa.data(), n_faces_, cells, count), n_faces_, kappa_.data());
    factorise_energy();
    for (unsigned lane = 0; lane < lanes<double>; ++lane)
      scatter(MappedCell(mesh_, cells[std::min(lane, count - 1)]), lane);
    P traces{}, energy{};
    for (unsigned iteration = 0; iteration < 24; ++iteration) {
      apply_trace_form();
      traces = P{};
      for (unsigned i = 0; i < n_; ++i)
        traces += load_[i] * u_[i];
      solve();
      energy = P{};
      for (unsigned i = 0; i < n_; ++i)
        energy += load_[i] * u_[i];
    }
    return energy / traces;
  }

private:
  /// A rough start that is a function in space, so that the order of a cell's vertices changes nothing.
  void scatter(const MappedCell &cell, unsigned lane) {
    const Point centre = cell.position(cell_centre(element_.shape)),
                wave = (1 / cell.diameter()) * Point(171, 293, 419);
    Matrix values(element_.rule.size(), 1);
    for (unsigned q = 0; q < values.rows; ++q)
      values(q, 0) = std::sin(1 + dot(wave, cell.position(element_.rule.points[q]) - centre));
    if (element_.shape.simplex)
      values = projection_ * values;
    for (unsigned i = 0; i < n_; ++i)
      u_[i][lane] = values(i, 0);
  }

  /// L D L^T, with 1 / D on the diagonal, of the energy plus a term that only constants feel.
  void factorise_energy() {
    std::fill(records_.begin(), records_.end(), P{});
    for (unsigned i = 0; i < n_; ++i) {
      zero_[i] += 1;
      P *row = &factor_[i * n_];
      kernel_->integrate(zero_.data(), G_.data(), records_.data(), row);
      zero_[i] -= 1;
      for (unsigned j = 0; j <= i; ++j) {
        P sum = row[j] +
                G_[0] * (element_.constant[i] * element_.mass[i] * element_.constant[j] * element_.mass[j]);
        for (unsigned k = 0; k < j; ++k)
          sum -= u_[k] * factor_[j * n_ + k];
        u_[j] = sum;
        row[j] = j < i ? sum * factor_[j * n_ + j] : 1 / sum;
      }
    }
  }

  void apply_trace_form() {
    kernel_->take_traces(u_.data(), G_.data(), ones_.data(), records_.data());
    P *entry = records_.data();
    for (unsigned face = 0; face < n_faces_; ++face) {
      entry = std::fill_n(entry, kernel_->n_values, P{});
      const P scale = -1 / kappa_[face];
      for (unsigned k = 0; k < kernel_->n_fluxes; ++k)
        *entry++ *= scale;
    }
    kernel_->integrate(zero_.data(), G_.data(), records_.data(), load_.data());
  }

  void solve() {
    for (unsigned i = 0; i < n_; ++i) {
      P sum = load_[i];
      for (unsigned k = 0; k < i; ++k)
        sum -= factor_[i * n_ + k] * u_[k];
      u_[i] = sum;
    }
    for (unsigned i = 0; i < n_; ++i)
      u_[i] *= factor_[i * n_ + i];
    for (unsigned i = n_; i-- > 0;)
      for (unsigned k = 0; k < i; ++k)
        u_[k] -= factor_[i * n_ + k] * u_[i];
  }

  const LocalMesh &mesh_;
  const Element &element_;
  Matrix projection_;
  const Metric &metric_;
  std::unique_ptr<CellKernel<double>> kernel_;
  unsigned n_, n_faces_;
  Packs<double> G_, kappa_, ones_, records_, zero_, u_, load_, factor_;
};

void sharpen(const LocalMesh &mesh, const Element &element, const Metric &metric,
             const std::vector<std::uint32_t> &cells, std::vector<double> &kappa) {
  constexpr unsigned most_dofs = 64; // the work grows as their cube
  if (element.n_dofs > most_dofs || (element.shape.simplex && element.degree == 1 && metric.n_points == 1))
    return;
  const unsigned n_faces = element.shape.n_faces();
  BoundInUse in_use(mesh, element, metric);
  for_each_batch<double>(cells.size(), [&](std::size_t first, unsigned count) {
    const Pack<double> share = in_use(&cells[first], count, kappa);
    for (unsigned k = 0; k < count; ++k)
      for (unsigned face = 0; face < n_faces && share[k] > 0.05 && share[k] < 1; ++face) // else round-off won
        kappa[std::size_t{cells[first + k]} * n_faces + face] *= share[k];
  });
}
} // namespace

double least_conductivity(unsigned dim, const ReferenceTensor &G, const Jacobian &jacobian) {
  if (G[0][0] == 0) // an insulator
    return 0;
  // The products of the tangents, J^T J, undo the map.
  std::array<Point, 3> dual = jacobian.dual, tangents;
  if (dim == 2)
    dual[2] = jacobian.unit_normal;
  ReferenceTensor products;
  for (unsigned a = 0; a < dim; ++a)
    tangents[a] = jacobian.measure * cross(dual[(a + 1) % 3], dual[(a + 2) % 3]);
  for (unsigned a = 0; a < dim; ++a)
    for (unsigned b = 0; b < dim; ++b)
      products[a][b] = dot(tangents[a], tangents[b]) / jacobian.measure;
  // Round-off in a sliver can hide the least eigenvalue, and a direction may not conduct at all.
  const auto [least, largest] = eigenvalue_range(dim, G, products);
  return std::max(least, 1e-6 * largest);
}

// On a simplex a polynomial of degree p - 1 has the trace constant p (p + d - 1), by Warburton and Hesthaven.
// The faces' normal components together take at most `largest` times the energy.
//
// On a hypercube the two ends of an axis together have the constant (k + 1)(k + 2) at degree k. G splits into
// `least` times a constant diagonal, whose flux has degree p - 1 along its own axis, and a positive rest.
std::vector<double> trace_bounds(const LocalMesh &mesh, const Element &element, const Metric &metric) {
  assert(element.degree > 0 && "a constant has no flux to bound");
  const CellShape shape = mesh.shape;
  const unsigned n_faces = shape.n_faces();
  const double p = element.degree;
  std::vector<double> kappa(mesh.n_sides());
  std::vector<std::uint32_t> loosely_bounded;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    double *normal = &kappa[cell * n_faces];
    for (unsigned q = 0; q < metric.n_points; ++q) {
      const ReferenceTensor G = metric.at(cell, q);
      for (unsigned face = 0; face < n_faces; ++face)
        normal[face] = std::max(normal[face], dot(face_normal(shape, face), G * face_normal(shape, face)));
    }
    if (normal[0] == 0) // an insulator
      continue;

    ReferenceTensor directions;
    for (unsigned face = 0; face < n_faces; face += shape.simplex ? 1 : 2) {
      const Point N = face_normal(shape, face);
      for (unsigned a = 0; a < shape.dim; ++a)
        directions[a] += (N[a] / normal[face]) * N;
    }
    double least = 1, largest = 0;
    for (unsigned q = 0; q < metric.n_points; ++q) {
      const auto [low, high] = eigenvalue_range(shape.dim, metric.at(cell, q), directions);
      least = std::min(least, low);
      largest = std::max(largest, high);
    }
    const double constant = shape.simplex ? largest * p * (p + shape.dim - 1)
                                          : least * p * (p + 1) + (largest - least) * (p + 1) * (p + 2);
    for (unsigned face = 0; face < n_faces; ++face)
      normal[face] *= constant;
    if (largest > (1 + 1e-6) * least)
      loosely_bounded.push_back(cell);
  }
  sharpen(mesh, element, metric, loosely_bounded, kappa);
  return kappa;
}

} // namespace bidomain_dg
