#include "speed_errors.h"

#include <bidomain_dg/fem/fitted.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <numeric>

namespace bidomain_dg {
namespace {
/// A cell of at most this many widths of the front, for each degree, errs by less than 0.5%.
constexpr double resolved_size = 0.3;
/// A solid lattice costs as much as some hundred cells of the run, so the samples cost a few per cent of a
/// large one. A plane lattice costs far less.
constexpr double cells_per_sample = 1500, fewest_in_a_solid = 8, fewest_in_a_plane = 32, most_samples = 48;
/// Larger cells, in the same measure, are run as if they had this size. Their lattices would take too long.
constexpr double largest_size = 10;
/// Of a cell's Jacobian over the power of its diameter.
constexpr double sliver = 0.02;
/// A lattice of a mesher's tetrahedra has longer edges than they have, and errs as if they were larger.
constexpr double scale_of_irregular_tetrahedra = 0.8;
/// How many cells the samples are chosen from.
constexpr double pool_size = 4000;
/// Samples count as alike within these differences of `size` and `anisotropy`.
constexpr double like_size = 0.25, like_anisotropy = 0.15;

/// The cell's length along the normal: that of a row of hypercubes whose faces the front meets as often.
double length_along(CellShape shape, const Crossing &crossing) {
  double squares = 0;
  Point path;
  for (unsigned a = 0; a < shape.dim && !shape.simplex; ++a)
    squares += std::pow(dot(crossing.edges[a], crossing.normal), 2);
  for (unsigned a = 0; a < shape.dim && shape.simplex; ++a) {
    path = {};
    for (unsigned b = a; b < shape.dim; ++b)
      squares += std::pow(dot(path += crossing.edges[b], crossing.normal), 2) / shape.dim;
  }
  return std::sqrt(squares);
}

/// Collective. The factor on a cell's edges in its lattice; 1 if neighbours are nearly all equally large.
double lattice_scale(const LocalMesh &mesh) {
  if (!mesh.shape.simplex || mesh.shape.dim < 3)
    return 1;
  std::vector<double> volumes;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    volumes.push_back(MappedCell(mesh, cell).jacobian({}).measure);
  volumes = values_on_sides(mesh, volumes);
  double n_unequal = 0;
  for (std::size_t side = 0; side < mesh.n_sides(); ++side)
    if (const std::uint32_t other = mesh.opposite_side[side]; other != LocalMesh::boundary)
      n_unequal += std::abs(volumes[other] / volumes[side] - 1) > 0.01 ? 1 : 0;
  const bool irregular = mesh.comm.sum(n_unequal) > 0.3 * mesh.n_global_cells;
  return irregular ? fitted("lattice_scale", scale_of_irregular_tetrahedra) : 1;
}
} // namespace

SpeedErrors::SpeedErrors(const DiscretisedTissue &discretised, const std::vector<Point> &directions)
    : of_cells(directions.size()), time_(discretised.time), problem_(discretised.problem),
      domain_(discretised.domain), cells_(discretised.cells),
      degree_(discretised.continuous ? 0 : problem_.space.element.degree),
      tissue_of_region_(domain_.regions.size(), -1), scale_(lattice_scale(domain_.mesh)) {
  for (const RegionFronts &entry : cells_)
    if (const auto alike = [&](const RegionFronts &other) { return other.typical == entry.typical; };
        entry.cables.front()->propagates())
      tissue_of_region_[entry.region] = std::find_if(cells_.begin(), cells_.end(), alike) - cells_.begin();

  const double fewest = domain_.mesh.shape.dim == 3 ? fewest_in_a_solid : fewest_in_a_plane;
  double n_unresolved = 0;
  std::vector<Sample> pool = pool_of(directions, n_unresolved);
  choose_samples(std::move(pool),
                 std::clamp(n_unresolved / cells_per_sample,
                            std::min(fewest, std::max(1.0, n_unresolved / 2)), most_samples));

  const Communicator &comm = problem_.comm();
  std::vector<double> errors(samples_.size());
  for (std::size_t k = comm.rank(); k < samples_.size(); k += comm.size())
    errors[k] = measure(samples_[k].crossing, degree_);
  comm.sum(errors);
  for (std::size_t k = 0; k < samples_.size(); ++k)
    samples_[k].error = errors[k];

  for (std::size_t cell = 0; cell < directions.size(); ++cell)
    if (const std::optional<Sample> described = describe(cell, directions[cell]))
      of_cells[cell] = interpolate(*described);
}

/// Nothing for a cell that no front crosses, or that resolves it.
std::optional<SpeedErrors::Sample> SpeedErrors::describe(std::size_t cell, const Point &direction) const {
  const int tissue = tissue_of_region_[domain_.cell_regions[cell]];
  if (tissue < 0 || !(norm(direction) > 0))
    return {};
  const CellShape shape = domain_.mesh.shape;
  Crossing crossing = make_crossing(problem_, cell, direction, tissue);
  const double stretch = crossing.stretch(), length = length_along(shape, crossing),
               size = length / (stretch * cells_[tissue].cables.front()->front_width()),
               least = std::sqrt(crossing.diffusivity.least(shape.dim));
  if (!(size > resolved_size * std::max(0.5, 1.0 * degree_) && size < HUGE_VAL))
    return {};
  const double kept_size = std::min(size, largest_size * std::max(1U, degree_));
  for (Point &edge : crossing.edges)
    edge = scale_ * kept_size / size * edge;
  // A cell counts by the time that a front spends in it, and errors grow about as the square of its size. A
  // sliver counts for little, and its lattice would be very stiff.
  const MappedCell geometry(domain_.mesh, cell);
  const double fullness =
                   geometry.jacobian(cell_centre(shape)).measure / std::pow(geometry.diameter(), shape.dim),
               weight = length / stretch * std::pow(kept_size * std::min(1.0, fullness / sliver), 2);
  return Sample{crossing, std::log(kept_size),        std::log(stretch / least), weight,
                0,        domain_.mesh.cell_ids[cell]};
}

/// Picks cells at random, in proportion to their weights, and gives all ranks the same list.
std::vector<SpeedErrors::Sample> SpeedErrors::pool_of(const std::vector<Point> &directions,
                                                      double &n_unresolved) const {
  const Communicator &comm = problem_.comm();
  std::vector<double> weights(directions.size()), sums(2);
  for (std::size_t cell = 0; cell < directions.size(); ++cell)
    if (const std::optional<Sample> described = describe(cell, directions[cell])) {
      sums[0] += weights[cell] = described->weight;
      ++sums[1];
    }
  comm.sum(sums);
  n_unresolved = sums[1];

  std::vector<Sample> pool;
  const double certain = sums[0] / pool_size;
  for (std::size_t cell = 0; cell < directions.size(); ++cell)
    if (weights[cell] > certain * std::abs(scattered(domain_.mesh.cell_ids[cell])))
      pool.emplace_back(*describe(cell, directions[cell])).weight = std::max(weights[cell], certain);
  pool = comm.gather(pool);
  comm.broadcast(pool);
  return pool;
}

/// Cuts the pool into strata of like cells and of equal weight, and takes the middle of each.
void SpeedErrors::choose_samples(std::vector<Sample> pool, std::size_t count) {
  const auto order = [](const Sample &sample) {
    return std::tuple(sample.crossing.tissue, std::lround(sample.anisotropy / like_anisotropy),
                      std::lround(20 * sample.size), scattered(~sample.id));
  };
  std::sort(pool.begin(), pool.end(), [&](const Sample &a, const Sample &b) { return order(a) < order(b); });
  const double stratum = std::accumulate(pool.begin(), pool.end(), 0.0,
                                         [](double sum, const Sample &s) { return sum + s.weight; }) /
                         count;
  double so_far = 0.4999 * stratum;
  for (const Sample &sample : pool) {
    const double strata = std::floor((so_far += sample.weight) / stratum);
    if (strata == 0)
      continue;
    so_far -= strata * stratum;
    // On a regular mesh many strata hold the same crossing.
    const bool repeats = !samples_.empty() && samples_.back().crossing.tissue == sample.crossing.tissue &&
                         std::abs(samples_.back().size - sample.size) < 1e-3 &&
                         std::abs(samples_.back().anisotropy - sample.anisotropy) < 1e-3;
    if (!repeats)
      samples_.emplace_back(sample).weight = 0;
    samples_.back().weight += strata;
  }
}

double SpeedErrors::measure(const Crossing &crossing, unsigned degree) const {
  const RegionFronts &tissue = cells_[crossing.tissue];
  if (degree > 0)
    return lattice_speed_error(problem_.space.mesh.shape, problem_.penalty, time_, tissue, crossing, degree);
  return tissue.cables.front()->error_of_linear_elements(length_along(domain_.mesh.shape, crossing) /
                                                         crossing.stretch());
}

double SpeedErrors::interpolate(const Sample &cell) const {
  const auto distance = [&](const Sample &sample) {
    constexpr double of_another_model = 8;
    return std::pow((sample.size - cell.size) / like_size, 2) +
           std::pow((sample.anisotropy - cell.anisotropy) / like_anisotropy, 2) +
           (sample.crossing.tissue == cell.crossing.tissue ? 0 : of_another_model);
  };
  double nearest = HUGE_VAL;
  for (const Sample &sample : samples_)
    nearest = std::min(nearest, distance(sample));
  // What is averaged is the time for a length, since that is what adds up along a path.
  double delays = 0, weights = 0;
  for (const Sample &sample : samples_) {
    constexpr double slowest = -0.75;
    const double weight = sample.weight * std::exp((nearest - distance(sample)) / 2),
                 growth = std::exp(2 * std::min(cell.size - sample.size, like_size));
    delays += weight * (1 / (1 + std::max(sample.error, slowest)) - 1) * growth;
    weights += weight;
  }
  return weights > 0 ? 1 / std::max(0.25, 1 + delays / weights) - 1 : 0;
}

bool SpeedErrors::resolves(std::size_t cell, const Point &direction) const {
  return !describe(cell, direction);
}

double SpeedErrors::at_degree(unsigned degree, double sign) const {
  const auto worst =
      std::max_element(samples_.begin(), samples_.end(),
                       [&](const Sample &a, const Sample &b) { return sign * a.error < sign * b.error; });
  return worst == samples_.end() ? 0 : measure(worst->crossing, degree);
}

} // namespace bidomain_dg
