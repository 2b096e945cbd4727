// The boxes, balls and mesh tags by which a case places regions, stimuli and electrodes.
#pragma once

#include <bidomain_dg/base/point.h>
#include <bidomain_dg/case/diagnostics.h>

#include <filesystem>
#include <string>
#include <vector>

namespace bidomain_dg {

/// A point as the case gives it: with two entries, and then z = 0, or with three.
struct GivenPoint : Point {
  int entries = 0;
  Place place;
};

/// Tags of a mesh, each a name or an integer in its plain decimal form.
struct TagList {
  std::vector<std::string> names;
  Place place;
};

/// Where a region, stimulus or electrode lies. Only the members of its kind are set.
struct Shape {
  enum class Kind { everywhere, box, ball, tags, vertices }; ///< Only a single cell's stimulus is everywhere.

  Kind kind = Kind::everywhere;
  GivenPoint lower, upper; ///< A box may be flat.
  GivenPoint centre;
  double radius = 0;
  TagList tags;
  std::filesystem::path vertex_file;
  Place place;

  /// Whether a box or ball, widened by the margin, holds the point. Its surface counts. False for tags and
  /// vertices, which need the mesh.
  bool contains(const Point &x, double margin = 0) const;
};

} // namespace bidomain_dg
