// Degree = auto: the mesh and the degree that an adaptive grid starts from, or that it cannot adapt after
// all.
#pragma once

#include "setup.h"

#include <bidomain_dg/io/record.h>

namespace bidomain_dg {

/// Collective. Sets a case up, ready to be stepped. A run that goes on from a checkpoint keeps that one's
/// choice.
std::unique_ptr<Setup> set_up(const Communicator &comm, const Case &settings, bool restart);

void save_grid_choice(const Setup &setup, Record &record);

} // namespace bidomain_dg
