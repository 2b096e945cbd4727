// Ghost exchange of values on the faces between ranks. A side is a face as one of its two cells sees it.
#pragma once

#include <bidomain_dg/mesh/local_mesh.h>

#include <cassert>
#include <cstring>

namespace bidomain_dg {

/// The number of ghost sides: those of other ranks' cells that face this rank's.
inline std::size_t n_remote_sides(const LocalMesh &mesh) {
  std::size_t count = 0;
  for (const auto &neighbour : mesh.neighbours)
    count += neighbour.sides.size();
  return count;
}

inline void await(std::vector<MPI_Request> &requests) {
  if (!requests.empty())
    MPI_Waitall(requests.size(), requests.data(), MPI_STATUSES_IGNORE);
  requests.clear();
}

/// Sends of_side(side) for each side that faces another rank, and returns what came for the other ranks'
/// sides. Only neighbouring ranks talk.
template <typename T, typename OfSide>
std::vector<T> from_remote_sides(const LocalMesh &mesh, const OfSide &of_side) {
  constexpr int tag = 2;
  std::vector<T> incoming(n_remote_sides(mesh)), outgoing;
  outgoing.reserve(incoming.size());
  std::vector<MPI_Request> requests;
  for (const auto &neighbour : mesh.neighbours) {
    const std::size_t first = outgoing.size();
    for (const std::uint32_t side : neighbour.sides)
      outgoing.push_back(of_side(side));
    const int bytes = neighbour.sides.size() * sizeof(T);
    MPI_Irecv(incoming.data() + first, bytes, MPI_BYTE, neighbour.rank, tag, mesh.comm.handle(),
              &requests.emplace_back());
    MPI_Isend(outgoing.data() + first, bytes, MPI_BYTE, neighbour.rank, tag, mesh.comm.handle(),
              &requests.emplace_back());
  }
  await(requests);
  return incoming;
}

/// Sends outgoing[k] to neighbour k, and returns what came from each.
template <typename T>
std::vector<std::vector<T>> from_neighbours(const LocalMesh &mesh,
                                            const std::vector<std::vector<T>> &outgoing) {
  static_assert(std::is_trivially_copyable_v<T>);
  assert(outgoing.size() == mesh.neighbours.size() && "one message for each neighbour");
  constexpr int tag = 6;
  std::vector<MPI_Request> requests;
  for (std::size_t k = 0; k < outgoing.size(); ++k)
    MPI_Isend(outgoing[k].data(), outgoing[k].size() * sizeof(T), MPI_BYTE, mesh.neighbours[k].rank, tag,
              mesh.comm.handle(), &requests.emplace_back());
  std::vector<std::vector<T>> incoming;
  for (const auto &neighbour : mesh.neighbours) {
    MPI_Status status;
    int bytes = 0;
    MPI_Probe(neighbour.rank, tag, mesh.comm.handle(), &status);
    MPI_Get_count(&status, MPI_BYTE, &bytes);
    MPI_Recv(incoming.emplace_back(bytes / sizeof(T)).data(), bytes, MPI_BYTE, neighbour.rank, tag,
             mesh.comm.handle(), MPI_STATUS_IGNORE);
  }
  await(requests);
  return incoming;
}

/// Appends the values of other ranks' sides to one value for each of ours, so that `opposite_side` indexes
/// them all.
template <typename T>
void append_remote_sides(const LocalMesh &mesh, std::vector<T> &values) {
  assert(values.size() >= mesh.n_sides() && "a value for each of this rank's sides");
  const std::vector<T> remote = from_remote_sides<T>(mesh, [&](std::uint32_t side) { return values[side]; });
  values.resize(mesh.n_sides());
  values.insert(values.end(), remote.begin(), remote.end());
}

/// For each side, ours and remote, the value of the cell that it belongs to.
template <typename T>
std::vector<T> values_on_sides(const LocalMesh &mesh, const std::vector<T> &of_cells) {
  assert(of_cells.size() >= mesh.n_cells() && "a value for each of this rank's cells");
  const unsigned n_faces = mesh.shape.n_faces();
  std::vector<T> values(mesh.n_sides());
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    for (unsigned face = 0; face < n_faces; ++face)
      values[cell * n_faces + face] = of_cells[cell];
  append_remote_sides(mesh, values);
  return values;
}

/// Whether the opposite side of a hypercube's face lists its points in another order.
inline bool is_turned(unsigned orientation) {
  return (orientation & 15U) != 0b0100; // vertices 0 and 1 fix the rest
}

/// Where point q of a side, in a symmetric tensor rule with n points an axis, lies on the opposite side.
inline unsigned opposite_point(CellShape shape, unsigned orientation, unsigned n, unsigned q) {
  assert(!shape.simplex && "both sides of a simplex's face see its points in one order");
  assert(q < (shape.dim == 3 ? n * n : n) && "a point of the face's rule");
  const auto corner = [&](unsigned k) {
    const unsigned vertex = (orientation >> (2 * k)) & 3U;
    return static_cast<int>(vertex % 2 + n * (vertex / 2));
  };
  const int i = q % n, j = q / n;
  return (n - 1) * corner(0) + i * (corner(1) - corner(0)) +
         (shape.dim == 3 ? j * (corner(2) - corner(0)) : 0);
}

} // namespace bidomain_dg
