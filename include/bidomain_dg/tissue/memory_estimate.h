// Estimates the memory of a run, to refuse one that is too large before it starts.
#pragma once

#include <bidomain_dg/base/communicator.h>
#include <bidomain_dg/case/case.h>
#include <bidomain_dg/mesh/cell_shape.h>

namespace bidomain_dg {

/// The memory that a job may use.
class Machine {
public:
  /// Collective.
  explicit Machine(const Communicator &comm);

  /// Estimates the bytes that all ranks need together, and refuses a run that outgrows them or the index
  /// type. `fibres_vary` within the cells of the mesh file, if so.
  double require_memory(const Case &settings, CellShape shape, double n_cells, bool assembled,
                        bool fibres_vary) const;

private:
  int n_ranks_;
  double bytes_per_rank_; ///< on the node that has least
};

/// As "1.2 GB".
std::string format_bytes(double bytes);

} // namespace bidomain_dg
