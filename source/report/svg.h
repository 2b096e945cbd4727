// Axes, ticks and elements for the report's SVG plots.
#pragma once

#include <bidomain_dg/report/report.h>

#include <limits>

namespace bidomain_dg {

/// The finite values met so far.
struct Range {
  double lowest = std::numeric_limits<double>::infinity(), highest = -lowest;

  template <typename T>
  void include(const std::vector<T> &values) {
    for (const double value : values)
      if (std::isfinite(value)) {
        lowest = std::min(lowest, value);
        highest = std::max(highest, value);
      }
  }
  bool empty() const { return lowest > highest; }
  /// Widened if it is empty or hardly more than one value, so that it can be drawn.
  Range drawable() const;
  Range in(const DisplayUnit &unit) const { return {lowest * unit.per_si_unit, highest * unit.per_si_unit}; }
  double fraction(double value) const { return (value - lowest) / (highest - lowest); }
};

inline const DisplayUnit milliseconds{"ms", 1e3};

/// The least of 1, 2 or 5 times a power of ten that is not below `least`.
double round_step(double least);

struct Tick {
  double fraction;
  std::string label;
};

/// At round numbers, with no more than about `most` intervals.
std::vector<Tick> ticks(const Range &range, int most);

/// As "V (mV)".
std::string with_unit(const std::string &quantity, const DisplayUnit &unit);

/// A length on the page, to a tenth of a pixel.
std::string svg_length(double pixels);
std::string svg_start(double width, double height, const std::string &description);
std::string svg_line(double x1, double y1, double x2, double y2, const std::string &style_class);
/// Escapes the text. `anchor` is start, middle or end.
std::string svg_text(double x, double y, const std::string &anchor, const std::string &text);

} // namespace bidomain_dg
