#pragma once

#include <bidomain_dg/base/point.h>

#include <cstdint>
#include <vector>

namespace bidomain_dg {

/// When, and in which direction, the first wave activated each of this rank's cells.
struct Arrivals {
  std::vector<double> times;   ///< the mean activation time; NaN where it has not covered the cell
  std::vector<Point> slowness; ///< the gradient of the activation time, or else zero
  std::vector<std::uint32_t> probe_cells;
};

} // namespace bidomain_dg
