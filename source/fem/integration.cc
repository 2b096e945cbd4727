#include <bidomain_dg/fem/integration.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {

IntegrationPoints IntegrationPoints::in_cells(const Space &space, const std::vector<char> &chosen,
                                              const Quadrature &rule) {
  assert(chosen.size() == space.mesh.n_cells() && "one mark for each cell");
  assert(rule.weights.size() == rule.size() && "one weight for each point");
  IntegrationPoints points(space);
  points.rules_ = {rule};
  for (std::uint32_t cell = 0; cell < chosen.size(); ++cell)
    if (chosen[cell])
      points.parts_.push_back({cell, 0});
  return points;
}

IntegrationPoints IntegrationPoints::on_sides(const Space &space, const std::vector<std::uint32_t> &sides,
                                              unsigned n) {
  assert(std::all_of(sides.begin(), sides.end(),
                     [&](std::uint32_t side) { return side < space.mesh.n_sides(); }) &&
         "the sides are this rank's");
  const CellShape shape = space.mesh.shape;
  IntegrationPoints points(space);
  points.on_faces_ = true;
  points.rules_.assign(shape.n_faces(), gauss_rule(face_shape(shape), n));
  for (unsigned face = 0; face < shape.n_faces(); ++face)
    for (Point &xi : points.rules_[face].points)
      xi = face_point(shape, face, xi);
  for (const std::uint32_t side : sides)
    points.parts_.push_back({side / shape.n_faces(), side % shape.n_faces()});
  return points;
}

template <typename Visit>
void IntegrationPoints::visit_all(const Visit &visit) const {
  for (const Part part : parts_) {
    const MappedCell geometry(space_.mesh, part.cell);
    const Quadrature &rule = rules_[part.rule];
    const bool affine = geometry.is_affine();
    Point normal;
    double measure = 0;
    for (unsigned q = 0; q < rule.size(); ++q) {
      if (q == 0 || !affine) {
        normal = on_faces_ ? geometry.area_normal(part.rule, rule.points[q]) : Point();
        measure = on_faces_ ? norm(normal) : geometry.jacobian(rule.points[q]).measure;
        normal = (1 / measure) * normal;
      }
      visit(part, q, geometry.position(rule.points[q]), normal, measure * rule.weights[q]);
    }
  }
}

void IntegrationPoints::add_load(const Density &f, Vector &cell_load) const {
  assert(cell_load.size() == space_.mesh.n_cells() * space_.element.n_dofs &&
         "the load is by cells, even in a continuous space");
  for (std::size_t k = values_.size(); k < rules_.size(); ++k)
    values_.push_back(space_.element.values(rules_[k].points));
  const std::size_t n = space_.element.n_dofs;
  visit_all([&](Part part, unsigned q, const Point &x, const Point &normal, double weight) {
    const double amount = weight * f(x, normal), *values = &values_[part.rule](q, 0);
    double *load = &cell_load[part.cell * n];
    for (std::size_t i = 0; i < n; ++i)
      load[i] += amount * values[i];
  });
}

void IntegrationPoints::for_each(
    const std::function<void(std::size_t, const Point &, const Point &, double)> &visit) const {
  visit_all([&](Part part, unsigned, const Point &x, const Point &normal, double weight) {
    visit(part.cell, x, normal, weight);
  });
}

std::vector<std::uint32_t> border_sides(const LocalMesh &mesh, const std::vector<char> &chosen) {
  const std::vector<char> side_chosen = values_on_sides(mesh, chosen);
  std::vector<std::uint32_t> sides;
  for (std::uint32_t side = 0; side < mesh.n_sides(); ++side)
    if (const std::uint32_t other = mesh.opposite_side[side];
        side_chosen[side] && (other == LocalMesh::boundary || !side_chosen[other]))
      sides.push_back(side);
  return sides;
}

} // namespace bidomain_dg
