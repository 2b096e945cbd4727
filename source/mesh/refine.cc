#include "topology.h"

#include <algorithm>
#include <cassert>
#include <unordered_map>

namespace bidomain_dg {
namespace {
/// A child's vertex is the mean of some of its parent's: bit v stands for vertex v.
using VertexSet = unsigned;
/// [child * n_vertices + v]. Children have their parent's handedness.
using Pattern = std::vector<VertexSet>;

Pattern hypercube_pattern(unsigned n_vertices) {
  Pattern pattern(n_vertices * n_vertices);
  for (unsigned child = 0; child < n_vertices; ++child)
    for (unsigned v = 0; v < n_vertices; ++v)
      for (unsigned parent = 0; parent < n_vertices; ++parent)
        if (((parent ^ child) & ~(child ^ v)) == 0)
          pattern[child * n_vertices + v] |= 1U << parent;
  return pattern;
}

/// The four corners, and the octahedron between them cut along the diagonal from the middle of edge (0, b).
/// The vertices (0, b, c, d) are an even permutation.
Pattern tetrahedron_pattern(VertexSet b, VertexSet c, VertexSet d) {
  constexpr VertexSet a = 1;
  Pattern pattern;
  for (const VertexSet corner : {a, b, c, d})
    pattern.insert(pattern.end(), {corner | a, corner | b, corner | c, corner | d});
  const std::array<VertexSet, 4> ring{a | c, a | d, b | d, b | c};
  for (unsigned k = 0; k < 4; ++k)
    pattern.insert(pattern.end(), {a | b, c | d, ring[k], ring[(k + 1) % 4]});
  return pattern;
}

std::vector<Pattern> patterns_for(const CellShape &shape) {
  if (!shape.simplex)
    return {hypercube_pattern(shape.n_vertices())};
  if (shape.dim == 2)
    return {{1, 3, 5, 3, 2, 6, 5, 6, 4, 6, 5, 3}};
  return {tetrahedron_pattern(2, 4, 8), tetrahedron_pattern(4, 8, 2), tetrahedron_pattern(8, 2, 4)};
}

unsigned shortest_diagonal(const Mesh &mesh, std::size_t cell) {
  assert(mesh.shape.simplex && mesh.shape.dim == 3 && "only a tetrahedron has a choice of diagonals");
  unsigned best = 0;
  double shortest = HUGE_VAL;
  for (unsigned k = 0; k < 3; ++k) {
    const double length = norm((mesh.vertex(cell, 0) - mesh.vertex(cell, 1 + (k + 1) % 3)) +
                               (mesh.vertex(cell, 1 + k) - mesh.vertex(cell, 1 + (k + 2) % 3)));
    if (length < (1 - 1e-6) * shortest) { // round-off must not decide a tie
      shortest = length;
      best = k;
    }
  }
  return best;
}

/// Makes each new vertex once, whichever cell asks for it.
class Midpoints {
public:
  Midpoints(const Mesh &coarse, Mesh &fine) : coarse_(coarse), fine_(fine) {}

  std::uint32_t vertex(std::size_t cell, VertexSet set) {
    parents_.clear();
    for (unsigned v = 0; v < coarse_.shape.n_vertices(); ++v)
      if ((set >> v) & 1U)
        parents_.push_back(coarse_.vertex_index(cell, v));
    if (parents_.size() == 1)
      return parents_[0];
    assert((parents_.size() == 2 || parents_.size() == 4 || parents_.size() == 8) &&
           "a new vertex is the centre of an edge, a square or a cube");
    // An edge, square or cube is known by its lowest vertex and the one diagonally across.
    const std::size_t lowest = std::min_element(parents_.begin(), parents_.end()) - parents_.begin();
    const std::uint64_t key =
        (std::uint64_t{parents_[lowest]} << 32U) | parents_[parents_.size() - 1 - lowest];
    const auto [entry, is_new] = known_[parents_.size() / 4].try_emplace(key, fine_.vertices.size());
    if (is_new) {
      append_mean(fine_.vertices);
      for (std::vector<double> &function : fine_.vertex_functions)
        append_mean(function);
    }
    return entry->second;
  }

private:
  /// Adds in pairs, so that equal values have exactly that value as their mean.
  template <typename T>
  void append_mean(std::vector<T> &values) const {
    std::array<T, 8> means{};
    for (std::size_t i = 0; i < parents_.size(); ++i)
      means[i] = values[parents_[i]];
    for (std::size_t n = parents_.size() / 2; n > 0; n /= 2)
      for (std::size_t i = 0; i < n; ++i)
        means[i] = 0.5 * (means[2 * i] + means[2 * i + 1]);
    values.push_back(means[0]);
  }

  const Mesh &coarse_;
  Mesh &fine_;
  std::vector<std::uint32_t> parents_;
  std::array<std::unordered_map<std::uint64_t, std::uint32_t>, 3> known_;
};

template <typename T>
std::vector<T> repeated(const std::vector<T> &values, unsigned times) {
  std::vector<T> result;
  result.reserve(values.size() * times);
  for (const T &value : values)
    result.insert(result.end(), times, value);
  return result;
}

/// A linear or multilinear function at a child's vertex, from its values at the parent's.
template <typename T>
T mean_over(VertexSet set, const T *of_corners) {
  T sum{};
  double count = 0;
  for (unsigned v = 0; (set >> v) != 0; ++v)
    if ((set >> v) & 1U) {
      sum += of_corners[v];
      ++count;
    }
  return (1 / count) * sum;
}

void split_link_cell(const LinkCell &part, const Pattern &pattern, Mesh &fine) {
  const unsigned n = fine.shape.n_vertices(), n_children = 1U << fine.shape.dim;
  for (unsigned child = 0; child < n_children; ++child) {
    fine.link_cells.push_back({part.cell * n_children + child, part.end, {}});
    for (unsigned v = 0; v < n; ++v)
      fine.link_cells.back().hat[v] = mean_over(pattern[child * n + v], part.hat.data());
  }
}

void split_facet(const Mesh::Facet &facet, const Pattern &pattern, const CellShape &shape,
                 std::vector<Mesh::Facet> &children) {
  const unsigned n_faces = shape.n_faces(), n_child_sides = n_faces << shape.dim;
  VertexSet parent_face = 0;
  for (unsigned k = 0; k < shape.n_face_vertices(); ++k)
    parent_face |= 1U << shape.face_vertex(facet.side % n_faces, k);
  for (unsigned side = 0; side < n_child_sides; ++side) {
    VertexSet span = 0;
    for (unsigned k = 0; k < shape.n_face_vertices(); ++k)
      span |= pattern[side / n_faces * shape.n_vertices() + shape.face_vertex(side % n_faces, k)];
    if (span == parent_face)
      children.push_back({facet.side / n_faces * n_child_sides + side, facet.tag});
  }
}

Mesh refine_once(const Mesh &coarse) {
  const unsigned n_children = 1U << coarse.shape.dim;
  Mesh fine;
  fine.shape = coarse.shape;
  fine.spacedim = coarse.spacedim;
  fine.file = coarse.file;
  fine.origin = coarse.origin;
  fine.links = coarse.links;
  fine.cell_tag_names = coarse.cell_tag_names;
  fine.facet_tag_names = coarse.facet_tag_names;
  fine.vertices = coarse.vertices;
  fine.vertex_functions = coarse.vertex_functions;
  fine.cell_tags = repeated(coarse.cell_tags, n_children);
  fine.fibres = repeated(coarse.fibres, n_children);
  fine.sheets = repeated(coarse.sheets, n_children);
  fine.file_cell_numbers = repeated(coarse.file_cell_numbers, n_children);

  const std::vector<Pattern> patterns = patterns_for(coarse.shape);
  const auto pattern_of = [&](std::size_t cell) -> const Pattern & {
    return patterns[patterns.size() > 1 ? shortest_diagonal(coarse, cell) : 0];
  };
  Midpoints midpoints(coarse, fine);
  fine.cell_vertices.reserve(coarse.cell_vertices.size() * n_children);
  for (std::size_t cell = 0; cell < coarse.n_cells(); ++cell)
    for (const VertexSet set : pattern_of(cell))
      fine.cell_vertices.push_back(midpoints.vertex(cell, set));
  for (const auto facets : {&Mesh::facets, &Mesh::further_facets})
    for (const Mesh::Facet &facet : coarse.*facets)
      split_facet(facet, pattern_of(facet.side / coarse.shape.n_faces()), fine.shape, fine.*facets);
  for (const FurtherTag &further : coarse.further_cell_tags)
    for (unsigned child = 0; child < n_children; ++child)
      fine.further_cell_tags.push_back({further.index * n_children + child, further.tag});
  const unsigned n = coarse.shape.n_vertices();
  for (const auto vectors : {&Mesh::corner_fibres, &Mesh::corner_sheets}) {
    (fine.*vectors).reserve((coarse.*vectors).size() * n_children);
    for (std::size_t cell = 0; cell < (coarse.*vectors).size() / n; ++cell)
      for (const VertexSet set : pattern_of(cell))
        (fine.*vectors).push_back(mean_over(set, &(coarse.*vectors)[cell * n]));
  }
  for (const LinkCell &part : coarse.link_cells)
    split_link_cell(part, pattern_of(part.cell), fine);
  assert(fine.cell_vertices.size() == fine.n_cells() * n && "every child has all of its vertices");
  assert(fine.facets.size() == coarse.facets.size() * n_children / 2 && "a face splits into 2^(dim - 1)");
  return fine;
}
} // namespace

Mesh refine(Mesh mesh, unsigned times) {
  require_countable(mesh.n_cells() * std::pow(1U << mesh.shape.dim, times),
                    "After " + std::to_string(times) + " refinements the mesh", "Use fewer Refinements.");
  for (unsigned level = 0; level < times; ++level) {
    mesh = refine_once(mesh);
    connect(mesh);
  }
  return mesh;
}

} // namespace bidomain_dg
