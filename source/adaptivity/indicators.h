// Error indicators: whether a patch resolves what lies on it, and whether a lower level would.
#pragma once

#include "discretisation.h"

namespace bidomain_dg {

/// The error of a degree is taken to be the size of a function's modes of that degree and above. That is an
/// overestimate, since the first modes that are lacking are smaller still. Nothing here communicates.
class Indicators {
public:
  /// All of these must outlive this.
  Indicators(const PatchedTissue &tissue, const Ladder &ladder, const std::vector<std::uint8_t> &diagonals);

  /// These give the error on a patch of tissue over what is tolerated. `scale` is the range of V.
  double of_V(const Discretisation &present, std::size_t patch, const Vector &V, double scale) const;
  double of_states(const Discretisation &present, std::size_t patch) const;
  double of_parameters(const Discretisation &present, std::size_t patch) const;

  /// The lowest level from `least` on at which V and the states would be well within the tolerance. Since the
  /// states are tested too, a patch stays fine for as long as it holds what a later beat depends on.
  Level coarsest(const Discretisation &present, std::size_t patch, const Vector &V, double scale,
                 Level least) const;

private:
  /// The coefficients of a slot on the patch's cells, and the size that its errors are measured against.
  double read_slot(const Discretisation &present, std::size_t patch, unsigned slot) const;
  double of_slots(const Discretisation &present, std::size_t patch, unsigned first, unsigned end) const;
  /// The root mean square of the top modes, on the worst of the patch's cells.
  double top_modes(PatchResolution resolution, const double *function) const;
  /// The same, were the function moved to another resolution, with what that loses.
  double error_at(std::size_t patch, PatchResolution from, PatchResolution to, const double *function) const;

  const CellShape shape_;
  const Ladder &ladder_;
  const std::vector<std::uint8_t> &diagonals_;
  const double V_tolerance_, state_tolerance_;
  std::vector<std::vector<double>>
      state_scales_; ///< for each membrane, the most that each state is in a beat
  mutable std::vector<double> values_, function_, moved_;
};

} // namespace bidomain_dg
