// Raster images of a field on the tissue, and their encoding as PNG.
#pragma once

#include <bidomain_dg/base/point.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace bidomain_dg {

/// A scalar field on the tissue's surface, as seen by a SurfaceView.
struct Picture {
  int width = 0, height = 0;
  /// One view, or two from opposite sides next to each other.
  int views = 1;
  /// In metres.
  double pixel_size = 0;
  /// The directions in space of the first view's axes. The second view has the opposite `right`.
  Point right, up;
  /// For each pixel, row by row from the top: 0 for the background, else the light on the surface up to 255.
  std::vector<std::uint8_t> light;
  /// For each pixel that is not background. NaN is drawn grey.
  std::vector<float> values;

  /// For checkpoints.
  std::string to_bytes() const;
  static Picture from_bytes(std::string_view bytes);
};

struct ColourScale {
  double lowest = 0, highest = 1;
  /// Lines are drawn at the multiples of this, if it is not 0.
  double contour_interval = 0;
};

/// The bytes of a PNG file.
std::string to_png(const Picture &picture, const ColourScale &scale);

} // namespace bidomain_dg
