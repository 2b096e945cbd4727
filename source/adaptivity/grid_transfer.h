// Carries the solution from one adaptive grid to the next.
#pragma once

#include "discretisation.h"

namespace bidomain_dg {

/// Each patch is moved alone, so nothing here communicates. One that keeps its resolution keeps its numbers.
class GridTransfer {
public:
  GridTransfer(const Discretisation &from, const Discretisation &to,
               const std::vector<std::uint8_t> &diagonals);

  /// As in Heritage.
  std::vector<std::uint32_t> earlier_cells() const;
  /// With `conserve`, its integral over each patch stays, as V's charge must.
  Vector function(const Vector &old, bool conserve) const;
  /// Of one value a cell, each new cell gets the mean over its patch.
  Vector cell_values(const Vector &old) const;
  /// Each state keeps its integral over the patch, and so ions are conserved. A state that is positive stays
  /// so, and one that is below 1 too. The old field is left empty. Parameters that vary in space are not set.
  void states(MembraneField &from, MembraneField &to) const;

  bool changes(std::size_t patch) const { return from_.levels[patch] != to_.levels[patch]; }

private:
  const PatchTransfer &transfer_of(std::size_t patch) const;
  void move_states(std::size_t patch, MembraneField &from, MembraneField &to) const;

  const Discretisation &from_, &to_;
  const std::vector<std::uint8_t> &diagonals_;
};

/// Keeps values within the range of the old ones, widened so that a trend can go on to a cell's corners, and
/// then gives them this weighted mean without leaving that range. The weights sum to 1.
void limit_and_conserve(double least, double largest, double mean, const std::vector<double> &weights,
                        std::vector<double> &values);

} // namespace bidomain_dg
