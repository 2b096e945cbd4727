#include <bidomain_dg/analysis/lattice.h>

#include <bidomain_dg/solver/vector_algebra.h>

#include <cassert>
#include <limits>
#include <map>

namespace bidomain_dg {
namespace {
/// The number of each node of a lattice, by its position.
class NodeNumbers {
public:
  NodeNumbers(CellShape shape, unsigned n) : n_(n) {
    for (const Point &xi : lattice_points(shape, n))
      numbers_.emplace(indices(xi), numbers_.size());
  }
  bool has(const Point &xi) const { return numbers_.count(indices(xi)) > 0; }
  std::uint32_t operator()(const Point &xi) const { return numbers_.at(indices(xi)); }

private:
  std::array<long, 3> indices(const Point &xi) const {
    return {std::lround(n_ * xi[0]), std::lround(n_ * xi[1]), std::lround(n_ * xi[2])};
  }

  unsigned n_;
  std::map<std::array<long, 3>, std::uint32_t> numbers_;
};

/// The corners of the linear cells that start at the origin, in VTK's order and right-handed. Simplices are
/// Freudenthal's, whose edges run along the reference cell's own.
std::vector<std::vector<Point>> patterns(CellShape shape) {
  if (!shape.simplex) {
    std::vector<Point> corners;
    for (unsigned v = 0; v < shape.n_vertices(); ++v)
      corners.push_back(shape.vertex(v ^ (v >> 1U & 1U)));
    return {corners};
  }
  std::vector<std::vector<Point>> simplices;
  std::array<unsigned, 3> order{0, 1, 2};
  do {
    std::vector<Point> &corners = simplices.emplace_back(1);
    for (unsigned k = 0; k < shape.dim; ++k)
      corners.push_back(corners.back() + shape.vertex(order[k] + 1) - shape.vertex(order[k]));
    if (dot(cross(corners[1], corners[2]), shape.dim == 3 ? corners[3] : Point(0, 0, 1)) < 0)
      std::swap(corners[1], corners[2]);
  } while (std::next_permutation(order.begin(), order.begin() + shape.dim));
  return simplices;
}

/// The corners of the linear cells in a reference cell, end to end.
std::vector<std::uint32_t> cut_into_linear_cells(CellShape shape, unsigned n) {
  const NodeNumbers numbers(shape, n);
  std::vector<std::uint32_t> corners;
  for (const std::vector<Point> &pattern : patterns(shape))
    for (const Point &start : lattice_points(shape, n)) {
      const auto corner = [&](const Point &offset) { return start + (1.0 / n) * offset; };
      if (std::all_of(pattern.begin(), pattern.end(), [&](const Point &x) { return numbers.has(corner(x)); }))
        for (const Point &offset : pattern)
          corners.push_back(numbers(corner(offset)));
    }
  return corners;
}
} // namespace

Lattice::Lattice(const Space &space, unsigned n)
    : mesh(space.mesh), degree(space.element.degree), intervals(n), nodes(lattice_points(mesh.shape, n)),
      from_coefficients(CellMap<float>::to_lattice(space.element, n)),
      hats_(nodes.size(), mesh.shape.n_vertices()) {
  for (unsigned i = 0; i < hats_.rows; ++i)
    for (unsigned v = 0; v < hats_.columns; ++v)
      hats_(i, v) = mesh.shape.hat(v, nodes[i]);
}

const Lattice::NodesInCells &Lattice::nodes_in(const Subdivision &subdivision, const Element &element) const {
  const auto [entry, is_new] = nodes_in_.try_emplace({&subdivision, element.degree});
  NodesInCells &result = entry->second;
  if (!is_new)
    return result;
  std::multimap<std::uint32_t, std::uint32_t> by_cell;
  for (std::uint32_t node = 0; node < n_nodes(); ++node)
    by_cell.emplace(subdivision.find(nodes[node]).cell, node);
  std::vector<Point> points;
  for (const auto [cell, node] : by_cell) {
    result.first.resize(cell + 1, result.nodes.size());
    result.nodes.push_back(node);
    points.push_back(subdivision.to_child(cell, nodes[node]));
  }
  result.first.resize(subdivision.n_children() + 1, result.nodes.size());
  result.basis = element.values(points);
  return result;
}

std::vector<float> Lattice::sample(const GridField &field, const std::vector<std::uint32_t> &cells) const {
  const PatchGrid &grid = *field.grid;
  const CellField whole = field.on_patches(degree);
  const std::size_t n = from_coefficients.n_in();
  std::vector<double> coefficients(std::max<std::size_t>(n, field.elements->highest().n_dofs));
  std::vector<float> batch(lanes<float> * n), values(cells.size() * n_nodes());
  for_each_batch<float>(cells.size(), [&](std::size_t first, unsigned count) {
    for (unsigned k = 0; k < count; ++k)
      if (contains(grid.resolution(cells[first + k]))) {
        whole(cells[first + k], coefficients.data());
        std::copy_n(coefficients.begin(), n, &batch[k * n]);
      }
    from_coefficients.apply(count, batch.data(), &values[first * n_nodes()]);
  });
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (contains(grid.resolution(cells[k])))
      continue;
    const std::size_t first = grid.first_cell(cells[k]);
    const NodesInCells &inside = nodes_in(grid.subdivision(cells[k]), field.elements->of(first));
    for (std::size_t child = 0; child + 1 < inside.first.size(); ++child)
      for (std::size_t j = inside.first[child]; j < inside.first[child + 1]; ++j) {
        if (j == inside.first[child])
          field.on_cells(first + child, coefficients.data());
        values[k * n_nodes() + inside.nodes[j]] = local_dot(&inside.basis.entries[j * inside.basis.columns],
                                                            coefficients.data(), inside.basis.columns);
      }
  }
  return values;
}

std::vector<float> Lattice::sample_where(const GridField &field, const std::vector<char> &chosen) const {
  assert(chosen.size() == mesh.n_cells() && "one mark for each cell");
  std::vector<std::uint32_t> cells;
  for (std::uint32_t cell = 0; cell < mesh.n_cells(); ++cell)
    if (chosen[cell])
      cells.push_back(cell);
  std::vector<float> packed = sample(field, cells);
  if (packed.size() == size())
    return packed;
  std::vector<float> values(size(), std::numeric_limits<float>::quiet_NaN());
  for (std::size_t k = 0; k < cells.size(); ++k)
    std::copy_n(&packed[k * n_nodes()], n_nodes(), &values[std::size_t{cells[k]} * n_nodes()]);
  return values;
}

void Lattice::get_positions(std::size_t cell, Point *positions) const {
  const Point origin = mesh.vertex(cell, 0);
  std::array<Point, 8> edges;
  for (unsigned v = 1; v < hats_.columns; ++v)
    edges[v] = mesh.vertex(cell, v) - origin;
  for (unsigned i = 0; i < hats_.rows; ++i) {
    Point offset;
    for (unsigned v = 1; v < hats_.columns; ++v)
      offset += hats_(i, v) * edges[v];
    positions[i] = origin + offset;
  }
}

std::vector<std::uint32_t> Lattice::face_nodes(unsigned face) const {
  assert(face < mesh.shape.n_faces() && "a face of the reference cell");
  const NodeNumbers numbers(mesh.shape, intervals);
  std::vector<std::uint32_t> on_face;
  for (const Point &xi : lattice_points(face_shape(mesh.shape), intervals))
    on_face.push_back(numbers(face_point(mesh.shape, face, xi)));
  return on_face;
}

std::vector<std::uint32_t> Lattice::triangles(unsigned face) const {
  std::vector<std::uint32_t> corners = cut_into_linear_cells({2, mesh.shape.simplex}, intervals);
  if (mesh.shape.dim == 3) {
    const std::vector<std::uint32_t> on_face = face_nodes(face);
    for (std::uint32_t &corner : corners)
      corner = on_face[corner];
  }
  if (mesh.shape.simplex)
    return corners;
  std::vector<std::uint32_t> halves;
  for (std::size_t first = 0; first < corners.size(); first += 4)
    for (const unsigned k : {0, 1, 2, 0, 2, 3})
      halves.push_back(corners[first + k]);
  return halves;
}

std::vector<double> Lattice::shares() const {
  const std::vector<std::uint32_t> corners = cut_into_linear_cells(mesh.shape, intervals);
  std::vector<double> shares(n_nodes());
  for (const std::uint32_t corner : corners)
    shares[corner] += 1.0 / corners.size();
  return shares;
}

std::vector<std::uint32_t> Lattice::linear_cells() const {
  return cut_into_linear_cells(mesh.shape, intervals);
}

} // namespace bidomain_dg
