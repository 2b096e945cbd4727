#include <bidomain_dg/analysis/solution_view.h>

#include <cassert>

namespace bidomain_dg {

SolutionView::SolutionView(const Problem &problem, const std::vector<char> &is_tissue,
                           const SteppedTissue &stepped, BeatRule rule, GaugeSettings gauge)
    : space(problem.space), mesh(space.mesh), ranks(mesh.comm), forcing(problem.forcing),
      intracellular(problem.intracellular), is_tissue(is_tissue), beat_rule(std::move(rule)),
      problem_(problem), stepped_(stepped), gauge_settings_(std::move(gauge)) {
  assert(beat_rule.settled_V.size() == mesh.n_cells() && "the rule is for this mesh");
  if (problem.is_bidomain()) // now, since it may refuse the case
    gauge_.emplace(*stepped.problem, gauge_settings_);
}

void SolutionView::follow(const SteppedTissue &stepped) {
  assert(&stepped.grid->patches == &mesh && "a grid on this mesh");
  stepped_ = stepped;
  gauge_.reset();
  precise_phi_e_ = nullptr;
}

GridField SolutionView::phi_e_on_grid(bool precise) const {
  assert(is_bidomain() && "a monodomain has no phi_e");
  Stepper &stepper = *stepped_.stepper;
  if (precise && precise_phi_e_ && precise_at_step_ == stepper.steps)
    return on_grid(space_on_grid().on_cells(*precise_phi_e_));
  precise_phi_e_ = nullptr;
  if (!gauge_)
    gauge_.emplace(*stepped_.problem, gauge_settings_);
  const Vector &phi_e = gauge_->phi_e(stepper, precise);
  if (precise) {
    precise_phi_e_ = &phi_e;
    precise_at_step_ = stepper.steps;
  }
  return on_grid(space_on_grid().on_cells(phi_e));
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
