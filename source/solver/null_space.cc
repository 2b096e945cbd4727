#include <bidomain_dg/solver/null_space.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {
namespace {
Vector integrals(const Space &space, const Vector &constant) {
  Vector result = space.mass(std::vector<double>(space.mesh.n_cells(), 1));
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] *= constant[i];
  return result;
}
} // namespace

NullSpace::NullSpace(const Space &space)
    : constant(space.constant()), integral(integrals(space, constant)), mesh_(space.mesh),
      floating_(mesh_.n_pieces, true) {
  const std::vector<std::uint32_t> pieces = space.pieces();
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    if (runs_.empty() || runs_.back().piece != pieces[i])
      runs_.push_back({i, 0, pieces[i]});
    ++runs_.back().size;
  }
  measures_ = dot_by_piece(constant.data(), integral.data());
}

void NullSpace::set_dirichlet_sides(const std::vector<std::uint32_t> &sides) {
  assert(
      std::all_of(sides.begin(), sides.end(), [&](std::uint32_t side) { return side < mesh_.n_sides(); }) &&
      "Dirichlet sides are this rank's");
  std::vector<double> free(mesh_.n_pieces, 1);
  for (const std::uint32_t side : sides)
    free[mesh_.cell_pieces[side / mesh_.shape.n_faces()]] = 0;
  mesh_.comm.min(free);
  floating_.assign(free.begin(), free.end());
}

std::vector<double> NullSpace::dot_by_piece(const double *a, const double *b) const {
  std::vector<double> sums(mesh_.n_pieces);
  for (const Run &run : runs_)
    sums[run.piece] += local_dot(a + run.first, b + run.first, run.size);
  mesh_.comm.sum(sums);
  return sums;
}

void NullSpace::add_by_piece(const std::vector<double> &amounts, const Vector &pattern,
                             double *target) const {
  for (const Run &run : runs_)
    if (floating_[run.piece])
      for_each_index(run.size, [amount = amounts[run.piece], from = &pattern[run.first],
                                to = target + run.first](std::size_t i) { to[i] += amount * from[i]; });
}

void NullSpace::make_compatible(double *load) const {
  std::vector<double> totals = dot_by_piece(constant.data(), load);
  for (std::size_t piece = 0; piece < totals.size(); ++piece)
    totals[piece] /= -measures_[piece];
  add_by_piece(totals, integral, load);
}

void NullSpace::shift(const std::vector<double> &amounts, double *function) const {
  assert(amounts.size() == mesh_.n_pieces && "one amount for each piece of the mesh");
  add_by_piece(amounts, constant, function);
}

void NullSpace::remove_mean(double *function) const {
  std::vector<double> means = dot_by_piece(integral.data(), function);
  for (std::size_t piece = 0; piece < means.size(); ++piece)
    means[piece] /= -measures_[piece];
  shift(means, function);
}

} // namespace bidomain_dg
