#include <bidomain_dg/fem/locate.h>
#include <bidomain_dg/fem/quadrature.h>

#include <algorithm>
#include <cassert>
#include <limits>

namespace bidomain_dg {
namespace {
constexpr double infinity = std::numeric_limits<double>::infinity();

/// Sets the weights of the corners in `mask` that give their hull's nearest point to x; returns the distance.
double nearest_in_hull(const std::array<Point, 4> &corners, unsigned mask, const Point &x,
                       std::array<double, 4> &weights) {
  assert(mask > 0 && mask < 16 && "a hull of one to four corners");
  std::vector<unsigned> used;
  for (unsigned v = 0; v < 4; ++v)
    if (mask >> v & 1U)
      used.push_back(v);

  // Gram-Schmidt on the edges, keeping each direction as a combination of corners.
  std::array<Point, 4> direction;
  std::array<std::array<double, 4>, 4> combination{};
  Point rest = x - corners[used[0]];
  weights = {};
  weights[used[0]] = 1;
  for (unsigned k = 1; k < used.size(); ++k) {
    direction[k] = corners[used[k]] - corners[used[0]];
    combination[k][used[k]] = 1;
    combination[k][used[0]] = -1;
    for (unsigned j = 1; j < k; ++j) {
      const double part = dot(direction[k], direction[j]) / dot(direction[j], direction[j]);
      direction[k] += -part * direction[j];
      for (const unsigned v : used)
        combination[k][v] -= part * combination[j][v];
    }
    const double part = dot(rest, direction[k]) / dot(direction[k], direction[k]);
    rest += -part * direction[k];
    for (const unsigned v : used)
      weights[v] += part * combination[k][v];
  }
  if (*std::min_element(weights.begin(), weights.end()) >= 0)
    return norm(rest);

  double best = infinity;
  const std::array<double, 4> outside = weights;
  for (const unsigned v : used)
    if (std::array<double, 4> on_face; outside[v] < 0)
      if (const double distance = nearest_in_hull(corners, mask & ~(1U << v), x, on_face); distance < best) {
        best = distance;
        weights = on_face;
      }
  return best;
}

Point nearest_reference_point(const LocalMesh &mesh, std::size_t cell, const Point &x) {
  if (mesh.shape.simplex) {
    std::array<Point, 4> corners;
    for (unsigned v = 0; v <= mesh.shape.dim; ++v)
      corners[v] = mesh.vertex(cell, v);
    std::array<double, 4> weights{};
    nearest_in_hull(corners, (1U << mesh.shape.n_vertices()) - 1, x, weights);
    return {weights[1], weights[2], weights[3]};
  }
  const MappedCell geometry(mesh, cell);
  Point xi = cell_centre(mesh.shape);
  for (unsigned iteration = 0; iteration < 30; ++iteration) { // Newton's method, kept inside the cell
    const Jacobian jacobian = geometry.jacobian(xi);
    const Point before = xi, miss = x - geometry.position(xi);
    for (unsigned a = 0; a < mesh.shape.dim; ++a)
      xi[a] = std::clamp(xi[a] + dot(jacobian.dual[a], miss), 0.0, 1.0);
    if (norm(xi - before) < 1e-14)
      break;
  }
  return xi;
}
} // namespace

std::vector<Location> locate(const LocalMesh &mesh, const std::vector<Point> &points,
                             const std::vector<char> &allowed) {
  assert((allowed.empty() || allowed.size() == mesh.n_cells()) && "one mark for each cell, or none");
  struct Candidate {
    PointInCell place;
    double distance, diameter;
  };
  std::vector<std::vector<Candidate>> candidates(points.size());
  std::vector<double> nearest(points.size(), infinity);
  for (std::uint32_t cell = 0; cell < mesh.n_cells() && !points.empty(); ++cell) {
    if (!allowed.empty() && !allowed[cell])
      continue;
    const MappedCell geometry(mesh, cell);
    const double diameter = geometry.diameter();
    for (std::size_t k = 0; k < points.size(); ++k) {
      const double to_vertex = norm(points[k] - mesh.vertex(cell, 0));
      nearest[k] = std::min(nearest[k], to_vertex);
      if (to_vertex > 2 * diameter)
        continue;
      const Point xi = nearest_reference_point(mesh, cell, points[k]);
      candidates[k].push_back({{cell, xi}, norm(geometry.position(xi) - points[k]), diameter});
      nearest[k] = std::min(nearest[k], candidates[k].back().distance);
    }
  }
  mesh.comm.min(nearest);

  const double reach = mesh.spacedim > mesh.shape.dim ? 1 : 0.05, same_place = 1e-9;
  std::vector<Location> locations(points.size());
  std::vector<double> counts(points.size());
  for (std::size_t k = 0; k < points.size(); ++k) {
    for (const Candidate &candidate : candidates[k])
      if (candidate.distance <=
          std::min(reach * candidate.diameter, nearest[k] + same_place * candidate.diameter))
        locations[k].cells.push_back(candidate.place);
    counts[k] = locations[k].cells.size();
    locations[k].distance = nearest[k];
  }
  mesh.comm.sum(counts);
  for (std::size_t k = 0; k < points.size(); ++k)
    locations[k].n_touching = counts[k];
  return locations;
}

} // namespace bidomain_dg
