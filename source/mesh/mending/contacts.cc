#include "contacts.h"

#include "../cell_geometry.h"

#include <cassert>

namespace bidomain_dg {
namespace {
/// As a part of a cell's least height. It allows for coordinates of six digits or in single precision.
constexpr double relative_tolerance = 2e-3;

struct OuterSide {
  std::uint32_t side;
  unsigned n;
  std::array<Point, 4> corners; ///< going round
  Point centre, outward;
  double size = 0, tolerance;
  BoundingBox box;

  OuterSide(const Mesh &mesh, std::uint32_t side) : side(side), n(mesh.shape.n_face_vertices()) {
    const std::vector<std::uint32_t> ring = ring_of(mesh, side);
    const std::size_t cell = side / mesh.shape.n_faces();
    const CellGeometry geometry = cell_geometry(mesh, cell);
    tolerance = relative_tolerance * geometry.quality * geometry.longest_edge;
    for (unsigned k = 0; k < n; ++k) {
      corners[k] = mesh.vertices[ring[k]];
      centre += (1.0 / n) * corners[k];
      for (const double margin : {-tolerance, tolerance})
        box.add(corners[k] + Point(margin, margin, margin));
    }
    const Point away = centre - cell_centre(mesh, cell), along = corners[1] - corners[0];
    const Point area = cross(corners[2] - corners[0], corners[n - 1] - corners[1]);
    size = norm(n == 2 ? along : area);
    outward = unit(n == 2 ? cross(along, cross(away, along)) : dot(area, away) * area);
  }

  const Point &next(unsigned k) const { return corners[(k + 1) % n]; }
  template <typename Test>
  bool all_corners(const Test &test) const {
    return std::all_of(corners.begin(), corners.begin() + n, test);
  }
};

bool edges_overlap(const OuterSide &longer, const OuterSide &other, double tolerance) {
  const Point &start = longer.corners[0], along = unit(longer.corners[1] - start);
  const double first = dot(other.corners[0] - start, along), second = dot(other.corners[1] - start, along);
  return other.all_corners([&](const Point &x) { return norm(cross(x - start, along)) <= tolerance; }) &&
         std::min(std::max(first, second), longer.size) - std::max(std::min(first, second), 0.0) > tolerance;
}

/// Whether all of the other face lies beyond an edge of this one, as seen along this one's normal.
bool an_edge_separates(const OuterSide &face, const OuterSide &other, double tolerance) {
  for (unsigned k = 0; k < face.n; ++k) {
    const Point across = cross(face.next(k) - face.corners[k], face.outward);
    const Point inward = unit(dot(across, face.centre - face.corners[k]) * across);
    if (other.all_corners([&](const Point &x) { return dot(x - face.corners[k], inward) <= tolerance; }))
      return true;
  }
  return false;
}

bool faces_overlap(const OuterSide &larger, const OuterSide &other, double tolerance) {
  bool touches = other.all_corners(
      [&](const Point &x) { return std::abs(dot(x - larger.centre, larger.outward)) <= tolerance; });
  // A warped face has no plane, but its edges are straight.
  for (unsigned k = 0; k < larger.n && !touches; ++k)
    touches = !other.all_corners(
        [&](const Point &x) { return !is_within_edge(x, larger.corners[k], larger.next(k), tolerance); });
  return touches && !an_edge_separates(larger, other, tolerance) &&
         !an_edge_separates(other, larger, tolerance);
}

std::optional<Contact> contact_of(const Mesh &mesh, const OuterSide &a, const OuterSide &b) {
  // Cells that touch face each other, except that a surface may have a crease there.
  if (dot(a.outward, b.outward) > (mesh.spacedim > mesh.shape.dim ? 0.9 : -0.9) ||
      a.side / mesh.shape.n_faces() == b.side / mesh.shape.n_faces())
    return {};
  const double tolerance = std::min(a.tolerance, b.tolerance);
  const bool matches = a.all_corners([&](const Point &x) {
    return !b.all_corners([&](const Point &y) { return norm(x - y) > tolerance; });
  });
  const auto overlap = a.n == 2 ? edges_overlap : faces_overlap;
  if (matches || (a.size >= b.size ? overlap(a, b, tolerance) : overlap(b, a, tolerance)))
    return Contact{{std::min(a.side, b.side), std::max(a.side, b.side)}, matches, tolerance};
  return {};
}

/// A binary tree of bounding boxes. Each node has a range of the sides, and its children the two halves.
class BoxTree {
public:
  explicit BoxTree(std::vector<OuterSide> &sides) : sides_(sides) { build(1, 0, sides.size()); }

  /// Visits the sides after this one whose boxes meet its own.
  template <typename Visit>
  void for_later_neighbours(std::size_t index, const Visit &visit) const {
    search(1, 0, sides_.size(), index, visit);
  }

private:
  static constexpr std::size_t leaf_size = 8;

  static bool meet(const BoundingBox &a, const BoundingBox &b) {
    for (unsigned axis = 0; axis < 3; ++axis)
      if (a.upper[axis] < b.lower[axis] || b.upper[axis] < a.lower[axis])
        return false;
    return true;
  }

  void build(std::size_t node, std::size_t begin, std::size_t end) {
    BoundingBox box;
    for (std::size_t i = begin; i < end; ++i)
      for (const Point &corner : {sides_[i].box.lower, sides_[i].box.upper})
        box.add(corner);
    boxes_.resize(std::max(boxes_.size(), node + 1));
    boxes_[node] = box;
    if (end - begin <= leaf_size)
      return;
    const std::size_t middle = (begin + end) / 2;
    std::nth_element(sides_.begin() + begin, sides_.begin() + middle, sides_.begin() + end,
                     [axis = box.longest_axis()](const OuterSide &a, const OuterSide &b) {
                       return a.centre[axis] < b.centre[axis];
                     });
    build(2 * node, begin, middle);
    build(2 * node + 1, middle, end);
  }

  template <typename Visit>
  void search(std::size_t node, std::size_t begin, std::size_t end, std::size_t index,
              const Visit &visit) const {
    if (end <= index + 1 || !meet(boxes_[node], sides_[index].box))
      return;
    if (end - begin > leaf_size) {
      search(2 * node, begin, (begin + end) / 2, index, visit);
      search(2 * node + 1, (begin + end) / 2, end, index, visit);
      return;
    }
    for (std::size_t i = std::max(begin, index + 1); i < end; ++i)
      if (meet(sides_[i].box, sides_[index].box))
        visit(sides_[i]);
  }

  std::vector<OuterSide> &sides_;
  std::vector<BoundingBox> boxes_;
};
} // namespace

std::vector<std::uint32_t> ring_of(const Mesh &mesh, std::uint32_t side) {
  const unsigned n_faces = mesh.shape.n_faces();
  std::vector<std::uint32_t> ring(mesh.shape.n_face_vertices());
  for (unsigned k = 0; k < ring.size(); ++k)
    ring[k] = mesh.vertex_index(side / n_faces, mesh.shape.face_vertex(side % n_faces, k));
  if (ring.size() == 4) // CellShape goes row by row
    std::swap(ring[2], ring[3]);
  return ring;
}

bool is_within_edge(const Point &x, const Point &a, const Point &b, double tolerance) {
  const Point along = unit(b - a);
  return dot(x - a, along) > tolerance && dot(b - x, along) > tolerance &&
         norm(cross(x - a, along)) <= tolerance;
}

std::vector<Contact> find_contacts(const Mesh &mesh) {
  assert(mesh.opposite_side.size() == mesh.n_cells() * mesh.shape.n_faces() && "a connected mesh");
  std::vector<OuterSide> sides;
  for (std::uint32_t side = 0; side < mesh.opposite_side.size(); ++side)
    if (mesh.opposite_side[side] == Mesh::boundary)
      sides.emplace_back(mesh, side);
  const BoxTree tree(sides);
  std::vector<Contact> contacts;
  for (std::size_t index = 0; index < sides.size(); ++index)
    tree.for_later_neighbours(index, [&](const OuterSide &other) {
      if (const std::optional<Contact> contact = contact_of(mesh, sides[index], other))
        contacts.push_back(*contact);
    });
  std::sort(contacts.begin(), contacts.end(),
            [](const Contact &a, const Contact &b) { return a.sides < b.sides; });
  return contacts;
}

} // namespace bidomain_dg
