#include "cell_solver.h"

#include <bidomain_dg/fem/cell_map.h>

#include <cassert>

namespace bidomain_dg {
namespace {
using P = Pack<float>;
constexpr unsigned width = lanes<float>;

std::size_t n_batches(const Sweep &sweep) {
  return (sweep.cells.size() + width - 1) / width;
}

/// Stores L^-1, since L^-T L^-1 stays positive however it is rounded.
class CholeskySolver final : public CellSolver {
public:
  CholeskySolver(const Form &form, const std::vector<float> &shifts, const Sweep &sweep)
      : n_(form.element.n_dofs), factors_(n_batches(sweep) * n_ * (n_ + 1) / 2), sums_(n_) {
    std::size_t k = 0;
    MatrixFree<double>(form).diagonal_blocks(sweep.cells, [&](std::uint32_t cell, Matrix &block) {
      const double regularisation =
          block(0, 0) > 1e-9 * block(1, 1) ? 0 : block(1, 1); // a lone cell is singular
      for (unsigned i = 0; i < n_; ++i)
        block(i, i) += shifts[cell];
      if (shifts[cell] == 0)
        block(0, 0) += regularisation;
      const Matrix factor = inverse_cholesky_factor(block);
      P *entry = &factors_[k / width * n_ * (n_ + 1) / 2];
      for (unsigned i = 0; i < n_; ++i)
        for (unsigned j = 0; j <= i; ++j)
          (*entry++)[k % width] = factor(i, j);
      ++k;
    });
  }

  void solve(std::size_t batch, P *values) const override {
    const P *row = &factors_[batch * n_ * (n_ + 1) / 2];
    P *sums = sums_.data();
    for (unsigned i = 0; i < n_; row += ++i) {
      P product{};
      for (unsigned j = 0; j <= i; ++j)
        product += row[j] * values[j];
      sums[i] = P{};
      for (unsigned j = 0; j <= i; ++j)
        sums[j] += row[j] * product;
    }
    std::copy_n(sums, n_, values);
  }

private:
  unsigned n_;
  Packs<float> factors_;
  mutable Packs<float> sums_;
};

/// The eigenvectors of a 1D cell's block with a typical penalty, and what each term of the form makes of
/// them.
struct LineModes {
  explicit LineModes(unsigned degree) {
    const Element line({1, false}, degree);
    std::vector<double> scaling(line.n_dofs);
    for (unsigned i = 0; i < line.n_dofs; ++i)
      scaling[i] = 1 / std::sqrt(line.mass[i]);
    const Matrix D = scale_columns(line.derivatives(line.rule.points, 0), scaling);
    const Matrix ends = scale_columns(line.values({Point(0), Point(1)}), scaling);
    const Matrix slopes = scale_columns(line.derivatives({Point(0), Point(1)}, 0), scaling);
    const Matrix K = scale_columns(transpose(D), line.mass) * D, T = transpose(ends) * ends;
    const Matrix C = scale_columns(transpose(ends), {-1, 1}) * slopes;
    Matrix block = K;
    for (unsigned i = 0; i < block.rows; ++i)
      for (unsigned j = 0; j < block.rows; ++j)
        block(i, j) += 0.8 * degree * (degree + 1) * T(i, j) - (C(i, j) + C(j, i)) / 2;
    const Matrix Q = symmetric_eigensystem(block).vectors;
    to_modes = scale_columns(transpose(Q), scaling);
    stiffness = transpose(Q) * K * Q;
    consistency = transpose(Q) * C * Q;
    penalty = transpose(Q) * T * Q;
  }
  Matrix to_modes, stiffness, consistency, penalty;
};

class ModeSolver final : public CellSolver {
public:
  ModeSolver(const Form &form, const std::vector<float> &shifts, const Sweep &sweep, const LineModes &line)
      : to_modes_(line.to_modes, form.mesh.shape.dim),
        from_modes_(transpose(line.to_modes), form.mesh.shape.dim), n_(form.element.n_dofs),
        inverse_diagonal_(n_batches(sweep) * n_) {
    const Metric means = form.metric->cell_means(form.element);
    const unsigned dim = form.mesh.shape.dim, n = form.element.degree + 1;
    assert(n <= 9 && "the modes of an axis fit the work space");
    for (std::size_t k = 0; k < sweep.cells.size(); ++k) {
      const std::size_t cell = sweep.cells[k];
      const ReferenceTensor G = means.at(cell, 0);
      double along[3][9] = {};
      for (unsigned a = 0; a < dim; ++a) {
        const std::size_t side = 2 * (cell * dim + a);
        for (unsigned i = 0; i < n; ++i)
          along[a][i] = G[a][a] * (line.stiffness(i, i) -
                                   (form.omega[side] + form.omega[side + 1]) * line.consistency(i, i)) +
                        (form.gamma[side] + form.gamma[side + 1]) / 2 * line.penalty(i, i);
      }
      for (unsigned i = 0; i < n_; ++i) {
        const double diagonal = along[0][i % n] + along[1][i / n % n] + along[2][i / n / n];
        const double floor = 1e-2 * std::min(G[0][0], G[1][1]); // a lone cell is singular
        inverse_diagonal_[k / width * n_ + i][k % width] = 1 / (shifts[cell] + std::max(diagonal, floor));
      }
    }
  }

  void solve(std::size_t batch, P *values) const override {
    P *modes = to_modes_.apply(values);
    for (unsigned i = 0; i < n_; ++i)
      modes[i] *= inverse_diagonal_[batch * n_ + i];
    std::copy_n(from_modes_.apply(modes), n_, values);
  }

private:
  CellMap<float> to_modes_, from_modes_;
  unsigned n_;
  Packs<float> inverse_diagonal_;
};
} // namespace

std::unique_ptr<CellSolver> make_cell_solver(const Form &form, const std::vector<float> &shifts,
                                             const Sweep &sweep) {
  assert(!form.lifted && "the blocks are those of an interior-penalty form");
  assert(shifts.size() == form.mesh.n_cells() && "one shift for each cell");
  if (form.mesh.shape.simplex)
    return std::make_unique<CholeskySolver>(form, shifts, sweep);
  return std::make_unique<ModeSolver>(form, shifts, sweep, LineModes(form.element.degree));
}

} // namespace bidomain_dg
