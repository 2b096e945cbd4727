#pragma once

#include "point_traces.h"
#include "time_table.h"

namespace bidomain_dg {

/// probes.csv, and the beats at each probe. All but cells_advanced is collective.
class Probes {
public:
  Probes(Subject &subject, Diagnostics &errors);

  void restore(const Origin &origin, Diagnostics &errors);
  void start(const std::filesystem::path &directory);
  void cells_advanced(const std::vector<std::uint32_t> *cells, double t) { traces_.cells_advanced(cells, t); }
  void step_done();
  void save(Record &record) const;
  /// All of the probes' summaries but the conduction velocities.
  NamedList<ProbeSummary> finish(bool failed);

  /// The names of those where an upstroke has lingered below the threshold.
  std::vector<std::string> with_weak_beats() const;
  const std::vector<Location> &locations() const { return locations_; }
  /// On the root, after finish(): one entry for each field, without its unit.
  std::vector<Traces> traces() const;

private:
  struct Beats {
    BeatTracker tracker;
    std::vector<double> activation_times, apd90s;
    bool lingered = false;
  };
  void check_locations(Diagnostics &errors) const;
  void track(Beats &beats, const Trace &V, const Trace &cell_mean) const;

  Subject &subject_;
  const std::vector<NamedPoint> &points_;
  std::vector<Location> locations_;
  std::vector<std::string> fields_;
  TimeTable table_;
  PointTraces traces_;       ///< the columns of the table, and then the mean of V in the cells of each probe
  std::vector<Beats> beats_; ///< they count on the root only
};

} // namespace bidomain_dg
