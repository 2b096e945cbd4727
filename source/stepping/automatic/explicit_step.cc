#include "lifted_step.h"
#include "penalty_step.h"

#include <cassert>

namespace bidomain_dg {

ExplicitStep::ExplicitStep(const Problem &problem, const Form &form, const StepSizes &sizes, Stepper &owner)
    : history(problem, owner.V), reaction(problem, sizes, history), source_term(problem),
      stiff_cells(dynamic_cast<const DiscontinuousSpace *>(&problem.space)
                      ? StiffCells(problem, form, sizes.at_front())
                      : StiffCells()),
      problem_(problem), sizes_(sizes), owner_(owner), n_(problem.space.block_size) {
  if (problem.local_stepping)
    flux_correction_.emplace(problem);
}

double ExplicitStep::synchronise() {
  assert(flux_correction_ && "only local steps leave cells at different times");
  history.synchronise();
  return flux_correction_->apply(history, stiff_cells, source_term.owed);
}

double ExplicitStep::crossing_time() const {
  const Elements &elements = problem_.space.elements;
  std::vector<double> shares(elements.kinds.size());
  for (std::size_t block = 0; block < problem_.space.n_blocks; ++block)
    shares[elements.kind_of(block)] = std::max(shares[elements.kind_of(block)], stiff_cells.share(block));
  problem_.comm().max(shares);
  const double largest = *std::max_element(shares.begin(), shares.end());
  double time = HUGE_VAL;
  for (std::size_t kind = 0; kind < shares.size(); ++kind)
    if (shares[kind] > 0)
      time = std::min(time, std::pow(elements.kinds[kind]->degree + 1, 4) /
                                (largest_eigenvalue_ * (shares[kind] / largest)));
  return time;
}

void ExplicitStep::add_to(StepperMemory &memory) {
  history.add_to(memory);
  reaction.add_to(memory);
  memory.block_values["owed"] = &source_term.owed;
}

std::unique_ptr<ExplicitStep> make_explicit_step(const Problem &problem,
                                                 const ConductivityField &conductivity,
                                                 const StepSizes &sizes, Stepper &owner) {
  ConductivityField field = conductivity;
  field.is_nearly_linear = problem.has_gentle_fibres;
  const Form form = problem.form(field, "stepped");
  if (!form.lifted)
    return std::make_unique<PenaltyStep>(problem, form, conductivity, sizes, owner);
  // On a simplex, a conductivity that varies within the cell doubles the cost of a product.
  std::optional<Form> bound;
  if (form.mesh.shape.simplex && form.metric->variation != Variation::none)
    bound.emplace(form.cellwise_bound());
  return std::make_unique<LiftedStep>(problem, form, bound ? &*bound : nullptr, sizes, owner);
}

} // namespace bidomain_dg
