#include "stiff_cells.h"

#include <bidomain_dg/fem/column_product.h>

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
  std::vector<double> x(A.rows), next(A.rows);
  for (unsigned i = 0; i < A.rows; ++i)
    x[i] = scattered(i);
  double growth = 1;
  for (unsigned iteration = 0; iteration < 20; ++iteration) {
    for (unsigned i = 0; i < A.rows; ++i)
      next[i] = local_dot(&A.entries[i * A.columns], x.data(), A.columns) * (inverse_capacity[i] / growth);
    x.swap(next);
    growth = std::sqrt(local_dot(x.data(), x.data(), A.rows));
  }
  return growth;
}

/// C / (C + M) for a symmetric block of C^-1 A that is too stiff by `excess`. In a mode with the eigenvalue
/// x, in a suitable unit, it is (1 + x) / (1 + x + x^2). That leaves soft modes alone to second order, brings
/// all stiff ones to about 1, and needs no eigenvectors.
Matrix stiff_mode_filter(Matrix block, double excess) {
  const double largest = (excess - 1 + std::sqrt((excess - 1) * (excess + 3))) / 2,
               unit = largest / largest_block_eigenvalue(block, std::vector<double>(block.rows, 1).data()),
               of_square = std::min(1.0, 1e3 / excess); // or a sliver's matrix would be singular
  for (double &entry : block.entries)
    entry *= unit;
  Matrix numerator = Matrix::identity(block.rows), denominator = block * block;
  for (std::size_t k = 0; k < block.entries.size(); ++k) {
    denominator.entries[k] = numerator.entries[k] + block.entries[k] + of_square * denominator.entries[k];
    numerator.entries[k] += of_square * block.entries[k];
  }
  return solve_positive(std::move(denominator), std::move(numerator));
}

/// Collective. At most a tenth of the cells exceed it. An adaptive grid's fine cells are the stiffest by
/// design, and must not count as stiff while they are few: added mass in a whole cluster would make its V
/// lag. So at most a tenth of them exceed it too.
double stiffness_threshold(const Problem &problem, std::vector<double> stiffness, bool lifted) {
  const auto below = [&](double share) {
    return quantile(problem.comm(), stiffness, share, lifted ? 32 : 4);
  };
  if (!lifted)
    return std::max(below(0.9), std::min(1.5 * below(0.97), 4 * below(0.5)));
  const double of_all = below(0.9);
  for (std::size_t cell = 0; cell < problem.fine_cells.size(); ++cell)
    stiffness[cell] *= problem.fine_cells[cell];
  return problem.heritage ? std::max(of_all, below(0.9)) : of_all;
}
} // namespace

StiffCells::StiffCells(const Problem &problem, const Form &form, double step, std::vector<double> lightness)
    : space_(&problem.space), stride_(form.element.n_dofs * form.element.n_dofs),
      lightness_(std::move(lightness)), shares_(form.mesh.n_cells()) {
  assert((lightness_.empty() || (form.lifted && lightness_.size() == form.element.n_dofs)) &&
         "one for each mode");
  const LocalMesh &mesh = form.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  std::vector<double> stiffness(mesh.n_cells());
  double stiffest = 0;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    const Element &element = form.elements.of(cell);
    double lightest = 0;
    for (unsigned i = 0; i < (mesh.shape.simplex ? 1 : element.n_dofs); ++i)
      lightest =
          std::max(lightest, problem.inverse_capacity[problem.space.offset(cell) + i] * element.mass[i]);
    // kappa grows as the square of the degree, and the eigenvalues as its fourth power.
    const double of_degree = (element.degree + 1.0) / (form.element.degree + 1);
    stiffness[cell] =
        lightest * of_degree * of_degree *
        std::accumulate(&form.kappa[cell * n_faces], &form.kappa[cell * n_faces] + n_faces, 0.0);
    stiffest = std::max(stiffest, stiffness[cell]);
  }
  stiffest = mesh.comm.max(stiffest);
  double threshold = stiffness_threshold(problem, stiffness, form.lifted);
  single_precision_ = problem.local_stepping && stiffest / threshold < 1e3;
  // The blocks must save enough stages to pay for themselves.
  if (stiffest / threshold < (form.lifted ? 1.5 : 4))
    threshold = stiffest;
  if (problem.heritage) {
    // While it stays, so do most blocks and the bounds on the eigenvalues.
    const double earlier = problem.heritage->earlier.numbers["stiffness threshold"];
    threshold = earlier > 0.8 * threshold && earlier < 1.15 * threshold ? earlier : threshold;
    problem.heritage->present.numbers["stiffness threshold"] = threshold;
  }
  threshold_ = threshold;

  std::vector<std::uint32_t> cells;
  for (std::uint32_t cell = 0; cell < mesh.n_cells(); ++cell) {
    shares_[cell] = stiffness[cell] < threshold ? stiffness[cell] / threshold : 1;
    if (stiffness[cell] > threshold)
      cells.push_back(cell);
  }
  if (threshold >= stiffest)
    return;
  for (double &value : stiffness)
    value /= threshold;
  blocks_ = std::make_shared<Blocks>(
      Blocks{std::vector<int>(mesh.n_cells(), -1), std::vector<double>(cells.size()), {}});
  for (std::size_t k = 0; k < cells.size(); ++k)
    blocks_->index[cells[k]] = k;
  if (single_precision_ && form.lifted && stiffest / threshold < 100)
    blocks_->columns = AlignedVector<std::int16_t>();
  blocks_->units.assign(cells.size(), 1);
  std::visit([&](auto &columns) { columns.resize(cells.size() * stride_ + lanes<float>); }, blocks_->columns);
  std::apply([&](auto &...work) { (work.resize(2 * form.element.n_dofs), ...); }, work_);
  if (form.lifted)
    weigh_down_modes(problem, form, cells, stiffness);
  else
    make_implicit(problem, form, cells, stiffness, step);
}

void StiffCells::store(std::uint32_t cell, const Matrix &block) {
  std::visit(
      [&](auto &columns) {
        auto *entry = &columns[stride_ * blocks_->index[cell]];
        constexpr bool is_rounded = std::is_same_v<decltype(entry), std::int16_t *>;
        double &unit = blocks_->units[blocks_->index[cell]];
        const auto [least, largest] = std::minmax_element(block.entries.begin(), block.entries.end());
        unit = is_rounded ? std::max(-*least, *largest) / INT16_MAX : 1;
        for (std::size_t j = 0; j < block.columns; ++j)
          for (std::size_t i = 0; i < block.rows; ++i)
            *entry++ = is_rounded ? std::nearbyint(block(i, j) * (1 / unit)) : block(i, j);
      },
      blocks_->columns);
}

std::vector<std::uint32_t> StiffCells::inherit(Heritage &heritage, const Form &form,
                                               const std::vector<std::uint32_t> &cells) {
  const std::string name = lightness_.empty() ? "stiff cells" : "stiff cells in long steps";
  const std::shared_ptr<const Blocks> earlier = heritage.inherit<Blocks>(name);
  heritage.bequeath<Blocks>(name, blocks_);
  const unsigned n_faces = form.mesh.shape.n_faces();
  std::vector<std::uint32_t> others;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    double &origin = blocks_->origins[k] = std::log(threshold_);
    for (std::size_t side = cells[k] * n_faces; side < (cells[k] + 1) * n_faces; ++side)
      origin += form.omega[side] + form.gamma[side] / form.kappa[side];
    const std::uint32_t cell = heritage.earlier_cells[cells[k]];
    const int index = earlier && cell != Heritage::new_cell ? earlier->index[cell] : -1;
    if (index < 0 || earlier->origins[index] != origin ||
        earlier->columns.index() != blocks_->columns.index()) {
      others.push_back(cells[k]);
      continue;
    }
    blocks_->units[k] = earlier->units[index];
    std::visit(
        [&](auto &columns) {
          std::copy_n(&std::get<std::decay_t<decltype(columns)>>(earlier->columns)[stride_ * index], stride_,
                      &columns[stride_ * k]);
        },
        blocks_->columns);
  }
  return others;
}

void StiffCells::weigh_down_modes(const Problem &problem, Form form, const std::vector<std::uint32_t> &cells,
                                  const std::vector<double> &excess) {
  for (std::size_t side = 0; side < form.mesh.n_sides(); ++side)
    form.gamma[side] += form.lifts_beyond[side];
  const std::vector<std::uint32_t> lacking =
      problem.heritage ? inherit(*problem.heritage, form, cells) : cells;
  LiftedOperator<double>(form).own_blocks(lacking, [&](std::uint32_t cell, Matrix &block) {
    std::vector<double> root(block.rows), inverse_root(block.rows);
    for (unsigned i = 0; i < block.rows; ++i) {
      inverse_root[i] = std::sqrt(problem.inverse_capacity[problem.space.offset(cell) + i] *
                                  (lightness_.empty() ? 1 : lightness_[i]));
      root[i] = 1 / inverse_root[i];
    }
    const auto scale = [](Matrix matrix, const std::vector<double> &rows,
                          const std::vector<double> &columns) {
      for (std::size_t i = 0; i < matrix.rows; ++i)
        for_each_index(matrix.columns,
                       [&, row = &matrix(i, 0)](std::size_t j) { row[j] *= rows[i] * columns[j]; });
      return matrix;
    };
    store(cell, scale(stiff_mode_filter(scale(block, inverse_root, inverse_root), excess[cell]), inverse_root,
                      root));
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
    Matrix &block = blocks[blocks_->index[cell]];
    for (unsigned i = 0; i < block.rows; ++i)
      for (unsigned j = 0; j < block.rows; ++j)
        block(i, j) = (i == j) + tau * problem.inverse_capacity[problem.space.offset(cell) + i] * block(i, j);
    store(cell, inverse(block));
  }
}

template <typename Number>
void StiffCells::relax(std::uint32_t cell, Number *change) const {
  const unsigned n = space_->size_of(cell);
  std::visit(
      [&](const auto &columns) {
        using Work = std::conditional_t<sizeof columns[0] == sizeof(double), double, float>;
        Work *work = std::get<AlignedVector<Work>>(work_).data();
        const Work unit = blocks_->units[blocks_->index[cell]];
        for_each_index(n, [=](std::size_t i) { work[i] = change[i]; });
        multiply_by_columns(&columns[stride_ * blocks_->index[cell]], n, n, work, n, work + n);
        for_each_index(n, [=](std::size_t i) { change[i] = unit * work[n + i]; });
      },
      blocks_->columns);
}

template void StiffCells::relax(std::uint32_t, float *) const;
template void StiffCells::relax(std::uint32_t, double *) const;

} // namespace bidomain_dg
