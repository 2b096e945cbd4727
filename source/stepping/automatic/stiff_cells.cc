#include "stiff_cells.h"

#include <bidomain_dg/fem/column_product.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <cassert>
#include <numeric>

namespace bidomain_dg {
namespace {
/// The value below which the given share of all ranks' positive values lies, rounded up to a bin.
double quantile(const Communicator &comm, const std::vector<double> &values, double share,
                int bins_per_octave) {
  const int n_bins = 200 * bins_per_octave, middle = n_bins / 2;
  std::vector<double> counts(n_bins);
  for (const double value : values)
    if (value > 0)
      ++counts[std::clamp<int>(middle + std::floor(bins_per_octave * std::log2(value)), 0, n_bins - 1)];
  comm.sum(counts);
  std::partial_sum(counts.begin(), counts.end(), counts.begin());
  const int bin = std::lower_bound(counts.begin(), counts.end(), share * counts.back()) - counts.begin();
  return std::exp2(static_cast<double>(bin + 1 - middle) / bins_per_octave);
}

double largest_block_eigenvalue(const Matrix &A, const double *inverse_capacity) {
  Matrix x(A.rows, 1);
  for (unsigned i = 0; i < A.rows; ++i)
    x(i, 0) = scattered(i);
  double growth = 1;
  for (unsigned iteration = 0; iteration < 20; ++iteration) {
    x = A * x;
    for (unsigned i = 0; i < A.rows; ++i)
      x(i, 0) *= inverse_capacity[i] / growth;
    growth = std::sqrt(local_dot(x.entries.data(), x.entries.data(), A.rows));
  }
  return growth;
}
} // namespace

StiffCells::StiffCells(const Problem &problem, const Form &form, double step, std::vector<double> lightness)
    : n_(form.element.n_dofs), lightness_(std::move(lightness)), shares_(form.mesh.n_cells()) {
  assert((lightness_.empty() || (form.lifted && lightness_.size() == n_)) && "one for each mode");
  const LocalMesh &mesh = form.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  std::vector<double> stiffness(mesh.n_cells());
  double stiffest = 0;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    double lightest = 0;
    for (unsigned i = 0; i < n_; ++i)
      lightest =
          std::max(lightest, problem.inverse_capacity[problem.space.offset(cell) + i] * form.element.mass[i]);
    stiffness[cell] =
        lightest * std::accumulate(&form.kappa[cell * n_faces], &form.kappa[cell * n_faces] + n_faces, 0.0);
    stiffest = std::max(stiffest, stiffness[cell]);
  }
  stiffest = mesh.comm.max(stiffest);
  // At most a tenth of the cells, and only if that saves enough stages to pay for their blocks.
  const auto below = [&](double share) {
    return quantile(mesh.comm, stiffness, share, form.lifted ? 32 : 4);
  };
  double threshold = below(0.9);
  if (!form.lifted)
    threshold = std::max(threshold, std::min(1.5 * below(0.97), 4 * below(0.5)));
  single_precision_ = problem.local_stepping && stiffest / threshold < 1e3;
  if (stiffest / threshold < (form.lifted ? 1.5 : 4))
    threshold = stiffest;

  std::vector<std::uint32_t> cells;
  index_.assign(mesh.n_cells(), -1);
  for (std::uint32_t cell = 0; cell < mesh.n_cells(); ++cell) {
    shares_[cell] = stiffness[cell] < threshold ? stiffness[cell] / threshold : 1;
    if (stiffness[cell] > threshold) {
      index_[cell] = cells.size();
      cells.push_back(cell);
    }
  }
  if (threshold == stiffest)
    return;
  for (double &value : stiffness)
    value /= threshold;
  n_cells_ = cells.size();
  if (single_precision_ && form.lifted)
    blocks_ = Blocks<float>();
  std::visit(
      [&](auto &blocks) {
        blocks.columns.resize(n_cells_ * n_ * n_ + lanes<float>);
        blocks.change.resize(n_);
        blocks.product.resize(n_);
      },
      blocks_);
  if (form.lifted)
    weigh_down_modes(problem, form, cells, stiffness);
  else
    make_implicit(problem, form, cells, stiffness, step);
}

void StiffCells::store(std::uint32_t cell, const Matrix &block) {
  const Matrix columns = transpose(block);
  std::visit(
      [&](auto &blocks) {
        std::copy_n(columns.entries.begin(), n_ * n_, &blocks.columns[std::size_t{n_} * n_ * index_[cell]]);
      },
      blocks_);
}

void StiffCells::weigh_down_modes(const Problem &problem, Form form, const std::vector<std::uint32_t> &cells,
                                  const std::vector<double> &excess) {
  // A penalty stands in for the energy of the lifts into the neighbours.
  append_remote_sides(form.mesh, form.kappa);
  for (std::size_t side = 0; side < form.mesh.n_sides(); ++side)
    if (form.omega[side] > 0)
      form.gamma[side] += std::pow(1 - form.omega[side], 2) * form.kappa[form.mesh.opposite_side[side]];
  LiftedOperator<double>(form).own_blocks(cells, [&](std::uint32_t cell, Matrix &block) {
    std::vector<double> root(n_), inverse_root(n_), kept(n_);
    for (unsigned i = 0; i < n_; ++i) {
      inverse_root[i] = std::sqrt(problem.inverse_capacity[problem.space.offset(cell) + i] *
                                  (lightness_.empty() ? 1 : lightness_[i]));
      root[i] = 1 / inverse_root[i];
    }
    const Eigensystem modes =
        symmetric_eigensystem(scale_columns(transpose(scale_columns(block, inverse_root)), inverse_root));
    const double highest = modes.values.back() / excess[cell];
    for (unsigned k = 0; k < n_; ++k)
      kept[k] = highest / std::max(highest, modes.values[k]);
    const Matrix rows = transpose(modes.vectors);
    store(cell,
          scale_columns(transpose(scale_columns(rows, inverse_root)), kept) * scale_columns(rows, root));
  });
}

void StiffCells::make_implicit(const Problem &problem, const Form &form,
                               const std::vector<std::uint32_t> &cells, const std::vector<double> &excess,
                               double step) {
  double tau = 0;
  std::vector<Matrix> blocks;
  MatrixFree<double>(form).diagonal_blocks(cells, [&](std::uint32_t cell, Matrix &block) {
    tau = std::max(tau, excess[cell] / largest_block_eigenvalue(
                                           block, &problem.inverse_capacity[problem.space.offset(cell)]));
    blocks.push_back(block);
  });
  tau = std::min(form.mesh.comm.max(tau), step);
  for (const std::size_t cell : cells) {
    Matrix &block = blocks[index_[cell]];
    for (unsigned i = 0; i < n_; ++i)
      for (unsigned j = 0; j < n_; ++j)
        block(i, j) = (i == j) + tau * problem.inverse_capacity[problem.space.offset(cell) + i] * block(i, j);
    store(cell, inverse(block));
  }
}

template <typename Number>
void StiffCells::relax(std::uint32_t cell, Number *change) const {
  std::visit(
      [&](const auto &blocks) {
        std::copy_n(change, n_, blocks.change.begin());
        multiply_by_columns(&blocks.columns[std::size_t{n_} * n_ * index_[cell]], n_, n_,
                            blocks.change.data(), n_, blocks.product.data());
        std::copy_n(blocks.product.begin(), n_, change);
      },
      blocks_);
}

template void StiffCells::relax(std::uint32_t, float *) const;
template void StiffCells::relax(std::uint32_t, double *) const;

} // namespace bidomain_dg
