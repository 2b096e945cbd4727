// What a mesh file can say beyond its cells, in the form that the whole mesh and each rank's part share.
#pragma once

#include <array>
#include <cstdint>

namespace bidomain_dg {

/// A cell or side that is in several groups has one of these for each but the smallest.
struct FurtherTag {
  std::uint32_t index; ///< of the cell or side
  int tag;
};

/// A line element that carries current from one vertex of a surface to another, as between the layers of a
/// bilayer atrium. The vertices that have links are numbered from 0, and called ends.
struct Link {
  std::array<std::uint32_t, 2> ends;
  double length;
};

/// A cell round the end of a link, with the values of that vertex's hat function at the cell's corners.
/// A refinement keeps the function, so the link acts on the same tissue as before.
struct LinkCell {
  std::uint32_t cell, end;
  std::array<double, 4> hat;
};

} // namespace bidomain_dg
