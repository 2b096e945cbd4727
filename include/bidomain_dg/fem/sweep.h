#pragma once

#include <bidomain_dg/fem/elements.h>

namespace bidomain_dg {

/// The plan for applying an operator on some cells: what it reads, what it sends, and in which order.
struct Sweep {
  /// For all cells.
  Sweep(const LocalMesh &mesh, const Elements &elements);
  /// For the cells that are `chosen`. Collective.
  Sweep(const LocalMesh &mesh, const Elements &elements, const std::vector<char> &chosen);

  /// Where the result is wanted. The last `n_waiting` need another rank's traces.
  std::vector<std::uint32_t> cells;
  std::size_t n_waiting = 0;
  /// Their neighbours, which are only read.
  std::vector<std::uint32_t> halo;

  /// Both kinds, in the order in which their traces are taken. The first `n_sending` have traces to send.
  std::vector<std::uint32_t> traced;
  std::size_t n_sending = 0;
  /// cells[k] can be finished once this many of `traced` are done. Finishing early keeps the data in cache.
  std::vector<std::uint32_t> ready_after;
  /// The cells in the order in which their traces can be freed: the first n_spent[k] once cells[k] is
  /// finished.
  std::vector<std::uint32_t> spent, n_spent;

  struct Message {
    int rank;
    std::vector<std::uint32_t> sent, received; ///< sides
  };
  std::vector<Message> messages;
};

} // namespace bidomain_dg
