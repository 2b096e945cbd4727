// Foresees the patches that a front can reach before the grid is next changed, and the level that each needs.
#pragma once

#include "discretisation.h"

namespace bidomain_dg {

/// A point from which a front may spread.
struct FrontPoint {
  std::uint64_t id; ///< of its cell
  std::uint32_t patch;
  Point position;
  Point normal;        ///< zero if it is not known
  double reach;        ///< in lengths over the root of the diffusivity
  Tensor diffusivity;  ///< of its patch
  double size_of_bath; ///< that of a patch of bath beside it, per metre of its length
};

/// Ahead of a front the solution is smooth, so a patch that is refined in time loses nothing by it. No error
/// indicator would warn early enough, since the foot of a front is far shorter than a patch. All is
/// collective.
class Foresight {
public:
  static constexpr int no_front = -1;

  /// All of these must outlive this.
  Foresight(const PatchedTissue &tissue, const PatchSizes &sizes, const FrontLevels &levels);

  /// For each patch, the level that a front will need in it from time t over the `horizon`, or `no_front`.
  /// `rate` is that of V, or empty if it is not known, and then any edge in V may become a front.
  std::vector<int> levels(const Discretisation &present, const std::vector<StimulusLoad> &stimuli,
                          const Vector &V, const Vector &rate, double t, double horizon) const;

private:
  struct Survey;
  FrontPoint point_in(const Discretisation &present, std::size_t cell, const Point &normal,
                      double time) const;
  void add_fronts(const Discretisation &present, const Vector &V, const Vector &rate, double horizon,
                  Survey &survey) const;
  void add_stimulus(const Discretisation &present, const StimulusLoad &stimulus, double time,
                    Survey &survey) const;
  /// `means` and `spreads` are those of a function on each cell; an edge is where either differs by
  /// `step`. A front may spread from it for `time`; if that is negative, it has yet to start.
  void add_edges(const Discretisation &present, const std::vector<double> &means,
                 const std::vector<double> &spreads, double step, double time, Survey &survey) const;
  /// Whether the point reaches a patch through one with this diffusivity.
  bool reaches(const FrontPoint &point, const Tensor &on_the_way, std::size_t patch) const;
  void spread(Survey &survey) const;

  const PatchedTissue &tissue_;
  const LocalMesh &patches_;
  const PatchSizes &sizes_;
  const FrontLevels &levels_;
  double upstroke_ = 0, width_ = 0; ///< the longest of any front; the width over the root of the diffusivity
  struct Plane {
    std::array<float, 3> normal;
    float offset, stretch; ///< the latter is the root of the patch's diffusivity along the normal
  };
  std::vector<Plane> planes_; ///< per side of a patch
};

} // namespace bidomain_dg
