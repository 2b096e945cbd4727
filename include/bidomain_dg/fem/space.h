// Finite element spaces: the layout of coefficients, the mass matrix, and the "membrane points", the
// quadrature points at which the ionic model is evaluated.
#pragma once

#include <bidomain_dg/fem/elements.h>
#include <bidomain_dg/fem/patch_grid.h>
#include <bidomain_dg/fem/point_map.h>

#include <cassert>
#include <deque>
#include <functional>

namespace bidomain_dg {

/// This rank's coefficients of a function, or its part of a load.
using Vector = AlignedVector<double>;

/// Writes the coefficients that a function has on one cell, in the basis of that cell's element.
using CellField = std::function<void(std::size_t cell, double *coefficients)>;

/// A space of functions with a diagonal mass matrix, free of the dimension. Its coefficients come in blocks,
/// each with its own membrane points; in a discontinuous space a block is a cell. The blocks are all alike,
/// unless the degree varies over an adaptive grid.
class Space {
public:
  virtual ~Space() = default;
  Space(const Space &) = delete;

  std::size_t size() const { return offsets_.back(); }
  /// Where a block's coefficients start in a Vector.
  std::size_t offset(std::size_t block) const {
    assert(block < offsets_.size() && "a block of this space, or the end");
    return offsets_[block];
  }
  unsigned size_of(std::size_t block) const { return offset(block + 1) - offset(block); }
  const PointMap &points_of(std::size_t block) const { return point_maps_[elements.kind_of(block)]; }

  /// The number of points of the largest block, rounded up to whole packs.
  unsigned n_padded() const { return point_maps_.back().n_padded(); }
  /// These three are those of points_of(), in a space whose blocks are all alike.
  unsigned n_packs() const { return alike().n_packs(); }
  void to_points(const double *coefficients, double *values) const {
    alike().to_points(coefficients, values);
  }
  void from_points(const double *values, double *coefficients) const {
    alike().from_points(values, coefficients);
  }
  virtual Point position(std::size_t block, unsigned point) const = 0;
  /// A cell of the block's region.
  virtual std::size_t cell_of(std::size_t block) const = 0;
  /// The piece of the mesh that each coefficient belongs to.
  virtual std::vector<std::uint32_t> pieces() const = 0;

  /// Collective. Turns a load that is tested with each cell's own basis into one of this space.
  virtual Vector from_cell_load(Vector load) const = 0;
  /// Collective. The result may refer to `function`.
  virtual CellField on_cells(const Vector &function) const = 0;
  /// Collective. The diagonal of the mass matrix with a weight in each cell.
  virtual Vector mass(const std::vector<double> &cell_weights) const = 0;
  /// The coefficients of the function 1.
  virtual Vector constant() const = 0;

  /// A cell or a vertex: the unit of data whose number no partition changes.
  struct Site {
    std::uint64_t id;
    std::size_t block;
    unsigned first, n_coefficients, n_points; ///< within the block
  };
  virtual std::vector<Site> sites() const = 0;

  /// The projection of f, made from its values at the membrane points.
  Vector project(const std::function<double(const Point &)> &f) const;

  const LocalMesh &mesh;
  const Element element; ///< that of the highest degree
  Elements elements;
  std::size_t n_blocks = 0;
  unsigned block_size = 0, n_points = 0; ///< of the largest block

protected:
  Space(const LocalMesh &mesh, unsigned degree)
      : mesh(mesh), element(mesh.shape, degree), elements(element) {}
  /// Once `elements` are known. There is one map for each of their kinds.
  void lay_out(std::size_t count, std::vector<PointMap> point_maps);

private:
  const PointMap &alike() const {
    assert(elements.is_uniform() && "all blocks are alike");
    return point_maps_[0];
  }

  std::vector<std::size_t> offsets_{0};
  std::vector<PointMap> point_maps_;
};

/// Polynomials in each cell, with no tie between cells.
class DiscontinuousSpace final : public Space {
public:
  DiscontinuousSpace(const LocalMesh &mesh, unsigned degree);
  /// On the grid's cells, whose degrees lie in this range on all ranks. The grid must outlive this.
  DiscontinuousSpace(const PatchGrid &grid, unsigned lowest_degree, unsigned highest_degree);

  Point position(std::size_t block, unsigned point) const override;
  std::size_t cell_of(std::size_t block) const override { return block; }
  std::vector<std::uint32_t> pieces() const override;
  Vector from_cell_load(Vector load) const override { return load; }
  CellField on_cells(const Vector &function) const override;
  Vector mass(const std::vector<double> &cell_weights) const override;
  Vector constant() const override;
  std::vector<Site> sites() const override;

private:
  std::deque<Element> lower_elements_;
  std::vector<std::uint8_t> cell_kinds_;
};

} // namespace bidomain_dg
