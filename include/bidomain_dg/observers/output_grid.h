#pragma once

#include <bidomain_dg/analysis/lattice.h>
#include <bidomain_dg/analysis/solution_view.h>
#include <bidomain_dg/io/vtk_writer.h>

namespace bidomain_dg {

/// The linear cells on which fields and maps are written, with each cell's tag and whether it is tissue.
class OutputGrid {
public:
  /// With this many intervals on each edge of the mesh's cells.
  OutputGrid(const SolutionView &solution, unsigned intervals)
      : lattice(solution.space, intervals), is_tissue_(solution.is_tissue) {}

  /// Collective. It is made at the first call, since it takes much memory.
  const VtkWriter &writer() const;

  const Lattice lattice;

private:
  const std::vector<char> &is_tissue_;
  mutable std::optional<VtkWriter> writer_;
};

} // namespace bidomain_dg
