#include <bidomain_dg/analysis/solution_view.h>

#include <cassert>

namespace bidomain_dg {

SolutionView::SolutionView(const Problem &problem, Stepper &stepper, BeatRule rule,
                           const GaugeSettings &gauge)
    : space(problem.space), mesh(space.mesh), ranks(mesh.comm), forcing(problem.forcing),
      intracellular(problem.intracellular), is_tissue(problem.tissue_marks()), beat_rule(std::move(rule)),
      problem_(problem), stepper_(stepper) {
  assert(beat_rule.settled_V.size() == mesh.n_cells() && "the rule is for this mesh");
  if (problem.is_bidomain())
    gauge_.emplace(problem, gauge);
}

CellField SolutionView::phi_e(bool precise) const {
  assert(is_bidomain() && "a monodomain has no phi_e");
  if (precise && precise_phi_e_ && precise_at_step_ == stepper_.steps)
    return space.on_cells(*precise_phi_e_);
  precise_phi_e_ = nullptr;
  const Vector &phi_e = gauge_->phi_e(stepper_, precise);
  if (precise) {
    precise_phi_e_ = &phi_e;
    precise_at_step_ = stepper_.steps;
  }
  return space.on_cells(phi_e);
}

std::string SolutionView::unit_of(const std::string &variable) const {
  for (const Membrane &membrane : problem_.membranes.membranes()) {
    if (const auto state = membrane.model().find_state(variable))
      return membrane.model().states()[*state].unit;
    if (const auto output = membrane.model().find_output(variable))
      return membrane.model().outputs()[*output].unit;
  }
  return "";
}

} // namespace bidomain_dg
