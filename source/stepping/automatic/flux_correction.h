#pragma once

#include "step_history.h"
#include "stiff_cells.h"

#include <bidomain_dg/fem/faces.h>

namespace bidomain_dg {

/// Flux correction for local time stepping. Neighbours with different steps integrate the flux through their
/// common face differently. Once all cells have reached the same time, this returns the difference, so that
/// charge is conserved.
class FluxCorrection {
public:
  /// Collective.
  explicit FluxCorrection(const Problem &problem);

  /// Notes the charge that a cell's step has sent out through one of its sides.
  void add_outflow(std::size_t side, double charge) { outflow_[side] += charge; }

  /// Collective. Raises V at once ahead of a front, and gives the most that it did so on this rank, stiff
  /// cells apart. Behind a front the rise goes to `owed`, for the next step to add evenly.
  double apply(StepHistory &history, const StiffCells &stiff_cells, Vector &owed);

private:
  const LocalMesh &mesh_;
  const Elements &elements_;
  std::vector<Face> faces_;
  /// Per face, and then per half of a mortar: of the cells on both of its sides together.
  std::vector<double> capacities_;
  std::vector<double> outflow_; ///< per side
};

} // namespace bidomain_dg
