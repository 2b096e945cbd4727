#include <bidomain_dg/fem/quadrature.h>
#include <bidomain_dg/fem/subdivision.h>

#include <algorithm>
#include <cassert>
#include <map>
#include <memory>
#include <numeric>

namespace bidomain_dg {
namespace {
using Indices = std::array<long, 3>;
Indices rounded_indices(const Point &x) {
  return {std::lround(x[0]), std::lround(x[1]), std::lround(x[2])};
}
} // namespace

std::vector<std::vector<unsigned>> Subdivision::of_unit_cube(CellShape shape) {
  std::vector<unsigned> order(shape.simplex ? shape.dim : shape.n_vertices());
  std::iota(order.begin(), order.end(), 0);
  if (!shape.simplex)
    return {order};
  std::vector<std::vector<unsigned>> cells;
  do {
    std::vector<unsigned> &corners = cells.emplace_back(1, 0);
    for (const unsigned axis : order)
      corners.push_back(corners.back() | 1U << axis);
  } while (std::next_permutation(order.begin(), order.end()));
  return cells;
}

const Subdivision &Subdivision::of(CellShape shape, unsigned parts, unsigned diagonal) {
  static std::map<std::array<unsigned, 4>, std::unique_ptr<Subdivision>> known;
  diagonal = parts > 1 ? diagonal : 0;
  std::unique_ptr<Subdivision> &entry = known[{shape.dim, shape.simplex, parts, diagonal}];
  if (!entry)
    entry.reset(new Subdivision(shape, parts, diagonal));
  return *entry;
}

Point Subdivision::direction_of(unsigned diagonal) {
  const auto vertex = [&](unsigned k) { return CellShape{3, true}.vertex(paths.at(diagonal)[k]); };
  return (vertex(1) - vertex(0)) + (vertex(3) - vertex(2));
}

Subdivision::Subdivision(CellShape shape, unsigned parts, unsigned diagonal)
    : shape(shape), parts(parts), diagonal(diagonal), nodes(lattice_points(shape, parts)),
      path_(paths.at(diagonal)) {
  assert((diagonal == 0 || (shape.simplex && shape.dim == 3)) && "only a tetrahedron has a choice");
  make_children();
  if (shape.dim > 1)
    connect();
}

Point Subdivision::to_lattice(const Point &xi) const {
  if (!shape.simplex)
    return parts * xi;
  Point y;
  for (unsigned a = 0; a < shape.dim; ++a)
    for (unsigned k = a + 1; k <= shape.dim; ++k)
      y[a] += parts * shape.hat(path_[k], xi);
  return y;
}

std::size_t Subdivision::key_of(const Point &y) const {
  std::size_t key = 0;
  Point within;
  for (unsigned a = 0; a < shape.dim; ++a) {
    const double whole = std::clamp(std::floor(y[a]), 0.0, parts - 1.0);
    within[a] = y[a] - whole;
    key = key * parts + static_cast<std::size_t>(whole);
  }
  // Kuhn's simplices differ in the order of the coordinates within their cube.
  for (unsigned a = 0; a < shape.dim && shape.simplex; ++a)
    for (unsigned b = 0; b < a; ++b)
      key = 2 * key + (within[b] < within[a] ? 1 : 0);
  return key;
}

void Subdivision::make_children() {
  std::map<Indices, std::uint32_t> numbers;
  for (const Point &node : nodes)
    numbers.emplace(rounded_indices(to_lattice(node)), numbers.size());
  const std::vector<std::vector<unsigned>> cells = of_unit_cube(shape);
  for (const Point &node : nodes)
    for (const std::vector<unsigned> &cell : cells) {
      std::vector<std::uint32_t> own;
      Point centre;
      for (const unsigned corner : cell) {
        const Point y = to_lattice(node) + CellShape{shape.dim, false}.vertex(corner);
        if (const auto found = numbers.find(rounded_indices(y)); found != numbers.end())
          own.push_back(found->second);
        centre += (1.0 / cell.size()) * y;
      }
      if (own.size() < cell.size())
        continue;
      const std::size_t key = key_of(centre);
      child_of_key_.resize(std::max(child_of_key_.size(), key + 1));
      child_of_key_[key] = n_children();
      std::sort(own.begin(), own.end());
      corners.insert(corners.end(), own.begin(), own.end());
    }
  assert(n_children() == std::pow(parts, shape.dim) && "the children fill their parent");
}

void Subdivision::connect() {
  const unsigned n_faces = shape.n_faces(), n = shape.n_face_vertices();
  // A face is known by the sum of its corners.
  const auto key = [&](const Point &centre) { return rounded_indices(n * parts * centre); };
  std::map<Indices, std::uint32_t> first_sides;
  opposite_side.assign(n_children() * n_faces, LocalMesh::boundary);
  const Point middle = cell_centre(face_shape(shape));
  for (std::uint32_t side = 0; side < opposite_side.size(); ++side) {
    const Point centre = to_parent(side / n_faces, face_point(shape, side % n_faces, middle));
    if (const auto [entry, is_first] = first_sides.try_emplace(key(centre), side); !is_first)
      opposite_side[opposite_side[side] = entry->second] = side;
  }
  const Subdivision &pieces = of(face_shape(shape), parts);
  on_faces.resize(n_faces);
  for (unsigned face = 0; face < n_faces; ++face)
    for (std::size_t piece = 0; piece < pieces.n_children(); ++piece)
      on_faces[face].push_back(first_sides.at(key(face_point(shape, face, pieces.to_parent(piece, middle)))));
}

Point Subdivision::to_parent(std::size_t child, const Point &xi) const {
  assert(child < n_children());
  const std::uint32_t *own = &corners[child * shape.n_vertices()];
  Point x = nodes[own[0]];
  for (unsigned a = 0; a < shape.dim; ++a)
    x += xi[a] * (nodes[own[shape.simplex ? a + 1 : 1U << a]] - nodes[own[0]]);
  return x;
}

Point Subdivision::to_child(std::size_t child, const Point &xi) const {
  const Point origin = to_parent(child, {});
  std::array<Point, 3> edges{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  for (unsigned a = 0; a < shape.dim; ++a)
    edges[a] = to_parent(child, edges[a]) - origin;
  const double determinant = dot(edges[0], cross(edges[1], edges[2]));
  Point local;
  for (unsigned a = 0; a < shape.dim; ++a)
    local[a] = dot(xi - origin, cross(edges[(a + 1) % 3], edges[(a + 2) % 3])) / determinant;
  return local;
}

PointInCell Subdivision::find(const Point &xi) const {
  // A point on the parent's boundary, or just outside, is drawn in for the search.
  Point inside;
  double sum = 0;
  for (unsigned a = 0; a < shape.dim; ++a)
    sum += inside[a] = std::clamp(xi[a], 0.0, 1.0);
  inside = (shape.simplex && sum > 1 ? 1 / sum : 1) * inside;
  inside += 1e-7 * (cell_centre(shape) - inside);
  const std::uint32_t child = child_of_key_.at(key_of(to_lattice(inside)));
  return {child, to_child(child, xi)};
}

} // namespace bidomain_dg
