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

Form::Form(const LocalMesh &mesh, const Elements &elements, std::shared_ptr<const Metric> metric,
           const PenaltyMethod &penalty)
    : mesh(mesh), elements(elements), element(elements.highest()), metric(std::move(metric)),
      theta(penalty.theta), lifted(penalty.lifted), omega(mesh.n_sides()), gamma(mesh.n_sides()),
      coercivity_margin(safety) {
  assert(element.degree > 0 && "a DG form of diffusion needs gradients");
  assert(element.shape.dim == mesh.shape.dim && element.shape.simplex == mesh.shape.simplex &&
         "the element has the shape of the mesh's cells");
  assert(this->metric && this->metric->values.size() == mesh.n_cells() * this->metric->per_cell() &&
         "the metric is of this mesh");
  assert((lifted || this->metric->variation != Variation::linear) && "only the lifted form has that kernel");
  assert((this->metric->variation != Variation::at_points || this->metric->n_points == element.rule.size()) &&
         "a metric that varies in cells is given at this element's points");
  assert((!lifted || theta == 1) && "the lifted form is symmetric");
  assert((lifted || elements.is_uniform()) && "only the lifted form has cells of several degrees");
  if (lifted)
    set_lifted(penalty);
  else
    set_interior_penalty(penalty);
}

void Form::set_lifted(const PenaltyMethod &penalty) {
  const unsigned n_faces = mesh.shape.n_faces();
  const double factor = fitted("least_penalty", 1);
  std::vector<double> of_aligned;
  for (const Element *kind : elements.kinds)
    of_aligned.push_back(aligned_penalty(kind->degree));
  const Metric means = metric->cell_means(elements);
  // What kappa would be if the cell had its least conductivity in every direction, and the penalty it asks
  // for.
  std::vector<double> least_kappa(mesh.n_sides()), asked(mesh.n_sides());
  kappa.resize(mesh.n_sides());
  const Point centre = cell_centre(mesh.shape);
  std::array<Point, 6> normals;
  for (unsigned face = 0; face < n_faces; ++face)
    normals[face] = face_normal(mesh.shape, face);
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const unsigned p = elements.of(cell).degree;
    const double trace_constant = p * (mesh.shape.simplex ? p + mesh.shape.dim - 1 : p + 1);
    const ReferenceTensor G = means.at(cell, 0);
    const Jacobian jacobian = MappedCell(mesh, cell).jacobian(centre);
    const double front_width = penalty.front_width ? penalty.front_width(cell) : HUGE_VAL;
    const double size = std::pow(jacobian.measure, 1.0 / mesh.shape.dim) / front_width,
                 least = least_conductivity(mesh.shape.dim, G, jacobian),
                 of_least =
                     factor * least_penalty(mesh.shape, p, penalty.low_penalty && size > 0 ? HUGE_VAL : size);
    for (unsigned face = 0; face < n_faces; ++face) {
      const Point N = normals[face], direction = jacobian.gradient(N);
      const double own = dot(N, G * N), at_least = least * jacobian.measure * dot(direction, direction),
                   aligned =
                       mesh.shape.simplex ? 0 : own * std::pow(alignment(mesh.shape.dim, G, face / 2), 2);
      kappa[cell * n_faces + face] = trace_constant * own;
      least_kappa[cell * n_faces + face] = trace_constant * at_least;
      asked[cell * n_faces + face] =
          trace_constant * std::max(of_least * at_least, of_aligned[elements.kind_of(cell)] * aligned);
      if (!mesh.shape.simplex && face % 2 == 0)
        top_conductances.push_back(std::max(at_least, aligned));
    }
  }
  append_remote_sides(mesh, least_kappa);
  append_remote_sides(mesh, asked);

  const auto join = [&](std::size_t side, std::pair<double, double> kappas,
                        std::pair<double, double> penalties, double n_pieces) {
    if (kappas.first == 0 || kappas.second == 0)
      return;
    // The jump is lifted mostly into the cell where that costs less energy: the larger or the poorer one.
    omega[side] = kappas.second / (kappas.first + kappas.second);
    gamma[side] = 2 * penalties.first * penalties.second / (penalties.first + penalties.second) / n_pieces;
  };
  for (std::size_t side = 0; side < mesh.n_sides(); ++side)
    if (const std::uint32_t other = mesh.opposite_side[side]; other != LocalMesh::boundary)
      join(side, {least_kappa[side], least_kappa[other]}, {asked[side], asked[other]}, 1);
  if (const Mortars *mortars = elements.mortars)
    for (const Mortars::Half &half : mortars->halves) {
      const auto kappas = mortars->sums(half, least_kappa), penalties = mortars->sums(half, asked);
      for (std::uint32_t k = 0; k < half.n_own; ++k)
        join(mortars->sides[half.first_own + k], kappas, penalties, half.n_own);
    }
  find_lifts_beyond();
}

void Form::find_lifts_beyond() {
  std::vector<double> of_sides = kappa;
  append_remote_sides(mesh, of_sides);
  lifts_beyond.assign(mesh.n_sides(), 0);
  for (std::size_t side = 0; side < mesh.n_sides(); ++side)
    if (const std::uint32_t other = mesh.opposite_side[side]; other != LocalMesh::boundary)
      lifts_beyond[side] = of_sides[other];
  if (const Mortars *mortars = elements.mortars)
    for (const Mortars::Half &half : mortars->halves) {
      const double opposite = mortars->sums(half, of_sides).second / half.n_own;
      for (std::uint32_t k = 0; k < half.n_own; ++k)
        lifts_beyond[mortars->sides[half.first_own + k]] = opposite;
    }
  for (std::size_t side = 0; side < mesh.n_sides(); ++side)
    lifts_beyond[side] *= omega[side] > 0 ? (1 - omega[side]) * (1 - omega[side]) : 0;
}

// The energy grows with G as long as omega and gamma stay.
Form Form::cellwise_bound() const {
  assert(lifted && mesh.shape.simplex && "on a hypercube G also sets the top conductances");
  Form bound = *this;
  Metric means = metric->cell_means(elements);
  const unsigned n_faces = mesh.shape.n_faces();
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const double excess = metric->excess_over(cell, means.at(cell, 0));
    for (unsigned k = 0; k < means.per_cell(); ++k)
      means.values[cell * means.per_cell() + k] *= excess;
    for (unsigned face = 0; face < n_faces; ++face)
      bound.kappa[cell * n_faces + face] *= excess;
  }
  bound.metric = std::make_shared<Metric>(std::move(means));
  bound.find_lifts_beyond();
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
  if (const Mortars *mortars = elements.mortars) {
    assert(!penalty.alpha && "an adaptive grid has the automatic penalty");
    // Per measure of the whole face, each side has the largest constant of its pieces.
    const auto constant = [&](std::uint32_t first, std::uint32_t count) {
      double largest = 0;
      for (std::uint32_t k = first; k < first + count; ++k)
        largest = std::max(largest, sides[mortars->sides[k]].kappa);
      return largest * count;
    };
    for (const Mortars::Half &half : mortars->halves) {
      const double own = constant(half.first_own, half.n_own),
                   other = constant(half.first_other, half.n_other);
      for (std::uint32_t k = 0; k < half.n_own && own > 0 && other > 0; ++k) {
        const std::uint32_t side = mortars->sides[half.first_own + k];
        omega[side] = other / (own + other);
        gamma[side] = safety * own * omega[side] / half.n_own;
      }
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
