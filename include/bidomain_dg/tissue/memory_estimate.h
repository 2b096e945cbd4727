// Estimates the memory of a run, to refuse one that is too large before it starts.
#pragma once

#include <bidomain_dg/base/communicator.h>
#include <bidomain_dg/case/case.h>
#include <bidomain_dg/fem/element.h>

namespace bidomain_dg {

constexpr double idle_process_bytes = 180e6;
/// What decides the memory of a cell, beside the case's own settings.
struct Storage {
  bool assembled, fibres_vary;   ///< the latter within cells, and by more than a linear function
  bool single_precision = false; ///< of the cell states
};

/// For each cell that is stepped, and for each cell of the mesh on which results are recorded.
double bytes_to_step(const Case &settings, const Element &element, const Storage &storage);
double bytes_to_record(const Case &settings, const Element &element);

/// The memory that a job may use.
class Machine {
public:
  /// Collective.
  explicit Machine(const Communicator &comm);

  /// Estimates the bytes that all ranks need together, and refuses a run that outgrows them or the index
  /// type. `fibres_vary` within cells, if so.
  double require_memory(const Case &settings, const Element &element, double n_cells, bool assembled,
                        bool fibres_vary) const;
  /// Over all ranks.
  double bytes() const { return n_ranks_ * bytes_per_rank_; }

private:
  int n_ranks_;
  double bytes_per_rank_; ///< on the node that has least
};

/// As "1.2 GB".
std::string format_bytes(double bytes);

} // namespace bidomain_dg
