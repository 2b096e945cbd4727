#include "colours.h"
#include "report_figures.h"
#include "svg.h"
#include <bidomain_dg/io/markup.h>

#include <bidomain_dg/base/text.h>

#include <algorithm>
#include <cctype>

namespace bidomain_dg {
namespace {
std::string base64(std::string_view bytes) {
  constexpr std::string_view digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t start = 0; start < bytes.size(); start += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - start);
    std::uint32_t group = 0;
    for (std::size_t i = 0; i < count; ++i)
      group |= static_cast<std::uint8_t>(bytes[start + i]) << (16 - 8 * i);
    for (std::size_t i = 0; i < 4; ++i)
      text += i <= count ? digits[(group >> (18 - 6 * i)) & 63U] : '=';
  }
  return text;
}

std::string image(const Picture &picture, const ColourScale &scale, const std::string &description) {
  return "<img alt=\"" + html_text(description) + "\" width=\"" + std::to_string(picture.width) +
         "\" src=\"data:image/png;base64," + base64(to_png(picture, scale)) + "\">\n";
}

/// The directions of x, y and z in a view.
std::string compass(const Picture &picture, int view, double x, double y) {
  std::string svg;
  for (int d = 0; d < (picture.views == 1 ? 2 : 3); ++d) {
    const Point arm(view == 0 ? picture.right[d] : -picture.right[d], -picture.up[d]);
    const Point tip = 20 * arm, label = (20 + 8 / norm(arm)) * arm;
    svg += svg_line(x, y, x + tip[0], y + tip[1], "axis") +
           svg_text(x + label[0], y + label[1] + 4, "middle", std::string(1, "xyz"[d]));
  }
  return svg;
}

/// As wide as the picture, so that both shrink alike on a narrow page.
std::string scale_bar(const Picture &picture) {
  const double width = std::max(picture.width, 200), length = round_step(width * picture.pixel_size / 12);
  const double start = 90, end = start + length / picture.pixel_size;
  std::string svg = svg_start(width, 68, "Scale and axes") + svg_line(start, 40, end, 40, "bar") +
                    svg_text((start + end) / 2, 32, "middle", rounded_digits(1e3 * length, 3) + " mm");
  for (int view = 0; view < picture.views; ++view)
    svg += compass(picture, view, view == 0 ? 34 : width - 34, 34);
  return svg + "</svg>\n";
}

std::string colour_bar(const Range &range, const std::string &quantity, const DisplayUnit &unit) {
  constexpr double left = 30, length = 380;
  const std::string label = with_unit(quantity, unit);
  std::string svg = svg_start(length + 2 * left, 56, "Colour scale of " + label) +
                    R"svg(<rect fill="url(#colours)" y="20" height="14" x=")svg" + svg_length(left) +
                    "\" width=\"" + svg_length(length) + "\"/>";
  for (const auto &tick : ticks(range.in(unit), 8)) {
    const double x = left + tick.fraction * length;
    svg += svg_line(x, 34, x, 39, "axis") + svg_text(x, 52, "middle", tick.label);
  }
  return svg + svg_text(left, 13, "start", label) + "</svg>\n";
}
} // namespace

std::string colour_gradient() {
  std::string svg = R"(<svg width="0" height="0" aria-hidden="true"><linearGradient id="colours">)";
  for (std::size_t i = 0; i < viridis.size(); ++i)
    svg += "<stop offset=\"" + format_number(i / (viridis.size() - 1.0)) + "\" stop-color=\"rgb(" +
           std::to_string(viridis[i][0]) + ',' + std::to_string(viridis[i][1]) + ',' +
           std::to_string(viridis[i][2]) + ")\"/>";
  return svg + "</linearGradient></svg>\n";
}

std::string map_figure(const ReportMap &map) {
  const Picture &picture = map.picture;
  if (picture.values.empty())
    return "";
  Range range;
  range.include(picture.values);
  if (range.empty())
    return "<p>" + html_text(map.quantity) + ": no point in view has a value yet.</p>\n";
  range = range.drawable();
  const double interval = map.isochrones ? round_step((range.highest - range.lowest) / 20) : 0;

  std::string caption = map.quantity + (picture.views > 1 ? " on the surface, from opposite sides." : ".");
  caption[0] = std::toupper(static_cast<unsigned char>(caption[0]));
  if (map.isochrones)
    caption +=
        " Isochrones every " + rounded_digits(interval * map.unit.per_si_unit, 3) + ' ' + map.unit.name + '.';
  if (std::any_of(picture.values.begin(), picture.values.end(),
                  [](float value) { return std::isnan(value); }))
    caption += " Grey tissue has no value.";
  return "<figure class=\"map\">" + image(picture, {range.lowest, range.highest, interval}, map.quantity) +
         scale_bar(picture) + colour_bar(range, map.quantity, map.unit) + "<figcaption>" +
         html_text(caption) + "</figcaption></figure>\n";
}

std::string snapshot_figures(const std::vector<Snapshot> &snapshots, const DisplayUnit &unit) {
  constexpr std::size_t most_snapshots = 8;
  const std::size_t count = std::min(snapshots.size(), most_snapshots);
  std::vector<const Snapshot *> chosen;
  Range range;
  for (std::size_t i = 0; i < count; ++i) {
    const Snapshot &snapshot = snapshots[i * (snapshots.size() - 1) / std::max<std::size_t>(count - 1, 1)];
    range.include(snapshot.picture.values);
    if (!snapshot.picture.values.empty())
      chosen.push_back(&snapshot);
  }
  if (chosen.empty())
    return "";
  range = range.drawable();
  std::string html = "<div class=\"snapshots\">";
  for (const auto *snapshot : chosen) {
    const std::string time = rounded_digits(1e3 * snapshot->time, 5) + " ms";
    html += "<figure>" + image(snapshot->picture, {range.lowest, range.highest}, "V at " + time);
    html += "<figcaption>" + time + "</figcaption></figure>\n";
  }
  return html + "</div>\n" + colour_bar(range, "V", unit);
}

} // namespace bidomain_dg
