#include "lifted_step.h"

#include <bidomain_dg/fem/fitted.h>

namespace bidomain_dg {
namespace {
/// In steps at a front. No shorter step has added mass in all cells.
constexpr double long_step = 12;

/// The part of its change of rate that each mode of a simplex takes in a long step. The mean takes all, so
/// that charge is conserved.
std::vector<double> lightness_in_long_steps(const Element &element) {
  const double inertia = fitted("long_step_inertia", 0.5);
  std::vector<double> lightness;
  for (unsigned k = 0; k <= element.degree; ++k)
    lightness.resize(DubinerBasis(element.shape.dim, k).size(), 1 / (1 + inertia * k * (k + 1)));
  return lightness;
}
} // namespace

LiftedStep::LiftedStep(const Problem &problem, const Form &form, const Form *bound, const StepSizes &sizes,
                       Stepper &owner)
    : ExplicitStep(problem, bound ? *bound : form, sizes, owner), groups_(form.mesh, stiff_cells), V_mid_(n_),
      rate_(n_) {
  if (stiff_cells.single_precision())
    work_ = std::make_unique<Work<float>>(form, bound);
  else
    work_ = std::make_unique<Work<double>>(form, bound);
  for (unsigned i = 0; i < n_ && form.mesh.shape.simplex; ++i)
    mode_factors_.push_back(problem.mode_weights[0] / problem.mode_weights[i]);
  const LinearMap stabiliser = [this](const double *u, double *product) {
    std::visit([&](const auto &work) { apply_to_all(*work, work->stabiliser(), u, product); }, work_);
  };
  largest_eigenvalue_ = bounds_.emplace(problem, stabiliser, stiff_cells).of_class(0);
  if (problem.local_stepping && form.mesh.shape.simplex) {
    in_long_steps_.emplace(problem, bound ? *bound : form, sizes.at_front(),
                           lightness_in_long_steps(form.element));
    bounds_in_long_steps_.emplace(problem, stabiliser, *in_long_steps_);
  }
  choose(problem.tissue_cells());
}

template <typename Number>
void LiftedStep::apply_to_all(const Work<Number> &work, const Operator<Number> &chosen, const double *u,
                              double *product) const {
  if (!chosen.all)
    chosen.all.emplace(chosen.A.prepare(every_cell(problem_.space.mesh)));
  const BatchPlan &plan = chosen.all->plan;
  Number *values = work.cell_major.data();
  chosen.A.apply(
      *chosen.all,
      [&](std::size_t batch, Pack<Number> *packs) {
        std::copy_n(u + problem_.space.offset(*plan.cells_of(batch)), plan.counts[batch] * n_, values);
        load_batch<Number>(lane_pointers(values, n_, plan.counts[batch]), n_, packs);
        return packs;
      },
      [&](std::size_t batch, Pack<Number> *packs, const Pack<Number> *) {
        store_batch<Number>(packs, n_, lane_pointers(values, n_, lanes<Number>));
        std::copy_n(values, plan.counts[batch] * n_, product + problem_.space.offset(*plan.cells_of(batch)));
      });
}

void LiftedStep::apply_stiffness(const double *u, double *product) const {
  std::visit([&](const auto &work) { apply_to_all(*work, work->exact, u, product); }, work_);
}

std::pair<double, double> LiftedStep::messages_and_bytes() const {
  std::pair<double, double> sent;
  std::visit(
      [&](const auto &work) {
        for (const auto *one : {&work->exact, work->cheap ? &*work->cheap : nullptr})
          if (one)
            sent = {sent.first + one->A.messages_sent, sent.second + one->A.bytes_sent};
      },
      work_);
  return sent;
}

void LiftedStep::choose(const std::vector<std::uint32_t> &cells) {
  const Stopwatch::Lap lap(owner_.diffusion_time);
  class_ = bounds_->class_of(cells);
  n_chosen_ = cells.size();
  const std::vector<std::uint32_t> ordered = groups_.grouped(cells);
  std::visit(
      [&](auto &work) {
        work->exact.chosen.reset();
        const BatchPlan &plan = work->exact.chosen.emplace(work->exact.A.prepare(ordered)).plan;
        if (auto &cheap = work->cheap) {
          cheap->chosen.reset();
          cheap->chosen.emplace(cheap->A.prepare(plan));
        }
        const std::size_t n_batches = plan.n_chosen_batches, n_scales = mode_factors_.empty() ? n_ : 1;
        for (auto *stage : {&work->defect, &work->current, &work->previous})
          grow(*stage, n_batches * n_);
        grow(work->outflow, n_batches * problem_.space.mesh.shape.n_faces());
        grow(work->inverse_capacity, n_batches * n_scales);
        for (std::size_t batch = 0; batch < n_batches; ++batch) {
          for (unsigned lane = 0; lane < plan.width; ++lane)
            std::copy_n(&problem_.inverse_capacity[problem_.space.offset(plan.cells_of(batch)[lane])],
                        n_scales, &work->cell_major[lane * n_scales]);
          load_batch(lane_pointers(work->cell_major.data(), n_scales, plan.width), n_scales,
                     &work->inverse_capacity[batch * n_scales]);
        }
      },
      work_);
}

/// Leaves the middle V in `current`, and F - R but for diffusion in `defect`.
template <typename Number>
void LiftedStep::predict(Work<Number> &work, double t, double h) {
  const BatchPlan &plan = work.plan();
  Number *middles = work.cell_major.data(), *defects = middles + lanes<Number> * n_;
  double *V_mid = V_mid_.data(), *F = rate_.data();
  for (std::size_t batch = 0; batch < plan.n_chosen_batches; ++batch) {
    const unsigned count = plan.counts[batch];
    for (unsigned lane = 0; lane < count; ++lane) {
      const std::size_t cell = plan.cells_of(batch)[lane];
      const double *rate = history.rate(cell);
      for_each_index(n_, [=, V = history.V(cell), kept = middles + lane * n_](std::size_t i) {
        kept[i] = V_mid[i] = V[i] + h / 2 * rate[i];
      });
      reaction.advance(cell, V_mid, h, F);
      source_term.add(cell, t, h, h / 2, F);
      for_each_index(n_, [=, defect = defects + lane * n_](std::size_t i) { defect[i] = F[i] - rate[i]; });
    }
    load_batch<Number>(lane_pointers(middles, n_, count), n_, &work.current[batch * n_]);
    load_batch<Number>(lane_pointers(defects, n_, count), n_, &work.defect[batch * n_]);
  }
}

template <typename Number>
void LiftedStep::to_rate(const Work<Number> &work, std::size_t batch, Pack<Number> *product) const {
  const unsigned n = n_;
  if (mode_factors_.empty()) {
    const Pack<Number> *scale = &work.inverse_capacity[batch * n];
    for (unsigned i = 0; i < n; ++i)
      product[i] *= scale[i];
    return;
  }
  const Pack<Number> scale = work.inverse_capacity[batch];
  const double *factors = mode_factors_.data();
  for (unsigned i = 0; i < n; ++i)
    product[i] *= scale * static_cast<Number>(factors[i]);
}

template <typename Number>
void LiftedStep::relax(const Work<Number> &work, std::size_t batch, Pack<Number> *change) const {
  const BatchPlan &plan = work.plan();
  const unsigned count = plan.counts[batch];
  const std::uint32_t *cells = plan.cells_of(batch);
  const double *lightness = mass_->lightness().data();
  for (std::size_t i = 0, n = mass_->lightness().size(); i < n; ++i)
    change[i] *= static_cast<Number>(lightness[i]);
  if (!stiff_cells.contains(cells[count - 1]))
    return;
  Number *values = work.cell_major.data();
  store_batch<Number>(change, n_, lane_pointers(values, n_, lanes<Number>));
  for (unsigned lane = 0; lane < count; ++lane)
    if (stiff_cells.contains(cells[lane]))
      mass_->relax(cells[lane], values + lane * n_);
  load_batch<Number>(lane_pointers(values, n_, count), n_, change);
}

template <typename Number>
void LiftedStep::first_stage(Work<Number> &work, const Stage &stage, double t, double h) {
  using P = Pack<Number>;
  const BatchPlan &plan = work.plan();
  const unsigned n = n_, n_faces = problem_.space.mesh.shape.n_faces();
  const auto in_the_middle = [&](std::size_t batch, P *packs) {
    if (batch < plan.n_chosen_batches)
      return &work.current[batch * n];
    for (unsigned lane = 0; lane < plan.counts[batch]; ++lane) {
      const std::size_t cell = plan.cells_of(batch)[lane];
      for_each_index(n,
                     [lead = t + h / 2 - history.time(cell), V = history.V(cell), rate = history.rate(cell),
                      seen = &work.cell_major[lane * n]](std::size_t i) { seen[i] = V[i] + lead * rate[i]; });
    }
    load_batch<Number>(lane_pointers(work.cell_major.data(), n, plan.counts[batch]), n, packs);
    return packs;
  };
  const Number of_defect = stage.mu_tilde + stage.gamma_tilde;
  work.exact.A.apply(*work.exact.chosen, in_the_middle, [&](std::size_t batch, P *product, const P *outflow) {
    P *defect = &work.defect[batch * n], *current = &work.current[batch * n];
    to_rate(work, batch, product);
    for (unsigned i = 0; i < n; ++i)
      defect[i] -= product[i];
    relax(work, batch, defect);
    for (unsigned i = 0; i < n; ++i)
      current[i] = of_defect * defect[i];
    std::copy_n(outflow, n_faces, &work.outflow[batch * n_faces]);
  });
}

template <typename Number>
void LiftedStep::later_stage(Work<Number> &work, const Stage &stage, bool second, bool last, double t,
                             double h) {
  using P = Pack<Number>;
  const std::size_t n_batches = work.plan().n_chosen_batches;
  const unsigned n = n_, n_faces = problem_.space.mesh.shape.n_faces();
  const Number mu = stage.mu, nu = stage.nu, of_defect = stage.mu_tilde + stage.gamma_tilde,
               of_product = h * stage.mu_tilde, weight = h * stage.weight;
  work.stabiliser().A.apply(
      *work.stabiliser().chosen,
      [&](std::size_t batch, P *) { return batch < n_batches ? &work.current[batch * n] : nullptr; },
      [&](std::size_t batch, P *product, const P *outflow) {
        const P *defect = &work.defect[batch * n], *current = &work.current[batch * n];
        P *previous = &work.previous[batch * n], *next = last ? product : previous;
        to_rate(work, batch, product);
        relax(work, batch, product);
        for (unsigned i = 0; i < n; ++i)
          next[i] = mu * current[i] + (second ? P{} : nu * previous[i]) + of_defect * defect[i] -
                    of_product * product[i];
        for (unsigned face = 0; face < n_faces; ++face)
          work.outflow[batch * n_faces + face] += weight * outflow[face];
        if (last)
          conclude_batch(work, batch, next, t, h);
      });
  work.current.swap(work.previous);
}

template <typename Number>
void LiftedStep::conclude_batch(const Work<Number> &work, std::size_t batch, const Pack<Number> *change,
                                double t, double h) {
  const BatchPlan &plan = work.plan();
  const unsigned n_faces = !flux_correction_ ? 0 : problem_.space.mesh.shape.n_faces();
  store_batch<Number>(change, n_, lane_pointers(work.cell_major.data(), n_, lanes<Number>));
  for (unsigned lane = 0; lane < plan.counts[batch]; ++lane) {
    const std::size_t cell = plan.cells_of(batch)[lane];
    history.conclude(cell, &work.cell_major[lane * n_], 1, 1, t, h);
    for (unsigned face = 0; face < n_faces; ++face)
      flux_correction_->add_outflow(cell * n_faces + face, h * work.outflow[batch * n_faces + face][lane]);
  }
}

void LiftedStep::take(double t, double h) {
  const bool is_long = in_long_steps_ && h > long_step * sizes_.at_front();
  mass_ = is_long ? &*in_long_steps_ : &stiff_cells;
  const double eigenvalue = (is_long ? bounds_in_long_steps_ : bounds_)->of_class(class_);
  std::vector<Stage> &stages = stages_[{h, eigenvalue}];
  // The longest step leaves the resting membrane 0.8. The bidomain's correction may add to the diffusion,
  // unless both media have this form, and it is zero.
  if (stages.empty())
    stages = damping_stages(h * eigenvalue, 0.8 * h / sizes_.longest,
                            problem_.is_bidomain() && !problem_.extracellular_penalty.lifted ? 1.35 : 1);
  std::visit(
      [&](auto &work) {
        {
          const Stopwatch::Lap lap(owner_.membrane_time);
          predict(*work, t, h);
        }
        const Stopwatch::Lap lap(owner_.diffusion_time);
        first_stage(*work, stages[0], t, h);
        for (std::size_t j = 1; j < stages.size(); ++j)
          later_stage(*work, stages[j], j == 1, j + 1 == stages.size(), t, h);
      },
      work_);
  point_stages_ += static_cast<double>(stages.size()) * problem_.space.n_points * n_chosen_;
}

} // namespace bidomain_dg
