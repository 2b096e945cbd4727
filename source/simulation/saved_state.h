// The solution and the cell states in a checkpoint.
#pragma once

#include "setup.h"

#include <bidomain_dg/io/checkpoint.h>

namespace bidomain_dg {

/// Collective. Adds the solution, the scheme's history and what identifies the mesh and the models.
void save_state(const Setup &setup, Record &record, std::vector<ItemArray> &arrays);

/// Collective. Refuses a checkpoint of another mesh, degree or cell model, naming `origin`.
void restore_state(Setup &setup, const Checkpoint &checkpoint, const std::string &origin, bool same_run);

} // namespace bidomain_dg
