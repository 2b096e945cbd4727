#include <bidomain_dg/fem/patch_grid.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <numeric>

namespace bidomain_dg {
namespace {
/// A cell's id is that of its patch times this, plus its number in the patch.
constexpr std::uint64_t most_children = 1U << 24U;
} // namespace

PatchGrid::PatchGrid(const LocalMesh &patches, unsigned degree)
    : patches(patches), resolutions_{{1, static_cast<std::uint8_t>(degree)}}, subdivisions_{&Subdivision::of(
                                                                                  patches.shape, 1)} {}

PatchGrid::PatchGrid(const LocalMesh &patches, std::vector<PatchResolution> resolutions,
                     const std::vector<std::uint8_t> &diagonals)
    : patches(patches), resolutions_(std::move(resolutions)), first_cells_{0} {
  assert(resolutions_.size() == patches.n_cells() && diagonals.size() == patches.n_cells() && "one a patch");
  for (std::size_t patch = 0; patch < patches.n_cells(); ++patch) {
    subdivisions_.push_back(&Subdivision::of(patches.shape, resolutions_[patch].parts, diagonals[patch]));
    first_cells_.push_back(first_cells_.back() + subdivisions_.back()->n_children());
  }
  make_cells();
  connect_patches();
}

void PatchGrid::make_cells() {
  const CellShape shape = cells_.shape = patches.shape;
  const std::size_t n_cells = first_cells_.back(), n_faces = shape.n_faces();
  cells_.comm = patches.comm;
  cells_.spacedim = patches.spacedim;
  cells_.n_pieces = patches.n_pieces;
  cells_.n_global_cells = patches.comm.sum(n_cells);
  cells_.cell_vertices.reserve(n_cells * shape.n_vertices());
  cells_.opposite_side.reserve(n_cells * n_faces);
  cells_.cell_ids.reserve(n_cells);
  patch_of_.reserve(n_cells);
  for (std::uint32_t patch = 0; patch < patches.n_cells(); ++patch) {
    const Subdivision &split = *subdivisions_[patch];
    const MappedCell geometry(patches, patch);
    for (const std::uint32_t node : split.corners)
      cells_.cell_vertices.push_back(cells_.vertices.size() + node);
    for (const Point &node : split.nodes)
      cells_.vertices.push_back(geometry.position(node));
    for (const std::uint32_t side : split.opposite_side)
      cells_.opposite_side.push_back(side == LocalMesh::boundary ? side
                                                                 : first_cells_[patch] * n_faces + side);
    for (std::size_t child = 0; child < split.n_children(); ++child) {
      cells_.cell_ids.push_back(patches.cell_ids[patch] * most_children + child);
      patch_of_.push_back(patch);
    }
  }
  cells_.cell_pieces = spread(patches.cell_pieces);
  cells_.orientations.assign(cells_.n_sides(), LocalMesh::unturned);
}

void PatchGrid::append_sides_on(std::uint32_t side, std::vector<std::uint32_t> &sides) const {
  const unsigned n_faces = patches.shape.n_faces();
  for (const std::uint32_t own : subdivision(side / n_faces).on_faces[side % n_faces])
    sides.push_back(first_cell(side / n_faces) * n_faces + own);
}

std::vector<std::uint32_t> PatchGrid::sides_on(const std::vector<std::uint32_t> &of_patches) const {
  std::vector<std::uint32_t> sides;
  for (const std::uint32_t side : of_patches)
    append_sides_on(side, sides);
  return sides;
}

void PatchGrid::connect(std::uint32_t side, PatchResolution other,
                        const std::vector<std::uint32_t> &opposite) {
  const CellShape shape = patches.shape;
  const std::uint32_t patch = side / shape.n_faces(), first = first_cells_[patch] * shape.n_faces();
  const std::vector<std::uint32_t> &pieces = subdivisions_[patch]->on_faces[side % shape.n_faces()];
  const PatchResolution own = resolutions_[patch];
  const std::uint8_t orientation = patches.orientations[side];
  if (own == other) {
    for (std::uint32_t piece = 0; piece < pieces.size(); ++piece) {
      cells_.opposite_side[first + pieces[piece]] =
          opposite[shape.simplex ? piece : opposite_point(shape, orientation, own.parts, piece)];
      cells_.orientations[first + pieces[piece]] = orientation;
    }
    return;
  }
  for (std::uint32_t piece = 0; piece < pieces.size(); ++piece)
    mortars.places[first + pieces[piece]] = {static_cast<std::uint32_t>(mortars.halves.size()), piece};
  const std::uint32_t start = mortars.sides.size(), n_own = pieces.size(), n_other = opposite.size();
  mortars.halves.push_back({&MortarPattern::of(shape, own.parts, other.parts, orientation), start, n_own,
                            start + n_own, n_other, other.degree});
  append_sides_on(side, mortars.sides);
  mortars.sides.insert(mortars.sides.end(), opposite.begin(), opposite.end());
}

void PatchGrid::connect_patches() {
  mortars.places.resize(cells_.n_sides());
  const std::vector<PatchResolution> on_sides = values_on_sides(patches, resolutions_);
  std::vector<std::uint32_t> opposite;
  for (std::uint32_t side = 0; side < patches.n_sides(); ++side)
    if (const std::uint32_t other = patches.opposite_side[side]; other < patches.n_sides()) {
      opposite.clear();
      append_sides_on(other, opposite);
      connect(side, on_sides[other], opposite);
    }

  std::uint32_t first_ghost = cells_.n_sides();
  for (const LocalMesh::Neighbour &neighbour : patches.neighbours) {
    std::vector<std::uint32_t> &sent =
        cells_.neighbours.emplace_back(LocalMesh::Neighbour{neighbour.rank, {}}).sides;
    for (const std::uint32_t side : neighbour.sides) {
      const PatchResolution other = on_sides[patches.opposite_side[side]];
      const std::size_t start = sent.size();
      opposite.resize(patches.shape.dim == 3 ? other.parts * other.parts : other.parts);
      std::iota(opposite.begin(), opposite.end(), first_ghost + start);
      connect(side, other, opposite);
      append_sides_on(side, sent);
      sent.resize(std::max(sent.size(), start + opposite.size()), std::uint32_t{sent.back()});
    }
    first_ghost += sent.size();
  }
}

PointInCell PatchGrid::in_cell(const PointInCell &place) const {
  if (resolution(place.cell).parts == 1)
    return {first_cell(place.cell), place.xi};
  const PointInCell found = subdivision(place.cell).find(place.xi);
  return {first_cell(place.cell) + found.cell, found.xi};
}

PointInCell PatchGrid::in_patch(std::size_t cell, const Point &xi) const {
  const std::uint32_t patch = patch_of(cell);
  return {patch, subdivision(patch).to_parent(cell - first_cell(patch), xi)};
}

} // namespace bidomain_dg
