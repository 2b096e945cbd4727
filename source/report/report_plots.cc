#include "colours.h"
#include "report_figures.h"
#include "svg.h"
#include <bidomain_dg/io/markup.h>

#include <algorithm>

namespace bidomain_dg {
namespace {
using Curve = NamedList<std::vector<double>>::value_type;
using Curves = std::vector<const Curve *>;

constexpr std::size_t most_curves = 2 * curve_colours.size();

std::string stroke(std::size_t curve) {
  return std::string(R"(class="curve" stroke=")") + curve_colours[curve % curve_colours.size()] +
         (curve < curve_colours.size() ? "\"" : R"(" stroke-dasharray="6 3")");
}

/// The samples to draw: both ends, and the lowest and highest of each of `groups` stretches.
std::vector<std::size_t> decimate(const std::vector<double> &values, std::size_t count, std::size_t groups) {
  std::vector<std::size_t> kept;
  for (std::size_t group = 0; group < groups; ++group) {
    const std::size_t begin = count * group / groups, end = count * (group + 1) / groups;
    if (begin == end)
      continue;
    std::size_t lowest = begin, highest = begin;
    for (std::size_t i = begin; i < end; ++i) {
      lowest = values[i] < values[lowest] ? i : lowest;
      highest = values[i] > values[highest] ? i : highest;
    }
    kept.insert(kept.end(), {group == 0 ? begin : lowest, lowest, highest, end == count ? end - 1 : highest});
  }
  std::sort(kept.begin(), kept.end());
  kept.erase(std::unique(kept.begin(), kept.end()), kept.end());
  return kept;
}

class Plot {
public:
  /// Its range takes in all of `curves`.
  Plot(const Traces &traces, const Curves &curves, double width, double height)
      : traces_(traces), width_(width), height_(height), right_(width - 16), bottom_(height - 40) {
    times_.include(traces.times);
    times_ = times_.drawable();
    for (const auto *curve : curves)
      values_.include(curve->second);
    values_ = values_.drawable();
    const double padding = 0.05 * (values_.highest - values_.lowest);
    values_ = {values_.lowest - padding, values_.highest + padding};
  }

  std::string draw(const Curves &curves, const std::string &quantity) const {
    const std::string label = with_unit(quantity, traces_.unit);
    std::string svg = svg_start(width_, height_, label + " against time") + axes(label);
    for (std::size_t i = 0; i < curves.size(); ++i)
      svg += "<path " + stroke(i) + " d=\"" + path(curves[i]->second) + "\"><title>" +
             html_text(curves[i]->first) + "</title></path>";
    return svg + "</svg>\n";
  }

private:
  static constexpr double left = 60, top = 24;

  double x(double fraction) const { return left + fraction * (right_ - left); }
  double y(double fraction) const { return bottom_ + std::clamp(fraction, 0.0, 1.0) * (top - bottom_); }

  std::string axes(const std::string &label) const {
    std::string svg;
    for (const auto &tick : ticks(times_.in(milliseconds), std::max(4.0, width_ / 90)))
      svg += svg_line(x(tick.fraction), top, x(tick.fraction), bottom_, "grid") +
             svg_text(x(tick.fraction), bottom_ + 16, "middle", tick.label);
    for (const auto &tick : ticks(values_.in(traces_.unit), std::max(5.0, height_ / 40)))
      svg += svg_line(left, y(tick.fraction), right_, y(tick.fraction), "grid") +
             svg_text(left - 6, y(tick.fraction) + 4, "end", tick.label);
    return svg + svg_line(left, top, left, bottom_, "axis") +
           svg_line(left, bottom_, right_, bottom_, "axis") +
           svg_text(x(0.5), height_ - 6, "middle", with_unit("time", milliseconds)) +
           svg_text(left, top - 8, "start", label);
  }

  std::string path(const std::vector<double> &values) const {
    std::string commands;
    bool pen_down = false;
    for (const auto i : decimate(values, std::min(values.size(), traces_.times.size()), width_ / 2)) {
      if (std::isfinite(values[i]))
        commands += (pen_down ? 'L' : 'M') + svg_length(x(times_.fraction(traces_.times[i]))) + ' ' +
                    svg_length(y(values_.fraction(values[i])));
      pen_down = std::isfinite(values[i]);
    }
    return commands;
  }

  const Traces &traces_;
  double width_, height_, right_, bottom_;
  Range times_, values_;
};

Curves all_curves(const Traces &traces) {
  Curves curves;
  for (const auto &curve : traces.curves)
    curves.push_back(&curve);
  return curves;
}

std::string figure_with_legend(const Traces &traces, Curves curves) {
  if (curves.empty() || traces.times.empty())
    return "";
  const std::size_t count = curves.size();
  curves.resize(std::min(count, most_curves));
  std::string html =
      "<figure>" + Plot(traces, curves, 960, 320).draw(curves, traces.quantity) + "<figcaption>";
  for (std::size_t i = 0; i < curves.size(); ++i)
    html += R"(<span class="key"><svg width="24" viewBox="0 0 24 8"><path d="M0 4H24" )" + stroke(i) +
            "/></svg> " + html_text(curves[i]->first) + "</span> ";
  if (count > most_curves)
    html += "The first " + std::to_string(most_curves) + " of " + std::to_string(count) + " are drawn.";
  return html + "</figcaption></figure>\n";
}
} // namespace

std::string trace_figure(const Traces &traces) {
  return figure_with_legend(traces, all_curves(traces));
}

std::string ecg_figure(const Traces &ecg) {
  Curves standard, others = all_curves(ecg);
  for (const char *name : {"I", "aVR", "V1", "V4", "II", "aVL", "V2", "V5", "III", "aVF", "V3", "V6"}) {
    // Derived leads follow the electrodes, whose names they may share.
    const auto found =
        std::find_if(others.rbegin(), others.rend(), [&](auto *curve) { return curve->first == name; });
    if (found == others.rend() || ecg.times.empty())
      return trace_figure(ecg);
    standard.push_back(*found);
    others.erase(std::next(found).base());
  }
  const Plot plot(ecg, standard, 240, 180);
  std::string html = "<figure class=\"leads\">";
  for (const auto *lead : standard)
    html += plot.draw({lead}, lead->first);
  return html + "</figure>\n" + figure_with_legend(ecg, others);
}

} // namespace bidomain_dg
