// How much finer than usual the cells must be for one tissue's front.
#pragma once

#include <bidomain_dg/adaptivity/ladder.h>

namespace bidomain_dg {

/// The patches that share a cell model and an anisotropy, which is the greatest conductivity over the least.
struct LikePatches {
  const RegionFronts *tissue;
  double anisotropy;
  std::vector<std::uint32_t> patches = {}; ///< this rank's
};

/// Collective. Fronts of the same width differ much in how well coarse cells carry them. So plane fronts are
/// run through lattices, which are made finer until they keep to the accuracy. The result, at least 1,
/// divides `largest_cell`. The sizes must still be in true widths of the front.
double front_demand(const Problem &problem, const PatchSizes &sizes, bool regular, const LikePatches &like,
                    double accuracy);

} // namespace bidomain_dg
