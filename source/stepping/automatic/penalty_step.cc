#include "penalty_step.h"

namespace bidomain_dg {

PenaltyStep::PenaltyStep(const Problem &problem, const Form &form, const ConductivityField &conductivity,
                         const StepSizes &sizes, Stepper &owner)
    : ExplicitStep(problem, form, sizes, owner), stiffness_(problem.make_stiffness(form, conductivity)),
      bounds_(
          problem, [this](const double *u, double *product) { stiffness_->apply(u, product); }, stiff_cells),
      V_mid_(n_), slope_(n_) {
  if (stiffness_->matrix_free())
    sweep_.emplace(problem.space.mesh, problem.space.elements);
  else
    product_.resize(problem.space.size());
  eigenvalue_ = largest_eigenvalue_ = bounds_.of_class(0);

  if (stiff_cells.single_precision())
    prepare(increments_.emplace<Increments<float>>(), &single_precision_.emplace(form));
  else
    prepare(increments_.emplace<Increments<double>>(), stiffness_->matrix_free());
}

void PenaltyStep::choose(const std::vector<std::uint32_t> &cells) {
  const LocalMesh &mesh = problem_.space.mesh;
  std::vector<char> chosen(mesh.n_cells());
  for (const std::uint32_t cell : cells)
    chosen[cell] = true;
  sweep_.emplace(mesh, problem_.space.elements, chosen);
  eigenvalue_ = bounds_.of_class(bounds_.class_of(cells));
}

template <typename Number>
void PenaltyStep::prepare(Increments<Number> &work, const MatrixFree<Number> *matrix_free) {
  work.matrix_free = matrix_free;
  work.inverse_capacity.assign(problem_.inverse_capacity.begin(), problem_.inverse_capacity.end());
  work.first_slope = work.current = work.previous = AlignedVector<Number>(problem_.space.size());
  work.slope.resize(n_);
}

std::pair<double, double> PenaltyStep::messages_and_bytes() const {
  std::pair<double, double> sent;
  if (const MatrixFree<double> *A = stiffness_->matrix_free())
    sent = {A->messages_sent, A->bytes_sent};
  if (single_precision_)
    sent = {sent.first + single_precision_->messages_sent, sent.second + single_precision_->bytes_sent};
  return sent;
}

/// Calls finish(block, its part of A u) for the blocks that are stepped, and counts `weight` times their
/// outflow.
template <typename Number, typename Finish>
void PenaltyStep::apply(const MatrixFree<Number> *matrix_free, const Number *u, double weight,
                        const Finish &finish) {
  if constexpr (std::is_same_v<Number, double>)
    if (!sweep_) {
      stiffness_->apply(u, product_.data());
      for (std::size_t block = 0; block < problem_.space.n_blocks; ++block)
        finish(block, &product_[problem_.space.offset(block)]);
      return;
    }
  const unsigned n_faces = !flux_correction_ ? 0 : problem_.space.mesh.shape.n_faces();
  const auto finish_batch = [&](const FinishedCells<Number> &done) {
    for (unsigned k = 0; k < done.count; ++k) {
      const std::size_t cell = done.cells[k];
      finish(cell, done.product + k * n_);
      for (unsigned face = 0; face < n_faces; ++face)
        flux_correction_->add_outflow(cell * n_faces + face, weight * done.outflow[face][k]);
    }
  };
  matrix_free->apply(*sweep_, u, finish_batch, n_faces > 0);
}

void PenaltyStep::find_slope(std::size_t block, const double *product, double t, double h) {
  const std::size_t first = problem_.space.offset(block);
  double *F = slope_.data(), *V_mid = V_mid_.data();
  const double *rate = history.rate(block);
  if (!problem_.membranes.membrane(block))
    return std::fill(F, F + n_, 0);

  for_each_index(n_, [=, V = history.V(block)](std::size_t i) { V_mid[i] = V[i] + h / 2 * rate[i]; });
  reaction.advance(block, V_mid, h, F);
  for_each_index(
      n_, [=, scale = &problem_.inverse_capacity[first]](std::size_t i) { F[i] -= scale[i] * product[i]; });
  source_term.add(block, t, h, 0, F);
  if (stiff_cells.contains(block)) {
    for_each_index(n_, [=](std::size_t i) { F[i] -= rate[i]; });
    stiff_cells.relax(block, F);
    for_each_index(n_, [=](std::size_t i) { F[i] += rate[i]; });
  }
}

template <typename Number>
void PenaltyStep::first_stage(Increments<Number> &work, const Stage &stage, double t, double h) {
  // Neighbours that are ahead are set back to time t for a moment.
  const std::vector<std::uint32_t> none, &halo = sweep_ ? sweep_->halo : none;
  Vector &V = owner_.V;
  halo_values_.resize(std::max(halo_values_.size(), halo.size() * n_));
  for (std::size_t k = 0; k < halo.size(); ++k)
    for_each_index(n_,
                   [lead = t - history.time(halo[k]), kept = &halo_values_[k * n_],
                    now = &V[problem_.space.offset(halo[k])], rate = history.rate(halo[k])](std::size_t i) {
                     kept[i] = now[i];
                     now[i] += lead * rate[i];
                   });

  // The clock costs as much as a small cell, so only one block in nine is timed.
  constexpr unsigned timed_every = 9;
  Stopwatch sample;
  unsigned count = 0;
  apply(stiffness_->matrix_free(), V.data(), h, [&](std::size_t block, const double *product) {
    std::optional<Stopwatch::Lap> lap;
    if (++count % timed_every == 0)
      lap.emplace(sample);
    find_slope(block, product, t, h);
    for_each_index(n_, [length = h * stage.mu_tilde, F = slope_.data(),
                        kept = &work.first_slope[problem_.space.offset(block)],
                        D = &work.current[problem_.space.offset(block)]](std::size_t i) {
      kept[i] = F[i];
      D[i] = length * F[i];
    });
  });
  owner_.membrane_time.seconds += timed_every * sample.seconds;
  owner_.diffusion_time.seconds -= timed_every * sample.seconds;

  for (std::size_t k = 0; k < halo.size(); ++k)
    std::copy_n(&halo_values_[k * n_], n_, &V[problem_.space.offset(halo[k])]);
}

template <typename Number>
void PenaltyStep::later_stage(Increments<Number> &work, const Stage &stage, bool second, bool last, double t,
                              double h) {
  const double elapsed = stage.time * h;
  if (sweep_)
    for (const std::size_t cell : sweep_->halo)
      for_each_index(n_, [=, D = &work.current[problem_.space.offset(cell)],
                          rate = history.rate(cell)](std::size_t i) { D[i] = elapsed * rate[i]; });

  const Number mu = stage.mu, nu = second ? 0 : stage.nu, of_change = h * stage.mu_tilde;
  const Number of_first = h * (stage.mu_tilde + stage.gamma_tilde);
  apply(work.matrix_free, work.current.data(), h * stage.weight,
        [&](std::size_t block, const Number *product) {
          const std::size_t first = problem_.space.offset(block);
          Number *change = work.slope.data(),
                 *next = &work.previous[first]; // F(Y_(j-1)) - F(Y_0); D_(j-2), then D_j
          for_each_index(n_, [=, scale = &work.inverse_capacity[first]](std::size_t i) {
            change[i] = -scale[i] * product[i];
          });
          source_term.add_change(block, elapsed, change);
          if (stiff_cells.contains(block))
            stiff_cells.relax(block, change);
          for_each_index(n_, [=, D = &work.current[first], F = &work.first_slope[first]](std::size_t i) {
            next[i] = mu * D[i] + nu * next[i] + of_change * change[i] + of_first * F[i];
          });
          if (last)
            history.conclude(block, next, 1 / h, 0, t, h);
        });
  work.current.swap(work.previous);
}

void PenaltyStep::take(double t, double h) {
  const Stopwatch::Lap lap(owner_.diffusion_time);
  std::vector<Stage> &stages = stages_[h * eigenvalue_];
  if (stages.empty())
    stages = stabilised_stages(h * eigenvalue_, problem_.is_symmetric());
  std::visit(
      [&](auto &work) {
        first_stage(work, stages[0], t, h);
        for (std::size_t j = 1; j < stages.size(); ++j)
          later_stage(work, stages[j], j == 1, j + 1 == stages.size(), t, h);
      },
      increments_);
  point_stages_ += static_cast<double>(stages.size()) * problem_.space.n_points *
                   (sweep_ ? sweep_->cells.size() : problem_.space.n_blocks);
}

} // namespace bidomain_dg
