#include "lifted_step.h"

#include <bidomain_dg/fem/fitted.h>

namespace bidomain_dg {
namespace {
/// In steps at a front. No shorter step has added mass in all cells.
constexpr double long_step = 12, long_step_with_lead = 3;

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
    : ExplicitStep(problem, bound ? *bound : form, sizes, owner),
      long_step_(sizes.leads.empty() ? long_step : fitted("long_step_with_lead", long_step_with_lead)),
      groups_(problem.space, stiff_cells), V_mid_(n_), rate_(n_) {
  if (stiff_cells.single_precision())
    work_ = std::make_unique<Work<float>>(form, bound);
  else
    work_ = std::make_unique<Work<double>>(form, bound);
  for (std::size_t kind = 0; kind < problem.mode_weights.size() && form.mesh.shape.simplex; ++kind)
    for (double &factor : mode_factors_.emplace_back(problem.mode_weights[kind]))
      factor = problem.mode_weights[kind][0] / factor;
  const EigenvalueBounds::Restriction stabiliser = [this](const std::vector<std::uint32_t> &cells) {
    return restrict_to(cells);
  };
  largest_eigenvalue_ = bounds_.emplace(problem, stabiliser, stiff_cells, "eigenvalue").of_class(0);
  if (problem.local_stepping && form.mesh.shape.simplex) {
    in_long_steps_.emplace(problem, bound ? *bound : form, sizes.at_front(),
                           lightness_in_long_steps(form.element));
    bounds_in_long_steps_.emplace(problem, stabiliser, *in_long_steps_, "eigenvalue in long steps");
  }
  if (!problem.heritage || !problem.local_stepping) // else the first step will choose
    choose(problem.tissue_cells());
}

template <typename Number, typename Offset>
void LiftedStep::apply(const Work<Number> &work, const LiftedOperator<Number> &A,
                       const typename LiftedOperator<Number>::Batches &batches, const Offset &offset,
                       const double *u, double *product) const {
  const BatchPlan &plan = batches.plan;
  Number *values = work.cell_major.data();
  A.apply(
      batches,
      [&](const BatchPlan::Task &task, Pack<Number> *packs) -> const Pack<Number> * {
        const std::size_t batch = task.batch;
        if (batch >= plan.n_chosen_batches)
          return nullptr;
        const unsigned n = size_of(plan, batch);
        for (unsigned lane = 0; lane < plan.counts[batch]; ++lane)
          for_each_index(n, [from = u + offset(plan.cells_of(batch)[lane]),
                             to = values + lane * n](std::size_t i) { to[i] = from[i]; });
        load_batch<Number>(lane_pointers(values, n, plan.counts[batch]), n, packs);
        return packs;
      },
      [&](const BatchPlan::Task &task, Pack<Number> *packs, const Pack<Number> *) {
        const std::size_t batch = task.batch;
        const unsigned n = size_of(plan, batch);
        store_batch<Number>(packs, n, lane_pointers(values, n, lanes<Number>));
        for (unsigned lane = 0; lane < plan.counts[batch]; ++lane)
          for_each_index(n, [from = values + lane * n, to = product + offset(plan.cells_of(batch)[lane])](
                                std::size_t i) { to[i] = from[i]; });
      });
}

LinearMap LiftedStep::restrict_to(const std::vector<std::uint32_t> &cells) const {
  std::vector<std::size_t> offsets(problem_.space.n_blocks);
  std::size_t size = 0;
  for (const std::uint32_t cell : cells)
    offsets[cell] = std::exchange(size, size + problem_.space.size_of(cell));
  return std::visit(
      [&](const auto &work) -> LinearMap {
        return [this, &work = *work, offsets = std::move(offsets),
                batches = work->stabiliser().prepare(groups_.grouped(cells), BatchPlan::Others::zero)](
                   const double *u, double *product) {
          apply(
              work, work.stabiliser(), batches, [&](std::size_t cell) { return offsets[cell]; }, u, product);
        };
      },
      work_);
}

void LiftedStep::apply_stiffness(const double *u, double *product) const {
  const auto offset = [&space = problem_.space](std::size_t cell) { return space.offset(cell); };
  std::visit(
      [&](const auto &work) {
        if (!work->all)
          work->all.emplace(work->exact.prepare(every_cell(problem_.space.mesh)));
        apply(*work, work->exact, *work->all, offset, u, product);
      },
      work_);
}

std::pair<double, double> LiftedStep::messages_and_bytes() const {
  std::pair<double, double> sent;
  std::visit(
      [&](const auto &work) {
        for (const auto *one : {&work->exact, work->cheap ? &*work->cheap : nullptr})
          if (one)
            sent = {sent.first + one->messages_sent, sent.second + one->bytes_sent};
      },
      work_);
  return sent;
}

void LiftedStep::choose(const std::vector<std::uint32_t> &cells) {
  const Stopwatch::Lap lap(owner_.diffusion_time);
  class_ = bounds_->class_of(cells);
  n_chosen_points_ = 0;
  for (const std::uint32_t cell : cells)
    n_chosen_points_ += problem_.space.points_of(cell).n_points;
  const std::vector<std::uint32_t> ordered = groups_.grouped(cells);
  std::visit(
      [&](auto &work) {
        work->first.reset();
        work->later.reset();
        const BatchPlan &plan = work->first.emplace(work->exact.prepare(ordered)).plan;
        work->later.emplace(work->stabiliser().prepare(ordered, BatchPlan::Others::zero));
        const std::size_t n_batches = plan.n_chosen_batches, n_scales = mode_factors_.empty() ? n_ : 1;
        for (auto *stage : {&work->defect, &work->current, &work->previous})
          grow(*stage, n_batches * n_);
        grow(work->outflow, n_batches * problem_.space.mesh.shape.n_faces());
        grow(work->inverse_capacity, n_batches * n_scales);
        for (std::size_t batch = 0; batch < n_batches; ++batch) {
          const unsigned n = std::min<unsigned>(n_scales, size_of(plan, batch));
          for (unsigned lane = 0; lane < plan.width; ++lane)
            std::copy_n(&problem_.inverse_capacity[problem_.space.offset(plan.cells_of(batch)[lane])], n,
                        &work->cell_major[lane * n]);
          load_batch(lane_pointers(work->cell_major.data(), n, plan.width), n,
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
  const double of_lead =
      !sizes_.leads.empty() && h < 1.01 * sizes_.at_front() ? std::pow(h / sizes_.at_front(), 2) : 0;
  for (std::size_t batch = 0; batch < plan.n_chosen_batches; ++batch) {
    const unsigned count = plan.counts[batch], n = size_of(plan, batch);
    for (unsigned lane = 0; lane < count; ++lane) {
      const std::size_t cell = plan.cells_of(batch)[lane];
      const double *rate = history.rate(cell);
      const double lead = of_lead > 0 ? of_lead * sizes_.leads[problem_.membranes.index_of(cell)] : 0;
      for_each_index(n, [=, V = history.V(cell), kept = middles + lane * n](std::size_t i) {
        const double middle = V[i] + h / 2 * rate[i];
        kept[i] = middle;
        V_mid[i] = middle + lead * rate[i];
      });
      reaction.expect(plan.cells[std::min(batch * plan.width + lane + 1, plan.cells.size() - 1)]);
      reaction.advance(cell, V_mid, h, F);
      source_term.add(cell, t, h, h / 2, F);
      for_each_index(n, [=, defect = defects + lane * n](std::size_t i) { defect[i] = F[i] - rate[i]; });
    }
    load_batch<Number>(lane_pointers(middles, n, count), n, &work.current[batch * n_]);
    load_batch<Number>(lane_pointers(defects, n, count), n, &work.defect[batch * n_]);
  }
}

template <typename Number>
void LiftedStep::to_rate(const Work<Number> &work, std::size_t batch, Pack<Number> *product) const {
  const unsigned n = size_of(work.plan(), batch);
  if (mode_factors_.empty()) {
    const Pack<Number> *scale = &work.inverse_capacity[batch * n_];
    for (unsigned i = 0; i < n; ++i)
      product[i] *= scale[i];
    return;
  }
  const Pack<Number> scale = work.inverse_capacity[batch];
  const double *factors = mode_factors_[problem_.space.elements.kind_of(*work.plan().cells_of(batch))].data();
  for (unsigned i = 0; i < n; ++i)
    product[i] *= scale * static_cast<Number>(factors[i]);
}

template <typename Number>
void LiftedStep::relax(const Work<Number> &work, std::size_t batch, Pack<Number> *change) const {
  const BatchPlan &plan = work.plan();
  const unsigned count = plan.counts[batch], n = size_of(plan, batch);
  const std::uint32_t *cells = plan.cells_of(batch);
  if (const double *lightness = mass_->lightness().data(); !mass_->lightness().empty())
    for (unsigned i = 0; i < n; ++i)
      change[i] *= static_cast<Number>(lightness[i]);
  if (!stiff_cells.contains(cells[count - 1]))
    return;
  Number *values = work.cell_major.data();
  store_batch<Number>(change, n, lane_pointers(values, n, lanes<Number>));
  for (unsigned lane = 0; lane < count; ++lane)
    if (stiff_cells.contains(cells[lane]))
      mass_->relax(cells[lane], values + lane * n);
  load_batch<Number>(lane_pointers(values, n, count), n, change);
}

template <typename Number>
void LiftedStep::first_stage(Work<Number> &work, const Stage &stage, double t, double h) {
  using P = Pack<Number>;
  const BatchPlan &plan = work.plan();
  const unsigned n_faces = problem_.space.mesh.shape.n_faces();
  const auto in_the_middle = [&](const BatchPlan::Task &task, P *packs) {
    const std::size_t batch = task.batch;
    if (batch < plan.n_chosen_batches)
      return &work.current[batch * n_];
    const unsigned n = size_of(plan, batch);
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
  work.exact.apply(*work.first, in_the_middle,
                   [&](const BatchPlan::Task &task, P *product, const P *outflow) {
                     const std::size_t batch = task.batch;
                     P *defect = &work.defect[batch * n_], *current = &work.current[batch * n_];
                     const unsigned n = size_of(plan, batch);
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
  const unsigned n_faces = problem_.space.mesh.shape.n_faces();
  const Number mu = stage.mu, nu = stage.nu, of_defect = stage.mu_tilde + stage.gamma_tilde,
               of_product = h * stage.mu_tilde, weight = h * stage.weight;
  work.stabiliser().apply(
      *work.later,
      [&, n_chosen = work.plan().n_chosen_batches](const BatchPlan::Task &task, P *) {
        if (task.next < n_chosen)
          fetch(&work.current[std::size_t{task.next} * n_], n_);
        return task.batch < n_chosen ? &work.current[std::size_t{task.batch} * n_] : nullptr;
      },
      [&](const BatchPlan::Task &task, P *product, const P *outflow) {
        const std::size_t batch = task.batch;
        const std::size_t ahead = std::size_t{task.next} * n_;
        const P *next_defect = &work.defect[ahead], *next_current = &work.current[ahead],
                *next_previous = &work.previous[ahead];
        const P *defect = &work.defect[batch * n_], *current = &work.current[batch * n_];
        const unsigned n = size_of(work.plan(), batch);
        P *previous = &work.previous[batch * n_], *next = last ? product : previous;
        const auto update = [&](const auto &rate) {
#pragma GCC unroll 5
          for (unsigned i = 0; i < n; ++i) {
            next[i] = mu * current[i] + (second ? P{} : nu * previous[i]) + of_defect * defect[i] - rate(i);
            fetch(next_defect + i);
            fetch(next_current + i);
            fetch(next_previous + i);
          }
        };
        const std::uint32_t *cells = work.plan().cells_of(batch);
        if (mode_factors_.empty() || stiff_cells.contains(cells[lanes<Number> - 1])) {
          to_rate(work, batch, product);
          relax(work, batch, product);
          update([=](unsigned i) { return of_product * product[i]; });
        } else {
          update([product, scale = of_product * work.inverse_capacity[batch],
                  factors = work.mode_factors[problem_.space.elements.kind_of(*cells)].data()](unsigned i) {
            return scale * factors[i] * product[i];
          });
        }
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
  const unsigned n = size_of(plan, batch);
  store_batch<Number>(change, n, lane_pointers(work.cell_major.data(), n, lanes<Number>));
  for (unsigned lane = 0; lane < plan.counts[batch]; ++lane) {
    const std::size_t cell = plan.cells_of(batch)[lane];
    history.conclude(cell, &work.cell_major[lane * n], 1, 1, t, h);
    for (unsigned face = 0; face < n_faces; ++face)
      flux_correction_->add_outflow(cell * n_faces + face, h * work.outflow[batch * n_faces + face][lane]);
  }
}

void LiftedStep::take(double t, double h) {
  const bool is_long = in_long_steps_ && h > long_step_ * sizes_.at_front();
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
        work->mode_factors.resize(mode_factors_.size());
        for (std::size_t kind = 0; kind < mode_factors_.size(); ++kind) {
          work->mode_factors[kind].assign(mode_factors_[kind].begin(), mode_factors_[kind].end());
          for (std::size_t i = 0; i < mode_factors_[kind].size() && is_long; ++i)
            work->mode_factors[kind][i] *= mass_->lightness()[i];
        }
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
  point_stages_ += static_cast<double>(stages.size()) * n_chosen_points_;
}

} // namespace bidomain_dg
