#include <bidomain_dg/fem/space.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {

void Space::lay_out(std::size_t count, std::vector<PointMap> point_maps) {
  assert(point_maps_.empty() && point_maps.size() == elements.kinds.size() && "a space is laid out once");
  point_maps_ = std::move(point_maps);
  block_size = point_maps_.back().n_coefficients;
  n_points = point_maps_.back().n_points;
  n_blocks = count;
  offsets_.reserve(count + 1);
  for (std::size_t block = 0; block < count; ++block)
    offsets_.push_back(offsets_.back() + points_of(block).n_coefficients);
}

Vector Space::project(const std::function<double(const Point &)> &f) const {
  Vector result(size()), values(n_padded());
  for (std::size_t block = 0; block < n_blocks; ++block) {
    for (unsigned q = 0; q < points_of(block).n_points; ++q)
      values[q] = f(position(block, q));
    points_of(block).from_points(values.data(), &result[offset(block)]);
  }
  return result;
}

DiscontinuousSpace::DiscontinuousSpace(const LocalMesh &mesh, unsigned degree) : Space(mesh, degree) {
  lay_out(mesh.n_cells(), {PointMap(element)});
}

DiscontinuousSpace::DiscontinuousSpace(const PatchGrid &grid, unsigned lowest_degree, unsigned highest_degree)
    : Space(grid.cells(), highest_degree), cell_kinds_(mesh.n_cells()) {
  assert(!grid.is_fixed() && "a fixed grid has one degree");
  for (unsigned degree = lowest_degree; degree < highest_degree; ++degree)
    elements.kinds.insert(elements.kinds.end() - 1, &lower_elements_.emplace_back(mesh.shape, degree));
  for (std::size_t cell = 0; cell < cell_kinds_.size(); ++cell) {
    cell_kinds_[cell] = grid.resolution(grid.patch_of(cell)).degree - lowest_degree;
    assert(cell_kinds_[cell] < elements.kinds.size() && "the cell's degree is in the range");
  }
  elements.cell_kinds = cell_kinds_.data();
  elements.mortars = &grid.mortars;
  std::vector<PointMap> point_maps;
  for (const Element *kind : elements.kinds)
    point_maps.emplace_back(*kind);
  lay_out(mesh.n_cells(), std::move(point_maps));
}

Point DiscontinuousSpace::position(std::size_t block, unsigned point) const {
  const std::vector<Point> &points = elements.of(block).rule.points;
  return MappedCell(mesh, block).position(points[std::min<std::size_t>(point, points.size() - 1)]);
}

std::vector<std::uint32_t> DiscontinuousSpace::pieces() const {
  std::vector<std::uint32_t> result(size());
  for (std::size_t cell = 0; cell < n_blocks; ++cell)
    std::fill_n(&result[offset(cell)], size_of(cell), mesh.cell_pieces[cell]);
  return result;
}

CellField DiscontinuousSpace::on_cells(const Vector &function) const {
  assert(function.size() >= size() && "the function has all coefficients of this space");
  return [this, &function](std::size_t cell, double *coefficients) {
    std::copy_n(&function[offset(cell)], size_of(cell), coefficients);
  };
}

Vector DiscontinuousSpace::mass(const std::vector<double> &cell_weights) const {
  assert(cell_weights.size() == mesh.n_cells() && "one weight for each cell");
  Vector result(size());
  for (std::size_t cell = 0; cell < n_blocks; ++cell) {
    const MappedCell geometry(mesh, cell);
    const Element &own = elements.of(cell);
    const bool affine = geometry.is_affine();
    double measure = 0, *masses = &result[offset(cell)];
    for (unsigned i = 0; i < own.n_dofs; ++i) {
      if (i == 0 || !affine)
        measure = geometry.jacobian(own.rule.points[i]).measure;
      masses[i] = cell_weights[cell] * measure * own.mass[i];
    }
  }
  return result;
}

Vector DiscontinuousSpace::constant() const {
  Vector result(size());
  for (std::size_t cell = 0; cell < n_blocks; ++cell)
    std::copy_n(elements.of(cell).constant.begin(), size_of(cell), &result[offset(cell)]);
  return result;
}

std::vector<Space::Site> DiscontinuousSpace::sites() const {
  std::vector<Site> result(n_blocks);
  for (std::size_t cell = 0; cell < n_blocks; ++cell)
    result[cell] = {mesh.cell_ids[cell], cell, 0, size_of(cell), points_of(cell).n_points};
  return result;
}

} // namespace bidomain_dg
