// The grid of an adaptive run. Each cell of the user's mesh is a patch, which is split regularly into cells.
#pragma once

#include <bidomain_dg/fem/mortars.h>
#include <bidomain_dg/fem/subdivision.h>

namespace bidomain_dg {

/// How finely one patch is resolved.
struct PatchResolution {
  std::uint8_t parts = 1; ///< along each edge
  std::uint8_t degree = 1;

  bool operator==(const PatchResolution &other) const {
    return parts == other.parts && degree == other.degree;
  }
  bool operator!=(const PatchResolution &other) const { return !(*this == other); }
};

/// The cells of all patches, patch after patch. A patch and its cells are on one rank.
class PatchGrid {
public:
  /// No patch is split, and the cells are the patches themselves, which must outlive this.
  PatchGrid(const LocalMesh &patches, unsigned degree);
  /// Collective. `diagonals` are as in Subdivision, one for each patch.
  PatchGrid(const LocalMesh &patches, std::vector<PatchResolution> resolutions,
            const std::vector<std::uint8_t> &diagonals);
  PatchGrid(const PatchGrid &) = delete;

  /// Its ids are no longer consecutive, and it has no tags or fibres: those are the patches'. Where a face
  /// between ranks does not conform, the side with fewer pieces repeats its last in `neighbours`.
  const LocalMesh &cells() const { return is_fixed() ? patches : cells_; }
  bool is_fixed() const { return first_cells_.empty(); }

  PatchResolution resolution(std::size_t patch) const { return resolutions_[is_fixed() ? 0 : patch]; }
  const Subdivision &subdivision(std::size_t patch) const { return *subdivisions_[is_fixed() ? 0 : patch]; }
  /// A patch's cells end where the next one's start.
  std::uint32_t first_cell(std::size_t patch) const { return is_fixed() ? patch : first_cells_[patch]; }
  std::uint32_t patch_of(std::size_t cell) const { return is_fixed() ? cell : patch_of_[cell]; }

  /// From a point of a patch to the same point in one of its cells, and back.
  PointInCell in_cell(const PointInCell &place) const;
  PointInCell in_patch(std::size_t cell, const Point &xi) const;

  /// The cells' sides that make up these sides of patches.
  std::vector<std::uint32_t> sides_on(const std::vector<std::uint32_t> &of_patches) const;
  /// For each cell, the value of its patch.
  template <typename T>
  std::vector<T> spread(const std::vector<T> &of_patches) const {
    std::vector<T> values(cells().n_cells());
    for (std::size_t cell = 0; cell < values.size(); ++cell)
      values[cell] = of_patches[patch_of(cell)];
    return values;
  }

  const LocalMesh &patches;
  Mortars mortars;

private:
  void make_cells();
  void connect_patches();
  /// Joins a side of a patch to these sides, which are in the order of the other patch's pieces.
  void connect(std::uint32_t side, PatchResolution other, const std::vector<std::uint32_t> &opposite);
  void append_sides_on(std::uint32_t side, std::vector<std::uint32_t> &sides) const;

  std::vector<PatchResolution> resolutions_;
  std::vector<const Subdivision *> subdivisions_;
  std::vector<std::uint32_t> first_cells_, patch_of_;
  LocalMesh cells_;
};

} // namespace bidomain_dg
