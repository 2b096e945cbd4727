// Turns a case's stimuli into load vectors, and its electrodes into Dirichlet sides.
#pragma once

#include <bidomain_dg/tissue/domain.h>

#include <bidomain_dg/tissue/forcing.h>

namespace bidomain_dg {

/// Collective. The case's stimuli and electrodes on the mesh; one that touches nothing is an input error.
std::vector<StimulusLoad> place_stimuli(const Case &settings, const Domain &domain, const Space &space);
std::vector<ElectrodeSides> place_electrodes(const Case &settings, const Domain &domain);

/// A stimulus on the cells of an adaptive grid. Those that an earlier grid had, as Heritage tells, take their
/// load from `earlier`. Does not communicate.
StimulusLoad split_stimulus(const StimulusLoad &on_patches, const Domain &domain, const PatchGrid &grid,
                            const Space &space, const StimulusLoad *earlier,
                            const std::vector<std::uint32_t> &earlier_cells);

} // namespace bidomain_dg
