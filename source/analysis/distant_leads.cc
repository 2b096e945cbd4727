#include <bidomain_dg/analysis/distant_leads.h>

#include <cassert>

namespace bidomain_dg {

DistantLeads::DistantLeads(const SolutionView &solution, const std::vector<Lead> &leads, double conductivity,
                           const std::vector<double> &thicknesses, Schedule rows)
    : solution_(solution), schedule_(rows), n_leads_(leads.size()),
      weights_(solution, leads, conductivity, thicknesses),
      coefficients_(solution.space_on_grid().element.n_dofs), before_(n_leads_), after_(n_leads_),
      padded_(coefficients_.size() + lanes<float>) {
  remember_all();
}

void DistantLeads::grid_changed() {
  weights_.follow_grid();
  remember_all();
}

void DistantLeads::read(const CellField &V, std::size_t cell, float *coefficients) {
  V(cell, coefficients_.data());
  const Element &element = solution_.space_on_grid().elements.of(cell);
  const double *values = coefficients_.data(), *one = element.constant.data();
  const double rest = solution_.beat_rule.levels.rest;
#pragma omp simd
  for (std::size_t i = 0; i < element.n_dofs; ++i)
    coefficients[i] = values[i] - rest * one[i];
}

void DistantLeads::add_share(std::size_t cell, const float *coefficients, double *potentials) const {
  const std::size_t n = offset(cell + 1) - offset(cell);
  std::copy_n(coefficients, n, padded_.begin());
  store_pack(&padded_[n], Pack<float>{});
  const float *weights = weights_.of(cell);
  for (std::size_t lead = 0; lead < n_leads_; ++lead, weights += n) {
    Pack<float> sums{};
    for (std::size_t i = 0; i < n; i += lanes<float>)
      sums += load_pack(weights + i) * load_pack(&padded_[i]);
    potentials[lead] += sum_of_lanes(sums);
  }
}

void DistantLeads::add_to_rows(double start, double end) {
  for (std::uint64_t row = schedule_.count_by(start), last = schedule_.count_by(end); row < last; ++row) {
    const double part = std::min(1.0, (schedule_.at(row) - start) / (end - start));
    for (std::size_t lead = 0; lead < n_leads_; ++lead)
      rows_[(row - first_row_) * n_leads_ + lead] += before_[lead] + part * (after_[lead] - before_[lead]);
  }
  std::fill(before_.begin(), before_.end(), 0);
  std::fill(after_.begin(), after_.end(), 0);
}

void DistantLeads::remember_all() {
  const CellField V = solution_.V_on_grid().on_cells;
  const PatchGrid &grid = solution_.grid();
  last_.assign(offset(grid.cells().n_cells()), 0);
  for (std::size_t cell = 0; cell < grid.cells().n_cells(); ++cell)
    if (solution_.is_tissue[grid.patch_of(cell)])
      read(V, cell, &last_[offset(cell)]);
  last_times_.assign(grid.cells().n_cells(), solution_.time());
  first_row_ = schedule_.count_by(solution_.time());
}

void DistantLeads::cells_advanced(const std::vector<std::uint32_t> *cells, double t) {
  const CellField V = solution_.V_on_grid().on_cells;
  const std::uint64_t end = schedule_.count_by(t);
  assert(end >= first_row_ && "cells do not go back before the start of the step");
  rows_.resize(std::max<std::size_t>(rows_.size(), (end - first_row_) * n_leads_));
  double start = t;
  bool passes_a_row = false;
  for_each_cell(solution_.grid(), cells, [&](std::size_t cell) {
    if (!solution_.is_tissue[solution_.grid().patch_of(cell)])
      return;
    if (const double own_start = std::exchange(last_times_[cell], t); own_start != start) {
      add_to_rows(std::exchange(start, own_start), t);
      passes_a_row = schedule_.count_by(start) < end;
    }
    float *last = &last_[offset(cell)];
    if (passes_a_row)
      add_share(cell, last, before_.data());
    read(V, cell, last);
    if (passes_a_row)
      add_share(cell, last, after_.data());
  });
  add_to_rows(start, t);
}

std::vector<double> DistantLeads::step_done() {
  std::vector<double> rows = std::exchange(rows_, {});
  rows.resize((schedule_.count_by(solution_.time()) - first_row_) * n_leads_);
  if (!rows.empty())
    solution_.ranks.sum(rows);
  // A scheme may still correct the values that it reported for the end of a step.
  remember_all();
  return rows;
}

std::vector<double> DistantLeads::present() const {
  std::vector<double> potentials(n_leads_);
  for (std::size_t cell = 0; cell < last_times_.size(); ++cell)
    add_share(cell, &last_[offset(cell)], potentials.data());
  solution_.ranks.sum(potentials);
  return potentials;
}

} // namespace bidomain_dg
