// What a case takes a mesh file to mean, and how the run tells the user.
#pragma once

#include <bidomain_dg/mesh/read_mesh.h>
#include <bidomain_dg/tissue/fibres.h>

namespace bidomain_dg {

/// How the case wants its mesh file read, and which of the file's data it uses.
MeshFileOptions mesh_file_options(const Case &settings);

/// The lines of a run's header that say where tags and fibres come from, and what was left or changed.
std::vector<std::pair<std::string, std::string>> describe_mesh_data(const MeshSummary &mesh,
                                                                    const Case &settings);

} // namespace bidomain_dg
