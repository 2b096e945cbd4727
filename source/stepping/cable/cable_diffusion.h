#pragma once

#include "../automatic/stabilised_stages.h"

#include <bidomain_dg/solver/vector_algebra.h>

namespace bidomain_dg {

/// Diffusion of 1 along a row of equal cells with insulated ends, and the stages that step it.
///
/// The matrix is the tissue's own operator, SIP with the automatic penalty, applied on a strip of squares to
/// functions that are constant across it. So the cable has no discretisation of its own, and costs a fifth of
/// the strip. Degree 0 stands for continuous linear elements with a lumped mass, and has one value a vertex.
class CableDiffusion {
public:
  /// Does not communicate. The coefficients are values at the Gauss points.
  CableDiffusion(unsigned degree, double cell_length);

  /// Adds V'' to `rate`. There must be two cells or more.
  void apply(const Vector &V, Vector &rate) const;
  /// As in PenaltyStep.
  void step(const std::vector<Stage> &stages, double h, const Vector &forcing, Vector &V) const;
  /// As in LiftedStep. `defect` comes as the cell model's rate, and R is the last step's rate.
  void damped_step(const std::vector<Stage> &stages, double h, Vector defect, const Vector &R,
                   Vector &V) const;

  /// An upper bound.
  const double largest_eigenvalue;

private:
  unsigned n_;
  /// Of a row of three cells, whose middle one stands for all but the ends.
  Matrix three_cells_;
};

} // namespace bidomain_dg
