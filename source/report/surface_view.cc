#include <bidomain_dg/report/surface_view.h>

#include <bidomain_dg/base/simd.h>

#include <algorithm>
#include <cassert>
#include <limits>

namespace bidomain_dg {
namespace {
constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr int margin = 4;

struct Box {
  Point centre, size;
};

/// Collective. Round the vertices of all ranks, along `axes`.
Box bounding_box(const Communicator &ranks, const std::vector<Point> &vertices,
                 const std::array<Point, 3> &axes) {
  std::vector<double> lower(3, infinity), upper(3, -infinity);
  for (const auto &vertex : vertices)
    for (int d = 0; d < 3; ++d) {
      lower[d] = std::min(lower[d], dot(vertex, axes[d]));
      upper[d] = std::max(upper[d], dot(vertex, axes[d]));
    }
  ranks.min(lower);
  ranks.max(upper);
  Box box;
  for (int d = 0; d < 3 && lower[d] <= upper[d]; ++d) {
    box.centre[d] = (lower[d] + upper[d]) / 2;
    box.size[d] = upper[d] - lower[d];
  }
  return box;
}

class Camera {
public:
  /// Collective. A body is seen with its longest side across the picture and its broadest face foremost.
  Camera(const Communicator &ranks, const std::vector<Point> &vertices) {
    const Point size = bounding_box(ranks, vertices, axes_).size;
    if (size[2] > 1e-9 * norm(size)) {
      std::array<int, 3> by_length{0, 1, 2};
      std::stable_sort(by_length.begin(), by_length.end(), [&](int a, int b) { return size[a] > size[b]; });
      const Point along = axes_[by_length[0]], across = axes_[by_length[1]], top = axes_[by_length[2]];
      const Point to_eye = unit(0.72 * top - 0.42 * along - 0.55 * across), right = unit(cross(top, to_eye));
      axes_ = {right, cross(to_eye, right), to_eye};
      canvas_.views = 2;
    }
    const Box box = bounding_box(ranks, vertices, axes_);
    const double most_columns = canvas_.views == 1 ? 640 : 480, most_rows = 420;
    centre_ = box.centre;
    canvas_.pixel_size = std::max({box.size[0] / most_columns, box.size[1] / most_rows, 1e-100});
    const auto pixels = [&](double length) {
      return std::max(1L, std::lround(length / canvas_.pixel_size)) + 2 * margin;
    };
    canvas_.width = canvas_.views * pixels(box.size[0]);
    canvas_.height = pixels(box.size[1]);
    canvas_.right = axes_[0];
    canvas_.up = axes_[1];
  }

  const Picture &canvas() const { return canvas_; }

  /// Column, row and depth, all in pixels. Pixels' centres lie at whole numbers.
  Point project(const Point &point, int view) const {
    const Point seen = (1 / canvas_.pixel_size) *
                       (Point(dot(point, axes_[0]), dot(point, axes_[1]), dot(point, axes_[2])) - centre_);
    const double side = view == 0 ? 1 : -1;
    return {(view + 0.5) * canvas_.width / canvas_.views - 0.5 + side * seen[0],
            0.5 * canvas_.height - 0.5 - seen[1], -side * seen[2]};
  }

private:
  std::array<Point, 3> axes_{Point(1, 0, 0), Point(0, 1, 0), Point(0, 0, 1)};
  Point centre_;
  Picture canvas_;
};

/// From above the viewer's left shoulder, and slight, so that colours can still be read off the bar. A
/// surface that faces the viewer is not darkened.
std::uint8_t light_on(const std::array<Point, 3> &corners) {
  const Point normal = unit(cross(corners[1] - corners[0], corners[2] - corners[0]));
  const double facing = std::copysign(1.0, normal[2]) * dot(normal, {0.3, 0.2, 1});
  return std::lround(255 * (0.6 + 0.4 * std::clamp(facing, 0.0, 1.0)));
}

/// Calls visit(pixel, barycentric weights) for each pixel whose centre is in the projected triangle.
template <typename Visit>
void rasterise(const std::array<Point, 3> &corners, const Picture &canvas, const Visit &visit) {
  const auto &[a, b, c] = corners;
  const double area = cross(b - a, c - a)[2];
  if (!(std::abs(area) > 1e-12))
    return;
  // Neighbours overlap by this much, so that round-off leaves no holes along their edges.
  constexpr double overlap = 1e-7;
  const auto range = [&](int d, int size) {
    const auto [low, high] = std::minmax({corners[0][d], corners[1][d], corners[2][d]});
    return std::pair<int, int>(std::max(0.0, std::ceil(low - overlap)), std::min(size - 1.0, high + overlap));
  };
  const auto [first_column, last_column] = range(0, canvas.width);
  const auto [first_row, last_row] = range(1, canvas.height);
  for (int row = first_row; row <= last_row; ++row)
    for (int column = first_column; column <= last_column; ++column) {
      const Point p(column, row);
      const double wa = cross(b - p, c - p)[2] / area, wb = cross(c - p, a - p)[2] / area, wc = 1 - wa - wb;
      if (std::min({wa, wb, wc}) >= -overlap)
        visit(row * canvas.width + column, Point(wa, wb, wc));
    }
}
} // namespace

SurfaceView::SurfaceView(const Communicator &ranks, const std::vector<Point> &vertices,
                         const std::vector<Triangle> &triangles)
    : ranks_(ranks) {
  const Camera camera(ranks, vertices);
  const Picture &canvas = camera.canvas();
  const std::size_t pixels = canvas.width * canvas.height;
  std::vector<double> depths(pixels, infinity);
  AlignedVector<Sample> nearest(pixels);
  std::vector<std::uint8_t> light(pixels);
  for (int view = 0; view < canvas.views; ++view)
    for (const auto &triangle : triangles) {
      assert(std::max({triangle[0], triangle[1], triangle[2]}) < vertices.size() &&
             "a triangle's corners are among this rank's vertices");
      std::array<Point, 3> corners;
      for (int i = 0; i < 3; ++i)
        corners[i] = camera.project(vertices[triangle[i]], view);
      std::uint8_t lit = 0;
      rasterise(corners, canvas, [&](std::size_t pixel, const Point &weights) {
        const double depth = dot(weights, {corners[0][2], corners[1][2], corners[2][2]});
        if (depth >= depths[pixel])
          return;
        depths[pixel] = depth;
        nearest[pixel].vertices = triangle;
        std::copy(weights.begin(), weights.end(), nearest[pixel].weights.begin());
        light[pixel] = lit = lit > 0 ? lit : light_on(corners);
      });
    }

  // Fresh pages cost more than the drawing, so each array is made from one that is no longer needed.
  std::vector<double> owners = depths;
  ranks.min(owners);
  for (std::size_t pixel = 0; pixel < pixels; ++pixel)
    owners[pixel] = light[pixel] > 0 && depths[pixel] == owners[pixel] ? ranks.rank() : infinity;
  ranks.min(owners);

  std::vector<std::uint32_t> owned_places;
  owned_places.reserve(std::count(owners.begin(), owners.end(), ranks.rank()));
  samples_.reserve(owned_places.capacity());
  std::vector<double> all_light = std::move(depths);
  std::fill(all_light.begin(), all_light.end(), 0);
  for (std::uint32_t pixel = 0, place = 0; pixel < pixels; place += owners[pixel++] < infinity)
    if (owners[pixel] == ranks.rank()) {
      samples_.push_back(nearest[pixel]);
      owned_places.push_back(place);
      all_light[pixel] = light[pixel];
    }
  places_ = ranks.gather(owned_places);
  ranks.max(all_light);
  if (ranks.is_root()) {
    blank_ = canvas;
    blank_.light.assign(all_light.begin(), all_light.end());
  }
}

Picture SurfaceView::render(const std::vector<float> &values) const {
  std::vector<float> sampled(samples_.size());
  for (std::size_t i = 0; i < samples_.size(); ++i)
    for (int corner = 0; corner < 3; ++corner)
      sampled[i] += samples_[i].weights[corner] * values[samples_[i].vertices[corner]];
  sampled = ranks_.gather(sampled);
  assert(sampled.size() == places_.size() && "every visible pixel has one value from one rank");

  Picture picture = blank_;
  picture.values.resize(places_.size());
  for (std::size_t i = 0; i < places_.size(); ++i)
    picture.values[places_[i]] = sampled[i];
  return picture;
}

} // namespace bidomain_dg
