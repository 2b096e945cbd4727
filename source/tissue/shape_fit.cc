#include <bidomain_dg/tissue/shape_fit.h>

#include <bidomain_dg/base/rounding.h>
#include <bidomain_dg/base/text.h>
#include <bidomain_dg/fem/side_exchange.h>

namespace bidomain_dg {
namespace {
/// The part by which rounding may change a width, an area or a volume without a warning.
constexpr double tolerated = 0.25;

bool is_solid(const Shape &shape) {
  return shape.kind == Shape::Kind::box || shape.kind == Shape::Kind::ball;
}

double span(const Shape &shape) {
  return shape.kind == Shape::Kind::ball ? 2 * shape.radius : norm(shape.upper - shape.lower);
}

/// The point of a box or ball that is nearest to x.
Point nearest_in(const Shape &shape, Point x) {
  if (shape.kind == Shape::Kind::ball)
    return norm(x - shape.centre) <= shape.radius ? x : shape.centre + shape.radius * unit(x - shape.centre);
  for (unsigned a = 0; a < 3; ++a)
    x[a] = std::clamp(x[a], shape.lower[a], shape.upper[a]);
  return x;
}

bool are_apart(const Shape &a, const Shape &b) {
  if (a.kind == Shape::Kind::ball)
    return norm(nearest_in(b, a.centre) - a.centre) > a.radius;
  if (b.kind == Shape::Kind::ball)
    return are_apart(b, a);
  return norm(nearest_in(b, nearest_in(a, b.lower)) - nearest_in(a, b.lower)) > 0;
}

/// A narrow part of a region, or of the channel beside it, that the cells misrepresent.
struct Narrows {
  enum class Kind { region, between_regions, along_wall };
  Kind kind = Kind::region;
  unsigned region = 0, other = 0;
  double width = HUGE_VAL, cell_width = 0;
  Point middle;
  std::uint64_t cell_id = 0;
};

/// Looks at the boxes and balls near one cell at a time.
class RegionFit {
public:
  explicit RegionFit(const Domain &domain)
      : narrows(domain.regions.size()), measures(2 * domain.regions.size()), domain_(domain),
        mesh_(domain.mesh), rule_(gauss_rule(mesh_.shape, 5)),
        side_regions_(values_on_sides(mesh_, domain.cell_regions)) {
    for (cell_ = 0; cell_ < mesh_.n_cells(); ++cell_)
      visit_cell();
  }

  std::vector<Narrows> narrows; ///< for each region, that in the cell with the lowest id
  /// For each region in turn: of the part of the mesh in its shape, and of the cells whose centres are.
  std::vector<double> measures;

private:
  const Shape &shape(unsigned region) const { return domain_.regions[region].shape; }

  void visit_cell() {
    const MappedCell mapped(mesh_, cell_);
    centre_ = mapped.position(cell_centre(mesh_.shape));
    diameter_ = mapped.diameter();
    near_.clear();
    for (unsigned k = 1; k < domain_.regions.size(); ++k)
      if (is_solid(shape(k)) && norm(nearest_in(shape(k), centre_) - centre_) < 1.5 * diameter_)
        near_.push_back(k);
    for (const unsigned k : near_) {
      add_measures(mapped, k);
      look_across_region(k);
      look_along_walls(mapped, k);
      for (const unsigned other : near_)
        if (other < k && are_apart(shape(k), shape(other))) {
          const Point there = nearest_in(shape(other), nearest_in(shape(k), centre_));
          look_between(Narrows::Kind::between_regions, k, other, there, nearest_in(shape(k), there));
        }
    }
  }

  void add_measures(const MappedCell &mapped, std::size_t k) {
    bool is_inside = true;
    for (unsigned v = 0; v < mesh_.shape.n_vertices(); ++v)
      is_inside = is_inside && shape(k).contains(mesh_.vertex(cell_, v));
    const Quadrature &rule = is_inside ? midpoint_ : span(shape(k)) < 3 * diameter_ ? fine_rule_ : rule_;
    for (std::size_t q = 0; q < rule.size(); ++q) {
      const double part = rule.weights[q] * mapped.jacobian(rule.points[q]).measure;
      measures[2 * k] += shape(k).contains(mapped.position(rule.points[q]), 1e-9 * diameter_) ? part : 0;
      measures[2 * k + 1] += shape(k).contains(centre_, 1e-9 * diameter_) ? part : 0;
    }
  }

  void look_across_region(unsigned k) {
    const Shape &own = shape(k);
    if (own.kind == Shape::Kind::ball)
      return; // its volume tells
    for (unsigned a = 0; a < mesh_.spacedim; ++a) {
      Point from = nearest_in(own, centre_), to = from;
      from[a] = own.lower[a];
      to[a] = own.upper[a];
      // A box that spans the whole mesh along this axis is as thick as it can be.
      if (from[a] > domain_.summary.lower[a] || to[a] < domain_.summary.upper[a])
        look_between(Narrows::Kind::region, k, k, from, to);
    }
  }

  /// A wall is the mesh's boundary, or that of a region that is given by tags.
  void look_along_walls(const MappedCell &mapped, unsigned k) {
    for (unsigned face = 0; face < mesh_.shape.n_faces(); ++face) {
      const std::uint32_t opposite = mesh_.opposite_side[cell_ * mesh_.shape.n_faces() + face];
      if (opposite != LocalMesh::boundary && (side_regions_[opposite] == domain_.cell_regions[cell_] ||
                                              shape(side_regions_[opposite]).kind != Shape::Kind::tags))
        continue;
      const Point xi = face_point(mesh_.shape, face, cell_centre(face_shape(mesh_.shape)));
      const Point wall = mapped.position(xi), border = nearest_in(shape(k), wall);
      // Where a shape runs into a wall at an angle, it leaves a wedge and no channel.
      if (dot(unit(wall - border), unit(mapped.area_normal(face, xi))) > 0.97)
        look_between(Narrows::Kind::along_wall, k, k, wall, border);
    }
  }

  /// The region that a point near the cell would have without rounding.
  unsigned region_at(const Point &x) const {
    unsigned region = is_solid(shape(domain_.cell_regions[cell_])) ? 0 : domain_.cell_regions[cell_];
    for (const unsigned k : near_)
      region = k > region && shape(k).contains(x) ? k : region;
    return region;
  }

  /// Notes the strip between two points, if it runs through the cell and the cell loses or widens it.
  void look_between(Narrows::Kind kind, unsigned k, unsigned other, const Point &from, const Point &to) {
    const Point middle = 0.5 * (from + to), across = unit(to - from);
    const double width = norm(to - from);
    double low = HUGE_VAL, high = -HUGE_VAL;
    for (unsigned v = 0; v < mesh_.shape.n_vertices(); ++v) {
      low = std::min(low, dot(mesh_.vertex(cell_, v) - middle, across));
      high = std::max(high, dot(mesh_.vertex(cell_, v) - middle, across));
    }
    const double cell_width = high - low, slack = 1e-6 * cell_width;
    // The cell may only touch the strip's ends, and a hairline is the rounding of typed coordinates.
    const Point aside = middle - centre_ - dot(middle - centre_, across) * across;
    if (low > slack || high < -slack || norm(aside) > diameter_ / 4 || width < cell_width / 100)
      return;
    const unsigned right = region_at(middle), taken = domain_.cell_regions[cell_];
    if (kind == Narrows::Kind::region ? right != k : right == k || right == other)
      return;
    const bool is_lost = taken != right && width < cell_width - slack,
               is_widened = taken == right && (1 + tolerated) * width < cell_width;
    Narrows &first = narrows[k];
    const Narrows found{kind, k, other, width, cell_width, middle, mesh_.cell_ids[cell_]};
    if ((is_lost || is_widened) && (first.width == HUGE_VAL || found.cell_id < first.cell_id))
      first = found;
  }

  const Domain &domain_;
  const LocalMesh &mesh_;
  const Quadrature rule_, midpoint_ = gauss_rule(mesh_.shape, 1),
                          fine_rule_ = gauss_rule(mesh_.shape, mesh_.shape.dim == 2 ? 48 : 20);
  const std::vector<unsigned> side_regions_;
  std::size_t cell_ = 0;
  Point centre_;
  double diameter_ = 0;
  std::vector<unsigned> near_;
};

std::string describe(const Domain &domain, const Narrows &narrows) {
  std::vector<std::string> coordinates;
  for (unsigned a = 0; a < domain.summary.spacedim; ++a)
    coordinates.push_back(rounded(1e3 * narrows.middle[a]));
  const std::string what =
      narrows.kind == Narrows::Kind::region ? "This region"
      : narrows.kind == Narrows::Kind::along_wall
          ? "The channel between this region and the wall beside it"
          : "The channel between this region and " + in_quotes(domain.regions[narrows.other].name);
  return what + " is " + rounded(1e3 * narrows.width) + " mm wide at (" + join(coordinates, ", ") +
         ") mm, where a cell spans " + rounded(1e3 * narrows.cell_width) +
         " mm. Regions take whole cells, so it is widened, broken or lost.";
}

std::string ratio_text(double taken, double meant) {
  return meant > taken / 100 ? "about " + rounded(std::round(10 * taken / meant) / 10) + " times"
                             : "over 100 times";
}

void warn_of_regions(const Domain &domain, std::vector<std::string> &warnings) {
  const Communicator &comm = domain.mesh.comm;
  RegionFit fit(domain);
  comm.sum(fit.measures);
  std::vector<Narrows> all = comm.gather(fit.narrows);
  comm.broadcast(all);
  std::string warning;
  std::vector<std::string> others;
  for (std::size_t k = 1; k < domain.regions.size(); ++k) {
    Narrows first;
    for (std::size_t i = k; i < all.size(); i += domain.regions.size())
      if (all[i].width < HUGE_VAL && (first.width == HUGE_VAL || all[i].cell_id < first.cell_id))
        first = all[i];
    const double meant = fit.measures[2 * k], taken = fit.measures[2 * k + 1];
    if (!domain.region_in_use[k] || (first.width == HUGE_VAL && std::abs(taken - meant) <= tolerated * meant))
      continue;
    if (!warning.empty())
      others.push_back(in_quotes(domain.regions[k].name));
    else
      warning = domain.regions[k].place.describe() + ": " +
                (first.width < HUGE_VAL ? describe(domain, first)
                                        : "This region takes whole cells, which makes it " +
                                              ratio_text(taken, meant) + " as large as its shape.");
  }
  if (!warning.empty())
    warnings.push_back(
        warning + " Refine the mesh, or fit it to the shape." +
        (others.empty() ? "" : " The cells are also too large for " + join(others, ", ") + "."));
}

void warn_of_electrode(const Domain &domain, const ElectrodeSides &electrode,
                       std::vector<std::string> &warnings) {
  const LocalMesh &mesh = domain.mesh;
  const Shape &shape = electrode.settings->shape;
  const Quadrature rule = gauss_rule(face_shape(mesh.shape), mesh.shape.dim == 2 ? 100 : 20);
  std::vector<double> areas(2); // meant, and taken
  for (std::uint32_t side = 0; side < mesh.n_sides(); ++side) {
    if (mesh.opposite_side[side] != LocalMesh::boundary)
      continue;
    const unsigned face = side % mesh.shape.n_faces();
    const MappedCell mapped(mesh, side / mesh.shape.n_faces());
    if (const Point x = mapped.position(cell_centre(mesh.shape));
        norm(nearest_in(shape, x) - x) > mapped.diameter())
      continue;
    const bool is_taken = std::binary_search(electrode.sides.begin(), electrode.sides.end(), side);
    for (std::size_t q = 0; q < rule.size(); ++q) {
      const Point xi = face_point(mesh.shape, face, rule.points[q]);
      const double part = rule.weights[q] * norm(mapped.area_normal(face, xi));
      areas[0] += shape.contains(mapped.position(xi), 1e-6 * domain.summary.shortest_edge) ? part : 0;
      areas[1] += is_taken ? part : 0;
    }
  }
  mesh.comm.sum(areas);
  if (std::abs(areas[1] - areas[0]) > tolerated * areas[0])
    warnings.push_back(
        electrode.settings->place.describe() +
        ": This electrode takes whole boundary faces, which makes it " + ratio_text(areas[1], areas[0]) +
        " as large as the boundary within its shape. Refine the mesh, or fit it to the electrode.");
}
} // namespace

void warn_of_rounded_shapes(const Domain &domain, const std::vector<ElectrodeSides> &electrodes,
                            std::vector<std::string> &warnings) {
  if (domain.regions.size() > 1)
    warn_of_regions(domain, warnings);
  for (const ElectrodeSides &electrode : electrodes)
    if (is_solid(electrode.settings->shape))
      warn_of_electrode(domain, electrode, warnings);
}

} // namespace bidomain_dg
