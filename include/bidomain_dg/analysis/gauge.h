// The gauge condition that makes the extracellular potential unique.
#pragma once

#include <bidomain_dg/stepping/stepper.h>

namespace bidomain_dg {

struct GaugeSettings {
  Uniqueness uniqueness = Uniqueness::mean_phi_e;
  GivenPoint reference_point;
  Place place;                 ///< of the choice
  bool nodal_basis = false;    ///< the first coefficient of a simplex is then its value at a vertex
  FieldExpressions exact = {}; ///< if there is such a solution, the fixed quantity takes its value and not 0
};

/// Fixes the bidomain's free constant on each piece of the mesh, as Solver/Uniqueness asks. Collective.
class Gauge {
public:
  Gauge(const Problem &problem, GaugeSettings settings);

  /// The stepper's phi_e with that constant. It stays valid until the next call.
  const Vector &phi_e(Stepper &stepper, bool precise);

private:
  const Problem &problem_;
  const GaugeSettings settings_;
  NullSpace constants_;
  /// The fixed quantity is the sum over a piece of these times phi_e, and of the second times V.
  Vector weights_, V_weights_;
  std::vector<double> weight_sums_;
  std::optional<unsigned> reference_piece_;
  Vector result_;
};

} // namespace bidomain_dg
