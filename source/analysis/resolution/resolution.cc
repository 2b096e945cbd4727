#include "speed_errors.h"
#include "wave_paths.h"
#include <bidomain_dg/analysis/resolution.h>

#include <bidomain_dg/base/rounding.h>
#include <bidomain_dg/base/text.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <numeric>

namespace bidomain_dg {
namespace {
/// Midway between 1%, which is no cause for alarm, and 2%, which is.
constexpr double tolerable_error = 0.015;
/// What a remedy aims for.
constexpr double aimed_error = 0.01;
/// A front that is slowed by this much may well stop.
constexpr double blocking_error = -0.4;
/// A front that enters tissue this many times as conductive hesitates there, for a time that needs finer
/// cells than the front itself.
constexpr double steep_jump = 15;

/// The largest of some values of the cells, and where it is.
class Peak {
public:
  void include(double candidate, const LocalMesh &mesh, std::size_t cell) {
    if (candidate > value)
      std::tie(value, place_) =
          std::pair(candidate, MappedCell(mesh, cell).position(cell_centre(mesh.shape)));
  }
  /// Collective.
  void agree(const Communicator &comm) {
    std::vector<Peak> all = comm.gather(std::vector{*this});
    comm.broadcast(all);
    *this = *std::max_element(all.begin(), all.end(), [](auto &a, auto &b) { return a.value < b.value; });
  }
  std::string place() const {
    return "(" + rounded(1e3 * place_[0]) + ", " + rounded(1e3 * place_[1]) + ", " +
           rounded(1e3 * place_[2]) + ") mm";
  }

  double value = 0;

private:
  Point place_;
};

bool has_a_wave(const DiscretisedTissue &tissue) {
  return tissue.is_excited &&
         std::any_of(tissue.cells.begin(), tissue.cells.end(),
                     [](const RegionFronts &entry) { return entry.cables.front()->propagates(); });
}

std::string percent(double error) {
  const double size = 100 * std::abs(error);
  return rounded(size < 3 ? std::round(2 * size) / 2 : std::round(size)) + "%";
}

std::string verdict(double error) {
  return "about " + percent(error) + (error > 0 ? " too fast" : " too slow");
}

/// What the step does to the speed, with the worst of the cell models. The papers' schemes are not judged.
double error_of_step(const DiscretisedTissue &tissue) {
  const double part = tissue.sizes.step / std::ceil(tissue.sizes.step / tissue.sizes.stable - 1e-6);
  double worst = 0;
  for (const RegionFronts &entry : tissue.cells)
    if (const Cable &cable = *entry.cables.front();
        cable.propagates() && tissue.time.scheme == Scheme::automatic)
      if (const double error = cable.error_of_step(part, tissue.problem.penalty.lifted);
          std::abs(error) > std::abs(worst))
        worst = error;
  return worst;
}

/// `error` is that of the mesh alone.
std::string remedy(const DiscretisedTissue &tissue, const SpeedErrors &errors, double error) {
  const bool continuous = tissue.continuous;
  // The error falls as the square of the cells' size or faster, but not steadily, so this aims twice as low.
  const double shrinking = std::min(0.8, std::sqrt(aimed_error / 2 / std::abs(error)));
  const unsigned degree = tissue.problem.space.element.degree, refinements = std::ceil(-std::log2(shrinking));
  std::string higher;
  for (unsigned p = std::max(3U, degree + 1); p <= 6 && higher.empty(); ++p)
    if ((degree < 3 || (p + 1) * shrinking >= degree + 1) &&
        std::abs(errors.at_degree(p, error)) < aimed_error)
      higher = std::string(continuous ? "Discretization/Basis = auto and " : "") +
               "Discretization/Degree = " + std::to_string(p) + ", or ";
  return "Set " + higher + "Mesh/Refinements = " + std::to_string(tissue.refinements + refinements) +
         ", or use cells " + rounded(std::max(1.0, std::floor(20 * shrinking)) / 20) + " times as long.";
}

/// `error` is that of the mesh and the step together, and `finding` says what they do to the wave.
std::string warning_of(const DiscretisedTissue &tissue, const SpeedErrors &errors, double error,
                       double of_step, const std::string &finding) {
  const double of_mesh = std::max(error - of_step, -1.0);
  const bool step = tissue.time.step && (std::abs(of_step) > std::min(aimed_error, std::abs(error) / 2) ||
                                         tissue.sizes.step > 2 * tissue.cells.front().cable->steps().step),
             mesh = std::abs(of_mesh) > std::min(aimed_error, std::abs(error) / 2) || !step;
  return std::string(!step  ? "The mesh is"
                     : mesh ? "The mesh and Time/Step are"
                            : "Time/Step is") +
         " too coarse to resolve the front: " + finding + "." +
         (mesh ? " " + remedy(tissue, errors, of_mesh) : "") + (step ? " Set Time/Step = auto." : "");
}

/// The cells beside which the wave has stood for much longer than it should take to cross them. Gives them
/// the direction in which it would enter.
std::vector<std::uint32_t> find_standstills(const DiscretisedTissue &tissue, const Arrivals &arrivals,
                                            double now, std::vector<Point> &directions) {
  const LocalMesh &mesh = tissue.domain.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  const std::vector<double> times = values_on_sides(mesh, arrivals.times);
  std::vector<std::uint32_t> cells;
  for (const std::size_t cell : tissue.problem.tissue_cells())
    for (unsigned face = 0; face < n_faces && std::isnan(arrivals.times[cell]); ++face) {
      const std::uint32_t other = mesh.opposite_side[cell * n_faces + face];
      if (other == LocalMesh::boundary || std::isnan(times[other]))
        continue;
      const MappedCell geometry(mesh, cell);
      const Point inward =
          -1 * geometry.jacobian(cell_centre(mesh.shape)).gradient(face_normal(mesh.shape, face));
      const double speed = tissue.sizes.speed * make_crossing(tissue.problem, cell, inward, 0).stretch();
      if (now - times[other] > 4 * geometry.diameter() / speed) {
        directions[cell] = inward;
        cells.push_back(cell);
        break;
      }
    }
  return cells;
}

/// The steepest rise in conductivity that the wave ran into from a cell that does not resolve it finely.
Peak steepest_jump(const DiscretisedTissue &tissue, const Arrivals &arrivals,
                   const std::vector<Point> &directions, const SpeedErrors &errors) {
  const LocalMesh &mesh = tissue.domain.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  const Point centre = cell_centre(mesh.shape);
  const auto normal_of = [&](std::size_t side) {
    return unit(
        MappedCell(mesh, side / n_faces).jacobian(centre).gradient(face_normal(mesh.shape, side % n_faces)));
  };
  const std::vector<unsigned> regions = values_on_sides(mesh, tissue.domain.cell_regions);
  const auto is_border = [&](std::size_t side) {
    return mesh.opposite_side[side] != LocalMesh::boundary &&
           regions[mesh.opposite_side[side]] != regions[side];
  };
  std::vector<double> conductivities(mesh.n_sides());
  for (std::size_t side = 0; side < mesh.n_sides(); ++side)
    if (is_border(side))
      conductivities[side] =
          dot(normal_of(side), tissue.problem.monodomain.at(side / n_faces, centre) * normal_of(side));
  append_remote_sides(mesh, conductivities);
  const std::vector<double> times = values_on_sides(mesh, arrivals.times);

  Peak steepest;
  for (std::size_t side = 0; side < mesh.n_sides(); ++side)
    if (const std::size_t cell = side / n_faces, other = mesh.opposite_side[side];
        conductivities[side] > 0 && (std::isnan(times[other]) || times[other] > times[side]) &&
        dot(unit(directions[cell]), normal_of(side)) > 0.5 && !errors.resolves(cell, directions[cell]))
      steepest.include(conductivities[other] / conductivities[side], mesh, cell);
  steepest.agree(mesh.comm);
  return steepest;
}

/// Collective. The error that a tenth of the tissue exceeds in size, on the worse side of zero.
double error_of_worst_tenth(const DiscretisedTissue &tissue, const SpeedErrors &errors) {
  constexpr int bins_per_unit = 400;
  const LocalMesh &mesh = tissue.domain.mesh;
  std::vector<double> measures(2 * bins_per_unit + 1);
  for (const std::uint32_t cell : tissue.problem.tissue_cells())
    measures[std::lround(bins_per_unit * (1 + std::clamp(errors.of_cells[cell], -1.0, 1.0)))] +=
        MappedCell(mesh, cell).jacobian(cell_centre(mesh.shape)).measure;
  mesh.comm.sum(measures);
  std::partial_sum(measures.begin(), measures.end(), measures.begin());
  const auto quantile = [&](double share) {
    const double bin =
        std::lower_bound(measures.begin(), measures.end(), share * measures.back()) - measures.begin();
    return bin / bins_per_unit - 1;
  };
  return quantile(0.9) > -quantile(0.1) ? quantile(0.9) : quantile(0.1);
}

/// The errors of the whole mesh and of its coarse part in several directions, or across the fibres alone.
Resolution worst_case(const DiscretisedTissue &tissue, bool across_only, double tolerance) {
  const LocalMesh &mesh = tissue.domain.mesh;
  const Point centre = cell_centre(mesh.shape);
  const double of_step = error_of_step(tissue);
  // By their parts of the fibre, sheet and normal. Unaligned cells slow a front most at about 70 degrees.
  const std::array<std::pair<const char *, Point>, 4> ways{{{"along the fibres", {1, 0, 0}},
                                                            {"obliquely to the fibres", {0.34, 0.94, 0}},
                                                            {"across the fibres", {0, 1, 0}},
                                                            {"across the sheets", {0, 0, 1}}}};
  std::optional<SpeedErrors> worst;
  double worst_error = 0;
  std::vector<std::string> findings;
  for (unsigned way = across_only ? 2 : 0; way <= (across_only ? 2 : mesh.shape.dim); ++way) {
    std::vector<Point> directions(mesh.n_cells());
    for (const std::uint32_t cell : tissue.problem.tissue_cells())
      for (unsigned axis = 0; axis < 3; ++axis)
        directions[cell] += ways[way].second[axis] * tissue.problem.monodomain.at(cell, centre).axes[axis];
    const SpeedErrors errors(tissue, directions);
    // The time for a path through all of the tissue, and the right time.
    std::vector<double> times(2);
    for (const std::uint32_t cell : tissue.problem.tissue_cells()) {
      const double time = MappedCell(mesh, cell).jacobian(centre).measure;
      times[0] += time / (1 + errors.of_cells[cell]);
      times[1] += time;
    }
    mesh.comm.sum(times);
    double error = times[1] / times[0] - 1 + of_step;
    const auto finding = [&] {
      return (error < blocking_error ? "very slow or blocked" : verdict(error)) + " " + ways[way].first;
    };
    // On a graded mesh a wave may run in the coarse cells alone. Any mesher's cells scatter a little.
    if (const double of_tenth = error_of_worst_tenth(tissue, errors) + of_step;
        std::abs(of_tenth) > 2 * std::max(std::abs(error), tolerance)) {
      error = of_tenth;
      findings.push_back(finding() + " in the coarsest tenth of the tissue");
    } else if (std::abs(error) > tolerance) {
      findings.push_back(finding());
    }
    if (std::abs(error) >= std::abs(worst_error)) {
      worst_error = error;
      worst.emplace(errors);
    }
  }
  if (findings.empty())
    return {worst_error, {}};
  return {worst_error,
          {warning_of(tissue, *worst, worst_error, of_step, "a wave would be " + join(findings, ", and "))}};
}

/// A wrong unit has had its warning, and so has a step that is too long for the cell model.
Resolution unless_explained(const DiscretisedTissue &tissue, Resolution resolution) {
  std::vector<std::string> &warnings = resolution.warnings;
  if (tissue.has_doubtful_unit && std::abs(resolution.speed_error.value_or(-1)) > gross_speed_error)
    warnings.clear();
  const auto blames_step = [](const std::string &warning) { return warning.rfind("Time/Step is", 0) == 0; };
  if (tissue.sizes.step > tissue.sizes.stable)
    warnings.erase(std::remove_if(warnings.begin(), warnings.end(), blames_step), warnings.end());
  return resolution;
}

Resolution judge_step(const DiscretisedTissue &tissue) {
  if (!tissue.time.step)
    return {};
  const double error = error_of_step(tissue);
  if (std::abs(error) < tissue.accuracy)
    return {};
  return unless_explained(tissue, {error,
                                   {"Time/Step is too coarse to resolve the front: a wave is " +
                                    verdict(error) + ". Set Time/Step = auto."}});
}

} // namespace

Resolution foresee_resolution(const DiscretisedTissue &tissue) {
  if (!has_a_wave(tissue))
    return {};
  return tissue.adapts ? judge_step(tissue)
                       : unless_explained(tissue, worst_case(tissue, false, tolerable_error));
}

Resolution judge_resolution(const DiscretisedTissue &tissue, const Arrivals &arrivals, double now) {
  if (!has_a_wave(tissue))
    return {};
  if (tissue.adapts)
    return judge_step(tissue);
  const LocalMesh &mesh = tissue.domain.mesh;
  const Communicator &comm = mesh.comm;
  std::vector<Point> directions = smoothed_slowness(mesh, arrivals);
  const std::vector<std::uint32_t> standstills = find_standstills(tissue, arrivals, now, directions);
  const SpeedErrors errors(tissue, directions);
  const std::vector<WavePath> paths = integrate_along_paths(tissue.problem, arrivals, errors.of_cells);

  double longest = 0;
  for (const WavePath &path : paths)
    longest = std::max(longest, path.duration);
  longest = comm.max(longest);
  // Under a stimulus cells activate within an upstroke of each other, and no front runs between them.
  const double upstroke = tissue.cells.front().cables.front()->upstroke_time();

  // A wave is judged where it has come far, and at the probes that it has come to at all.
  const double of_step = error_of_step(tissue);
  Peak fast, slow, block;
  const auto judge = [&](std::size_t cell, double least_share) {
    if (const WavePath &path = paths[cell]; path.duration > std::max(least_share * longest, 2 * upstroke)) {
      fast.include(path.integral / path.duration + of_step, mesh, cell);
      slow.include(-path.integral / path.duration - of_step, mesh, cell);
    }
  };
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    judge(cell, 0.5);
  for (const std::uint32_t cell : arrivals.probe_cells)
    judge(cell, 0.1);
  for (const std::uint32_t cell : standstills)
    block.include(-errors.of_cells[cell], mesh, cell);
  for (Peak *peak : {&fast, &slow, &block})
    peak->agree(comm);

  if (-block.value < blocking_error)
    return unless_explained(tissue, {-1,
                                     {warning_of(tissue, errors, -1, 0,
                                                 "the wave stopped near " + block.place() +
                                                     ", where the cells may have blocked it")}});
  const auto reached = [](double time) { return !std::isnan(time); };
  // Perhaps the cells let no wave start.
  if (!comm.any(std::any_of(arrivals.times.begin(), arrivals.times.end(), reached)))
    return unless_explained(tissue, {{}, worst_case(tissue, true, 10 * tolerable_error).warnings});

  Resolution resolution{fast.value > slow.value ? fast.value : -slow.value, {}};
  std::vector<std::string> findings;
  for (const auto &[peak, sign] : {std::pair(fast, 1), std::pair(slow, -1)})
    if (peak.value > tolerable_error)
      findings.push_back(verdict(sign * peak.value) + " on its way to " + peak.place());
  if (!findings.empty())
    resolution.warnings.push_back(warning_of(tissue, errors, *resolution.speed_error, of_step,
                                             "the wave was " + join(findings, ", and ")));
  if (const Peak jump = steepest_jump(tissue, arrivals, directions, errors); jump.value > steep_jump)
    resolution.warnings.push_back(
        "Near " + jump.place() + " the wave met a jump to " + rounded(std::round(jump.value)) +
        " times the conductivity. The mesh is too coarse there to tell how long that delays it, or whether "
        "it passes. Compare with a run that has Mesh/Refinements = " +
        std::to_string(tissue.refinements + 1) + ".");
  return unless_explained(tissue, resolution);
}

} // namespace bidomain_dg
