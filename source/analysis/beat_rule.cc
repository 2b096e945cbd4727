#include <bidomain_dg/analysis/beat_rule.h>

#include <bidomain_dg/membrane/model_settings.h>

#include <cassert>

namespace bidomain_dg {
namespace {
/// A threshold that is crossed later than this after the steepest rise no longer marks the upstroke.
constexpr double longest_lag = 0.5e-3;
/// In upstroke times. A front that is slow by design is a sigmoid, which is nine tenths of the way up by
/// then.
constexpr double lag_of_a_smooth_front = 0.55;
/// In upstroke times. A sound front takes under one from halfway up to the threshold.
constexpr double lingering = 3;

/// Twice the mean time that the slowest front needs to cross a cell, but far less than any beat lasts.
double ringing_time(const Problem &problem, const std::vector<RegionFronts> &cells) {
  double upstroke = HUGE_VAL, speed = HUGE_VAL;
  for (const RegionFronts &entry : cells)
    if (const Cable &cable = *entry.cables.front(); cable.propagates()) {
      upstroke = std::min(upstroke, cable.upstroke_time());
      speed = std::min(speed, cable.steps().speed);
    }
  if (speed == HUGE_VAL)
    return 0;
  const LocalMesh &mesh = problem.space.mesh;
  std::vector<double> sums(2); // of whole upstrokes, so that they are alike on any ranks
  for (const std::uint32_t cell : problem.tissue_cells()) {
    const double least = problem.monodomain.at(cell, cell_centre(mesh.shape)).least(mesh.shape.dim) /
                         problem.cell_capacity[cell];
    sums[0] += std::round(
        std::min(2 * MappedCell(mesh, cell).diameter() / (speed * std::sqrt(least) * upstroke), 20.0));
    ++sums[1];
  }
  mesh.comm.sum(sums);
  return upstroke * sums[0] / sums[1];
}

/// For a region whose parameters vary in space: lets one uncoupled cell settle at the centre of each element.
void settle_each_cell(const Domain &domain, const RegionFronts &entry, const Membrane &membrane,
                      const Quiescence &typical, std::vector<double> &settled_V) {
  constexpr unsigned width = lanes<double>;
  const CellModelSettings &given = domain.regions[entry.region].cell_model;
  const std::vector<unsigned> varying = varying_parameters(*entry.model, given);
  const double step = std::min(entry.cable->steps().stable, typical.time_constant / 4);
  const unsigned n_steps = std::min(15 * typical.time_constant / step, 1000.0);
  std::vector<std::size_t> own;
  for (std::size_t cell = 0; cell < settled_V.size(); ++cell)
    if (domain.cell_regions[cell] == entry.region)
      own.push_back(cell);

  Vector V(width), rate(width), slots(membrane.n_slots() * width);
  for (std::size_t first = 0; first < own.size(); first += width) {
    const auto cell_in = [&](unsigned lane) { return own[std::min(first + lane, own.size() - 1)]; };
    for (unsigned lane = 0; lane < width; ++lane) {
      const Point x = MappedCell(domain.mesh, cell_in(lane)).position(cell_centre(domain.mesh.shape));
      const std::vector<double> parameters = parameter_values(*entry.model, given, x);
      V[lane] = entry.start.V;
      for (unsigned k = 0; k < membrane.n_slots(); ++k)
        slots[k * width + lane] =
            k < membrane.n_states() ? entry.start.states[k] : parameters[varying[k - membrane.n_states()]];
    }
    for (unsigned k = 0; k < n_steps; ++k) {
      membrane.advance(1, V.data(), slots.data(), rate.data(), step);
      combine(V, step, rate);
    }
    for (unsigned lane = 0; lane < width; ++lane) {
      const Quiescence found{V[lane], typical.time_constant, typical.peak};
      const bool has_fired = !(V[lane] < (typical.V + entry.model->activation_threshold()) / 2);
      settled_V[cell_in(lane)] = !has_fired && found.is_far_from(entry.start.V) ? found.V : NAN;
    }
  }
}

/// Sets the resting levels, the rate below which V is at rest, and the highest peak.
void add_quiescence(const Domain &domain, const Problem &problem, const std::vector<RegionFronts> &cells,
                    BeatRule &rule) {
  BeatLevels &levels = rule.levels;
  levels.still_rate = HUGE_VAL;
  levels.cell_peak = -HUGE_VAL;
  std::map<const Membrane *, std::optional<Quiescence>> known; // regions often share their cells
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const RegionFronts &entry = cells[k];
    if (known.count(entry.typical.get()) == 0) {
      SingleCell cell(entry.model, entry.parameters, entry.capacitance);
      cell.start_from(entry.start);
      known[entry.typical.get()] = cell.quiescence();
    }
    const std::optional<Quiescence> &quiet = known[entry.typical.get()];
    BeatLevels own{levels.threshold, levels.rest};
    if (quiet)
      quiet->calibrate(own);
    levels.still_rate = std::min(levels.still_rate, own.still_rate);
    levels.cell_peak = std::max({levels.cell_peak, own.cell_peak, levels.front_peak});
    if (!quiet)
      continue;
    const Membrane &membrane = problem.membranes.membranes()[k];
    if (membrane.n_slots() > membrane.n_states())
      settle_each_cell(domain, entry, membrane, *quiet, rule.settled_V);
    else if (domain.regions[entry.region].cell_model.pre_pacing.beats == 0 &&
             quiet->is_far_from(entry.start.V))
      for (std::size_t cell = 0; cell < rule.settled_V.size(); ++cell)
        if (domain.cell_regions[cell] == entry.region)
          rule.settled_V[cell] = quiet->V;
  }
}
} // namespace

BeatRule choose_beat_rule(const Domain &domain, const Problem &problem,
                          const std::vector<RegionFronts> &cells, std::optional<double> given) {
  assert(problem.cell_capacity.size() == domain.mesh.n_cells() && "the problem is set up, on this domain");
  if (cells.empty())
    return {{given.value_or(0), 0}, std::vector<double>(domain.mesh.n_cells(), NAN), 0};
  BeatRule rule{{given.value_or(cells[0].model->activation_threshold()), cells[0].start.V,
                 ringing_time(problem, cells), problem.resting_V + problem.amplitude},
                std::vector<double>(domain.mesh.n_cells(), NAN),
                0};
  BeatLevels &levels = rule.levels;
  domain.mesh.comm.together([&] { add_quiescence(domain, problem, cells, rule); });

  // The next beat waits for V to fall halfway to this, which the tissue that rests highest must do too.
  const auto include_rest = [&](double V) {
    levels.rest = V < levels.threshold ? std::max(levels.rest, V) : levels.rest;
  };
  std::for_each(rule.settled_V.begin(), rule.settled_V.end(), include_rest);
  double halfway = HUGE_VAL, lag = longest_lag;
  for (const RegionFronts &entry : cells) {
    include_rest(entry.start.V);
    for (const auto &cable : entry.cables)
      if (cable->propagates()) {
        halfway = std::min(halfway, entry.start.V + cable->amplitude() / 2);
        rule.upstroke_time = std::max(rule.upstroke_time, cable->upstroke_time());
        if (!given &&
            cable->threshold_lag() > std::max(lag, lag_of_a_smooth_front * cable->upstroke_time())) {
          lag = cable->threshold_lag();
          rule.better_threshold = cable->steepest_V();
        }
      }
  }
  levels.rest = domain.mesh.comm.max(levels.rest);
  if (rule.upstroke_time > 0) {
    levels.sure_level = halfway;
    // Only a threshold in the upper part of the upstroke is at risk.
    if (!cells[0].model->dimensionless() && levels.threshold > halfway)
      levels.lingering_time =
          std::min(lingering * rule.upstroke_time, rule.better_threshold ? 2 * longest_lag : HUGE_VAL);
  }
  return rule;
}

} // namespace bidomain_dg
