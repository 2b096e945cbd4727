#include <bidomain_dg/tissue/fibre_rule.h>

#include <bidomain_dg/fem/integration.h>
#include <bidomain_dg/solver/krylov.h>
#include <bidomain_dg/solver/multigrid.h>
#include <bidomain_dg/solver/null_space.h>

#include <algorithm>

namespace bidomain_dg {
namespace {
using Sides = std::vector<std::uint32_t>;

/// Laplace's equation in the cells that are not bath. A tagged inner surface is then a boundary too.
class Laplace {
public:
  Laplace(const Domain &domain, const Space &space)
      : domain_(domain), space_(space), constants_(space),
        form_(space.mesh, space.element,
              std::make_shared<Metric>(space.mesh, space.element,
                                       ConductivityField{[&domain](std::size_t cell, const Point &) {
                                         ConductivityTensor S;
                                         S.values.fill(domain.region(cell).type == RegionType::bath ? 0 : 1);
                                         return S;
                                       }}),
              {}) {}

  /// A face in the groups of two of the rule's surfaces belongs to the smaller group.
  Sides surface(const TagList &tags, const FibreRuleSettings &rule) const {
    std::set<int> of_others;
    for (const TagList *other : {&rule.endocardium, &rule.epicardium, &rule.base})
      for (const int tag : domain_.facet_tags(*other))
        of_others.insert(tag);
    for (const int tag : domain_.facet_tags(tags))
      of_others.erase(tag);
    Sides sides;
    for (const std::uint32_t side : domain_.tagged_sides(tags))
      if (form_.kappa[side] > 0 && form_.gamma[side] == 0 &&
          of_others.count(space_.mesh.side_tags[side]) == 0)
        sides.push_back(side);
    if (!space_.mesh.comm.any(!sides.empty()))
      throw tags.place.error("No face with this tag lies on the tissue's surface. Name a surface that does.");
    return sides;
  }

  /// The load that holds these sides at 1.
  Vector raised(const Sides &sides) const {
    Form form = form_;
    form.set_dirichlet_sides(sides);
    Vector load(space_.size());
    MatrixFreeStiffness(form).apply(constants_.constant.data(), load.data());
    return load;
  }

  Vector solve(const Sides &dirichlet, const Vector &load) {
    const LocalMesh &mesh = space_.mesh;
    Form form = form_;
    form.set_dirichlet_sides(dirichlet);
    const MatrixFreeStiffness stiffness(form);
    // A mass that is slight in the wall keeps the preconditioner regular in a bath and on loose pieces.
    const Point size = domain_.summary.upper - domain_.summary.lower;
    const std::vector<double> mass(mesh.n_cells(), 1e-2 / dot(size, size));
    constants_.set_dirichlet_sides(dirichlet);
    Vector solution(load.size());
    KrylovSolver(mesh.comm, 500)
        .solve({[&](const double *in, double *out) { stiffness.apply(in, out); },
                make_multigrid(space_, {form.metric, {}, mass, dirichlet, {}}),
                [&](Vector &residual) { constants_.make_compatible(residual.data()); }},
               load, solution, 1e-11);
    return solution;
  }

private:
  const Domain &domain_;
  const Space &space_;
  NullSpace constants_;
  Form form_;
};
} // namespace

FibreRule::FibreRule(const Domain &domain, const FibreRuleSettings &settings)
    : settings_(settings), space_(domain.mesh, 2) {
  if (domain.mesh.shape.dim != 3)
    throw settings.place.error("The rule needs a wall in 3D. Give Tissue/Fibre direction instead.");
  Laplace laplace(domain, space_);
  Sides walls = laplace.surface(settings.endocardium, settings);
  const Sides epicardium = laplace.surface(settings.epicardium, settings),
              base = laplace.surface(settings.base, settings);
  const auto require_apart = [&](const Sides &first, const Sides &second, const TagList &tags) {
    const auto in_first = [&](std::uint32_t side) {
      return std::binary_search(first.begin(), first.end(), side);
    };
    if (domain.mesh.comm.any(std::any_of(second.begin(), second.end(), in_first)))
      throw tags.place.error(
          "Another surface of the rule has these faces too. Name three different surfaces.");
  };
  require_apart(walls, epicardium, settings.epicardium);
  require_apart(walls, base, settings.base);
  require_apart(epicardium, base, settings.base);
  walls.insert(walls.end(), epicardium.begin(), epicardium.end());
  depth_ = laplace.solve(walls, laplace.raised(epicardium));

  // A uniform sink that is fed from the base has its minimum at the apex, which then needs no tag.
  std::vector<char> in_wall;
  for (std::size_t cell = 0; cell < domain.mesh.n_cells(); ++cell)
    in_wall.push_back(domain.region(cell).type != RegionType::bath);
  Vector sink(space_.size());
  IntegrationPoints::in_cells(space_, in_wall, space_.element.rule)
      .add_load([](const Point &, const Point &) { return -1; }, sink);
  height_ = laplace.solve(base, sink);
}

std::pair<Point, Point> FibreRule::directions(std::size_t cell, const Point &xi) const {
  const unsigned n = space_.block_size;
  std::array<double, 27> values{};
  std::array<Point, 27> gradients;
  space_.element.evaluate(xi, values.data(), gradients.data());
  double depth = 0;
  Point outward, upward;
  for (unsigned i = 0; i < n; ++i) {
    depth += depth_[cell * n + i] * values[i];
    outward += depth_[cell * n + i] * gradients[i];
    upward += height_[cell * n + i] * gradients[i];
  }
  const Jacobian jacobian = MappedCell(space_.mesh, cell).jacobian(xi);
  const Point transmural = unit(jacobian.gradient(outward));
  const Point circumferential = unit(cross(jacobian.gradient(upward), transmural));
  const double angle =
      settings_.endocardial_angle +
      std::clamp(depth, 0.0, 1.0) * (settings_.epicardial_angle - settings_.endocardial_angle);
  return {std::cos(angle) * circumferential + std::sin(angle) * cross(transmural, circumferential),
          transmural};
}

} // namespace bidomain_dg
