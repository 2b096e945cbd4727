#include "archive.h"
#include "cell_geometry.h"
#include "topology.h"

#include <bidomain_dg/mesh/distribute.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {
namespace {
/// The place along Hilbert's curve, by the method of J. Skilling, AIP Conf. Proc. 707, 381 (2004).
std::uint64_t hilbert_index(const Point &in_unit_cube, unsigned dim) {
  constexpr std::uint32_t top = 1U << 17U;
  std::array<std::uint32_t, 3> x{};
  for (unsigned a = 0; a < dim; ++a)
    x[a] = static_cast<std::uint32_t>(std::clamp(in_unit_cube[a] * 2 * top, 0.0, 2.0 * top - 1));
  std::uint64_t index = 0;
  for (std::uint32_t bit = top; bit > 0; bit >>= 1U)
    for (unsigned a = 0; a < dim; ++a) {
      const bool set = (x[a] & bit) != 0;
      index = (index << 1U) | ((index & 1U) ^ set);
      const std::uint32_t exchanged = set ? 0 : (x[0] ^ x[a]) & (bit - 1);
      x[0] ^= set ? bit - 1 : exchanged;
      x[a] ^= exchanged;
    }
  return index;
}

[[maybe_unused]] bool has_mutual_sides(const LocalMesh &mesh) {
  for (std::uint32_t side = 0; side < mesh.n_sides(); ++side)
    if (const std::uint32_t other = mesh.opposite_side[side];
        other < mesh.n_sides() && mesh.opposite_side[other] != side)
      return false;
  return true;
}

/// Cuts each rank's LocalMesh out of the whole, in time proportional to its size.
class Cutter {
public:
  Cutter(const Mesh &mesh, const std::vector<int> &owners, int n_ranks)
      : mesh_(mesh), owners_(owners), n_faces_(mesh.shape.n_faces()), cells_of_rank_(n_ranks),
        local_cells_(mesh.n_cells()), local_vertices_(mesh.vertices.size(), no_vertex),
        side_tags_(mesh.opposite_side.size(), LocalMesh::untagged), annotations_(n_ranks) {
    assert(owners.size() == mesh.n_cells() && "one owner for each cell");
    assert(std::all_of(owners.begin(), owners.end(), [&](int rank) { return rank >= 0 && rank < n_ranks; }) &&
           "every owner is a rank of the communicator");
    assert(mesh.opposite_side.size() == mesh.n_cells() * n_faces_ && "the mesh has been connected");
    order_cells();
    sort_annotations();
    for (const Mesh::Facet &facet : mesh.facets)
      for (const std::uint32_t side : {facet.side, mesh.opposite_side[facet.side]})
        if (side != Mesh::boundary)
          side_tags_[side] = facet.tag;
  }

  void cut(int rank, LocalMesh &local) {
    local.shape = mesh_.shape;
    local.spacedim = mesh_.spacedim;
    local.n_global_cells = mesh_.n_cells();
    local.n_global_vertices = mesh_.vertices.size();
    local.n_pieces = mesh_.n_pieces;
    local.has_fibres = !mesh_.fibres.empty();
    local.has_sheets = !mesh_.sheets.empty();

    local.cell_ids = std::move(cells_of_rank_[rank]);
    local.cell_tags = pick(mesh_.cell_tags, local.cell_ids);
    local.cell_pieces = pick(mesh_.cell_pieces, local.cell_ids);
    local.fibres = pick(mesh_.fibres, local.cell_ids);
    local.sheets = pick(mesh_.sheets, local.cell_ids);
    local.fibres_vary_in_cells = !mesh_.corner_fibres.empty();
    local.sheets_vary_in_cells = !mesh_.corner_sheets.empty();
    local.corner_fibres = pick_corners(mesh_.corner_fibres, local.cell_ids);
    local.corner_sheets = pick_corners(mesh_.corner_sheets, local.cell_ids);
    local.further_cell_tags = std::move(annotations_[rank].cell_tags);
    local.further_side_tags = std::move(annotations_[rank].side_tags);
    local.links = mesh_.links;
    local.link_cells = std::move(annotations_[rank].link_cells);
    cut_vertices(local);
    cut_sides(rank, local);
    assert(has_mutual_sides(local) && "a side is the opposite of its opposite");
  }

private:
  template <typename T>
  static std::vector<T> pick(const std::vector<T> &values, const std::vector<std::uint64_t> &ids) {
    std::vector<T> picked(values.empty() ? 0 : ids.size());
    for (std::size_t i = 0; i < picked.size(); ++i)
      picked[i] = values[ids[i]];
    return picked;
  }

  std::vector<Point> pick_corners(const std::vector<Point> &values,
                                  const std::vector<std::uint64_t> &cells) const {
    const unsigned n = mesh_.shape.n_vertices();
    std::vector<Point> picked(values.empty() ? 0 : cells.size() * n);
    for (std::size_t i = 0; i < picked.size() / n; ++i)
      for (unsigned v = 0; v < n; ++v)
        picked[i * n + local_place(cells[i], v)] = values[cells[i] * n + v];
    return picked;
  }

  void sort_annotations() {
    for (const FurtherTag &further : mesh_.further_cell_tags)
      annotations_[owners_[further.index]].cell_tags.push_back({local_cells_[further.index], further.tag});
    for (const Mesh::Facet &facet : mesh_.further_facets)
      for (const std::uint32_t side : {facet.side, mesh_.opposite_side[facet.side]})
        if (side != Mesh::boundary)
          annotations_[owners_[side / n_faces_]].side_tags.push_back({local_side(side), facet.tag});
    for (const LinkCell &part : mesh_.link_cells) {
      LinkCell local{local_cells_[part.cell], part.end, {}};
      for (unsigned v = 0; v < mesh_.shape.n_vertices(); ++v)
        local.hat[local_place(part.cell, v)] = part.hat[v];
      annotations_[owners_[part.cell]].link_cells.push_back(local);
    }
  }

  void order_cells() {
    const BoundingBox box(mesh_.vertices);
    const double scale = 1 / box.longest_extent();
    std::vector<std::pair<std::uint64_t, std::uint32_t>> curve(mesh_.n_cells());
    for (std::uint32_t cell = 0; cell < curve.size(); ++cell)
      curve[cell] = {hilbert_index(scale * (cell_centre(mesh_, cell) - box.lower), mesh_.spacedim), cell};
    std::sort(curve.begin(), curve.end());
    for (const auto &[place, cell] : curve) {
      local_cells_[cell] = cells_of_rank_[owners_[cell]].size();
      cells_of_rank_[owners_[cell]].push_back(cell);
    }
  }

  /// Where vertex v of a cell stands in the LocalMesh, which sorts a simplex's vertices. A simplex's faces
  /// move with the vertices opposite them.
  unsigned local_place(std::size_t cell, unsigned v) const {
    if (!mesh_.shape.simplex)
      return v;
    unsigned n_lower = 0;
    for (unsigned w = 0; w < mesh_.shape.n_vertices(); ++w)
      n_lower += mesh_.vertex_index(cell, w) < mesh_.vertex_index(cell, v);
    return n_lower;
  }

  std::uint32_t local_side(std::uint32_t side) const {
    return local_cells_[side / n_faces_] * n_faces_ + local_place(side / n_faces_, side % n_faces_);
  }

  std::uint8_t orientation(std::uint32_t side) const {
    const auto vertex = [&](std::uint32_t of, unsigned k) {
      return mesh_.vertex_index(of / n_faces_, mesh_.shape.face_vertex(of % n_faces_, k));
    };
    const std::uint32_t opposite = mesh_.opposite_side[side];
    const bool aligned = mesh_.shape.simplex || opposite == Mesh::boundary;
    unsigned bits = 0;
    for (unsigned k = 0; k < mesh_.shape.n_face_vertices(); ++k) {
      unsigned match = aligned ? k : 0;
      while (!aligned && vertex(opposite, match) != vertex(side, k))
        ++match;
      bits |= match << (2 * k);
    }
    return bits;
  }

  void cut_vertices(LocalMesh &local) {
    const unsigned n_vertices = mesh_.shape.n_vertices();
    local.cell_vertices.resize(local.n_cells() * n_vertices);
    for (std::size_t cell = 0; cell < local.n_cells(); ++cell)
      for (unsigned v = 0; v < n_vertices; ++v) {
        const std::uint32_t id = mesh_.vertex_index(local.cell_ids[cell], v);
        if (local_vertices_[id] == no_vertex) {
          local_vertices_[id] = local.vertex_ids.size();
          local.vertex_ids.push_back(id);
        }
        local.cell_vertices[cell * n_vertices + local_place(local.cell_ids[cell], v)] = local_vertices_[id];
      }
    for (const std::uint64_t id : local.vertex_ids)
      local_vertices_[id] = no_vertex;
    local.vertices = pick(mesh_.vertices, local.vertex_ids);
    for (const std::vector<double> &function : mesh_.vertex_functions)
      local.vertex_functions.push_back(pick(function, local.vertex_ids));
  }

  void cut_sides(int rank, LocalMesh &local) const {
    const std::size_t n_sides = local.n_cells() * n_faces_;
    local.opposite_side.assign(n_sides, LocalMesh::boundary);
    local.orientations.resize(n_sides);
    local.side_tags.resize(n_sides);
    // Per other rank: (the lower rank's local side, ours), which both ranks sort alike.
    std::map<int, std::vector<std::pair<std::uint64_t, std::uint32_t>>> shared;
    for (const std::uint64_t cell : local.cell_ids)
      for (std::uint32_t side = cell * n_faces_; side < (cell + 1) * n_faces_; ++side) {
        const std::uint32_t ours = local_side(side), opposite = mesh_.opposite_side[side];
        local.side_tags[ours] = side_tags_[side];
        local.orientations[ours] = orientation(side);
        if (opposite == Mesh::boundary)
          continue;
        if (const int other = owners_[opposite / n_faces_]; other == rank)
          local.opposite_side[ours] = local_side(opposite);
        else
          shared[other].emplace_back(rank < other ? ours : local_side(opposite), ours);
      }
    std::uint32_t next_ghost = n_sides;
    for (auto &[other, sides] : shared) {
      std::sort(sides.begin(), sides.end());
      local.neighbours.push_back({other, {}});
      for (const auto &[order, ours] : sides) {
        local.neighbours.back().sides.push_back(ours);
        local.opposite_side[ours] = next_ghost++;
      }
    }
  }

  const Mesh &mesh_;
  const std::vector<int> &owners_;
  unsigned n_faces_;
  std::vector<std::vector<std::uint64_t>> cells_of_rank_;
  std::vector<std::uint32_t> local_cells_, local_vertices_;
  std::vector<int> side_tags_;
  struct Annotations {
    std::vector<FurtherTag> cell_tags, side_tags;
    std::vector<LinkCell> link_cells;
  };
  std::vector<Annotations> annotations_; ///< by rank, in its own numbers
};

void transfer(Archive &archive, LocalMesh &mesh) {
  archive(mesh.shape, mesh.spacedim, mesh.n_global_cells, mesh.n_global_vertices, mesh.n_pieces,
          mesh.vertices, mesh.vertex_ids, mesh.vertex_functions, mesh.cell_vertices, mesh.cell_ids,
          mesh.cell_tags, mesh.cell_pieces, mesh.fibres, mesh.sheets, mesh.has_fibres, mesh.has_sheets,
          mesh.opposite_side, mesh.orientations, mesh.side_tags, mesh.corner_fibres, mesh.corner_sheets,
          mesh.fibres_vary_in_cells, mesh.sheets_vary_in_cells, mesh.further_cell_tags,
          mesh.further_side_tags, mesh.links, mesh.link_cells);
  for (LocalMesh::Neighbour &neighbour : archive.sized(mesh.neighbours))
    archive(neighbour.rank, neighbour.sides);
}

/// From the root to one rank, in parts that MPI can count.
void pass_bytes(std::string &bytes, int rank, const Communicator &comm) {
  const auto pass = [&](void *data, int length) {
    constexpr int tag = 2;
    if (comm.is_root())
      MPI_Send(data, length, MPI_BYTE, rank, tag, comm.handle());
    else
      MPI_Recv(data, length, MPI_BYTE, 0, tag, comm.handle(), MPI_STATUS_IGNORE);
  };
  constexpr std::size_t longest_part = 1U << 30U;
  std::size_t size = bytes.size();
  pass(&size, sizeof size);
  bytes.resize(size);
  for (std::size_t start = 0; start < size; start += longest_part)
    pass(&bytes[start], static_cast<int>(std::min(longest_part, size - start)));
}
} // namespace

LocalMesh distribute(const Mesh *mesh_on_root, const std::vector<int> &owners_on_root,
                     const Communicator &comm) {
  LocalMesh mine;
  mine.comm = comm;
  if (!comm.is_root()) {
    Archive archive(false);
    pass_bytes(archive.bytes, comm.rank(), comm);
    transfer(archive, mine);
    return mine;
  }
  assert(mesh_on_root && "the root has the whole mesh");
  Cutter cutter(*mesh_on_root, owners_on_root, comm.size());
  for (int rank = 1; rank < comm.size(); ++rank) {
    LocalMesh theirs;
    cutter.cut(rank, theirs);
    Archive archive(true);
    transfer(archive, theirs);
    pass_bytes(archive.bytes, rank, comm);
  }
  cutter.cut(0, mine);
  return mine;
}

} // namespace bidomain_dg
