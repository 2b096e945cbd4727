#pragma once

#include <bidomain_dg/base/communicator.h>
#include <bidomain_dg/report/picture.h>

#include <array>

namespace bidomain_dg {

/// Draws fields on a surface that is spread over the ranks. A plane one is seen from above, and any other
/// from two opposite oblique directions. Everything is collective.
class SurfaceView {
public:
  using Triangle = std::array<std::uint32_t, 3>;

  /// Triangles may have either orientation, need not share vertices, and can be freed afterwards.
  SurfaceView(const Communicator &ranks, const std::vector<Point> &vertices,
              const std::vector<Triangle> &triangles);

  /// From a value for each of this rank's vertices. The picture is empty except on the root.
  Picture render(const std::vector<float> &values) const;

private:
  struct Sample {
    Triangle vertices;
    std::array<float, 3> weights;
  };

  Communicator ranks_;
  /// One for each pixel in which this rank's surface is foremost.
  std::vector<Sample> samples_;
  /// On the root: the picture without values, and the place in its values of each rank's samples in turn.
  Picture blank_;
  std::vector<std::uint32_t> places_;
};

} // namespace bidomain_dg
