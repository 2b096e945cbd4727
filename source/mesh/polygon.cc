#include "polygon.h"

#include <algorithm>
#include <cassert>
#include <set>

namespace bidomain_dg {
namespace {
constexpr double flat = 1e-9;

/// Ear clipping: cut off one corner at a time, each time that which makes the best triangle.
class Ears {
public:
  Ears(const std::vector<Point> &points, const std::vector<std::uint32_t> &ring, const Point &normal)
      : points_(points), ring_(ring), normal_(normal) {}

  Triangle at(std::size_t k) const {
    return {ring_[(k + ring_.size() - 1) % ring_.size()], ring_[k], ring_[(k + 1) % ring_.size()]};
  }

  /// Twice the signed area over the sum of the squared sides.
  double quality(const Triangle &t) const {
    double squares = 0;
    for (unsigned k = 0; k < 3; ++k)
      squares += std::pow(norm(points_[t[k]] - points_[t[(k + 1) % 3]]), 2);
    return squares > 0 ? area(t[0], t[1], t[2]) / squares : 0;
  }

  /// The best corner whose triangle holds no other, even within this margin of barycentric coordinates.
  std::optional<std::size_t> best(double margin) const {
    std::vector<std::pair<double, std::size_t>> convex;
    for (std::size_t k = 0; k < ring_.size(); ++k)
      if (const double value = quality(at(k)); value > flat)
        convex.emplace_back(-value, k);
    std::sort(convex.begin(), convex.end());
    for (const auto &[value, k] : convex)
      if (is_empty(at(k), margin))
        return k;
    return {};
  }

private:
  double area(std::uint32_t a, std::uint32_t b, std::uint32_t c) const {
    return dot(normal_, cross(points_[b] - points_[a], points_[c] - points_[a]));
  }

  bool is_empty(const Triangle &t, double margin) const {
    const double least = -margin * area(t[0], t[1], t[2]);
    return std::none_of(ring_.begin(), ring_.end(), [&](std::uint32_t v) {
      return std::count(t.begin(), t.end(), v) == 0 && area(v, t[0], t[1]) >= least &&
             area(v, t[1], t[2]) >= least && area(v, t[2], t[0]) >= least;
    });
  }

  const std::vector<Point> &points_;
  const std::vector<std::uint32_t> &ring_;
  Point normal_;
};
} // namespace

std::optional<std::vector<Triangle>> triangulate(const std::vector<Point> &points,
                                                 std::vector<std::uint32_t> ring) {
  assert(!ring.empty() && "a polygon has corners");
  ring.erase(std::unique(ring.begin(), ring.end()), ring.end());
  if (ring.size() > 1 && ring.front() == ring.back())
    ring.pop_back();
  ring.resize(std::max<std::size_t>(ring.size(), 3), ring.back());

  std::vector<Triangle> fan;
  Point normal;
  double gross_area = 0, size = 0;
  for (std::size_t k = 2; k < ring.size(); ++k) {
    const Point a = points[ring[k - 1]] - points[ring[0]], b = points[ring[k]] - points[ring[0]];
    fan.push_back({ring[0], ring[k - 1], ring[k]});
    normal += cross(a, b);
    gross_area += norm(cross(a, b));
    size = std::max({size, norm(a), norm(b)});
  }
  if (ring.size() == 3 || gross_area <= flat * size * size)
    return fan;

  const Ears ears(points, ring, unit(normal));
  std::vector<Triangle> triangles;
  while (ring.size() > 3) {
    // The wide margin keeps a corner that is straight but for rounding from being left as a sliver.
    std::optional<std::size_t> ear = ears.best(1e-2);
    if (!ear)
      ear = ears.best(-flat);
    if (!ear)
      return {};
    triangles.push_back(ears.at(*ear));
    ring.erase(ring.begin() + *ear);
  }
  triangles.push_back(ears.at(1));
  if (ears.quality(triangles.back()) < -flat)
    return {};
  return triangles;
}

// The greedy triangulation: from the shortest edge on, take each that crosses none of those taken.
std::vector<Triangle> complete_triangulation(const std::vector<Point> &points,
                                             const std::vector<std::uint32_t> &vertices, const Point &normal,
                                             const std::vector<Triangle> &given) {
  using Edge = std::pair<std::uint32_t, std::uint32_t>;
  constexpr std::size_t most_vertices = 300; // the time is cubic
  assert(std::is_sorted(vertices.begin(), vertices.end()) && "vertices in rising order");
  if (vertices.size() > most_vertices)
    return {};
  const auto is_left = [&](std::uint32_t v, std::uint32_t a, std::uint32_t b) {
    return dot(normal, cross(points[b] - points[a], points[v] - points[a])) > 0;
  };
  const auto passes_a_vertex = [&](const Edge &edge) {
    constexpr double straight = 0.02; // an angle that leaves no sliver, and allows for rounding
    return std::any_of(vertices.begin(), vertices.end(), [&](std::uint32_t v) {
      const Point a = points[edge.first] - points[v], b = points[edge.second] - points[v];
      return norm(cross(a, b)) < -straight * dot(a, b);
    });
  };
  const auto separates = [&](const Edge &line, const Edge &edge) {
    const auto side = [&](std::uint32_t v) {
      const Point along = points[line.second] - points[line.first], offset = points[v] - points[line.first];
      const double sine = dot(normal, cross(unit(along), unit(offset)));
      return std::abs(sine) < 1e-3 ? 0 : sine;
    };
    return side(edge.first) * side(edge.second) < 0;
  };

  std::set<Edge> edges;
  for (const Triangle &triangle : given)
    for (unsigned k = 0; k < 3; ++k)
      edges.insert(std::minmax(triangle[k], triangle[(k + 1) % 3]));
  std::vector<std::pair<double, Edge>> candidates;
  for (auto a = vertices.begin(); a != vertices.end(); ++a)
    for (auto b = a + 1; b != vertices.end(); ++b)
      candidates.push_back({norm(points[*a] - points[*b]), {*a, *b}});
  std::sort(candidates.begin(), candidates.end());
  for (const auto &candidate : candidates) {
    const Edge &edge = candidate.second;
    const auto crosses = [&](const Edge &other) { return separates(edge, other) && separates(other, edge); };
    if (!passes_a_vertex(edge) && std::none_of(edges.begin(), edges.end(), crosses))
      edges.insert(edge);
  }

  std::vector<Triangle> triangles;
  for (const Edge &edge : edges)
    for (const std::uint32_t c : vertices) {
      const std::uint32_t a = edge.first, b = edge.second;
      const auto is_inside = [&](std::uint32_t v) {
        return v != a && v != b && v != c && is_left(v, a, b) == is_left(v, b, c) &&
               is_left(v, b, c) == is_left(v, c, a);
      };
      if (c > b && edges.count({a, c}) > 0 && edges.count({b, c}) > 0 &&
          std::none_of(vertices.begin(), vertices.end(), is_inside))
        triangles.push_back({a, b, c});
    }
  return triangles;
}

} // namespace bidomain_dg
