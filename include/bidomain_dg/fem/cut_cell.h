// Quadrature on cells that a box or a ball cuts, so that a stimulus need not follow the mesh.
#pragma once

#include <bidomain_dg/fem/element.h>
#include <bidomain_dg/fem/mapped_cell.h>

#include <optional>

namespace bidomain_dg {

/// The points between two corners, or within a radius of a centre.
struct BoxOrBall {
  Point lower, upper, centre;
  std::optional<double> radius;
};

/// Integrates an element's basis over the part of a cell that lies in a box or a ball, however small that is.
/// The cell is cut into simplices, which are halved until the border is nearly flat in each, and then
/// clipped.
class CutCellIntegrator {
public:
  CutCellIntegrator(const Element &element, const BoxOrBall &shape);

  /// Adds n_dofs integrals to `load`; returns whether the shape meets the cell.
  bool integrate(const MappedCell &cell, double *load) const;

private:
  using Simplex = std::array<Point, 4>; ///< in the cell's reference coordinates
  struct Job;

  /// The shape is where all of its level-set functions are at most 0.
  unsigned n_levels() const { return shape_.radius ? 1 : 6; }
  double level(unsigned k, const Point &x) const;
  void subdivide(Job &job, const Simplex &simplex, unsigned depth) const;
  void clip(Job &job, const Simplex &simplex, unsigned k, double shift, const Quadrature &rule) const;
  void add(Job &job, const Simplex &simplex, const Quadrature &rule) const;

  const Element &element_;
  BoxOrBall shape_;
  unsigned dim_;
  double shape_size_;
  Quadrature exact_rule_, small_rule_;
};

} // namespace bidomain_dg
