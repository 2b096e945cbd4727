#include "trace_bound.h"

#include <bidomain_dg/fem/fitted.h>
#include <bidomain_dg/fem/form.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {
namespace {
/// The automatic penalty over the least one that the trace bound allows. A higher one is stiffer, and on a
/// coarse mesh makes the wave too fast.
constexpr double safety = 1.2;

/// The lifted form's penalty over kappa at the least conductivity, in a cell of so many widths of the front.
/// A high one locks, and a middling one slows an oblique front. A low one leaves the jumps so free that
/// smooth solutions lose accuracy, so it is only for simplices that barely resolve the front.
double least_penalty(CellShape shape, unsigned degree, double size) {
  const double of_fine = !shape.simplex ? 0.1 : degree == 1 ? 1 : degree == 2 && shape.dim == 2 ? 0.5 : 0.2;
  return shape.simplex && degree > 2 ? of_fine / std::clamp(std::pow(4 * size / degree, 3), 1.0, 20.0)
                                     : of_fine;
}

/// The same over kappa itself, on a hypercube that is aligned with the fibres and so cannot lock. It is about
/// what SIP's automatic penalty has beyond the energy of the lifts.
double aligned_penalty(unsigned degree) {
  return fitted("aligned_penalty", (0.1 * degree + 0.5) / (degree + 1));
}

/// How well an axis of a hypercube is aligned with the conductivity: 1 / (G_aa (G^-1)_aa). It is 1 where G is
/// diagonal, and small where strong fibres are oblique.
double alignment(unsigned dim, ReferenceTensor G, unsigned a) {
  if (dim == 2)
    G[2] = {0, 0, 1};
  const Point cofactors = cross(G[(a + 1) % 3], G[(a + 2) % 3]);
  return G[a][a] * cofactors[a] > 0 ? std::clamp(dot(G[a], cofactors) / (G[a][a] * cofactors[a]), 0.0, 1.0)
                                    : 0;
}

struct SideData {
  double kappa = 0;
  double normal_conductivity = 0, area = 0, diameter = 0; ///< for the papers' penalty
};

std::vector<SideData> side_data(const Form &form, bool physical) {
  const LocalMesh &mesh = form.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  std::vector<SideData> sides(mesh.n_sides());
  for (std::size_t side = 0; side < sides.size(); ++side)
    sides[side].kappa = form.kappa[side];
  if (physical) {
    const Metric means = form.metric->cell_means(form.element);
    const Point centre = cell_centre(mesh.shape), face_centre = cell_centre(face_shape(mesh.shape));
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
      const MappedCell geometry(mesh, cell);
      const Jacobian jacobian = geometry.jacobian(centre);
      for (unsigned face = 0; face < n_faces; ++face) {
        const Point N = face_normal(mesh.shape, face), direction = jacobian.gradient(N);
        SideData &side = sides[cell * n_faces + face];
        side.normal_conductivity =
            dot(N, means.at(cell, 0) * N) / (jacobian.measure * dot(direction, direction));
        side.area = norm(geometry.area_normal(face, face_point(mesh.shape, face, face_centre)));
        side.diameter = geometry.diameter();
      }
    }
  }
  append_remote_sides(mesh, sides);
  assert(sides.size() == mesh.n_sides() + n_remote_sides(mesh) && "every opposite side has its data");
  return sides;
}
} // namespace

Form::Form(const LocalMesh &mesh, const Element &element, std::shared_ptr<const Metric> metric,
           const PenaltyMethod &penalty)
    : mesh(mesh), element(element), metric(std::move(metric)), theta(penalty.theta), lifted(penalty.lifted),
      omega(mesh.n_sides()), gamma(mesh.n_sides()), coercivity_margin(safety) {
  assert(element.degree > 0 && "a DG form of diffusion needs gradients");
  assert(element.shape.dim == mesh.shape.dim && element.shape.simplex == mesh.shape.simplex &&
         "the element has the shape of the mesh's cells");
  assert(this->metric && this->metric->values.size() == mesh.n_cells() * this->metric->per_cell() &&
         "the metric is of this mesh");
  assert((this->metric->n_points == 1 || this->metric->n_points == element.rule.size()) &&
         "a metric that varies in cells is given at this element's points");
  assert((!lifted || theta == 1) && "the lifted form is symmetric");
  if (lifted)
    set_lifted(penalty);
  else
    set_interior_penalty(penalty);
}

void Form::set_lifted(const PenaltyMethod &penalty) {
  const unsigned n_faces = mesh.shape.n_faces(), p = element.degree;
  const double trace_constant = p * (mesh.shape.simplex ? p + mesh.shape.dim - 1 : p + 1);
  const double of_aligned = aligned_penalty(p), factor = fitted("least_penalty", 1);
  const Metric means = metric->cell_means(element);
  // What kappa would be if the cell had its least conductivity in every direction, and the penalty it asks
  // for.
  struct Side {
    double least_kappa, penalty;
  };
  std::vector<Side> sides(mesh.n_sides());
  kappa.resize(mesh.n_sides());
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const ReferenceTensor G = means.at(cell, 0);
    const Jacobian jacobian = MappedCell(mesh, cell).jacobian(cell_centre(mesh.shape));
    const double front_width = penalty.front_width ? penalty.front_width(cell) : HUGE_VAL;
    const double least = least_conductivity(mesh.shape.dim, G, jacobian),
                 of_least =
                     factor * least_penalty(mesh.shape, p,
                                            std::pow(jacobian.measure, 1.0 / mesh.shape.dim) / front_width);
    for (unsigned face = 0; face < n_faces; ++face) {
      const Point N = face_normal(mesh.shape, face), direction = jacobian.gradient(N);
      const double own = dot(N, G * N), at_least = least * jacobian.measure * dot(direction, direction),
                   aligned =
                       mesh.shape.simplex ? 0 : own * std::pow(alignment(mesh.shape.dim, G, face / 2), 2);
      kappa[cell * n_faces + face] = trace_constant * own;
      sides[cell * n_faces + face] = {trace_constant * at_least,
                                      trace_constant * std::max(of_least * at_least, of_aligned * aligned)};
      if (!mesh.shape.simplex && face % 2 == 0)
        top_conductances.push_back(std::max(at_least, aligned));
    }
  }
  append_remote_sides(mesh, sides);

  for (std::size_t side = 0; side < mesh.n_sides(); ++side) {
    if (mesh.opposite_side[side] == LocalMesh::boundary)
      continue;
    const Side &own = sides[side], &other = sides[mesh.opposite_side[side]];
    if (own.least_kappa == 0 || other.least_kappa == 0)
      continue;
    // The jump is lifted mostly into the cell where that costs less energy: the larger or the poorer one.
    omega[side] = other.least_kappa / (own.least_kappa + other.least_kappa);
    gamma[side] = 2 * own.penalty * other.penalty / (own.penalty + other.penalty);
  }
}

// The energy grows with G as long as omega and gamma stay.
Form Form::cellwise_bound() const {
  assert(lifted && mesh.shape.simplex && "on a hypercube G also sets the top conductances");
  Form bound = *this;
  Metric means = metric->cell_means(element);
  const unsigned n_faces = mesh.shape.n_faces();
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const double excess = metric->excess_over(cell, means.at(cell, 0));
    for (unsigned k = 0; k < means.per_cell(); ++k)
      means.values[cell * means.per_cell() + k] *= excess;
    for (unsigned face = 0; face < n_faces; ++face)
      bound.kappa[cell * n_faces + face] *= excess;
  }
  bound.metric = std::make_shared<Metric>(std::move(means));
  return bound;
}

void Form::set_interior_penalty(const PenaltyMethod &penalty) {
  kappa = trace_bounds(mesh, element, *metric);
  const std::vector<SideData> sides = side_data(*this, penalty.alpha.has_value());
  for (std::size_t side = 0; side < mesh.n_sides(); ++side) {
    if (mesh.opposite_side[side] == LocalMesh::boundary)
      continue;
    const SideData &own = sides[side], &other = sides[mesh.opposite_side[side]];
    if (own.kappa == 0 || other.kappa == 0)
      continue;

    // Weighting by kappa gives the least penalty, and keeps a sliver from stiffening its neighbours.
    double own_weight = own.kappa, other_weight = other.kappa;
    if (penalty.alpha)
      std::tie(own_weight, other_weight) = std::tie(own.normal_conductivity, other.normal_conductivity);
    const double w = omega[side] = other_weight / (own_weight + other_weight);
    const double other_w = own_weight / (own_weight + other_weight);
    const double needed = w * w * own.kappa + other_w * other_w * other.kappa;
    gamma[side] = safety * needed;
    if (penalty.alpha) {
      const double harmonic_mean = 2 * own_weight * other_weight / (own_weight + other_weight);
      const double given = harmonic_mean * *penalty.alpha * element.degree * element.degree /
                           std::min(own.diameter, other.diameter) * (own.area + other.area) / 2;
      gamma[side] = penalty.at_least_automatic ? std::max(given, gamma[side]) : given;
      coercivity_margin = std::min(coercivity_margin, gamma[side] / needed);
    }
  }
}

void Form::set_dirichlet_sides(const std::vector<std::uint32_t> &sides) {
  assert(std::all_of(sides.begin(), sides.end(), [&](std::uint32_t side) { return side < mesh.n_sides(); }) &&
         "Dirichlet sides are this rank's");
  for (const std::uint32_t side : dirichlet_sides)
    omega[side] = gamma[side] = 0;
  dirichlet_sides = sides;
  for (const std::uint32_t side : sides) {
    omega[side] = 1;
    gamma[side] = (lifted ? 1 : 2) * kappa[side];
  }
}

} // namespace bidomain_dg
