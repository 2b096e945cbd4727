#include "front_demand.h"

#include <bidomain_dg/adaptivity/ladder.h>

#include <bidomain_dg/fem/fitted.h>
#include <bidomain_dg/fem/side_exchange.h>

namespace bidomain_dg {
namespace {
/// A front's direction is not known well, and cells that are long beside it lock a little. So this part of
/// the square of a patch's worst size counts in every direction. Oblique hypercubes lock more.
constexpr double share_of_worst_in_a_simplex = 0.15, share_of_worst_in_a_hypercube = 0.5;

std::size_t best_diagonal(const LocalMesh &mesh, std::size_t patch, const ConductivityTensor &S) {
  const MappedCell geometry(mesh, patch);
  std::array<double, 3> lengths{};
  for (unsigned k = 0; k < 3; ++k) {
    const Point diagonal = geometry.position(Subdivision::direction_of(k)) - geometry.position({});
    for (unsigned axis = 0; axis < 3; ++axis)
      lengths[k] += (1 + 1e-6 * k) * std::pow(dot(diagonal, S.axes[axis]), 2) / S.values[axis]; // no ties
  }
  return std::min_element(lengths.begin(), lengths.end()) - lengths.begin();
}

/// Collective. A front that meets a far higher conductivity nearly fails, which magnifies its errors. So
/// patches count as larger on both sides of such a jump.
std::vector<double> demands_at_jumps(const Domain &domain) {
  constexpr double harmless_ratio_of_widths = 2.2, most = 2.5;
  const LocalMesh &mesh = domain.mesh;
  std::vector<double> widths(mesh.n_cells()), demands(mesh.n_cells(), 1);
  for (std::size_t patch = 0; patch < widths.size(); ++patch)
    if (const TissueSettings &tissue = domain.region(patch).tissue; domain.is_tissue[patch])
      widths[patch] = std::sqrt(ConductivityTensor{{}, tissue.conductivity}.least(mesh.shape.dim) /
                                (tissue.chi * tissue.capacitance));
  const std::vector<double> on_sides = values_on_sides(mesh, widths);
  for (std::size_t side = 0; side < mesh.n_sides(); ++side)
    if (const std::uint32_t other = mesh.opposite_side[side]; other != LocalMesh::boundary)
      if (const auto [narrow, wide] = std::minmax(on_sides[side], on_sides[other]); narrow > 0) {
        double &demand = demands[side / mesh.shape.n_faces()];
        demand = std::clamp(wide / (harmless_ratio_of_widths * narrow), demand, most);
      }
  return demands;
}
} // namespace

Ladder::Ladder(CellShape shape, unsigned lowest, unsigned highest) : lowest(lowest), highest(highest) {
  assert(lowest_degree <= lowest && lowest <= highest && highest <= highest_degree);
  for (unsigned degree = lowest; degree <= highest; ++degree)
    steps_.push_back({1, static_cast<std::uint8_t>(degree)});
  for (const std::uint8_t parts : {2U, 3U, 4U, 5U, 6U, 8U, 10U, 12U, 16U, most_parts})
    steps_.push_back({parts, steps_.back().degree});
  for (const auto [parts, degree] : steps_)
    n_points_.push_back(std::pow(parts, shape.dim) * membrane_rule(shape, degree).size());
}

std::optional<Level> Ladder::find(PatchResolution resolution) const {
  const auto found = std::find(steps_.begin(), steps_.end(), resolution);
  return found == steps_.end() ? std::nullopt : std::optional<Level>(found - steps_.begin());
}

Ladder ladder_of(const Problem &problem) {
  const unsigned own = problem.space.element.degree;
  return {problem.space.mesh.shape, problem.is_bidomain() ? own : Ladder::lowest_degree,
          problem.is_bidomain() ? own : Ladder::highest_degree};
}

double largest_cell(CellShape shape, unsigned degree, double accuracy) {
  const double at_one_percent = shape.simplex ? 7 : 4;
  const double of_degree = degree == 4 ? 1 : degree == 3 ? 0.65 : 0.35;
  // Beyond that size the error rises steeply, and a single cell can spoil a short path.
  const double power = accuracy > 0.01 ? 0.14 : 0.3;
  return fitted("largest_cell", at_one_percent) * of_degree * std::pow(accuracy / 0.01, power);
}

void Tensor::add(double weight, const Point &v) {
  const std::array products{v[0] * v[0], v[1] * v[1], v[2] * v[2], v[0] * v[1], v[0] * v[2], v[1] * v[2]};
  for (unsigned k = 0; k < entries_.size(); ++k)
    entries_[k] += weight * products[k];
}

PatchSizes::PatchSizes(const Domain &domain, const Problem &problem, const std::vector<RegionFronts> &fronts,
                       double accuracy)
    : diagonals(domain.mesh.n_cells()),
      share_of_worst_(domain.mesh.shape.simplex ? share_of_worst_in_a_simplex
                                                : share_of_worst_in_a_hypercube),
      n_samples_(problem.monodomain.varies_in_cells ? 1 + domain.mesh.shape.n_vertices() : 1),
      diffusivities_(diagonals.size() * n_samples_), extents_(diagonals.size()), widths_(diagonals.size()),
      worst_sizes_(widths_), lengths_(widths_), bends_(widths_), demands_(diagonals.size(), 1) {
  std::vector<double> of_regions(domain.regions.size(), HUGE_VAL);
  std::vector<LikePatches> groups;
  std::vector<std::size_t> group_of_region(domain.regions.size());
  for (const RegionFronts &entry : fronts) {
    for (const auto &cable : entry.cables)
      if (cable->propagates() || entry.cable->steps().speed == 0)
        of_regions[entry.region] = std::min(of_regions[entry.region], cable->front_width());
    const ConductivityTensor S{{}, domain.regions[entry.region].tissue.conductivity};
    const double anisotropy = *std::max_element(S.values.begin(), S.values.begin() + domain.mesh.shape.dim) /
                              S.least(domain.mesh.shape.dim);
    const auto is_like = [&](const LikePatches &group) {
      return group.tissue->cables.front() == entry.cables.front() &&
             std::abs(anisotropy / group.anisotropy - 1) < 0.05;
    };
    if ((group_of_region[entry.region] =
             std::find_if(groups.begin(), groups.end(), is_like) - groups.begin()) == groups.size())
      groups.push_back({&entry, anisotropy});
  }
  domain.mesh.comm.together([&] {
    for (std::size_t patch = 0; patch < diagonals.size(); ++patch) {
      widths_[patch] = of_regions[domain.cell_regions[patch]];
      measure(patch, problem);
      if (domain.is_tissue[patch])
        groups[group_of_region[domain.cell_regions[patch]]].patches.push_back(patch);
    }
  });

  const bool regular = is_regular(domain.mesh);
  const std::vector<double> at_jumps = demands_at_jumps(domain);
  for (const LikePatches &group : groups) {
    const double usual = front_demand(problem, *this, regular, group, accuracy);
    for (const std::uint32_t patch : group.patches) {
      demands_[patch] = usual * at_jumps[patch];
      widths_[patch] /= demands_[patch];
      worst_sizes_[patch] *= demands_[patch];
    }
  }
}

void PatchSizes::measure(std::size_t patch, const Problem &problem) {
  const LocalMesh &mesh = problem.space.mesh;
  const CellShape shape = mesh.shape;
  const Point middle = cell_centre(shape), centre = MappedCell(mesh, patch).position(middle);
  // The second moment of the corners, scaled to give the edge of a regular simplex or a cube.
  const double weight = shape.simplex ? 2 : 4.0 / shape.n_vertices();
  double trace = 0;
  for (unsigned v = 0; v < shape.n_vertices(); ++v) {
    extents_[patch].add(weight, mesh.vertex(patch, v) - centre);
    trace += weight * std::pow(norm(mesh.vertex(patch, v) - centre), 2);
  }
  lengths_[patch] = std::sqrt(trace / shape.dim);

  const double capacity = problem.cell_capacity[patch];
  ConductivityTensor at_centre;
  ReferenceTensor bend; // the mean of the outer samples less the centre's, in the latter's own scale
  for (unsigned sample = 0; sample < n_samples_; ++sample) {
    ConductivityTensor S =
        problem.monodomain.at(patch, sample == 0 ? middle : 0.5 * (middle + shape.vertex(sample - 1)));
    if (capacity == 0)
      S.values.fill(1);
    if (sample == 0 && shape.simplex && shape.dim == 3)
      diagonals[patch] = best_diagonal(mesh, patch, S);
    if (capacity == 0)
      return;
    if (sample == 0)
      at_centre = S;
    for (unsigned a = 0; a < shape.dim && sample > 0; ++a)
      for (unsigned b = 0; b < shape.dim && at_centre.least(shape.dim) > 0; ++b)
        bend[a][b] += (dot(at_centre.axes[a], S * at_centre.axes[b]) /
                           std::sqrt(at_centre.values[a] * at_centre.values[b]) -
                       (a == b ? 1 : 0)) /
                      shape.n_vertices();
    // The worst direction is the leading eigenvector of the second moment, in lengths over the root of D.
    ReferenceTensor moment;
    for (unsigned axis = 0; axis < shape.dim; ++axis)
      diffusivities_[patch * n_samples_ + sample].add(S.values[axis] / capacity, S.axes[axis]);
    for (unsigned v = 0; v < shape.n_vertices(); ++v) {
      Point scaled;
      for (unsigned axis = 0; axis < shape.dim; ++axis)
        scaled[axis] =
            dot(mesh.vertex(patch, v) - centre, S.axes[axis]) * std::sqrt(capacity / S.values[axis]);
      for (unsigned axis = 0; axis < shape.dim; ++axis)
        moment[axis] += (weight * scaled[axis]) * scaled;
    }
    const ReferenceTensor identity{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    worst_sizes_[patch] =
        std::max<float>(worst_sizes_[patch],
                        std::sqrt(eigenvalue_range(shape.dim, moment, identity).second) / widths_[patch]);
  }
  bends_[patch] = std::sqrt(dot(bend[0], bend[0]) + dot(bend[1], bend[1]) + dot(bend[2], bend[2]));
}

double PatchSizes::size(std::size_t patch, const Point &normal) const {
  const double worst = worst_sizes_[patch];
  double least = HUGE_VAL;
  for (unsigned sample = 0; sample < n_samples_; ++sample)
    least = std::min(least, diffusivities_[patch * n_samples_ + sample].along(normal));
  if (!(least > 0))
    return worst;
  const double square = extents_[patch].along(normal) / (least * widths_[patch] * widths_[patch]);
  return std::min(worst, std::sqrt((1 - share_of_worst_) * square + share_of_worst_ * worst * worst));
}

// phi_e spreads from a front alike in all directions, over at least the front's width along the fibres.
double PatchSizes::size_of_bath_beside(std::size_t patch) const {
  return 0.5 * worst_sizes_[patch] / lengths_[patch];
}

FrontLevels::FrontLevels(const Ladder &ladder, CellShape shape, double accuracy) {
  for (Level level = 0; level <= ladder.top(); ++level)
    sizes_.push_back(ladder[level].parts * largest_cell(shape, ladder[level].degree, accuracy));
}

} // namespace bidomain_dg
