#include <bidomain_dg/fem/vertex_space.h>

#include <algorithm>
#include <cassert>
#include <memory>
#include <tuple>
#include <unordered_map>

namespace bidomain_dg {
namespace {
struct Claim {
  std::uint64_t vertex_id = 0, group = UINT64_MAX, cell_id = 0, cell = 0;
  bool operator<(const Claim &other) const {
    return std::tie(group, cell_id) < std::tie(other.group, other.cell_id);
  }
};

std::vector<Claim> best_local_claims(const LocalMesh &mesh, const std::vector<unsigned> &cell_groups) {
  std::vector<Claim> claims(mesh.vertices.size());
  for (std::size_t k = 0; k < mesh.cell_vertices.size(); ++k) {
    const std::size_t cell = k / mesh.shape.n_vertices(), vertex = mesh.cell_vertices[k];
    claims[vertex] =
        std::min(claims[vertex], {mesh.vertex_ids[vertex], cell_groups[cell], mesh.cell_ids[cell], cell});
  }
  return claims;
}

/// Each vertex has a referee, found from its id, who gives it to the rank with the best claim.
std::vector<int> choose_owners(const Communicator &comm, const std::vector<Claim> &claims) {
  std::vector<std::vector<Claim>> sent(comm.size());
  for (const Claim &claim : claims)
    sent[claim.vertex_id % comm.size()].push_back(claim);
  const auto received = comm.exchange(sent);

  std::unordered_map<std::uint64_t, std::pair<Claim, int>> best;
  for (int rank = 0; rank < comm.size(); ++rank)
    for (const Claim &claim : received[rank])
      if (auto &holder = best[claim.vertex_id]; claim < holder.first)
        holder = {claim, rank};
  std::vector<std::vector<int>> verdicts(comm.size());
  for (int rank = 0; rank < comm.size(); ++rank)
    for (const Claim &claim : received[rank])
      verdicts[rank].push_back(best[claim.vertex_id].second);
  verdicts = comm.exchange(verdicts);

  std::vector<int> owners;
  owners.reserve(claims.size());
  std::vector<std::size_t> next(comm.size());
  for (const Claim &claim : claims) {
    const std::size_t referee = claim.vertex_id % comm.size();
    owners.push_back(verdicts[referee][next[referee]++]);
  }
  return owners;
}
} // namespace

VertexSpace::VertexSpace(const LocalMesh &mesh, const std::vector<unsigned> &cell_groups,
                         unsigned vertices_per_block)
    : Space(mesh, 1), global_index(mesh.vertices.size()), hats_(hats(element)) {
  assert(cell_groups.size() == mesh.n_cells() && "one group for each cell");
  assert(vertices_per_block > 0 && "a block has a vertex");
  const std::vector<Claim> claims = best_local_claims(mesh, cell_groups);
  const std::vector<int> owners = choose_owners(mesh.comm, claims);

  std::vector<std::uint32_t> mine;
  for (std::uint32_t vertex = 0; vertex < owners.size(); ++vertex)
    if (owners[vertex] == mesh.comm.rank())
      mine.push_back(vertex);
  std::stable_sort(mine.begin(), mine.end(),
                   [&](auto a, auto b) { return claims[a].group < claims[b].group; });
  for (std::size_t k = 0; k < mine.size(); ++k) {
    const Claim &claim = claims[mine[k]];
    owned_.push_back({mine[k], static_cast<std::uint32_t>(claim.cell), true});
    if (k + 1 == mine.size() || claims[mine[k + 1]].group != claim.group)
      while (owned_.size() % vertices_per_block != 0)
        owned_.push_back({mine[k], owned_.back().cell, false});
  }
  assert(owned_.size() % vertices_per_block == 0 && "the last block of each group is filled up");
  lay_out(owned_.size() / vertices_per_block, {PointMap(vertices_per_block)});
  first_index = mesh.comm.offset(size());
  link_ranks(owners);
}

void VertexSpace::link_ranks(const std::vector<int> &owners) {
  const Communicator &comm = mesh.comm;
  std::vector<std::vector<std::uint64_t>> wanted(comm.size());
  std::vector<std::vector<std::uint32_t>> vertices(comm.size());
  for (std::uint32_t vertex = 0; vertex < owners.size(); ++vertex)
    if (owners[vertex] != comm.rank()) {
      wanted[owners[vertex]].push_back(mesh.vertex_ids[vertex]);
      vertices[owners[vertex]].push_back(vertex);
    }
  wanted = comm.exchange(wanted);

  std::unordered_map<std::uint64_t, std::uint32_t> index_of_id;
  for (std::uint32_t i = 0; i < size(); ++i)
    if (owned_[i].used)
      index_of_id[mesh.vertex_ids[owned_[i].vertex]] = i;
  for (int rank = 0; rank < comm.size(); ++rank) {
    if (!vertices[rank].empty())
      borrowed_.push_back({rank, std::move(vertices[rank])});
    if (!wanted[rank].empty())
      lent_.push_back({rank, {}});
    for (const std::uint64_t id : wanted[rank])
      lent_.back().indices.push_back(index_of_id.at(id));
  }

  std::vector<double> indices(size()), at_vertices;
  for (std::size_t i = 0; i < size(); ++i)
    indices[i] = first_index + i;
  spread(indices.data(), at_vertices);
  std::copy(at_vertices.begin(), at_vertices.end(), global_index.begin());
}

void VertexSpace::transfer(const std::vector<Link> &from, const double *source, const std::vector<Link> &to,
                           double *target) const {
  constexpr int tag = 4;
  std::vector<std::vector<double>> outgoing(from.size()), incoming(to.size());
  std::vector<MPI_Request> requests;
  for (std::size_t k = 0; k < to.size(); ++k) {
    incoming[k].resize(to[k].indices.size());
    MPI_Irecv(incoming[k].data(), incoming[k].size(), MPI_DOUBLE, to[k].rank, tag, mesh.comm.handle(),
              &requests.emplace_back());
  }
  for (std::size_t k = 0; k < from.size(); ++k) {
    for (const std::uint32_t i : from[k].indices)
      outgoing[k].push_back(source[i]);
    MPI_Isend(outgoing[k].data(), outgoing[k].size(), MPI_DOUBLE, from[k].rank, tag, mesh.comm.handle(),
              &requests.emplace_back());
  }
  MPI_Waitall(requests.size(), requests.data(), MPI_STATUSES_IGNORE);
  for (std::size_t k = 0; k < to.size(); ++k)
    for (std::size_t j = 0; j < incoming[k].size(); ++j)
      target[to[k].indices[j]] += incoming[k][j];
}

void VertexSpace::spread(const double *coefficients, std::vector<double> &at_vertices) const {
  at_vertices.assign(mesh.vertices.size(), 0);
  for (std::size_t i = 0; i < size(); ++i)
    if (owned_[i].used)
      at_vertices[owned_[i].vertex] = coefficients[i];
  transfer(lent_, coefficients, borrowed_, at_vertices.data());
}

void VertexSpace::collect(const std::vector<double> &at_vertices, double *coefficients) const {
  assert(at_vertices.size() == mesh.vertices.size() && "one value for each vertex of the local mesh");
  for (std::size_t i = 0; i < size(); ++i)
    coefficients[i] = owned_[i].used ? at_vertices[owned_[i].vertex] : 0;
  transfer(borrowed_, at_vertices.data(), lent_, coefficients);
}

Matrix VertexSpace::hats(const Element &element) {
  Matrix values(element.rule.size(), element.shape.n_vertices());
  for (unsigned q = 0; q < values.rows; ++q)
    for (unsigned v = 0; v < values.columns; ++v)
      values(q, v) = element.shape.hat(v, element.rule.points[q]);
  return element.projection() * values;
}

Point VertexSpace::position(std::size_t block, unsigned point) const {
  return mesh.vertices[owned_[block * block_size + point].vertex];
}

std::vector<std::uint32_t> VertexSpace::pieces() const {
  std::vector<std::uint32_t> result(size());
  for (std::size_t i = 0; i < size(); ++i)
    result[i] = mesh.cell_pieces[owned_[i].cell];
  return result;
}

Vector VertexSpace::from_cell_load(Vector load) const {
  assert(load.size() == mesh.n_cells() * element.n_dofs && "the load is tested with each cell's basis");
  const unsigned n = element.n_dofs;
  std::vector<double> at_vertices(mesh.vertices.size());
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    for (unsigned v = 0; v < n; ++v)
      for (unsigned i = 0; i < n; ++i)
        at_vertices[mesh.cell_vertices[cell * n + v]] += hats_(i, v) * load[cell * n + i];
  Vector result(size());
  collect(at_vertices, result.data());
  return result;
}

CellField VertexSpace::on_cells(const Vector &function) const {
  assert(function.size() >= size() && "the function has all coefficients of this space");
  std::vector<double> at_vertices;
  spread(function.data(), at_vertices);
  return [this, at_vertices = std::move(at_vertices)](std::size_t cell, double *coefficients) {
    const unsigned n = element.n_dofs;
    for (unsigned i = 0; i < n; ++i) {
      coefficients[i] = 0;
      for (unsigned v = 0; v < n; ++v)
        coefficients[i] += hats_(i, v) * at_vertices[mesh.cell_vertices[cell * n + v]];
    }
  };
}

Vector VertexSpace::mass(const std::vector<double> &cell_weights) const {
  Vector load = DiscontinuousSpace(mesh, 1).mass(cell_weights);
  for (std::size_t i = 0; i < load.size(); ++i)
    load[i] *= element.constant[i % element.n_dofs];
  return from_cell_load(std::move(load));
}

Vector VertexSpace::constant() const {
  Vector result(size());
  for (std::size_t i = 0; i < size(); ++i)
    result[i] = owned_[i].used;
  return result;
}

std::vector<Space::Site> VertexSpace::sites() const {
  std::vector<Site> result;
  for (std::size_t i = 0; i < size(); ++i)
    if (owned_[i].used)
      result.push_back(
          {mesh.vertex_ids[owned_[i].vertex], i / block_size, static_cast<unsigned>(i % block_size), 1, 1});
  return result;
}

} // namespace bidomain_dg
