// The self-contained HTML report of a run: its summary, traces, ECG and maps.
#pragma once

#include <bidomain_dg/output/summary.h>
#include <bidomain_dg/report/picture.h>

namespace bidomain_dg {

/// How SI values are shown: {"mV", 1e3}. The default suits what has no dimension.
struct DisplayUnit {
  std::string name;
  double per_si_unit = 1;
};

/// Curves of one quantity on common times.
struct Traces {
  std::string quantity;
  DisplayUnit unit;
  std::vector<double> times;
  NamedList<std::vector<double>> curves;
};

struct ReportMap {
  std::string quantity;
  DisplayUnit unit;
  Picture picture;
  bool isochrones = false;
};

struct Snapshot {
  double time = 0;
  Picture picture;
};

/// All in SI. Whatever is empty is left out of the page, and what is too much is thinned.
struct ReportData {
  std::string title;
  NamedList<std::string> setup;
  /// Gives the status, size, warnings, probe table, errors, error estimate and timers.
  Summary summary;
  /// One plot each, with a curve for each probe.
  std::vector<Traces> probes;
  /// Curves named I, II, III, aVR, aVL, aVF and V1 to V6 get the clinical layout, if all twelve are there.
  Traces ecg;
  std::vector<ReportMap> maps;
  /// Of V.
  std::vector<Snapshot> snapshots;
  DisplayUnit snapshot_unit;
};

std::string to_html(const ReportData &data);

/// Collective. Replaces report.html in the directory with a page of the root's data.
void write_report(const Communicator &ranks, const std::filesystem::path &directory, const ReportData &data);

} // namespace bidomain_dg
