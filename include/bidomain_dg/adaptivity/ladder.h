// The resolutions that a patch can have, and the one that a front needs.
#pragma once

#include <bidomain_dg/stepping/region_fronts.h>

namespace bidomain_dg {

/// A place on the ladder of resolutions; higher is finer.
using Level = std::uint8_t;

/// The degree rises first, and then the patch is split, since at a front a higher degree than 4 buys nothing
/// for the same number of unknowns.
class Ladder {
public:
  static constexpr unsigned lowest_degree = 2, highest_degree = 4, most_parts = 20;

  Ladder(CellShape shape, unsigned lowest, unsigned highest);

  PatchResolution operator[](Level level) const { return steps_[level]; }
  Level top() const { return steps_.size() - 1; }
  /// The highest at which a patch is whole.
  Level whole() const { return highest - lowest; }
  /// Nothing if that is not on the ladder.
  std::optional<Level> find(PatchResolution resolution) const;
  /// Of a patch.
  double n_points(Level level) const { return n_points_[level]; }

  const unsigned lowest, highest; ///< degrees

private:
  std::vector<PatchResolution> steps_;
  std::vector<double> n_points_;
};

/// The bidomain has one degree, that of the problem on the patches, since its elliptic solver has.
Ladder ladder_of(const Problem &problem);

/// Collective. Whether neighbouring cells mostly continue one lattice, as all do but a mesher's tetrahedra. A
/// front then meets cell after cell at the same angle, and their errors add up. Elsewhere they partly cancel.
bool is_regular(const LocalMesh &mesh);

/// In widths of the front. Larger patches would leave much of the grid fine for nothing, and the maps coarse.
constexpr double largest_usual_patch = 24;

/// The size of a cell of this degree, in widths of the front, up to which its speed keeps to the accuracy.
double largest_cell(CellShape shape, unsigned degree, double accuracy);

/// A symmetric tensor in space, in little memory.
class Tensor {
public:
  Tensor() = default;
  /// Adds weight * v v^T.
  void add(double weight, const Point &v);
  /// n . T n
  double along(const Point &n) const {
    const auto [xx, yy, zz, xy, xz, yz] = entries_;
    return n[0] * (xx * n[0] + 2 * (xy * n[1] + xz * n[2])) + n[1] * (yy * n[1] + 2 * yz * n[2]) +
           zz * n[2] * n[2];
  }

private:
  std::array<float, 6> entries_{};
};

/// How large each patch is beside a front that crosses it. A front's width is in proportion to the root of
/// the diffusivity along its normal, so one that runs along the fibres can do with far larger cells. A
/// front whose speed is sensitive to coarse cells counts as narrower than it is.
class PatchSizes {
public:
  /// Collective. The problem is that on the patches.
  PatchSizes(const Domain &domain, const Problem &problem, const std::vector<RegionFronts> &fronts,
             double accuracy);

  /// In widths of a front with this normal. Zero stands for the worst one.
  double size(std::size_t patch, const Point &normal = {}) const;
  /// By which that overstates the size in the front's true widths.
  double demand(std::size_t patch) const { return demands_[patch]; }
  /// That of a patch of bath or scar beside a front in this one, over its length.
  double size_of_bath_beside(std::size_t patch) const;
  /// About that of an edge, in metres.
  double length(std::size_t patch) const { return lengths_[patch]; }

  /// How far the conductivity is from linear in a simplex, relative to itself.
  double bend(std::size_t patch) const { return bends_[patch]; }

  /// Zero in a bath or scar.
  const Tensor &diffusivity(std::size_t patch) const { return diffusivities_[patch * n_samples_]; }

  std::vector<std::uint8_t> diagonals; ///< the best for Subdivision

private:
  void measure(std::size_t patch, const Problem &problem);

  const double share_of_worst_;
  const unsigned n_samples_;
  std::vector<Tensor> diffusivities_; ///< [patch][sample], from the centre outwards
  std::vector<Tensor> extents_;       ///< along(n) is the square of the patch's length along n
  std::vector<float> widths_;         ///< of a front, over the root of the diffusivity
  std::vector<float> worst_sizes_, lengths_, bends_, demands_;
};

/// The least level at which a patch of this size carries a front accurately.
class FrontLevels {
public:
  FrontLevels(const Ladder &ladder, CellShape shape, double accuracy);
  /// The top of the ladder, if none will do.
  Level operator()(double size) const {
    return std::lower_bound(sizes_.begin(), sizes_.end() - 1, size) - sizes_.begin();
  }
  double largest(Level level) const { return sizes_[level]; }

private:
  std::vector<double> sizes_; ///< the largest for each level
};

} // namespace bidomain_dg
