#include "indicators.h"

#include <bidomain_dg/fem/fitted.h>

namespace bidomain_dg {
namespace {
/// Over the accuracy: the top modes that V may have, as a part of its range, and a state, of its size.
constexpr double V_tolerance = 1, state_tolerance = 5;
/// A patch is coarsened only to where it is this far within the tolerance, so that it stays there.
constexpr double margin = 0.5;

/// Fires one cell, and notes the largest size of each state.
std::vector<double> sizes_in_a_beat(const RegionFronts &entry) {
  constexpr unsigned width = lanes<double>, n_steps = 20000;
  const Cable &cable = *entry.cables.front();
  std::vector<double> sizes(entry.start.states.size());
  Vector V(width, entry.start.V + (cable.propagates() ? 0.7 * cable.amplitude() : 0)), rate(width), states;
  for (const double state : entry.start.states)
    states.insert(states.end(), width, state);
  for (unsigned k = 0; k < n_steps && std::abs(V[0] - entry.start.V) < 10 * cable.amplitude(); ++k) {
    for (std::size_t state = 0; state < sizes.size(); ++state)
      sizes[state] = std::fmax(sizes[state], std::abs(states[state * width]));
    entry.typical->advance(1, V.data(), states.data(), rate.data(), cable.steps().step);
    combine(V, cable.steps().step, rate);
  }
  return sizes;
}
} // namespace

Indicators::Indicators(const PatchedTissue &tissue, const Ladder &ladder,
                       const std::vector<std::uint8_t> &diagonals)
    : shape_(tissue.domain.mesh.shape), ladder_(ladder), diagonals_(diagonals),
      V_tolerance_(fitted("V_modes", V_tolerance) * tissue.accuracy),
      state_tolerance_(fitted("state_modes", state_tolerance) * tissue.accuracy) {
  std::map<const Membrane *, std::vector<double>> known; // regions often share their cells
  for (const RegionFronts &entry : tissue.fronts) {
    const auto [sizes, is_new] = known.try_emplace(entry.typical.get());
    if (is_new)
      sizes->second = sizes_in_a_beat(entry);
    state_scales_.push_back(sizes->second);
  }
}

double Indicators::top_modes(PatchResolution resolution, const double *function) const {
  const HighModes &modes = HighModes::of(shape_, resolution.degree);
  const unsigned parts = resolution.parts, n_cells = parts * parts * (shape_.dim == 3 ? parts : 1);
  double worst = 0;
  for (std::size_t k = 0; k < n_cells; ++k)
    worst = std::max(worst, modes.mean_square(function + k * modes.element.n_dofs, resolution.degree));
  return std::sqrt(worst);
}

double Indicators::error_at(std::size_t patch, PatchResolution from, PatchResolution to,
                            const double *function) const {
  const HighModes &before = HighModes::of(shape_, from.degree), &after = HighModes::of(shape_, to.degree);
  const std::size_t n_before = std::pow(from.parts, shape_.dim), n_after = std::pow(to.parts, shape_.dim);
  const PatchTransfer &transfer = PatchTransfer::of(shape_, from, to, diagonals_[patch]);
  moved_.resize(n_after * after.element.n_dofs);
  transfer.apply(function, moved_.data());
  // By Pythagoras. Any constant will do, and one near the function spares the round-off.
  const double constant = before.element.mean_of(function);
  double lost = 0;
  for (std::size_t k = 0; k < n_before && transfer.is_projection; ++k)
    lost += before.mean_square_about(function + k * before.element.n_dofs, constant) / n_before;
  for (std::size_t k = 0; k < n_after && transfer.is_projection; ++k)
    lost -= after.mean_square_about(&moved_[k * after.element.n_dofs], constant) / n_after;
  return std::sqrt(std::pow(top_modes(to, moved_.data()), 2) + std::max(lost, 0.0));
}

double Indicators::read_slot(const Discretisation &present, std::size_t patch, unsigned slot) const {
  const std::size_t first = present.grid.first_cell(patch),
                    n_cells = present.grid.first_cell(patch + 1) - first;
  const PointMap &points = present.space.points_of(first);
  const std::vector<double> &scales = state_scales_[present.membranes.index_of(first)];
  double scale = std::max(slot < scales.size() ? scales[slot] : 0, std::numeric_limits<double>::min());
  values_.resize(points.n_padded());
  function_.resize(n_cells * points.n_coefficients);
  for (std::size_t k = 0; k < n_cells; ++k) {
    present.membranes.get_slot(first + k, slot, values_.data());
    points.from_points(values_.data(), &function_[k * points.n_coefficients]);
    const double *values = values_.data();
#pragma omp simd reduction(max : scale)
    for (unsigned q = 0; q < points.n_padded(); ++q)
      scale = std::max(scale, std::abs(values[q]));
  }
  return scale;
}

double Indicators::of_V(const Discretisation &present, std::size_t patch, const Vector &V,
                        double scale) const {
  return top_modes(present.grid.resolution(patch), &V[present.space.offset(present.grid.first_cell(patch))]) /
         (V_tolerance_ * scale);
}

double Indicators::of_slots(const Discretisation &present, std::size_t patch, unsigned first,
                            unsigned end) const {
  double worst = 0;
  for (unsigned slot = first; slot < end; ++slot) {
    const double scale = read_slot(present, patch, slot);
    worst = std::max(worst, top_modes(present.grid.resolution(patch), function_.data()) / scale);
  }
  return worst / state_tolerance_;
}

double Indicators::of_states(const Discretisation &present, std::size_t patch) const {
  return of_slots(present, patch, 0, present.membranes.membrane(present.grid.first_cell(patch))->n_states());
}

double Indicators::of_parameters(const Discretisation &present, std::size_t patch) const {
  const Membrane &membrane = *present.membranes.membrane(present.grid.first_cell(patch));
  return of_slots(present, patch, membrane.n_states(), membrane.n_slots());
}

Level Indicators::coarsest(const Discretisation &present, std::size_t patch, const Vector &V, double scale,
                           Level least) const {
  const Level now = present.levels[patch];
  const std::size_t first = present.grid.first_cell(patch);
  // A transfer costs accuracy and time, so it must at least halve a split patch's parts.
  const auto worthwhile = [&](Level level) {
    return 2 * ladder_[level].parts <= ladder_[now].parts || level <= ladder_.whole();
  };
  const auto lowest_for = [&](const double *function, double tolerance, Level level) {
    for (Level next = level; next < now && worthwhile(next); ++next) {
      // A whole patch fails at every degree if it does at the highest, which is tried first.
      if (next == level && next < ladder_.whole() && now > ladder_.whole() &&
          error_at(patch, ladder_[now], ladder_[ladder_.whole()], function) > margin * tolerance)
        next = ladder_.whole();
      else if (error_at(patch, ladder_[now], ladder_[next], function) <= margin * tolerance)
        return next;
    }
    return now;
  };
  Level level = lowest_for(&V[present.space.offset(first)], V_tolerance_ * scale, least);
  for (unsigned state = 0; level < now && state < present.membranes.membrane(first)->n_states(); ++state) {
    const double size = read_slot(present, patch, state);
    level = lowest_for(function_.data(), state_tolerance_ * size, level);
  }
  return level;
}

} // namespace bidomain_dg
