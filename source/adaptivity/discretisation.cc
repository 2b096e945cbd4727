#include "discretisation.h"
#include "patch_multigrid.h"

#include <bidomain_dg/stepping/mode_weights.h>
#include <bidomain_dg/tissue/stimulation.h>

namespace bidomain_dg {
namespace {
std::vector<PatchResolution> resolutions_of(const Ladder &ladder, const std::vector<Level> &levels) {
  std::vector<PatchResolution> resolutions(levels.size());
  std::transform(levels.begin(), levels.end(), resolutions.begin(),
                 [&](Level level) { return ladder[level]; });
  return resolutions;
}

std::vector<int> membranes_of_cells(const MembraneField &on_patches, const PatchGrid &grid) {
  std::vector<int> indices(grid.cells().n_cells());
  for (std::size_t cell = 0; cell < indices.size(); ++cell)
    indices[cell] = on_patches.index_of(grid.patch_of(cell));
  return indices;
}

ConductivityField on_cells(const ConductivityField &field, const PatchGrid &grid) {
  return {[&field, &grid](std::size_t cell, const Point &xi) {
            const PointInCell place = grid.in_patch(cell, xi);
            return field.at(place.cell, place.xi);
          },
          field.varies_in_cells};
}
} // namespace

double latency_of(const PatchedTissue &tissue) {
  constexpr double in_upstrokes = 20;
  double upstroke = 0;
  for (const RegionFronts &entry : tissue.fronts)
    upstroke = std::max(upstroke, entry.cable->propagates() ? entry.cable->upstroke_time() : 0);
  return in_upstrokes * upstroke;
}

Discretisation::Discretisation(const PatchedTissue &tissue, const Ladder &ladder, std::vector<Level> given,
                               const std::vector<std::uint8_t> &diagonals)
    : tissue(tissue), levels(std::move(given)),
      grid(tissue.domain.mesh, resolutions_of(ladder, levels), diagonals),
      space(grid, ladder.lowest, ladder.highest),
      membranes(space, tissue.problem.membranes, membranes_of_cells(tissue.problem.membranes, grid)) {}

std::vector<StimulusLoad>
Discretisation::place_stimuli(double t, const std::vector<StimulusLoad> &earlier,
                              const std::vector<std::uint32_t> &earlier_cells) const {
  const double since = t - latency_of(tissue);
  std::vector<StimulusLoad> loads;
  for (const StimulusLoad &on_patches : tissue.problem.forcing.stimuli)
    if (const Timing &timing = on_patches.settings->timing;
        timing.is_on(since) || timing.next_switch(since) < Timing::endless)
      loads.push_back(split_stimulus(on_patches, tissue.domain, grid, space,
                                     earlier.empty() ? nullptr : &earlier[loads.size()], earlier_cells));
    else
      loads.emplace_back(*on_patches.settings);
  return loads;
}

void Discretisation::pose(std::vector<StimulusLoad> stimuli, const std::vector<char> &front_patches,
                          Heritage &heritage, PatchMultigrid *multigrid, Vector V, Vector phi_e) {
  const Problem &base = tissue.problem;
  std::vector<ElectrodeSides> electrodes;
  for (const ElectrodeSides &electrode : base.forcing.electrodes)
    electrodes.push_back({electrode.settings, grid.sides_on(electrode.sides)});
  forcing.emplace(space, base.model, SourceSettings(), Place(), grid.spread(tissue.domain.is_tissue),
                  std::move(stimuli), std::move(electrodes));

  Problem &own = problem.emplace(base.model, space, membranes, *forcing);
  for (const auto method : {&Problem::penalty, &Problem::extracellular_penalty})
    if ((own.*method = base.*method).front_width)
      (own.*method).front_width = [this, &width = (base.*method).front_width](std::size_t cell) {
        return width(grid.patch_of(cell));
      };
  for (const auto field : {&Problem::monodomain, &Problem::intracellular, &Problem::extracellular})
    own.*field = on_cells(base.*field, grid);
  own.set_capacities(grid.spread(base.cell_capacity), mode_weights(Scheme::automatic, space, own.penalty));
  own.make_stiffness = [](const Form &form, const ConductivityField &) { return make_matrix_free(form); };
  own.make_preconditioner = [this, multigrid](const Space &, const EllipticOperator &elliptic) {
    return multigrid->on_grid(grid, space, elliptic);
  };
  own.kappa = base.kappa;
  if (base.is_bidomain())
    own.cell_kappa = grid.spread(base.cell_kappa);
  own.amplitude = base.amplitude;
  own.resting_V = base.resting_V;
  own.local_stepping = base.local_stepping;
  own.heritage = &heritage;
  own.has_gentle_fibres = tissue.has_gentle_fibres;
  std::vector<char> is_fine = front_patches;
  const bool any_split = base.comm().any(grid.cells().n_cells() > levels.size());
  for (std::size_t patch = 0; patch < levels.size(); ++patch)
    is_fine[patch] = is_fine[patch] || (any_split ? grid.resolution(patch).parts > 1 : levels[patch] > 0);
  own.fine_cells = grid.spread(is_fine);
  stepper = make_stepper({own, tissue.scheme, tissue.sizes, std::move(V), std::move(phi_e)});
}

} // namespace bidomain_dg
