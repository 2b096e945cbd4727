#pragma once

#include <bidomain_dg/tissue/domain.h>

namespace bidomain_dg {

/// The Laplace-Dirichlet rule, after Bayer, Blake, Plank and Trayanova (2012), for one ventricle or a slab.
/// One harmonic function runs from the endocardium to the epicardium, and another towards the base; the helix
/// angle is linear in the first.
class FibreRule {
public:
  /// Collective.
  FibreRule(const Domain &domain, const FibreRuleSettings &settings);

  /// The fibre, which is zero where the rule gives no direction, and the sheet, which runs through the wall.
  std::pair<Point, Point> directions(std::size_t cell, const Point &xi) const;

private:
  const FibreRuleSettings &settings_;
  DiscontinuousSpace space_;
  Vector depth_, height_;
};

} // namespace bidomain_dg
