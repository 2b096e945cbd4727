#include "svg.h"

#include <bidomain_dg/io/markup.h>

#include <bidomain_dg/base/text.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {

Range Range::drawable() const {
  if (empty())
    return {0, 1};
  // A run that blew up may have left values whose difference would overflow.
  constexpr double largest = 1e100;
  const double low = std::clamp(lowest, -largest, largest), high = std::clamp(highest, -largest, largest);
  const double size = std::max(std::abs(low), std::abs(high));
  if (size < 1 / largest)
    return {-1e-3, 1e-3};
  if (high - low < 1e-4 * size)
    return {low - 0.01 * size, high + 0.01 * size};
  return {low, high};
}

double round_step(double least) {
  const double power = std::pow(10.0, std::floor(std::log10(least)));
  for (const double factor : {1, 2, 5})
    if (factor * power >= least * (1 - 1e-9))
      return factor * power;
  return 10 * power;
}

std::vector<Tick> ticks(const Range &range, int most) {
  assert(most > 0 && "an axis has an interval");
  const double step = round_step((range.highest - range.lowest) / most);
  std::vector<Tick> marks;
  for (long i = std::ceil(range.lowest / step - 1e-6); i <= range.highest / step + 1e-6; ++i)
    marks.push_back({range.fraction(i * step), rounded_digits(i * step, 6)});
  return marks;
}

std::string with_unit(const std::string &quantity, const DisplayUnit &unit) {
  return unit.name.empty() ? quantity : quantity + " (" + unit.name + ')';
}

std::string svg_length(double pixels) {
  return format_number(std::round(10 * pixels) / 10);
}

std::string svg_start(double width, double height, const std::string &description) {
  return "<svg role=\"img\" aria-label=\"" + html_text(description) + "\" width=\"" + svg_length(width) +
         "\" viewBox=\"0 0 " + svg_length(width) + ' ' + svg_length(height) + "\">";
}

std::string svg_line(double x1, double y1, double x2, double y2, const std::string &style_class) {
  return "<path class=\"" + style_class + "\" d=\"M" + svg_length(x1) + ' ' + svg_length(y1) + 'L' +
         svg_length(x2) + ' ' + svg_length(y2) + "\"/>";
}

std::string svg_text(double x, double y, const std::string &anchor, const std::string &text) {
  return "<text x=\"" + svg_length(x) + "\" y=\"" + svg_length(y) + "\" text-anchor=\"" + anchor + "\">" +
         html_text(text) + "</text>";
}

} // namespace bidomain_dg
