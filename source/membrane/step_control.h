// Adaptive substeps of the ionic model within one time step of the tissue.
#pragma once

#include "stepper.h"
#include "voltage_switches.h"

namespace bidomain_dg {

/// What one part of a step may do. `benchmark_long_steps` prints the error in APD90, and the cost, against
/// each of these.
struct PartLimits {
  /// The kernel's error estimate; see `Membrane::advance`.
  double state_error = 6e-3;
  /// The change of V, relative to `voltage_scale`. The gates of V are exact only while V stands still, and
  /// the estimate leaves them out, so this is what bounds their error.
  double voltage_change = 0.03;
};

/// Error control for the states of one block of points: divides a step of the tissue into parts, by halving.
template <typename Number>
class StepControl {
public:
  using P = Pack<Number>;

  /// `stepper` and `switches` must outlive this.
  StepControl(const Equations &equations, const Binding &binding, MembraneStepper<Number> &stepper,
              VoltageSwitches &switches, const PartLimits &limits = {});

  /// See `Membrane::advance_in_parts`.
  unsigned advance(std::size_t n_packs, const P *V_mid, const P *V_change, P *states, P *rate, double dt,
                   double shortest, double strictness, double &part);

private:
  MembraneStepper<Number> &stepper_;
  PartLimits limits_;
  VoltageSwitches &switches_;
  double voltage_scale_;
  std::size_t n_slots_;
  /// V at the start, middle and end of a part, the rate in it, and the states before it.
  AlignedVector<P> V_start_, V_middle_, V_end_, rate_, saved_;
};

} // namespace bidomain_dg
