#include "front_demand.h"

#include <bidomain_dg/adaptivity/ladder.h>
#include <bidomain_dg/fem/side_exchange.h>
#include <bidomain_dg/stepping/lattice_front.h>

namespace bidomain_dg {
namespace {
/// The error in speed falls about as this power of the cells' size.
constexpr double order = 2;
/// The part of the accuracy that is meant for the cells, and the rest for the time steps.
constexpr double aim = 0.85;
/// Few lattices give a noisy error, so no more is asked on their word than this, nor a greater change at a
/// time.
constexpr double most_demand = 8, most_change = 1.7;

/// The edge is in widths of the front across the fibres. The worst fronts run across the fibres, or nearly
/// so.
double error_on_lattices(const FrontTrial &trial, const RegionFronts &tissue, double edge) {
  constexpr unsigned n_lattices = 4;
  const double length = edge * tissue.cables.front()->front_width(),
               corner = trial.simplex ? 2 * M_PI / 3 : M_PI / 2;
  const auto towards = [](double angle) { return Point(std::cos(angle), std::sin(angle)); };
  PenaltyMethod form = PenaltyMethod::lifted_form();
  form.low_penalty = true;
  double worst = 0;
  for (const double normal : {0.39 * M_PI, 0.5 * M_PI}) {
    double mean = 0, mean_square = 0, largest = 0;
    for (unsigned k = 0; k < n_lattices; ++k) {
      const double turn = normal - M_PI / 2 + k * (M_PI - corner) / n_lattices;
      const Crossing crossing{{length * towards(turn), length * (1 + 0.1 * scattered(k + n_lattices)) *
                                                           towards(turn + corner + 0.2 * scattered(k))},
                              towards(normal),
                              {{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}, {trial.anisotropy, 1, 1}},
                              0};
      const double error =
          lattice_speed_error({2, trial.simplex}, form, {}, tissue, crossing, Ladder::highest_degree);
      mean += error / n_lattices;
      mean_square += error * error / n_lattices;
      largest = std::max(largest, std::abs(error));
    }
    worst = std::max({worst, std::abs(mean), trial.regular ? largest : 0.5 * std::sqrt(mean_square)});
  }
  return worst;
}
} // namespace

// In a lattice of tetrahedra, two vertices of a face and the two that lie opposite it form a parallelogram.
bool is_regular(const LocalMesh &mesh) {
  const CellShape shape = mesh.shape;
  if (!shape.simplex || shape.dim == 2)
    return true;
  std::vector<Point> sums(mesh.n_cells());
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    for (unsigned v = 0; v < shape.n_vertices(); ++v)
      sums[cell] += mesh.vertex(cell, v);
  const std::vector<Point> beyond = values_on_sides(mesh, sums);
  std::vector<double> counts(2);
  for (std::size_t side = 0; side < mesh.n_sides(); ++side) {
    if (mesh.opposite_side[side] == LocalMesh::boundary)
      continue;
    const std::size_t cell = side / shape.n_faces();
    const auto vertex = [&](unsigned j) {
      return mesh.vertex(cell, shape.face_vertex(side % shape.n_faces(), j % shape.dim));
    };
    Point opposites = sums[cell] + beyond[mesh.opposite_side[side]];
    for (unsigned j = 0; j < shape.dim; ++j)
      opposites += -2.0 * vertex(j);
    bool continues = false;
    for (unsigned j = 0; j < shape.dim; ++j)
      continues =
          continues || norm(opposites - vertex(j) - vertex(j + 1)) < 0.2 * norm(vertex(j) - vertex(j + 1));
    counts[0] += continues ? 1 : 0;
    ++counts[1];
  }
  mesh.comm.sum(counts);
  return counts[0] >= 0.7 * counts[1];
}

double front_demand(const FrontTrial &trial, const RegionFronts &tissue, double accuracy) {
  assert(trial.anisotropy >= 1 && accuracy > 0);
  if (!tissue.cables.front()->propagates())
    return 1;
  // The size of an irregular simplex, in its worst direction, is about 1.3 edges.
  const double usual =
      largest_cell({2, trial.simplex}, Ladder::highest_degree, accuracy) / (trial.regular ? 1 : 1.3);
  const auto excess_at = [&](double demand) {
    return error_on_lattices(trial, tissue, usual / demand) / accuracy;
  };
  double demand = 1, excess = excess_at(demand);
  while (excess > 1 && demand < most_demand) {
    const double change = std::min(most_change, std::pow(excess / aim, 1 / order)),
                 next = excess_at(change * demand);
    if (next < aim) // the cost goes as the fourth power of this, so it pays to interpolate
      return demand * std::pow(change, std::log(excess / aim) / std::log(excess / next));
    demand *= change;
    excess = next;
  }
  return demand;
}

} // namespace bidomain_dg
