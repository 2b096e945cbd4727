// Places where the boundary of a mesh touches itself: seams, slits and hanging nodes.
#pragma once

#include "draft.h"

namespace bidomain_dg {

/// Two outer sides that cover some of the same place.
struct Contact {
  std::array<std::uint32_t, 2> sides;
  bool matches;     ///< their corners coincide; otherwise there are hanging nodes, or edges that cross
  double tolerance; ///< points that are closer count as one
};

/// The mesh must be connected.
std::vector<Contact> find_contacts(const Mesh &mesh);

/// The vertices of a side, going round it.
std::vector<std::uint32_t> ring_of(const Mesh &mesh, std::uint32_t side);
/// Whether x lies on the edge from a to b, and at neither end.
bool is_within_edge(const Point &x, const Point &a, const Point &b, double tolerance);

/// Splits simplices so that the sides of each contact consist of the same faces. Vertices that coincide there
/// must be merged already. Returns false, and leaves the draft unusable, if they do not fit, as where a face
/// is warped.
bool make_conforming(Draft &draft, const std::vector<Contact> &contacts);

/// What join_seams() did and left.
struct Seams {
  bool needs_simplices = false; ///< if so, it did nothing
  std::vector<Contact> open;
};
/// Joins the contacts that MeshFileOptions::join_seams asks for, and reports what is not plainly wanted.
Seams join_seams(Draft &draft, std::optional<bool> wanted);

} // namespace bidomain_dg
