// The lead fields of a pseudo-ECG on the cells that are stepped, as an adaptive grid changes.
#pragma once

#include <bidomain_dg/analysis/lead_field.h>

namespace bidomain_dg {

/// Over a patch that is far from a lead, the lead field is a polynomial of low degree. The patch's own
/// weights then serve for its cells, through a restriction that keeps the moments of V that count: those in
/// the patch and on its faces. Near a lead each cell has weights of its own, since an electrogram sees the
/// front's width.
class GridLeadField {
public:
  /// Collective. The arguments are those of lead_field().
  GridLeadField(const SolutionView &solution, const std::vector<Lead> &leads, double conductivity,
                const std::vector<double> &thicknesses);

  /// Collective, once the grid has changed.
  void follow_grid();

  /// [lead][coefficient], for a cell of the grid. A whole pack may be read past the end.
  const float *of(std::size_t cell) const {
    return (solution_.grid().is_fixed() ? on_patches_ : on_cells_).data() + offset(cell) * leads_.size();
  }
  /// The number of coefficients in the cells before this one.
  std::size_t offset(std::size_t cell) const { return offsets_[cell]; }

private:
  /// For each of a patch's cells, the matrix from the patch's weights to its own, by columns.
  const std::vector<AlignedVector<float>> &restriction(std::size_t patch);

  const SolutionView &solution_;
  const std::vector<Lead> leads_;
  const double conductivity_;
  const std::vector<float> on_patches_;
  std::vector<float> on_cells_;
  std::vector<std::size_t> offsets_;
  std::map<std::pair<const Subdivision *, unsigned>, std::vector<AlignedVector<float>>> restrictions_;

  struct NearPatch {
    std::size_t patch, lead;
    double thickness;
    std::vector<SideCorrection> corrections;
    PatchResolution resolution = {0, 0}; ///< that the weights are for
    std::vector<float> weights = {};
  };
  std::vector<NearPatch> near_;
};

} // namespace bidomain_dg
