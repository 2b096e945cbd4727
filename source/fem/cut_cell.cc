#include <bidomain_dg/fem/cut_cell.h>

#include <algorithm>
#include <cassert>
#include <limits>

namespace bidomain_dg {

struct CutCellIntegrator::Job {
  const MappedCell &cell;
  double *load;
  double diameter, affine_measure; ///< the latter is 0 in a cell that is not affine
  std::vector<double> values;
  bool met = false;
};

CutCellIntegrator::CutCellIntegrator(const Element &element, const BoxOrBall &shape)
    : element_(element), shape_(shape), dim_(element.shape.dim),
      shape_size_(shape.radius.value_or(std::numeric_limits<double>::infinity())),
      exact_rule_(gauss_rule({dim_, true}, (element.shape.simplex ? 1 : dim_) * element.degree / 2 + 1)),
      small_rule_(gauss_rule({dim_, true}, element.degree / 3 + 2)) {
  assert(dim_ >= 2 && "the element is that of a cell, not of an edge");
  for (unsigned a = 0; a < 3 && !shape.radius; ++a)
    if (shape.upper[a] > shape.lower[a])
      shape_size_ = std::min(shape_size_, shape.upper[a] - shape.lower[a]);
}

double CutCellIntegrator::level(unsigned k, const Point &x) const {
  if (shape_.radius)
    return (dot(x - shape_.centre, x - shape_.centre) / *shape_.radius - *shape_.radius) / 2;
  return k % 2 ? x[k / 2] - shape_.upper[k / 2] : shape_.lower[k / 2] - x[k / 2];
}

bool CutCellIntegrator::integrate(const MappedCell &cell, double *load) const {
  const CellShape shape = element_.shape;
  const double diameter = cell.diameter(), round_off = 1e-12 * diameter;
  if (shape_.radius && norm(cell.position({}) - shape_.centre) > *shape_.radius + diameter)
    return false;
  bool inside = true;
  for (unsigned k = 0; k < n_levels(); ++k) {
    double least = std::numeric_limits<double>::infinity(), largest = -least;
    for (unsigned v = 0; v < shape.n_vertices(); ++v) {
      const double value = level(k, cell.position(shape.vertex(v)));
      least = std::min(least, value);
      largest = std::max(largest, value);
    }
    if (largest <= round_off)
      continue;
    if (!shape_.radius && least >= -round_off)
      return false;
    inside = false;
  }
  if (inside) {
    for (unsigned i = 0; i < element_.n_dofs; ++i)
      if (element_.constant[i] != 0)
        load[i] += element_.constant[i] * element_.mass[i] * cell.jacobian(element_.rule.points[i]).measure;
    return true;
  }

  Job job{cell, load, diameter, cell.is_affine() ? cell.jacobian({}).measure : 0,
          std::vector<double>(element_.n_dofs)};
  std::array<unsigned, 3> axes{0, 1, 2};
  do { // Kuhn's simplices of a hypercube
    Simplex simplex;
    for (unsigned v = 1; v <= dim_; ++v) {
      simplex[v] = shape.simplex ? Point() : simplex[v - 1];
      simplex[v][axes[v - 1]] = 1;
    }
    subdivide(job, simplex, 0);
  } while (!shape.simplex && std::next_permutation(axes.begin(), axes.begin() + dim_));
  return job.met;
}

void CutCellIntegrator::subdivide(Job &job, const Simplex &simplex, unsigned depth) const {
  std::array<Point, 4> x;
  Point centre;
  for (unsigned v = 0; v <= dim_; ++v) {
    x[v] = job.cell.position(simplex[v]);
    centre += (1.0 / (dim_ + 1)) * x[v];
  }
  double longest = 0, squares = 0, bulge = 0;
  unsigned end_a = 0, end_b = 0;
  for (unsigned a = 0; a <= dim_; ++a)
    for (unsigned b = 0; b < a; ++b) {
      const double length = norm(x[a] - x[b]);
      squares += length * length;
      if (job.affine_measure == 0)
        bulge =
            std::max(bulge, norm(job.cell.position(0.5 * (simplex[a] + simplex[b])) - 0.5 * (x[a] + x[b])));
      if (length > longest * (1 + 1e-9))
        std::tie(longest, end_a, end_b) = std::tie(length, a, b);
    }
  if (shape_.radius && norm(centre - shape_.centre) > *shape_.radius + 0.75 * longest + 2 * bulge)
    return;
  bool inside = true;
  for (unsigned k = 0; k < n_levels(); ++k) {
    double least = level(k, x[0]), largest = least;
    for (unsigned v = 1; v <= dim_; ++v) {
      least = std::min(least, level(k, x[v]));
      largest = std::max(largest, level(k, x[v]));
    }
    if (!shape_.radius && least > 2 * bulge)
      return;
    inside = inside && largest <= -2 * bulge;
  }

  const Quadrature &rule =
      longest > job.diameter / 3 || (!shape_.radius && bulge == 0) ? exact_rule_ : small_rule_;
  if (inside)
    return add(job, simplex, rule);
  const double size = std::min(shape_size_, job.diameter);
  const bool flat =
      bulge < 3e-3 * size && (!shape_.radius || longest < *shape_.radius / (dim_ == 2 ? 30 : 6));
  if (flat || depth >= 60) {
    // The linear interpolant of a ball's level function is too high by this much on average.
    const double shift = shape_.radius ? squares / ((dim_ + 1) * (dim_ + 2) * 2 * *shape_.radius) : 0;
    return clip(job, simplex, 0, shift, rule);
  }
  for (const unsigned end : {end_a, end_b}) {
    Simplex half = simplex;
    half[end] = 0.5 * (simplex[end_a] + simplex[end_b]);
    subdivide(job, half, depth + 1);
  }
}

void CutCellIntegrator::clip(Job &job, const Simplex &simplex, unsigned k, double shift,
                             const Quadrature &rule) const {
  if (k == n_levels())
    return add(job, simplex, rule);
  using Levels = std::array<double, 4>;
  Levels levels{};
  for (unsigned v = 0; v <= dim_; ++v) {
    levels[v] = level(k, job.cell.position(simplex[v])) - shift;
    if (std::abs(levels[v]) < 1e-12 * job.diameter)
      levels[v] = 0;
  }
  // Splitting at each edge that crosses the border leaves simplices that lie on one side.
  std::vector<std::pair<Simplex, Levels>> parts{{simplex, levels}};
  while (!parts.empty()) {
    const auto [part, f] = parts.back();
    parts.pop_back();
    const unsigned low = std::min_element(f.begin(), f.end()) - f.begin();
    const unsigned high = std::max_element(f.begin(), f.end()) - f.begin();
    if (f[high] <= 0)
      clip(job, part, k + 1, shift, rule);
    else if (f[low] < 0)
      for (const unsigned end : {low, high}) {
        auto &[half, g] = parts.emplace_back(part, f);
        half[end] = part[low] + f[low] / (f[low] - f[high]) * (part[high] - part[low]);
        g[end] = 0;
      }
  }
}

void CutCellIntegrator::add(Job &job, const Simplex &simplex, const Quadrature &rule) const {
  const Point a = simplex[1] - simplex[0], b = simplex[2] - simplex[0];
  const Point c = dim_ == 3 ? simplex[3] - simplex[0] : Point(0, 0, 1);
  const double size = std::abs(dot(cross(a, b), c));
  job.met = job.met || size > 0;
  for (std::size_t q = 0; q < rule.size(); ++q) {
    const Point &s = rule.points[q], xi = simplex[0] + s[0] * a + s[1] * b + s[2] * c;
    const double weight = rule.weights[q] * size *
                          (job.affine_measure > 0 ? job.affine_measure : job.cell.jacobian(xi).measure);
    element_.evaluate(xi, job.values.data());
    for (unsigned i = 0; i < element_.n_dofs; ++i)
      job.load[i] += weight * job.values[i];
  }
}

} // namespace bidomain_dg
