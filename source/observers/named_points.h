// What probes and leads share.
#pragma once

#include <bidomain_dg/case/case.h>
#include <bidomain_dg/mesh/local_mesh.h>

namespace bidomain_dg {

/// Adds an error if the point lacks a coordinate that the mesh has.
void check_coordinates(const NamedPoint &point, const LocalMesh &mesh, Diagnostics &errors);
std::vector<Point> positions(const std::vector<NamedPoint> &points);
/// As "1.25 mm".
std::string distance_text(double metres);

} // namespace bidomain_dg
