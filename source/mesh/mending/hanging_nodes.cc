// Two sides that touch are overlaid: each gets the other's vertices, and in a solid a new one where their
// edges cross. What they have in common is a convex polygon, which is split into triangles once for both.
// Every cell whose faces or edges were split is then filled anew.
#include "../cell_geometry.h"
#include "../polygon.h"
#include "contacts.h"

#include <cassert>
#include <set>
#include <utility>

namespace bidomain_dg {
namespace {
using Ring = std::vector<std::uint32_t>;
using Edge = std::pair<std::uint32_t, std::uint32_t>; ///< the lower vertex first
using Triangles = std::vector<Triangle>;

Edge edge_of(const Ring &ring, std::size_t k) {
  return std::minmax(ring[k], ring[(k + 1) % ring.size()]);
}

bool has(const Triangle &triangle, std::uint32_t vertex) {
  return std::count(triangle.begin(), triangle.end(), vertex) > 0;
}

bool is_closed(const Triangles &surface) {
  std::map<Edge, unsigned> uses;
  for (const Triangle &triangle : surface)
    for (unsigned k = 0; k < 3; ++k)
      ++uses[std::minmax(triangle[k], triangle[(k + 1) % 3])];
  return std::all_of(uses.begin(), uses.end(), [](const auto &entry) { return entry.second == 2; });
}

class Overlay {
public:
  Overlay(Draft &draft, const std::vector<Contact> &contacts)
      : draft_(draft), mesh_(draft.mesh), points_(mesh_.vertices), contacts_(contacts) {}

  bool apply() {
    exchange_vertices();
    if (mesh_.shape.dim == 3) {
      for (const Contact &contact : contacts_)
        cross_edges(contact);
      exchange_vertices();
      for (const Contact &contact : contacts_)
        if (!share_polygon(contact))
          return false;
    }

    std::sort(draft_.faces.begin(), draft_.faces.end());
    std::vector<char> is_replaced(mesh_.n_cells());
    for (std::uint32_t cell = 0; cell < is_replaced.size(); ++cell)
      if (is_split(cell)) {
        is_replaced[cell] = 1;
        if (!(mesh_.shape.dim == 2 ? fill_triangle(cell) : fill_tetrahedron(cell)))
          return false;
      }
    draft_.faces.insert(draft_.faces.end(), new_faces_.begin(), new_faces_.end());
    draft_.remove_cells(is_replaced);
    return true;
  }

private:
  Point normal_of(const Ring &face) const {
    return unit(cross(points_[face[1]] - points_[face[0]], points_[face[2]] - points_[face[0]]));
  }

  /// How far x lies to the left of the line from a to b, as seen against the normal.
  double left_of(std::uint32_t x, std::uint32_t a, std::uint32_t b, const Point &normal) const {
    return dot(points_[x] - points_[a], unit(cross(normal, points_[b] - points_[a])));
  }

  /// Returns whether an edge got a new one.
  bool place_vertices(std::uint32_t side, const Ring &vertices, double tolerance) {
    const Ring face = ring_of(mesh_, side);
    bool any = false;
    for (const std::uint32_t vertex : vertices) {
      bool is_inside = face.size() == 3;
      for (unsigned k = 0; k < face.size(); ++k) {
        const std::uint32_t a = face[k], b = face[(k + 1) % face.size()];
        if (is_within_edge(points_[vertex], points_[a], points_[b], tolerance)) {
          any |= on_edges_[edge_of(face, k)].insert(vertex).second;
          is_inside = false;
        }
        is_inside = is_inside && left_of(vertex, a, b, normal_of(face)) > tolerance;
      }
      if (is_inside)
        in_faces_[side].insert(vertex);
    }
    return any;
  }

  /// In a solid, a vertex passes from contact to contact round an edge, to cells that only touch its own.
  void exchange_vertices() {
    for (bool changed = true; std::exchange(changed, false);)
      for (const Contact &contact : contacts_)
        for (unsigned k = 0; k < 2; ++k)
          changed |= place_vertices(contact.sides[k], outline(ring_of(mesh_, contact.sides[1 - k])),
                                    contact.tolerance);
  }

  /// Several edges on one line may cross another at the same place.
  std::uint32_t vertex_at(const Point &x, const std::array<Edge, 2> &edges, double tolerance) {
    for (const Edge &edge : edges)
      for (const std::uint32_t vertex : along(edge.first, edge.second))
        if (norm(points_[vertex] - x) <= tolerance)
          return vertex;
    return draft_.add_vertex(x);
  }

  void cross_edges(const Contact &contact) {
    const Ring first = ring_of(mesh_, contact.sides[0]), second = ring_of(mesh_, contact.sides[1]);
    const Point normal = normal_of(first);
    // Where along one edge the other's line crosses it, if that is clear of its ends.
    const auto crossing = [&](const Edge &edge, const Edge &line) -> std::optional<Point> {
      const double a = left_of(edge.first, line.first, line.second, normal),
                   b = left_of(edge.second, line.first, line.second, normal);
      if (std::min(a, b) >= -contact.tolerance || std::max(a, b) <= contact.tolerance)
        return {};
      return points_[edge.first] + a / (a - b) * (points_[edge.second] - points_[edge.first]);
    };
    for (unsigned i = 0; i < 3; ++i)
      for (unsigned j = 0; j < 3; ++j) {
        const Edge e = edge_of(first, i), f = edge_of(second, j);
        const std::optional<Point> on_e = crossing(e, f), on_f = crossing(f, e);
        if (!on_e || !on_f)
          continue;
        const std::uint32_t vertex = vertex_at(0.5 * (*on_e + *on_f), {e, f}, contact.tolerance);
        on_edges_[e].insert(vertex);
        on_edges_[f].insert(vertex);
      }
  }

  /// From a to b, without b.
  Ring along(std::uint32_t a, std::uint32_t b) const {
    Ring vertices{a};
    if (const auto found = on_edges_.find(std::minmax(a, b)); found != on_edges_.end())
      vertices.insert(vertices.end(), found->second.begin(), found->second.end());
    std::sort(vertices.begin() + 1, vertices.end(), [&](std::uint32_t v, std::uint32_t w) {
      return norm(points_[v] - points_[a]) < norm(points_[w] - points_[a]);
    });
    return vertices;
  }

  Ring outline(const Ring &corners) const {
    Ring ring;
    for (std::size_t k = 0; k < corners.size(); ++k)
      for (const std::uint32_t vertex : along(corners[k], corners[(k + 1) % corners.size()]))
        ring.push_back(vertex);
    return ring;
  }

  std::set<std::uint32_t> vertices_on(std::uint32_t side) const {
    const auto inner = in_faces_.find(side);
    std::set<std::uint32_t> vertices = inner == in_faces_.end() ? std::set<std::uint32_t>() : inner->second;
    for (const std::uint32_t vertex : outline(ring_of(mesh_, side)))
      vertices.insert(vertex);
    return vertices;
  }

  bool share_polygon(const Contact &contact) {
    const auto first = vertices_on(contact.sides[0]), second = vertices_on(contact.sides[1]);
    Ring common;
    std::set_intersection(first.begin(), first.end(), second.begin(), second.end(),
                          std::back_inserter(common));
    if (common.size() < 3)
      return true;
    Point centre;
    for (const std::uint32_t vertex : common)
      centre += (1.0 / common.size()) * points_[vertex];
    const Point x = points_[common[0]] - centre, y = cross(normal_of(ring_of(mesh_, contact.sides[0])), x);
    const auto angle = [&](std::uint32_t v) {
      return std::atan2(dot(points_[v] - centre, y), dot(points_[v] - centre, x));
    };
    std::sort(common.begin(), common.end(),
              [&](std::uint32_t v, std::uint32_t w) { return angle(v) < angle(w); });
    const std::optional<Triangles> triangles = triangulate(points_, common);
    if (!triangles)
      return false;
    for (const std::uint32_t side : contact.sides)
      shared_[side].insert(shared_[side].end(), triangles->begin(), triangles->end());
    return true;
  }

  bool is_split(std::uint32_t cell) const {
    const unsigned n = mesh_.shape.n_vertices();
    for (unsigned v = 0; v < n; ++v) {
      if (in_faces_.count(cell * n + v) > 0)
        return true;
      for (unsigned w = 0; w < v; ++w)
        if (on_edges_.count(std::minmax({mesh_.vertex_index(cell, v), mesh_.vertex_index(cell, w)})) > 0)
          return true;
    }
    return false;
  }

  /// A part of a face has the tags of the whole.
  void pass_tags(std::uint32_t side, const FaceKey &part) {
    auto [face, end] =
        std::equal_range(draft_.faces.begin(), draft_.faces.end(), Draft::Face{face_key(mesh_, side), 0});
    for (; face != end; ++face)
      new_faces_.push_back({part, face->element});
  }

  bool fill_triangle(std::uint32_t cell) {
    for (std::uint32_t side = 3 * cell; side < 3 * cell + 3; ++side) {
      const Ring ends = ring_of(mesh_, side), chain = along(ends[0], ends[1]);
      for (std::size_t k = 0; k < chain.size(); ++k)
        pass_tags(side, key_of(chain[k], k + 1 < chain.size() ? chain[k + 1] : ends[1], no_vertex));
    }
    const std::optional<Triangles> triangles = triangulate(
        points_,
        outline({mesh_.vertex_index(cell, 0), mesh_.vertex_index(cell, 1), mesh_.vertex_index(cell, 2)}));
    if (!triangles)
      return false;
    for (const Triangle &triangle : *triangles)
      draft_.add_cell(draft_.sources[cell], triangle.data());
    return true;
  }

  /// The vertices are sorted, so that both cells of an inner face split it alike.
  Triangles triangles_of(std::uint32_t side) const {
    if (const auto found = shared_.find(side); found != shared_.end()) {
      const std::set<std::uint32_t> vertices = vertices_on(side);
      const Ring corners = ring_of(mesh_, side);
      // By Euler's formula; with fewer, a part of the side touches nothing.
      const bool is_covered = found->second.size() + outline(corners).size() + 2 == 2 * vertices.size();
      return is_covered ? found->second
                        : complete_triangulation(points_, {vertices.begin(), vertices.end()},
                                                 normal_of(corners), found->second);
    }
    const FaceKey key = face_key(mesh_, side);
    return triangulate(points_, outline({key[0], key[1], key[2]})).value_or(Triangles());
  }

  bool fill_tetrahedron(std::uint32_t cell) {
    Triangles surface;
    // A corner can be the tip of the cone if its three faces are fans from it. Face f is opposite corner f.
    std::array<bool, 4> can_be_apex{true, true, true, true};
    for (unsigned face = 0; face < 4; ++face)
      for (const Triangle &triangle : triangles_of(4 * cell + face)) {
        surface.push_back(triangle);
        pass_tags(4 * cell + face, key_of(triangle[0], triangle[1], triangle[2]));
        for (unsigned v = 0; v < 4; ++v)
          can_be_apex[v] = can_be_apex[v] && (v == face || has(triangle, mesh_.vertex_index(cell, v)));
      }
    if (!is_closed(surface))
      return false;
    const unsigned corner = std::find(can_be_apex.begin(), can_be_apex.end(), true) - can_be_apex.begin();
    const std::uint32_t apex =
        corner < 4 ? mesh_.vertex_index(cell, corner) : draft_.add_vertex(cell_centre(mesh_, cell));
    for (const Triangle &base : surface)
      if (!has(base, apex)) {
        const std::array<std::uint32_t, 4> vertices{apex, base[0], base[1], base[2]};
        draft_.add_cell(draft_.sources[cell], vertices.data());
      }
    return true;
  }

  Draft &draft_;
  const Mesh &mesh_;
  const std::vector<Point> &points_;
  const std::vector<Contact> &contacts_;
  std::map<Edge, std::set<std::uint32_t>> on_edges_;
  std::map<std::uint32_t, std::set<std::uint32_t>> in_faces_; ///< by side
  std::map<std::uint32_t, Triangles> shared_;                 ///< by side: what it has in common with others
  std::vector<Draft::Face> new_faces_;
};
} // namespace

bool make_conforming(Draft &draft, const std::vector<Contact> &contacts) {
  assert(draft.mesh.shape.simplex && "only simplices can be split locally");
  return Overlay(draft, contacts).apply();
}

} // namespace bidomain_dg
