#include "smoother.h"

#include <bidomain_dg/solver/krylov.h>

#include <cassert>

namespace bidomain_dg {

Smoother::Smoother(const Form &form, const std::vector<float> &shifts, const Sweep &sweep, unsigned n_sweeps)
    : x(form.mesh.n_cells() * form.element.n_dofs), residual(x.size()), direction(x.size()), operator_(form),
      cell_solver_(make_cell_solver(form, shifts, sweep)), sweep_(sweep), shifts_(shifts),
      mass_(form.element.mass.begin(), form.element.mass.end()), n_(form.element.n_dofs), n_sweeps_(n_sweeps),
      packs_(n_), solved_(lanes<float> * n_) {
  assert(n_sweeps > 0 && "the Chebyshev polynomial has a degree");
  assert(sweep.cells.size() == form.mesh.n_cells() && "the smoother works on all cells");
  estimate_spectrum(form.mesh);
}

void Smoother::estimate_spectrum(const LocalMesh &mesh) {
  Vector start(x.size());
  for (std::size_t i = 0; i < start.size(); ++i)
    start[i] = scattered(mesh.cell_ids[i / n_] * n_ + i % n_);
  const LinearMap A = [&](const double *in, double *out) {
    std::copy_n(in, x.size(), direction.begin());
    std::fill(residual.begin(), residual.end(), 0);
    step(n_sweeps_);
    std::transform(residual.begin(), residual.end(), out, std::negate<>());
  };
  const LinearMap B = [&](const double *in, double *out) {
    std::copy_n(in, x.size(), residual.begin());
    for_each_batch<float>(sweep_.cells.size(), [&](std::size_t first, unsigned count) {
      next_direction(&sweep_.cells[first], count, 0, 1, false);
    });
    std::copy(direction.begin(), direction.end(), out);
  };
  rho_ = 1.08 * std::max(largest_eigenvalue(mesh.comm, A, B, std::move(start), 12), 1.0);
}

void Smoother::next_direction(const std::uint32_t *cells, unsigned count, float keep, float weight,
                              bool add_to_x) {
  assert((cells - sweep_.cells.data()) % lanes<float> == 0 &&
         "the cells are a batch of the sweep, as in the cell solver");
  load_batch<float>(lane_pointers(residual.data(), n_, cells, count), n_, packs_.data());
  cell_solver_->solve((cells - sweep_.cells.data()) / lanes<float>, packs_.data());
  store_batch<float>(packs_.data(), n_, lane_pointers(solved_.data(), n_, lanes<float>));
  const float added = add_to_x;
  for (unsigned k = 0; k < count; ++k) {
    const std::size_t first = std::size_t{cells[k]} * n_;
    for_each_index(n_, [=, d = &direction[first], sum = &x[first], solved = &solved_[k * n_]](std::size_t i) {
      d[i] = keep * d[i] + weight * solved[i];
      sum[i] += added * d[i];
    });
  }
}

void Smoother::step(unsigned sweep) {
  operator_.apply(sweep_, direction.data(), [&](const FinishedCells<float> &done) {
    for (unsigned k = 0; k < done.count; ++k) {
      const std::size_t first = std::size_t{done.cells[k]} * n_;
      for_each_index(n_, [r = &residual[first], d = &direction[first], product = done.product + k * n_,
                          shift = shifts_[done.cells[k]], mass = mass_.data()](std::size_t i) {
        r[i] -= product[i] + shift * mass[i] * d[i];
      });
    }
    const float i = sweep;
    if (sweep < n_sweeps_)
      next_direction(done.cells, done.count, sweep == 0 ? 0 : (2 * i - 1) / (2 * i + 3),
                     (8 * i + 4) / ((2 * i + 3) * rho_), true);
  });
}

void Smoother::smooth_from_zero() {
  std::fill(x.begin(), x.end(), 0);
  for_each_batch<float>(sweep_.cells.size(), [&](std::size_t first, unsigned count) {
    next_direction(&sweep_.cells[first], count, 0, 4 / (3 * rho_), true);
  });
  for (unsigned sweep = 1; sweep <= n_sweeps_; ++sweep)
    step(sweep);
}

void Smoother::correct_and_smooth() {
  for_each_index(x.size(), [sum = x.data(), d = direction.data()](std::size_t i) { sum[i] += d[i]; });
  for (unsigned sweep = 0; sweep < n_sweeps_; ++sweep)
    step(sweep);
}

} // namespace bidomain_dg
