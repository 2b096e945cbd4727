#include "front_demand.h"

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

/// Lattices that a front crosses in one direction to the fibres, with the cells' size at a demand of 1.
using Lattices = std::vector<Crossing>;

struct Trial {
  CellShape shape;
  /// How the errors of one direction's lattices count.
  enum class Measure { largest, root_mean_square, mean } measure;
  std::vector<Lattices> directions;

  double error_of(const double *errors, std::size_t count) const {
    double mean = 0, mean_square = 0, largest = 0;
    for (std::size_t k = 0; k < count; ++k) {
      mean += errors[k] / count;
      mean_square += errors[k] * errors[k] / count;
      largest = std::max(largest, std::abs(errors[k]));
    }
    return measure == Measure::largest ? largest
           : measure == Measure::mean  ? std::max(std::abs(mean), 0.5 * std::sqrt(mean_square))
                                       : std::sqrt(mean_square);
  }
};

/// Nearly equilateral triangles in four orientations. They stand for a mesher's tetrahedra too, whose own
/// lattices would have longer edges than they have. The worst fronts run across the fibres, or nearly so.
Trial on_triangles(const LikePatches &like, bool regular, double size) {
  constexpr unsigned n_lattices = 4;
  // The size of an irregular simplex, in its worst direction, is about 1.3 edges.
  const double length = size / (regular ? 1 : 1.3) * like.tissue->cables.front()->front_width(),
               corner = 2 * M_PI / 3;
  const auto towards = [](double angle) { return Point(std::cos(angle), std::sin(angle)); };
  Trial trial{{2, true}, regular ? Trial::Measure::largest : Trial::Measure::mean, {}};
  for (const double normal : {0.39 * M_PI, 0.5 * M_PI}) {
    Lattices &lattices = trial.directions.emplace_back();
    for (unsigned k = 0; k < n_lattices; ++k) {
      const double turn = normal - M_PI / 2 + k * (M_PI - corner) / n_lattices;
      lattices.push_back({{length * towards(turn), length * (1 + 0.1 * scattered(k + n_lattices)) *
                                                       towards(turn + corner + 0.2 * scattered(k))},
                          towards(normal),
                          {{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}, {like.anisotropy, 1, 1}},
                          0});
    }
  }
  return trial;
}

/// Whether two lattices differ only in the order and the signs of their edges, as far as that shows in their
/// lengths along the normal and along the fibres.
bool are_alike(const Crossing &a, const Crossing &b) {
  const auto lengths = [](const Crossing &crossing) {
    std::array<double, 3> all{};
    for (unsigned k = 0; k < all.size(); ++k)
      all[k] = std::abs(dot(crossing.edges[k], crossing.normal)) +
               M_SQRT2 * std::abs(dot(crossing.edges[k], crossing.diffusivity.axes[0]));
    std::sort(all.begin(), all.end());
    return Point(all[0], all[1], all[2]);
  };
  return norm(lengths(a) - lengths(b)) < 0.02 * norm(lengths(a));
}

/// Collective. Copies of a few of the patches, which are picked alike on any ranks. Cells that are aligned
/// with the fibres may be far larger than oblique ones.
Trial on_own_cells(const Problem &problem, const PatchSizes &sizes, const LikePatches &like, double size) {
  constexpr unsigned n_samples = 4;
  const LocalMesh &mesh = problem.space.mesh;
  // In degrees: from the fibre, and about it from the sheet.
  using Angles = std::vector<std::pair<double, double>>;
  const Angles angles = mesh.shape.dim == 2 ? Angles{{90, 0}, {70, 0}, {70, 180}, {45, 0}, {0, 0}}
                                            : Angles{{90, 0},   {90, 45},  {90, 90}, {70, 0},
                                                     {70, 135}, {70, 270}, {45, 45}, {0, 0}};
  Trial trial{mesh.shape, Trial::Measure::root_mean_square, std::vector<Lattices>(angles.size())};
  std::vector<double> tickets;
  for (const std::uint32_t patch : like.patches)
    tickets.push_back(scattered(mesh.cell_ids[patch]));
  for (unsigned sample = 0; sample < n_samples; ++sample) {
    const auto least = std::min_element(tickets.begin(), tickets.end());
    const double own = least == tickets.end() ? HUGE_VAL : *least, winner = mesh.comm.min(own);
    if (winner == HUGE_VAL)
      break;
    std::vector<Crossing> crossings;
    mesh.comm.together([&] {
      if (own != winner)
        return;
      *least = HUGE_VAL;
      const std::uint32_t patch = like.patches[least - tickets.begin()];
      const auto [fibre, sheet, normal] = problem.monodomain.at(patch, cell_centre(mesh.shape)).axes;
      for (const auto &[polar, azimuth] : angles) {
        const double theta = polar * M_PI / 180, phi = azimuth * M_PI / 180;
        Crossing &crossing = crossings.emplace_back(make_crossing(
            problem, patch,
            std::cos(theta) * fibre + std::sin(theta) * (std::cos(phi) * sheet + std::sin(phi) * normal), 0));
        for (Point &edge : crossing.edges)
          edge = size / sizes.size(patch, crossing.normal) * edge;
      }
    });
    crossings = mesh.comm.gather(crossings);
    mesh.comm.broadcast(crossings);
    for (std::size_t k = 0; k < angles.size(); ++k)
      trial.directions[k].push_back(crossings[k]);
  }
  for (Lattices &lattices : trial.directions)
    if (std::all_of(lattices.begin(), lattices.end(),
                    [&](const Crossing &other) { return are_alike(lattices[0], other); }))
      lattices.resize(1);
  return trial;
}

/// Collective. The worst error in speed at this demand. Directions whose error is `harmless` leave the trial.
double run(const Communicator &comm, Trial &trial, const RegionFronts &tissue, double demand,
           double harmless) {
  PenaltyMethod form = PenaltyMethod::lifted_form();
  form.low_penalty = true;
  std::vector<double> errors;
  for (const Lattices &lattices : trial.directions)
    for (Crossing crossing : lattices) {
      for (Point &edge : crossing.edges)
        edge = 1 / demand * edge;
      const bool is_ours = static_cast<int>(errors.size()) % comm.size() == comm.rank();
      errors.push_back(
          is_ours ? lattice_speed_error(trial.shape, form, {}, tissue, crossing, Ladder::highest_degree) : 0);
    }
  comm.sum(errors);
  double worst = 0;
  const double *next = errors.data();
  for (Lattices &lattices : std::exchange(trial.directions, {})) {
    const double error = trial.error_of(std::exchange(next, next + lattices.size()), lattices.size());
    worst = std::max(worst, error);
    if (error > harmless)
      trial.directions.push_back(std::move(lattices));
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

double front_demand(const Problem &problem, const PatchSizes &sizes, bool regular, const LikePatches &like,
                    double accuracy) {
  assert(like.anisotropy >= 1 && accuracy > 0);
  const Communicator &comm = problem.comm();
  if (!like.tissue->cables.front()->propagates() || !comm.any(!like.patches.empty()))
    return 1;
  const CellShape shape = problem.space.mesh.shape;
  const double size = largest_cell(shape, Ladder::highest_degree, accuracy);
  Trial trial = shape.simplex && (shape.dim == 2 || !regular) ? on_triangles(like, regular, size)
                                                              : on_own_cells(problem, sizes, like, size);
  const double harmless = trial.directions.size() > 2 ? 0.5 * accuracy : 0;
  const auto excess_at = [&](double demand) {
    return run(comm, trial, *like.tissue, demand, harmless) / accuracy;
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
