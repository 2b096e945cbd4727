// The equations of a tissue on one adaptive grid, with their solution.
#pragma once

#include <bidomain_dg/adaptivity/adaptation.h>

namespace bidomain_dg {

/// Its parts refer to each other, so it never moves. All is collective.
struct Discretisation {
  /// The grid and the space, with no states and no equations yet.
  Discretisation(const PatchedTissue &tissue, const Ladder &ladder, std::vector<Level> levels,
                 const std::vector<std::uint8_t> &diagonals);
  Discretisation(const Discretisation &) = delete;

  /// The stimuli that are not long over at time t. Cells that the earlier grid had take their loads from it.
  std::vector<StimulusLoad> place_stimuli(double t, const std::vector<StimulusLoad> &earlier,
                                          const std::vector<std::uint32_t> &earlier_cells) const;
  /// Makes the problem and the stepper. `front_patches` are those in which a front is foreseen. Only the
  /// bidomain needs the multigrid.
  void pose(std::vector<StimulusLoad> stimuli, const std::vector<char> &front_patches, Heritage &heritage,
            PatchMultigrid *multigrid, Vector V, Vector phi_e);

  const PatchedTissue &tissue;
  const std::vector<Level> levels;
  const PatchGrid grid;
  const DiscontinuousSpace space;
  MembraneField membranes;
  std::optional<Forcing> forcing;
  std::optional<Problem> problem;
  std::unique_ptr<Stepper> stepper;
};

/// The time after a pulse in which it may still start a wave.
double latency_of(const PatchedTissue &tissue);

} // namespace bidomain_dg
