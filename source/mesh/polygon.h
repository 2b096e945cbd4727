// Triangulation of polygons, for polygonal elements and for faces with hanging nodes.
#pragma once

#include <bidomain_dg/base/point.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace bidomain_dg {

using Triangle = std::array<std::uint32_t, 3>;

/// Splits a nearly plane polygon, convex or not, into triangles that go round as it does. `ring` has its
/// corners, as indices into `points`. Corners on a straight side are kept, and make no flat triangle, unless
/// the whole polygon is flat. Gives nothing if it crosses itself.
std::optional<std::vector<Triangle>> triangulate(const std::vector<Point> &points,
                                                 std::vector<std::uint32_t> ring);

/// Triangles that fill the convex hull of these nearly plane vertices, use them all, and include the given
/// ones. Gives none if there are more than a few hundred vertices.
std::vector<Triangle> complete_triangulation(const std::vector<Point> &points,
                                             const std::vector<std::uint32_t> &vertices, const Point &normal,
                                             const std::vector<Triangle> &given);

} // namespace bidomain_dg
