#include <bidomain_dg/io/progress.h>
#include <bidomain_dg/report/report.h>

#include "report_figures.h"
#include <bidomain_dg/io/file_names.h>
#include <bidomain_dg/io/markup.h>

#include <bidomain_dg/base/atomic_file.h>
#include <bidomain_dg/base/text.h>

#include <algorithm>

namespace bidomain_dg {
namespace {
constexpr const char *page_start = R"(<!DOCTYPE html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 980px;
       margin: 0 auto; padding: 8px 16px 32px; overflow-wrap: anywhere }
h1 { font-size: 26px; margin: 0 0 4px }
h2 { font-size: 19px; margin: 28px 0 10px; border-bottom: 1px solid #ccc }
table { border-collapse: collapse; margin: 10px 0; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: 3px 24px 3px 0; border-bottom: 1px solid #eee }
.numbers :is(th, td):not(:first-child) { text-align: right }
.warning { border-left: 4px solid #e69f00; background: #fdf5e3; padding: 6px 12px; white-space: pre-wrap }
.share { display: block; height: 12px; margin-top: 5px; background: #0072b2 }
figure { margin: 12px 0 }
figcaption, footer { color: #555; font-size: 14px }
footer { margin-top: 28px }
img, svg { max-width: 100% }
.map > * { display: block }
.leads { display: grid; grid-template-columns: repeat(4, 1fr) }
.snapshots { display: grid; grid-template-columns: repeat(2, 1fr); column-gap: 20px; text-align: center }
.key { margin-right: 14px; display: inline-block }
text { font-size: 12px; fill: #333 }
.curve { fill: none; stroke-width: 1.6; stroke-linejoin: round }
.grid { stroke: #e6e6e6 }
.axis { stroke: #555 }
.bar { stroke: #1b1b1b; stroke-width: 3 }
</style>
)";

constexpr std::size_t most_rows = 200, most_figures = 5;

using Row = std::vector<std::string>;

std::string element(const std::string &tag, const std::string &text) {
  return '<' + tag + '>' + html_text(text) + "</" + tag + '>';
}

std::string section(const std::string &title, const std::string &html) {
  return html.empty() ? "" : element("h2", title) + '\n' + html;
}

std::string omitted(std::size_t count, const std::string &file) {
  return count > most_rows ? element("p", std::to_string(count - most_rows) + " more are in " + file + '.')
                           : "";
}

std::string table_row(const Row &row, const std::string &tag) {
  std::string html = "<tr>";
  for (const auto &cell : row)
    html += element(tag, cell);
  return html + "</tr>\n";
}

/// One without a header holds text, and one with a header holds numbers.
std::string table(const Row &header, const std::vector<Row> &rows,
                  const std::string &file = file_names::summary) {
  if (rows.empty())
    return "";
  std::string html = header.empty() ? "<table>" : "<table class=\"numbers\">" + table_row(header, "th");
  for (std::size_t i = 0; i < std::min(rows.size(), most_rows); ++i)
    html += table_row(rows[i], "td");
  return html + "</table>\n" + omitted(rows.size(), file);
}

std::string number(double value, int digits = 5) {
  return std::isfinite(value) ? rounded_digits(value, digits) : "–";
}

std::string first(const std::vector<double> &beats, double factor, int digits = 5) {
  return number(beats.empty() ? not_known : factor * beats.front(), digits);
}

std::string overview(const Summary &summary) {
  std::string text = "The run " + to_string(summary.status);
  if (std::isfinite(summary.end_time))
    text += " at " + number(1e3 * summary.end_time, 6) + " ms";
  text += " after " + std::to_string(summary.steps) + " steps, with " + std::to_string(summary.cells) +
          " cells and " + std::to_string(summary.dofs_per_field) + " unknowns a field.";
  if (std::isfinite(summary.activated_fraction))
    text += ' ' + number(100 * summary.activated_fraction, 4) + "% of the tissue was activated.";
  return element("p", text);
}

std::string notice(const std::string &text) {
  return "<p class=\"warning\">" + html_text(text) + "</p>\n";
}

std::string warning_list(const std::vector<std::string> &warnings) {
  std::string html;
  for (std::size_t i = 0; i < std::min(warnings.size(), most_rows); ++i)
    html += notice(warnings[i]);
  return html + omitted(warnings.size(), file_names::summary);
}

template <typename T, typename Draw>
std::string figures(const std::vector<T> &items, const Draw &draw) {
  std::string html;
  for (std::size_t i = 0; i < std::min(items.size(), most_figures); ++i)
    html += draw(items[i]);
  if (items.size() > most_figures)
    html += element("p", std::to_string(items.size() - most_figures) + " more quantities are not drawn.");
  return html;
}

std::string probe_table(const NamedList<ProbeSummary> &probes) {
  std::vector<Row> rows;
  for (const auto &[name, probe] : probes)
    rows.push_back({name, std::to_string(probe.activation_times.size()), first(probe.activation_times, 1e3),
                    first(probe.repolarisation_times, 1e3), first(probe.apd90s, 1e3),
                    first(probe.conduction_velocities, 1, 3)});
  return table({"Probe", "Activations", "First activation (ms)", "Repolarisation (ms)", "APD90 (ms)",
                "Velocity (m/s)"},
               rows);
}

std::string error_table(const NamedList<ErrorNorms> &errors) {
  std::vector<Row> rows;
  for (const auto &[name, norms] : errors)
    rows.push_back(
        {name, number(norms.L2, 4), number(norms.Linf, 4), number(norms.H1, 4), number(norms.DG, 4)});
  return table({"Variable (SI)", "L2", "Linf", "H1", "DG"}, rows);
}

std::string shift_table(const std::optional<ErrorEstimate> &estimate) {
  if (!estimate)
    return "";
  const auto in_beat = [](double value, int beat) {
    return number(value, 3) + (beat > 0 ? " in beat " + std::to_string(beat) : "");
  };
  const auto row = [&](const std::string &name, const Shifts &shifts) {
    Row cells{name};
    for (const Shift &shift : {shifts.activation_time, shifts.apd90})
      cells.insert(cells.end(), {in_beat(1e3 * shift.absolute, shift.absolute_beat),
                                 in_beat(100 * shift.relative, shift.relative_beat)});
    return cells;
  };
  std::vector<Row> probes, leads;
  if (!estimate->probes.empty())
    probes.push_back(row("Largest", estimate->largest));
  for (const auto &[name, shifts] : estimate->probes)
    probes.push_back(row(name, shifts));
  if (!estimate->leads.empty())
    leads.push_back({"Largest", number(100 * estimate->largest_of_leads, 3)});
  for (const auto &[name, shift] : estimate->leads)
    leads.push_back({name, number(100 * shift, 3)});
  return element("p", "How far the results moved at degree " + std::to_string(estimate->degree) +
                          " with a step of " + number(1e3 * estimate->step, 3) + " ms.") +
         table({"Probe", "Activation (ms)", "Activation (%)", "APD90 (ms)", "APD90 (%)"}, probes) +
         table({"Lead", "Root mean square (%)"}, leads);
}

std::string time_spent(const Summary &summary) {
  NamedList<double> timers = summary.timers;
  double total = 0;
  for (const auto &timer : timers)
    total += timer.second;
  if (!(total > 0))
    return "";
  if (summary.wall_seconds > 1.01 * total) {
    timers.emplace_back("other", summary.wall_seconds - total);
    total = summary.wall_seconds;
  }
  std::string text = format_duration(total) + " on " + std::to_string(summary.ranks) +
                     (summary.ranks == 1 ? " rank." : " ranks.");
  if (std::isfinite(summary.peak_memory_bytes_sum))
    text +=
        " Peak memory: " + format_number(std::round(1e-6 * summary.peak_memory_bytes_sum)) + " MB in all.";
  if (summary.solver.solves > 0)
    text += ' ' + std::to_string(summary.solver.solves) + " linear solves took " +
            number(summary.solver.mean_iterations, 3) + " iterations on average.";
  std::string html = element("p", text) + "<table class=\"numbers\">";
  for (const auto &[name, seconds] : timers)
    html += "<tr>" + element("td", name) + element("td", number(seconds, seconds < 1000 ? 3 : 6) + " s") +
            element("td", number(std::round(100 * seconds / total)) + '%') +
            R"(<td><span class="share" style="width:)" + number(std::round(400 * seconds / total)) +
            "px\"></span></td></tr>\n";
  return html + "</table>\n";
}
} // namespace

std::string to_html(const ReportData &data) {
  const Summary &summary = data.summary;
  std::vector<Row> setup;
  for (const auto &[name, value] : data.setup)
    setup.push_back({name, value});

  std::string html = page_start + element("title", data.title) + "\n</head>\n<body>\n" + colour_gradient();
  html += element("h1", data.title) + overview(summary) +
          (summary.message.empty() ? "" : notice(summary.message));
  html += section("Warnings", warning_list(summary.warnings));
  html += section("Set-up", table({}, setup, "parameters.prm"));
  html += section("Maps", figures(data.maps, map_figure));
  html += section("Probes", figures(data.probes, trace_figure) + probe_table(summary.probes));
  html += section("ECG", ecg_figure(data.ecg));
  html += section("Snapshots", snapshot_figures(data.snapshots, data.snapshot_unit));
  html += section("Errors against the exact solution", error_table(summary.errors));
  html += section("Error estimate", shift_table(summary.error_estimate));
  html += section("Where the time went", time_spent(summary));
  return html + element("footer", "bidomain_dg " + summary.version + ' ' + summary.commit) +
         "\n</body>\n</html>\n";
}

void write_report(const Communicator &ranks, const std::filesystem::path &directory, const ReportData &data) {
  ranks.on_root([&] { write_atomically(directory / file_names::report, to_html(data)); });
}

} // namespace bidomain_dg
