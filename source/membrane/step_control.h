#pragma once

#include "stepper.h"
#include "voltage_switches.h"

namespace bidomain_dg {

/// Error control for the states of one block of points: divides a step of the tissue into parts, by halving.
class StepControl {
public:
  StepControl(const Equations &equations, const Binding &binding, MembraneStepper &stepper);

  /// See `Membrane::advance_in_parts`.
  unsigned advance(std::size_t n_packs, const Real *V_mid, const Real *V_change, Real *states, Real *rate,
                   double dt, double shortest, double strictness, double &part);

private:
  MembraneStepper &stepper_;
  VoltageSwitches switches_;
  double voltage_scale_;
  std::size_t n_slots_;
  /// V at the start, middle and end of a part, the rate in it, and the states before it.
  AlignedVector<Real> V_start_, V_middle_, V_end_, rate_, saved_;
};

} // namespace bidomain_dg
