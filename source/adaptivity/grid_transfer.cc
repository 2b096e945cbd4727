#include "grid_transfer.h"

#include <numeric>

namespace bidomain_dg {
namespace {
/// One patch of one grid.
struct Patch {
  Patch(const Discretisation &own, std::size_t number)
      : space(own.space), first(own.grid.first_cell(number)),
        n_cells(own.grid.first_cell(number + 1) - first), points(space.points_of(first)) {}

  /// The share of each membrane point in the patch's measure, with 0 for those that fill up a pack.
  std::vector<double> weights() const {
    const Quadrature &rule = space.elements.of(first).rule;
    std::vector<double> all(n_cells * points.n_padded());
    for (std::size_t k = 0; k < n_cells; ++k) {
      double *own = &all[k * points.n_padded()];
      std::copy(rule.weights.begin(), rule.weights.end(), own);
      if (space.mesh.shape.simplex)
        continue;
      const MappedCell geometry(space.mesh, first + k);
      const bool affine = geometry.is_affine();
      double measure = 0;
      for (unsigned q = 0; q < rule.size(); ++q)
        own[q] *= measure = q == 0 || !affine ? geometry.jacobian(rule.points[q]).measure : measure;
    }
    const double sum = std::accumulate(all.begin(), all.end(), 0.0);
    for (double &weight : all)
      weight /= sum;
    return all;
  }

  void to_points(const double *coefficients, std::vector<double> &values) const {
    values.resize(n_cells * points.n_padded());
    for (std::size_t k = 0; k < n_cells; ++k)
      points.to_points(coefficients + k * points.n_coefficients, &values[k * points.n_padded()]);
  }
  double mean(const double *coefficients) const {
    std::vector<double> values;
    to_points(coefficients, values);
    return local_dot(weights().data(), values.data(), values.size());
  }

  const Space &space;
  const std::size_t first, n_cells;
  const PointMap &points;
};

/// As far beyond the least value as the largest is on its other side, but not past a wall that none has
/// passed.
double lower_bound(double least, double largest, double wall) {
  return least < wall     ? 2 * least - largest
         : largest > wall ? wall + (least - wall) * (least - wall) / (largest - wall)
                          : wall;
}
} // namespace

void limit_and_conserve(double least, double largest, double mean, const std::vector<double> &weights,
                        std::vector<double> &values) {
  assert(weights.size() == values.size() && least <= largest);
  const double lower = lower_bound(least, largest, 0), upper = -lower_bound(-largest, -least, -1);
  double *value = values.data(), found = 0;
  const std::size_t n = values.size();
#pragma omp simd reduction(+ : found)
  for (std::size_t i = 0; i < n; ++i) {
    value[i] = std::min(std::max(value[i], lower), upper);
    found += weights[i] * value[i];
  }
  const double bound = found < mean ? upper : lower,
               part = found != bound ? std::clamp((mean - found) / (bound - found), 0.0, 1.0) : 0;
  for_each_index(n, [=](std::size_t i) { value[i] += part * (bound - value[i]); });
}

GridTransfer::GridTransfer(const Discretisation &from, const Discretisation &to,
                           const std::vector<std::uint8_t> &diagonals)
    : from_(from), to_(to), diagonals_(diagonals) {
  assert(&from.grid.patches == &to.grid.patches && "both grids split the same patches");
}

const PatchTransfer &GridTransfer::transfer_of(std::size_t patch) const {
  return PatchTransfer::of(to_.space.mesh.shape, from_.grid.resolution(patch), to_.grid.resolution(patch),
                           diagonals_[patch]);
}

std::vector<std::uint32_t> GridTransfer::earlier_cells() const {
  std::vector<std::uint32_t> cells(to_.space.n_blocks, Heritage::new_cell);
  for (std::size_t patch = 0; patch < to_.levels.size(); ++patch)
    if (!changes(patch))
      std::iota(cells.begin() + to_.grid.first_cell(patch), cells.begin() + to_.grid.first_cell(patch + 1),
                from_.grid.first_cell(patch));
  return cells;
}

Vector GridTransfer::function(const Vector &old, bool conserve) const {
  assert(old.size() == from_.space.size() && "a function on the old grid");
  Vector result(to_.space.size());
  for (std::size_t patch = 0; patch < to_.levels.size(); ++patch) {
    const Patch before(from_, patch), after(to_, patch);
    const double *source = &old[from_.space.offset(before.first)];
    double *target = &result[to_.space.offset(after.first)];
    const std::size_t n = after.points.n_coefficients;
    if (!changes(patch)) {
      std::copy_n(source, after.n_cells * n, target);
      continue;
    }
    transfer_of(patch).apply(source, target);
    const double lost = conserve ? before.mean(source) - after.mean(target) : 0;
    const std::vector<double> &one = to_.space.elements.of(after.first).constant;
    for (std::size_t k = 0; k < after.n_cells && conserve; ++k)
      for_each_index(n, [&](std::size_t i) { target[k * n + i] += lost * one[i]; });
  }
  return result;
}

Vector GridTransfer::cell_values(const Vector &old) const {
  assert(old.size() == from_.space.n_blocks && "a value for each old cell");
  Vector result(to_.space.n_blocks);
  for (std::size_t patch = 0; patch < to_.levels.size(); ++patch) {
    const Patch before(from_, patch), after(to_, patch);
    const double *source = &old[before.first];
    if (changes(patch))
      std::fill_n(&result[after.first], after.n_cells,
                  std::accumulate(source, source + before.n_cells, 0.0) / before.n_cells);
    else
      std::copy_n(source, after.n_cells, &result[after.first]);
  }
  return result;
}

void GridTransfer::move_states(std::size_t patch, MembraneField &from, MembraneField &to) const {
  const Patch before(from_, patch), after(to_, patch);
  const std::vector<double> old_weights = before.weights(), new_weights = after.weights();
  const PatchTransfer &transfer = transfer_of(patch);
  std::vector<double> old_values(old_weights.size()), new_values;
  std::vector<double> old_function(before.n_cells * before.points.n_coefficients),
      new_function(after.n_cells * after.points.n_coefficients);
  for (std::size_t k = 0; k < after.n_cells; ++k)
    to.allocate(after.first + k);
  for (unsigned state = 0; state < to.membrane(after.first)->n_states(); ++state) {
    for (std::size_t k = 0; k < before.n_cells; ++k) {
      double *values = &old_values[k * before.points.n_padded()];
      from.get_slot(before.first + k, state, values);
      before.points.from_points(values, &old_function[k * before.points.n_coefficients]);
    }
    transfer.apply(old_function.data(), new_function.data());
    after.to_points(new_function.data(), new_values);
    const auto [least, largest] = std::minmax_element(old_values.begin(), old_values.end());
    limit_and_conserve(*least, *largest, local_dot(old_weights.data(), old_values.data(), old_values.size()),
                       new_weights, new_values);
    for (std::size_t k = 0; k < after.n_cells; ++k)
      to.set_slot(after.first + k, state, &new_values[k * after.points.n_padded()]);
  }
  for (std::size_t k = 0; k < before.n_cells; ++k)
    from.release(before.first + k);
}

void GridTransfer::states(MembraneField &from, MembraneField &to) const {
  // Coarser patches go first, and free the memory for the finer ones.
  for (const bool finer : {false, true})
    for (std::size_t patch = 0; patch < to_.levels.size(); ++patch) {
      const Patch after(to_, patch);
      if ((to_.levels[patch] > from_.levels[patch]) != finer || !to.membrane(after.first))
        continue;
      if (changes(patch))
        move_states(patch, from, to);
      else
        for (std::size_t k = 0; k < after.n_cells; ++k)
          to.take_over(after.first + k, from, from_.grid.first_cell(patch) + k);
    }
}

} // namespace bidomain_dg
