// What a case takes a mesh file to mean, and how the run tells the user.
#pragma once

#include "setup.h"

#include <bidomain_dg/mesh/read_mesh.h>

namespace bidomain_dg {

/// How the case wants its mesh file read, and which of the file's data it uses.
MeshFileOptions mesh_file_options(const Case &settings);

/// Collective. Warns if the tissue and its cells have sizes that suggest another length unit, unless the
/// mesh's summary has already warned of a size that is impossible whatever the case.
void question_length_unit(Setup &setup);

/// The lines of a run's header that say where tags and fibres come from, and what was left or changed.
std::vector<std::pair<std::string, std::string>> describe_mesh_data(const MeshSummary &mesh,
                                                                    const Case &settings);

} // namespace bidomain_dg
