// The conductivity tensor, in space and pulled back to the reference cell.
#pragma once

#include <bidomain_dg/fem/elements.h>
#include <bidomain_dg/fem/mapped_cell.h>

#include <functional>

namespace bidomain_dg {

/// S = the sum of values[k] axes[k] axes[k]^T, with orthonormal axes: fibre, sheet and normal.
struct ConductivityTensor {
  std::array<Point, 3> axes{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  std::array<double, 3> values{};

  Point operator*(const Point &v) const {
    return values[0] * dot(axes[0], v) * axes[0] + values[1] * dot(axes[1], v) * axes[1] +
           values[2] * dot(axes[2], v) * axes[2];
  }
  /// Over the axes that a mesh of this dimension has.
  double least(unsigned dim) const { return *std::min_element(values.begin(), values.begin() + dim); }
};

struct ConductivityField {
  std::function<ConductivityTensor(std::size_t cell, const Point &xi)> at;
  bool varies_in_cells = false;
  bool is_nearly_linear = false; ///< in each cell, so that simplices may take it as that
};

/// A symmetric tensor on the reference cell.
using ReferenceTensor = std::array<Point, 3>;
inline Point operator*(const ReferenceTensor &G, const Point &v) {
  return {dot(G[0], v), dot(G[1], v), dot(G[2], v)};
}

/// The least and the largest eigenvalue of G H, for symmetric positive G and H, in closed form.
std::pair<double, double> eigenvalue_range(unsigned dim, const ReferenceTensor &G, const ReferenceTensor &H);

/// Of a metric within the cells.
enum class Variation : char { none, linear, at_points };

/// G = |J| J^-1 S J^-T: the conductivity as the reference cell sees it. It is all that the operator needs of
/// the geometry, in a volume, a plane or a surface. It is stored as [cell][component][point]: once a cell
/// where it is constant in every cell, at a simplex's vertices where it is linear, and else at the membrane
/// points. Cells of a lower degree have fewer of those, and leave the end of their storage unused.
struct Metric {
  /// Copies what it can from the metric of an earlier grid, if there is one. `earlier_cells` then has each
  /// cell's number there, or any larger one.
  Metric(const LocalMesh &mesh, const Elements &elements, const ConductivityField &conductivity,
         const Metric *earlier = nullptr, const std::vector<std::uint32_t> &earlier_cells = {});

  /// The diagonal comes first, then xy, and in 3D xz and yz.
  static constexpr unsigned component(unsigned dim, unsigned a, unsigned b) {
    return a == b ? a : dim + a + b - 1;
  }
  unsigned n_components() const { return dim * (dim + 1) / 2; }
  unsigned per_cell() const { return n_components() * n_points; }
  unsigned points_in(std::size_t cell) const { return counts_.empty() ? n_points : counts_[cell]; }
  ReferenceTensor at(std::size_t cell, unsigned point) const;

  /// One tensor a cell: the mean over its points.
  Metric cell_means(const Elements &elements) const;
  /// A factor f, close to the least, such that f `mean` - G is positive semidefinite at all of the cell's
  /// points.
  double excess_over(std::size_t cell, const ReferenceTensor &mean) const;
  /// Becomes a * this + b * other, which must be laid out alike.
  void combine(double a, double b, const Metric &other);
  bool is_diagonal() const;

  unsigned dim, n_points = 1;
  Variation variation = Variation::none;
  std::vector<double> values;

private:
  Metric(unsigned dim, std::vector<double> values) : dim(dim), values(std::move(values)) {}
  /// Turns a cell's samples at the points of the rule of degree 2 into values at its vertices.
  void extrapolate(std::size_t cell);

  std::vector<std::uint16_t> counts_; ///< of each cell's points, if they differ
};

} // namespace bidomain_dg
