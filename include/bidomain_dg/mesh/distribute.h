// Partitions a mesh, and sends each MPI rank its part.
#pragma once

#include <bidomain_dg/mesh/local_mesh.h>
#include <bidomain_dg/mesh/mesh.h>

namespace bidomain_dg {

/// Each cell's rank. One part a rank gives the fewest faces between ranks. With more, the mesh is cut into
/// parts_per_rank compact neighbourhoods and every rank gets an equal part of each, so that work which
/// gathers at a moving front stays balanced.
std::vector<int> partition(const Mesh &mesh, int n_ranks, unsigned parts_per_rank = 1);

/// Gives each rank its cells. Collective; the first two arguments are read on the root alone.
/// Cell and vertex ids are the indices in the Mesh.
LocalMesh distribute(const Mesh *mesh_on_root, const std::vector<int> &owners_on_root,
                     const Communicator &comm);

} // namespace bidomain_dg
