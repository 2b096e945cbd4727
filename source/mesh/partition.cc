#include "cell_geometry.h"

#include <bidomain_dg/base/error.h>
#include <bidomain_dg/mesh/distribute.h>

#include <metis.h>

#include <algorithm>
#include <cassert>
#include <numeric>

namespace bidomain_dg {
namespace {
std::vector<int> partition_face_graph(const Mesh &mesh, int n_ranks) {
  const unsigned n_faces = mesh.shape.n_faces();
  std::vector<idx_t> starts{0}, neighbours, parts(mesh.n_cells());
  starts.reserve(mesh.n_cells() + 1);
  neighbours.reserve(mesh.opposite_side.size());
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    for (unsigned face = 0; face < n_faces; ++face) {
      const std::uint32_t opposite = mesh.opposite_side[cell * n_faces + face];
      if (opposite != Mesh::boundary &&
          std::count(neighbours.begin() + starts.back(), neighbours.end(), opposite / n_faces) == 0)
        neighbours.push_back(opposite / n_faces);
    }
    starts.push_back(neighbours.size());
  }
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_SEED] = 1;
  options[METIS_OPTION_UFACTOR] = 5; // thousandths of imbalance
  idx_t n_cells = mesh.n_cells(), n_constraints = 1, n_parts = n_ranks, cut = 0;
  if (METIS_PartGraphKway(&n_cells, &n_constraints, starts.data(), neighbours.data(), nullptr, nullptr,
                          nullptr, &n_parts, nullptr, nullptr, options.data(), &cut,
                          parts.data()) != METIS_OK)
    throw input_error("METIS could not partition the mesh. Give the first rank more memory.");
  return {parts.begin(), parts.end()};
}

/// Recursive coordinate bisection into neighbourhoods, and of each of those into one part for every rank.
/// Parts differ in size by one cell at most.
class Bisection {
public:
  std::vector<int> cell_parts;    ///< neighbourhood * n_ranks + part within it
  std::vector<BoundingBox> boxes; ///< per part, of its cells' centres

  Bisection(const Mesh &mesh, std::size_t n_ranks, std::size_t n_neighbourhoods)
      : cell_parts(mesh.n_cells()), boxes(n_ranks * n_neighbourhoods), n_ranks_(n_ranks) {
    cells_.reserve(mesh.n_cells());
    for (std::uint32_t cell = 0; cell < mesh.n_cells(); ++cell)
      cells_.push_back({cell_centre(mesh, cell), cell});
    split(0, boxes.size());
  }

  std::size_t n_cells_before(std::size_t part) const { return cells_.size() * part / boxes.size(); }
  std::size_t n_cells_in(std::size_t part) const { return n_cells_before(part + 1) - n_cells_before(part); }

private:
  struct Cell {
    Point centre;
    std::uint32_t index;
  };

  void split(std::size_t first_part, std::size_t end_part) {
    assert(first_part < end_part && end_part <= boxes.size() && "a range of one or more parts");
    const auto start = [&](std::size_t part) { return cells_.begin() + n_cells_before(part); };
    const auto begin = start(first_part), end = start(end_part);
    BoundingBox box;
    std::for_each(begin, end, [&](const Cell &cell) { box.add(cell.centre); });
    const std::size_t count = end_part - first_part;
    if (count == 1) {
      boxes[first_part] = box;
      std::for_each(begin, end, [&](const Cell &cell) { cell_parts[cell.index] = first_part; });
      return;
    }
    const std::size_t middle = first_part + (count > n_ranks_ ? count / n_ranks_ / 2 * n_ranks_ : count / 2);
    // Single precision hides round-off, so that a layer of cells is cut in its own order and not at random.
    const auto place = [&, axis = box.longest_axis()](const Cell &cell) {
      return std::pair(static_cast<float>(cell.centre[axis] - box.lower[axis] + box.extent(axis)),
                       cell.index);
    };
    std::nth_element(begin, start(middle), end,
                     [&](const Cell &a, const Cell &b) { return place(a) < place(b); });
    split(first_part, middle);
    split(middle, end_part);
  }

  std::size_t n_ranks_;
  std::vector<Cell> cells_;
};

/// Per part, the share of its faces with other parts that it has with each.
std::vector<std::map<int, double>> find_contacts(const Mesh &mesh, const Bisection &parts) {
  const unsigned n_faces = mesh.shape.n_faces();
  std::vector<std::map<int, double>> contacts(parts.boxes.size());
  std::vector<double> totals(contacts.size());
  for (std::size_t side = 0; side < mesh.opposite_side.size(); ++side) {
    if (mesh.opposite_side[side] == Mesh::boundary)
      continue;
    const int part = parts.cell_parts[side / n_faces],
              other = parts.cell_parts[mesh.opposite_side[side] / n_faces];
    if (part != other) {
      ++contacts[part][other];
      ++totals[part];
    }
  }
  for (std::size_t part = 0; part < contacts.size(); ++part)
    for (auto &contact : contacts[part])
      contact.second /= totals[part];
  return contacts;
}

/// How many parts each rank has so far in thin slabs across each axis, where plane fronts lie.
class SlabLoads {
public:
  SlabLoads(const Mesh &mesh, int n_ranks)
      : whole_(mesh.vertices), dim_(mesh.spacedim), loads_(dim_ * n_slabs, std::vector<double>(n_ranks)) {}

  /// The ranks' loads in the slabs that a part crosses, each with the share of the part that lies there.
  template <typename Visit>
  void for_each(const BoundingBox &part, const Visit &visit) {
    for (unsigned a = 0; a < dim_; ++a) {
      const unsigned first = slab(part.lower, a), last = slab(part.upper, a);
      for (unsigned s = first; s <= last; ++s)
        visit(loads_[a * n_slabs + s], 1.0 / (last - first + 1));
    }
  }

private:
  static constexpr unsigned n_slabs = 128;
  unsigned slab(const Point &point, unsigned a) const {
    const double place = (point[a] - whole_.lower[a]) / whole_.longest_extent();
    return static_cast<unsigned>(std::clamp(place * n_slabs, 0.0, n_slabs - 1.0));
  }

  BoundingBox whole_;
  unsigned dim_;
  std::vector<std::vector<double>> loads_;
};

/// A permutation with a low sum of costs[part][rank], by swaps.
std::vector<int> cheap_assignment(const std::vector<std::vector<double>> &costs) {
  std::vector<int> ranks(costs.size());
  std::iota(ranks.begin(), ranks.end(), 0);
  for (unsigned pass = 0; pass < 4; ++pass)
    for (std::size_t p = 0; p < ranks.size(); ++p)
      for (std::size_t q = 0; q < p; ++q)
        if (costs[p][ranks[q]] + costs[q][ranks[p]] < costs[p][ranks[p]] + costs[q][ranks[q]] - 1e-9)
          std::swap(ranks[p], ranks[q]);
  return ranks;
}

/// Deals out each neighbourhood in turn, keeping a rank's parts apart and spread evenly along every axis.
std::vector<int> deal(const Mesh &mesh, const Bisection &parts, int n_ranks) {
  const auto contacts = find_contacts(mesh, parts);
  SlabLoads slabs(mesh, n_ranks);
  std::vector<double> totals(n_ranks);
  // The odd cells go to the ranks that have fewest, which matters only where parts are small.
  const double smallest = parts.n_cells_in(0), odd_cell_weight = std::pow(8 / smallest, 2);
  std::vector<int> part_ranks;
  while (part_ranks.size() < parts.boxes.size()) {
    const int first = part_ranks.size();
    std::vector<std::vector<double>> costs(n_ranks, std::vector<double>(n_ranks));
    for (int p = 0; p < n_ranks; ++p) {
      for (int rank = 0; rank < n_ranks; ++rank)
        costs[p][rank] = odd_cell_weight * (parts.n_cells_in(first + p) - smallest) * totals[rank];
      for (const auto &[other, share] : contacts[first + p])
        if (other < first)
          costs[p][part_ranks[other]] += share;
      slabs.for_each(parts.boxes[first + p], [&](const std::vector<double> &loads, double share) {
        for (int rank = 0; rank < n_ranks; ++rank)
          costs[p][rank] += share * loads[rank];
      });
    }
    for (const int rank : cheap_assignment(costs)) {
      slabs.for_each(parts.boxes[part_ranks.size()],
                     [&](std::vector<double> &loads, double) { ++loads[rank]; });
      totals[rank] += parts.n_cells_in(part_ranks.size());
      part_ranks.push_back(rank);
    }
  }
  return part_ranks;
}
} // namespace

std::vector<int> partition(const Mesh &mesh, int n_ranks, unsigned parts_per_rank) {
  assert(n_ranks > 0 && "there is a rank to take the cells");
  assert(mesh.opposite_side.size() == mesh.n_cells() * mesh.shape.n_faces() && "the mesh has been connected");
  if (n_ranks == 1)
    return std::vector<int>(mesh.n_cells());
  const std::size_t cells_per_rank = mesh.n_cells() / n_ranks;
  const std::size_t n_neighbourhoods = std::min<std::size_t>(parts_per_rank, cells_per_rank);
  if (n_neighbourhoods > 1) {
    Bisection parts(mesh, n_ranks, n_neighbourhoods);
    const std::vector<int> part_ranks = deal(mesh, parts, n_ranks);
    for (int &owner : parts.cell_parts)
      owner = part_ranks[owner];
    return std::move(parts.cell_parts);
  }
  // METIS leaves parts of a tiny graph empty, and says so on stdout.
  constexpr std::size_t fewest_cells_for_metis = 64;
  return cells_per_rank < fewest_cells_for_metis ? Bisection(mesh, n_ranks, 1).cell_parts
                                                 : partition_face_graph(mesh, n_ranks);
}

} // namespace bidomain_dg
