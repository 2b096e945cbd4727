#include "step_limits.h"

#include <bidomain_dg/fem/fitted.h>
#include <bidomain_dg/fem/side_exchange.h>

namespace bidomain_dg {
namespace {
/// What a step longer than the finest may miss of V's amplitude.
constexpr double V_tolerance = 1.5e-4;
/// Up to this many finest steps long, a step may meet the foot of a front, which sets the speed. Longer ones
/// meet only plateaus and repolarisation, and may miss more in proportion.
constexpr double careful_steps = 5;
/// A steady rise gives no warning of the threshold that it nears, so one step may rise only by this part of
/// the amplitude.
constexpr double largest_rise = 0.005;
/// Behind a front, short steps may be this many times as long as `V_tolerance` allows.
constexpr double leeway_behind = 3;
/// A stimulus is felt as if by a front this many times as fast as the fastest.
constexpr double haste_of_stimuli = 5;
} // namespace

StepLimits::StepLimits(const Problem &problem, const StepSizes &sizes, const StepHistory &history)
    : problem_(problem), sizes_(sizes), history_(history), V_tolerance_(fitted("V_tolerance", V_tolerance)),
      leeway_behind_(fitted("leeway_behind", leeway_behind)),
      haste_of_stimuli_(fitted("haste_of_stimuli", haste_of_stimuli)),
      allowed_(problem.space.mesh.n_cells(), HUGE_VAL) {
  const LocalMesh &mesh = problem.space.mesh;
  const Point centre = cell_centre(mesh.shape);
  const unsigned n_faces = mesh.shape.n_faces();
  const double depth = mesh.shape.simplex ? 1.0 / n_faces : 0.5;
  distances_.assign(mesh.n_sides(), HUGE_VAL);
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    if (problem.cell_capacity[cell] == 0)
      continue;
    const Jacobian jacobian = MappedCell(mesh, cell).jacobian(centre);
    const ConductivityTensor S = problem.monodomain.at(cell, centre);
    for (unsigned face = 0; face < n_faces; ++face) {
      const Point gradient = jacobian.gradient(face_normal(mesh.shape, face));
      distances_[cell * n_faces + face] =
          depth / std::sqrt(dot(gradient, S * gradient) / problem.cell_capacity[cell]);
    }
  }
  append_remote_sides(mesh, distances_);
}

double StepLimits::own_limit(std::size_t cell) const {
  const double rate = history_.mean_rate(cell), V = history_.mean(cell, history_.V(cell)),
               amplitude = problem_.amplitude;
  const double strict =
      std::sqrt(2 * sizes_.strictness * V_tolerance_ * amplitude / history_.curvature(cell));
  double by_V = strict * std::max(1.0, strict / (careful_steps * sizes_.step));
  // Only the tolerance keeps an unstable step in check, so the leeway ends where steps become unstable.
  if (history_.is_depolarised(cell))
    by_V = std::max(by_V, std::min(leeway_behind_ * strict, sizes_.behind_front));
  const double by_rise = rate > 0 ? largest_rise * amplitude / rate : HUGE_VAL;
  double limit =
      std::min({step_ratio * history_.last_step(cell), by_V, std::max(by_rise, step_ratio * sizes_.step)});
  // Where the model's current switches, V's past says nothing of its future.
  for (const double switch_V : problem_.membranes.membrane(cell)->switch_voltages()) {
    if ((switch_V - V) * rate > 0)
      limit = std::min(limit, (switch_V - V) / rate);
    // A model with a switch just above rest measures V on that small scale, so little may overshoot it.
    if (const double scale = switch_V - problem_.resting_V;
        scale < 0.05 * amplitude && std::abs(V - switch_V) < 0.3 * scale && rate < 0)
      limit = std::min(limit, largest_rise * scale / -rate);
  }
  return limit;
}

double StepLimits::travel_time(std::size_t side, std::size_t opposite, bool of_stimulus) const {
  // A path from centre to centre zigzags, and a front cuts the corners.
  const double distance = distances_[side] + distances_[opposite],
               directness = problem_.space.mesh.shape.simplex ? 0.4 : 0.55,
               of_front = directness * distance / sizes_.speed;
  // Over cells that are small beside the front's width, diffusion alone is faster still.
  return of_stimulus ? std::min(of_front / haste_of_stimuli_, distance * distance / (16 * haste_of_stimuli_))
                     : of_front;
}

/// A cell's own past warns too late of a front, so its step must also end before a busy cell's news arrives.
void StepLimits::warn_neighbours(const std::vector<std::uint32_t> &cells, double finest, bool of_stimulus) {
  const LocalMesh &mesh = problem_.space.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  std::vector<std::uint32_t> changed, next;
  const Elements &elements = problem_.space.elements;
  const auto warn = [&](std::size_t side, std::size_t opposite, double other) {
    double &allowed = allowed_[side / n_faces];
    if (allowed <= finest || allowed <= other || allowed == HUGE_VAL)
      return;
    if (const double limit = std::min(step_ratio * other, other + travel_time(side, opposite, of_stimulus));
        limit < allowed) {
      allowed = limit;
      next.push_back(side / n_faces);
    }
  };
  for (next = cells; mesh.comm.any(!next.empty());) {
    while (!next.empty()) {
      changed.swap(next);
      next.clear();
      for (const std::size_t cell : changed)
        for (std::size_t side = cell * n_faces; side < (cell + 1) * n_faces; ++side)
          elements.for_each_opposite(mesh, side, [&](std::uint32_t opposite) {
            if (opposite < mesh.n_sides())
              warn(opposite, side, allowed_[cell]);
          });
    }
    const std::vector<double> remote =
        from_remote_sides<double>(mesh, [&](std::uint32_t side) { return allowed_[side / n_faces]; });
    for (const auto &neighbour : mesh.neighbours)
      for (const std::uint32_t side : neighbour.sides)
        elements.for_each_opposite(mesh, side, [&](std::uint32_t opposite) {
          warn(side, opposite, remote[opposite - mesh.n_sides()]);
        });
  }
}

void StepLimits::sort_out(std::vector<std::uint32_t> &cells, std::vector<std::uint32_t> &busy, double t,
                          double length, double finest) {
  // A stimulus comes with no foot to announce it, and diffusion spreads its first effect faster than a front.
  // The step after a switch must be short too, since the last one may have seen only its first moment.
  for (const std::uint32_t cell : cells)
    allowed_[cell] = length;
  bool switches = false;
  for (const StimulusLoad &stimulus : problem_.forcing.stimuli)
    if (const double left = stimulus.settings->timing.next_switch(t - 0.999 * finest) - t; left < length) {
      switches = true;
      for (const std::uint32_t cell : stimulus.blocks)
        if (allowed_[cell] < HUGE_VAL) {
          allowed_[cell] = std::clamp(left / step_ratio, finest, allowed_[cell]);
          busy.push_back(cell);
        }
    }
  if (switches)
    warn_neighbours(busy, finest, true);
  busy.clear();
  for (const std::uint32_t cell : cells)
    allowed_[cell] = std::clamp(own_limit(cell), finest, allowed_[cell]);

  const double enough = (1 - 1e-6) * length;
  const auto is_busy = [&](std::uint32_t cell) { return allowed_[cell] < enough; };
  std::copy_if(cells.begin(), cells.end(), std::back_inserter(busy), is_busy);
  warn_neighbours(busy, finest, false);
  busy.clear();
  std::copy_if(cells.begin(), cells.end(), std::back_inserter(busy), is_busy);
  cells.erase(std::remove_if(cells.begin(), cells.end(), is_busy), cells.end());
  for (const auto *both : {&cells, &busy})
    for (const std::uint32_t cell : *both)
      allowed_[cell] = HUGE_VAL;
}

std::pair<double, double> StepLimits::common_limit(double longest) const {
  double least = HUGE_VAL;
  std::vector<double> sums(2); // of cells, and of their steps in the longest; whole numbers, on any ranks
  for (std::size_t cell = 0; cell < problem_.cell_capacity.size(); ++cell)
    if (problem_.cell_capacity[cell] > 0) {
      const double limit = own_limit(cell);
      least = std::min(least, limit);
      sums[0] += 1;
      sums[1] += std::ceil(longest / std::clamp(limit, 1e-6 * longest, longest));
    }
  least = problem_.comm().min(least);
  problem_.comm().sum(sums);
  return {least, sums[0] * longest / (least * sums[1])};
}

} // namespace bidomain_dg
