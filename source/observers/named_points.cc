#include "named_points.h"

#include <algorithm>

namespace bidomain_dg {

void check_coordinates(const NamedPoint &point, const LocalMesh &mesh, Diagnostics &errors) {
  if (point.point.entries < static_cast<int>(mesh.spacedim))
    errors.add(point.place, "This point has two coordinates, but the mesh has three. Add z.");
}

std::vector<Point> positions(const std::vector<NamedPoint> &points) {
  std::vector<Point> positions(points.size());
  std::transform(points.begin(), points.end(), positions.begin(), [](auto &named) { return named.point; });
  return positions;
}

std::string distance_text(double metres) {
  std::array<char, 32> text{};
  std::snprintf(text.data(), text.size(), metres < 1 ? "%.3g mm" : "%.3g m",
                metres < 1 ? 1e3 * metres : metres);
  return text.data();
}

} // namespace bidomain_dg
