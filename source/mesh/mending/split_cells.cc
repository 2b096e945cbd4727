// A solid element becomes the cone from one point over the triangles of its surface. If each quadrilateral is
// cut through its first vertex in some global order, the element's own first vertex can be that point
// (Dompierre, Labbe, Vallet and Camarero, 8th International Meshing Roundtable, 1999).
#include "../polygon.h"
#include "draft.h"

#include <bidomain_dg/base/error.h>

#include <cassert>

namespace bidomain_dg {
namespace {
using Ring = std::vector<std::uint32_t>;
constexpr double flat = 1e-9;

/// The corners of each face. All faces go round the same way, as seen from outside.
const std::vector<Ring> &faces_of(ElementKind kind) {
  static const std::map<ElementKind, std::vector<Ring>> faces{
      {ElementKind::tetrahedron, {{0, 2, 1}, {0, 1, 3}, {1, 2, 3}, {0, 3, 2}}},
      {ElementKind::hexahedron,
       {{0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}}},
      {ElementKind::prism, {{0, 2, 1}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}}},
      {ElementKind::pyramid, {{0, 3, 2, 1}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}}}};
  return faces.at(kind);
}

[[noreturn]] void refuse_twisted(const Draft &draft, std::uint32_t element) {
  throw input_error(draft.file.path + ": " + draft.name_cells({element}) +
                    " is degenerate: it is twisted, or crosses itself. Correct the order of its vertices, or "
                    "remesh there.");
}

class SolidSplitter {
public:
  explicit SolidSplitter(Draft &draft)
      : draft_(draft), elements_(draft.file.cells()), points_(draft.mesh.vertices) {
    std::vector<char> on_quadrilateral(points_.size());
    for (std::size_t element = 0; element < elements_.size(); ++element)
      if (elements_.kinds[element] != ElementKind::tetrahedron)
        for (std::size_t k = elements_.starts[element]; k < elements_.starts[element + 1]; ++k)
          on_quadrilateral[elements_.vertices[k]] = 1;
    for (std::size_t element = 0; element < elements_.size(); ++element)
      for (const Ring &face : faces_of(elements_.kinds[element])) {
        const auto corner = [&](unsigned k) { return elements_.corners(element)[face[k]]; };
        if (face.size() == 3 && on_quadrilateral[corner(0)] && on_quadrilateral[corner(1)] &&
            on_quadrilateral[corner(2)])
          triangular_faces_.push_back(key_of(corner(0), corner(1), corner(2)));
      }
    std::sort(triangular_faces_.begin(), triangular_faces_.end());
  }

  void split(std::uint32_t element) {
    const std::uint32_t *corners = elements_.corners(element);
    if (elements_.kinds[element] == ElementKind::tetrahedron)
      return draft_.add_cell(element, corners);
    const unsigned n = n_corners(elements_.kinds[element]);
    find_surface(element);
    Point centre;
    for (unsigned k = 0; k < n; ++k)
      centre += (1.0 / n) * points_[corners[k]];
    const Cone central = cone(centre, no_vertex);

    std::uint32_t apex = corners[0];
    double best = -HUGE_VAL;
    for (unsigned k = 0; k < n; ++k)
      if (const double worst = cone(points_[corners[k]], corners[k]).worst; worst > best + flat) {
        best = worst;
        apex = corners[k];
      }
    if (central.is_flat) { // mend_cells() drops it
      const std::array<std::uint32_t, 4> nothing{apex, apex, apex, apex};
      draft_.add_cell(element, nothing.data());
    } else if (!(std::max(best, central.worst) > flat))
      refuse_twisted(draft_, element);
    else if (best < 0.1 * central.worst) // a vertex at the centre doubles the cells, so it must gain much
      apex = draft_.add_vertex(centre);
    for (const Triangle &base : surface_)
      if (std::count(base.begin(), base.end(), apex) == 0) {
        const std::array<std::uint32_t, 4> cell{apex, base[0], base[1], base[2]};
        draft_.add_cell(element, cell.data());
      }
  }

private:
  Point normal(std::uint32_t a, std::uint32_t b, std::uint32_t c) const {
    return cross(points_[b] - points_[a], points_[c] - points_[a]);
  }

  /// Whether to cut from corner 0 to corner 2. It depends only on what both neighbours see.
  bool cuts_first_diagonal(const Ring &q) const {
    for (unsigned k = 0; k < 4; ++k) // tetrahedra may abut it without a pyramid between
      if (std::binary_search(triangular_faces_.begin(), triangular_faces_.end(),
                             key_of(q[k], q[(k + 1) % 4], q[(k + 2) % 4])))
        return k % 2 == 0;
    const auto folds = [&](unsigned k) {
      return dot(normal(q[k], q[k + 1], q[k + 2]), normal(q[k], q[k + 2], q[(k + 3) % 4])) <= 0;
    };
    if (folds(0) != folds(1))
      return folds(1);
    // The order is along a skew direction and not by number, so that the two sides of a seam agree too.
    const auto place = [&](std::uint32_t v) { return std::pair(dot(points_[v], {1, 0.7549, 0.5698}), v); };
    return std::min(place(q[0]), place(q[2])) < std::min(place(q[1]), place(q[3]));
  }

  /// A repeated vertex turns a quadrilateral into a triangle, or a face into none.
  void find_surface(std::uint32_t element) {
    surface_.clear();
    const auto add = [&](std::uint32_t a, std::uint32_t b, std::uint32_t c) {
      if (a != b && b != c && c != a)
        surface_.push_back({a, b, c});
    };
    for (Ring q : faces_of(elements_.kinds[element])) {
      for (std::uint32_t &corner : q)
        corner = elements_.corners(element)[corner];
      if (q.size() == 4 && !cuts_first_diagonal(q))
        std::rotate(q.begin(), q.begin() + 1, q.end());
      add(q[0], q[1], q[2]);
      if (q.size() == 4)
        add(q[0], q[2], q[3]);
    }
  }

  struct Cone {
    double worst; ///< the least volume over cubed length; negative if the tetrahedra differ in sign
    bool is_flat;
  };
  Cone cone(const Point &tip, std::uint32_t apex) const {
    double lowest = HUGE_VAL, highest = -HUGE_VAL;
    for (const Triangle &base : surface_) {
      if (std::count(base.begin(), base.end(), apex) > 0)
        continue;
      double length = 0;
      for (unsigned k = 0; k < 3; ++k)
        length = std::max(
            {length, norm(points_[base[k]] - tip), norm(points_[base[k]] - points_[base[(k + 1) % 3]])});
      const double volume = dot(normal(base[0], base[1], base[2]), points_[base[0]] - tip);
      const double shape = length > 0 ? volume / (length * length * length) : 0;
      lowest = std::min(lowest, shape);
      highest = std::max(highest, shape);
    }
    return {lowest > highest ? 0 : std::max(lowest, -highest), lowest >= -flat && highest <= flat};
  }

  Draft &draft_;
  const FileMesh::Elements &elements_;
  const std::vector<Point> &points_;
  std::vector<FaceKey> triangular_faces_; ///< sorted; those that could be half of a quadrilateral
  std::vector<Triangle> surface_;         ///< of the element in hand
};
} // namespace

void split_into_simplices(Draft &draft) {
  assert(draft.mesh.shape.simplex && draft.sources.empty() && "an empty mesh of simplices");
  const FileMesh::Elements &elements = draft.file.cells();
  if (draft.mesh.shape.dim == 3) {
    SolidSplitter splitter(draft);
    for (std::uint32_t element = 0; element < elements.size(); ++element)
      splitter.split(element);
    return;
  }
  for (std::uint32_t element = 0; element < elements.size(); ++element) {
    const std::uint32_t *corners = elements.corners(element);
    if (elements.kinds[element] == ElementKind::triangle) {
      draft.add_cell(element, corners);
      continue;
    }
    const auto triangles = triangulate(draft.mesh.vertices, {corners, corners + 4});
    if (!triangles)
      refuse_twisted(draft, element);
    for (const Triangle &triangle : *triangles)
      draft.add_cell(element, triangle.data());
  }
}

} // namespace bidomain_dg
