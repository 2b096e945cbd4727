// The plots and maps of the HTML report.
#pragma once

#include <bidomain_dg/report/report.h>

// Each function returns HTML, or nothing if there is nothing to show.
namespace bidomain_dg {

std::string trace_figure(const Traces &traces);
std::string ecg_figure(const Traces &ecg);
/// Once in a page, for its colour bars.
std::string colour_gradient();
std::string map_figure(const ReportMap &map);
std::string snapshot_figures(const std::vector<Snapshot> &snapshots, const DisplayUnit &unit);

} // namespace bidomain_dg
