#include "subject.h"

namespace bidomain_dg {

Subject::Subject(const Problem &problem, Stepper &stepper, BeatRule rule)
    : problem(problem), settings(problem.settings), space(problem.space), mesh(space.mesh), ranks(mesh.comm),
      stepper(stepper), levels(rule.levels), settled_V(std::move(rule.settled_V)),
      upstroke_time(rule.upstroke_time), better_threshold(rule.better_threshold.value_or(levels.rearming())) {
  settled_V.resize(mesh.n_cells(), not_known);
  for (const double capacity : problem.cell_capacity)
    is_tissue.push_back(capacity > 0);
  if (problem.is_bidomain())
    gauge_.emplace(problem);
}

CellField Subject::phi_e(bool precise) {
  if (precise && precise_phi_e_ && precise_at_step_ == stepper.steps)
    return space.on_cells(*precise_phi_e_);
  precise_phi_e_ = nullptr;
  const Vector &phi_e = gauge_->phi_e(stepper, precise);
  if (precise) {
    precise_phi_e_ = &phi_e;
    precise_at_step_ = stepper.steps;
  }
  return space.on_cells(phi_e);
}

std::string Subject::unit_of(const std::string &variable) const {
  for (const Membrane &membrane : problem.membranes.membranes()) {
    if (const auto state = membrane.model().find_state(variable))
      return membrane.model().states()[*state].unit;
    if (const auto output = membrane.model().find_output(variable))
      return membrane.model().outputs()[*output].unit;
  }
  return "";
}

void Origin::reject(const Place &place, const std::string &change, Diagnostics &errors) const {
  if (same_run)
    errors.add(place,
               change + " Undo the change, or start a new run from this one with Checkpoint/Start from.");
}

} // namespace bidomain_dg
