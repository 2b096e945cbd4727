// The anisotropy of the myocardium: from fibre and sheet directions to conductivity tensors.
#pragma once

#include <bidomain_dg/tissue/fibre_rule.h>

namespace bidomain_dg {

/// Whether the conductivity along the fibre, or along the sheet, differs from that across it.
bool fibre_matters(const TissueSettings &tissue, Model model);
bool sheet_matters(const TissueSettings &tissue);

/// The fibre, sheet and normal directions of a case, and the conductivity tensors that follow from them.
class Fibres {
public:
  /// Collective. Warns of tissue without a fibre direction, which is made isotropic or may be meant as a
  /// bath, and of unusable sheets.
  Fibres(const Domain &domain, const Case &settings, std::vector<std::string> &warnings);

  /// `of_tissue` picks the three values. Bath and scar have their own conductivity if `conducting`, else
  /// none.
  ConductivityField field(Conductivities TissueSettings::*of_tissue, bool conducting) const;

private:
  /// The fibre and the sheet from the source that takes precedence, as it gives them.
  std::pair<Point, Point> given_directions(std::size_t cell, const Point &xi) const;
  /// The axes are orthonormal, and on a plane or surface the first two are tangent. False if there is no
  /// fibre.
  bool find_axes(std::size_t cell, const Point &xi, std::array<Point, 3> &axes) const;

  const Domain &domain_;
  std::optional<FibreRule> rule_;
  bool varies_in_cells_ = false;
};

} // namespace bidomain_dg
