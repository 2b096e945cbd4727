#include <bidomain_dg/report/picture.h>

#include "colours.h"
#include <bidomain_dg/io/bytes.h>

#include <png.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {
namespace {
constexpr std::uint32_t picture_format = 1;

/// The eye cannot tell so many apart, and they compress well.
constexpr std::size_t n_shades = 128;
using Palette = std::array<Colour, n_shades>;

Colour shade(std::size_t number) {
  const double position = number / (n_shades - 1.0) * (viridis.size() - 1);
  const std::size_t below = std::min<std::size_t>(position, viridis.size() - 2);
  Colour colour{};
  for (int c = 0; c < 3; ++c)
    colour[c] =
        std::lround(viridis[below][c] + (position - below) * (viridis[below + 1][c] - viridis[below][c]));
  return colour;
}

Colour colour_of(double value, const ColourScale &scale, const Palette &palette) {
  if (!std::isfinite(value))
    return {190, 190, 190};
  const double fraction =
      scale.highest > scale.lowest ? (value - scale.lowest) / (scale.highest - scale.lowest) : 0.5;
  return palette[std::floor((n_shades - 1) * std::clamp(fraction, 0.0, 1.0) + 0.5)];
}

std::vector<float> value_of_each_pixel(const Picture &picture) {
  std::vector<float> values(picture.light.size(), NAN);
  for (std::size_t pixel = 0, next = 0; pixel < values.size(); ++pixel)
    if (picture.light[pixel] > 0)
      values[pixel] = picture.values.at(next++);
  return values;
}

std::vector<Colour> paint(const Picture &picture, const ColourScale &scale) {
  const std::vector<float> values = value_of_each_pixel(picture);
  const auto contour_between = [&](std::size_t a, std::size_t b) {
    return scale.contour_interval > 0 && b < values.size() &&
           std::abs(std::floor(values[a] / scale.contour_interval) -
                    std::floor(values[b] / scale.contour_interval)) > 0;
  };
  Palette palette;
  for (std::size_t number = 0; number < n_shades; ++number)
    palette[number] = shade(number);
  std::vector<Colour> colours(values.size(), {255, 255, 255});
  for (std::size_t pixel = 0; pixel < values.size(); ++pixel) {
    if (picture.light[pixel] == 0)
      continue;
    Colour &colour = colours[pixel] = colour_of(values[pixel], scale, palette);
    for (auto &channel : colour)
      channel = channel * picture.light[pixel] / 255;
    if (contour_between(pixel, pixel + 1) || contour_between(pixel, pixel + picture.width))
      colour = values[pixel] < 0.6 * scale.lowest + 0.4 * scale.highest ? Colour{235, 235, 235}
                                                                        : Colour{20, 20, 20};
  }
  return colours;
}
} // namespace

std::string Picture::to_bytes() const {
  std::string bytes;
  put(bytes, picture_format);
  put(bytes, std::array<std::int32_t, 3>{width, height, views});
  put(bytes, pixel_size);
  put(bytes, right);
  put(bytes, up);
  put_list(bytes, light);
  put_list(bytes, values);
  return bytes;
}

Picture Picture::from_bytes(std::string_view bytes) {
  ByteReader reader(bytes);
  if (reader.get<std::uint32_t>() != picture_format)
    throw input_error("a stored picture has a newer format. Continue with the version that wrote it.");
  const auto [width, height, views] = reader.get<std::array<std::int32_t, 3>>();
  return {width,
          height,
          views,
          reader.get<double>(),
          reader.get<Point>(),
          reader.get<Point>(),
          reader.get_list<std::vector<std::uint8_t>>(),
          reader.get_list<std::vector<float>>()};
}

std::string to_png(const Picture &picture, const ColourScale &scale) {
  assert(picture.light.size() == static_cast<std::size_t>(picture.width) * picture.height &&
         "the light is given for every pixel");
  const std::vector<Colour> colours = paint(picture, scale);
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = picture.width;
  image.height = picture.height;
  image.format = PNG_FORMAT_RGB;
  image.flags = PNG_IMAGE_FLAG_FAST;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, colours.data(), 0, nullptr) == 0)
    throw Error(ExitStatus::cannot_write, std::string("a picture of the report could not be made: ") +
                                              image.message + ". Set Output/Report = false.");
  bytes.resize(size);
  return bytes;
}

} // namespace bidomain_dg
