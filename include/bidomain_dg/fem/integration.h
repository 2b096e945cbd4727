// Quadrature over sets of cells or faces, for the load vectors of sources and boundary fluxes.
#pragma once

#include <bidomain_dg/fem/space.h>

namespace bidomain_dg {

/// A function of the position, and on a boundary also of the outward unit normal.
using Density = std::function<double(const Point &x, const Point &normal)>;

/// The points of a rule in some of the cells, or on some sides, with their weights.
class IntegrationPoints {
public:
  static IntegrationPoints in_cells(const Space &space, const std::vector<char> &chosen,
                                    const Quadrature &rule);
  /// With n Gauss points an axis.
  static IntegrationPoints on_sides(const Space &space, const std::vector<std::uint32_t> &sides, unsigned n);

  /// Adds the integrals of f times each cell's basis functions.
  void add_load(const Density &f, Vector &cell_load) const;

  /// Calls visit(cell, x, normal, weight) at every point.
  void for_each(const std::function<void(std::size_t, const Point &, const Point &, double)> &visit) const;

private:
  explicit IntegrationPoints(const Space &space) : space_(space) {}
  template <typename Visit>
  void visit_all(const Visit &visit) const;

  struct Part {
    std::uint32_t cell, rule;
  };
  const Space &space_;
  bool on_faces_ = false;
  std::vector<Quadrature> rules_; ///< in the cell's coordinates: the cell's one, or one for each face
  std::vector<Part> parts_;
  mutable std::vector<Matrix> values_; ///< of the basis, made when first needed
};

/// The sides of chosen cells that face a cell that is not chosen, or none. Collective.
std::vector<std::uint32_t> border_sides(const LocalMesh &mesh, const std::vector<char> &chosen);

} // namespace bidomain_dg
