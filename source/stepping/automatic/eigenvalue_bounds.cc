#include "eigenvalue_bounds.h"

#include <bidomain_dg/fem/side_exchange.h>
#include <bidomain_dg/solver/krylov.h>

namespace bidomain_dg {
namespace {
/// Each class has half the stiffness of the one before, and so saves three stages in ten.
unsigned class_of_share(double share) {
  constexpr double softest = 12;
  return std::clamp(std::floor(-std::log2(share)), 0.0, softest);
}

/// Collective. Marks the cells beside those that are marked.
void add_neighbours(const Space &space, std::vector<char> &marks) {
  const LocalMesh &mesh = space.mesh;
  const std::vector<char> on_sides = values_on_sides(mesh, marks);
  for (std::size_t side = 0; side < mesh.n_sides(); ++side)
    if (char &mark = marks[side / mesh.shape.n_faces()]; !mark)
      space.elements.for_each_opposite(mesh, side, [&](std::uint32_t other) { mark |= on_sides[other]; });
}
} // namespace

unsigned EigenvalueBounds::class_of(const std::vector<std::uint32_t> &cells) const {
  double share = 0;
  for (const std::uint32_t cell : cells)
    share = std::max(share, mass_.share(cell));
  return class_of_share(problem_.comm().max(share));
}

std::vector<std::uint32_t> EigenvalueBounds::suspects(unsigned number, bool only_new) const {
  const Space &space = problem_.space;
  const double top = std::exp2(-1.0 * number);
  const auto belongs = [&](std::size_t cell) { return mass_.share(cell) > 0 && mass_.share(cell) <= top; };
  // The estimate of a cell's stiffness is good to a quarter among cells of one degree, and less so otherwise.
  std::vector<double> most(space.elements.kinds.size());
  std::vector<char> marks(space.n_blocks);
  for (std::size_t cell = 0; cell < marks.size(); ++cell) {
    double &of_kind = most[space.elements.kind_of(cell)];
    of_kind = belongs(cell) ? std::max(of_kind, mass_.share(cell)) : of_kind;
    marks[cell] = !only_new || problem_.heritage->earlier_cells[cell] == Heritage::new_cell;
  }
  problem_.comm().max(most);
  const double least = *std::max_element(most.begin(), most.end()) / 4;
  add_neighbours(space, marks);
  for (std::size_t cell = 0; cell < marks.size(); ++cell)
    marks[cell] &=
        belongs(cell) && mass_.share(cell) > std::max(least, 0.65 * most[space.elements.kind_of(cell)]);
  add_neighbours(space, marks);
  std::vector<std::uint32_t> cells;
  for (std::uint32_t cell = 0; cell < marks.size(); ++cell)
    if (marks[cell] && belongs(cell))
      cells.push_back(cell);
  return cells;
}

// The operator on some cells is a principal submatrix of that on more cells, so its eigenvalues are smaller.
double EigenvalueBounds::measure(const LinearMap &A, const std::vector<std::uint32_t> &blocks,
                                 unsigned number) const {
  const Space &space = problem_.space;
  Vector start;
  if (restriction_) {
    for (const std::uint32_t cell : blocks)
      for (unsigned i = 0; i < space.size_of(cell); ++i)
        start.push_back(scattered(space.mesh.cell_ids[cell] * space.block_size + i));
  } else {
    start.resize(space.size());
    for (const Space::Site &site : space.sites())
      for (unsigned i = 0; i < site.n_coefficients; ++i)
        start[space.offset(site.block) + site.first + i] = scattered(site.id * site.n_coefficients + i);
  }
  const LinearMap to_rate = [&](const double *in, double *out) {
    for (const std::uint32_t block : blocks) {
      const unsigned n = space.size_of(block);
      for_each_index(n, [=, scale = &problem_.inverse_capacity[space.offset(block)]](std::size_t i) {
        out[i] = scale[i] * in[i];
      });
      if (!mass_.lightness().empty())
        for_each_index(n,
                       [=, lightness = mass_.lightness().data()](std::size_t i) { out[i] *= lightness[i]; });
      if (number > 0 && class_of_share(mass_.share(block)) < number)
        std::fill_n(out, n, 0);
      else if (mass_.contains(block))
        mass_.relax(block, out);
      in += n;
      out += n;
    }
  };
  const LinearMap both = [&](const double *in, double *out) {
    A(in, out);
    to_rate(out, out);
  };
  // Both estimates come from below.
  return problem_.is_symmetric()
             ? 1.04 * largest_eigenvalue(problem_.comm(), A, to_rate, std::move(start), 30)
             : 1.2 * spectral_radius(problem_.comm(), both, std::move(start), 60);
}

double EigenvalueBounds::of_class(unsigned number) {
  const auto [entry, is_new] = known_.try_emplace(number);
  if (!is_new)
    return entry->second;
  if (!problem_.heritage) {
    std::vector<std::uint32_t> blocks;
    for (std::uint32_t block = 0; block < problem_.space.n_blocks; ++block)
      if (!restriction_ || class_of_share(mass_.share(block)) >= number)
        blocks.push_back(block);
    return entry->second = measure(restriction_ ? restriction_(blocks) : A_, blocks, number);
  }
  Heritage &heritage = *problem_.heritage;
  const std::string key = name_ + " " + std::to_string(number);
  const double earlier = heritage.earlier.numbers["stiffness threshold"] == mass_.threshold()
                             ? heritage.earlier.numbers[key]
                             : 0;
  const std::vector<std::uint32_t> cells = suspects(number, earlier > 0);
  constexpr double beyond_the_suspects = 1.04;
  return entry->second = heritage.present.numbers[key] =
             std::max(earlier, beyond_the_suspects * measure(restriction_(cells), cells, number));
}

} // namespace bidomain_dg
