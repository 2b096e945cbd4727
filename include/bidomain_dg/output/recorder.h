#pragma once

#include <bidomain_dg/base/point.h>
#include <bidomain_dg/base/stopwatch.h>
#include <bidomain_dg/membrane/beat_tracker.h>
#include <bidomain_dg/output/checkpoint.h>
#include <bidomain_dg/output/report.h>
#include <bidomain_dg/output/summary.h>

namespace bidomain_dg {

struct Problem;
class Stepper;

/// How the first wave went through this rank's cells.
struct Arrivals {
  std::vector<double> times;   ///< the mean activation time; NaN where it has not covered the cell
  std::vector<Point> slowness; ///< the gradient of the activation time, or else zero
  std::vector<std::uint32_t> probe_cells;
};

/// How probes and maps find beats in one tissue.
struct BeatRule {
  BeatLevels levels{};
  /// For each of this rank's cells, the V at which it will rest if that is far from where it starts, or else
  /// NaN. It may be empty.
  std::vector<double> settled_V;
  /// The time in which the slowest front moves by its width; 0 if none travels.
  double upstroke_time = 0;
  /// Where the weakest front rises fastest, if its upstroke ends below the threshold.
  std::optional<double> better_threshold = {};
};

/// Owns the observers of a run: probes, ECG, fields, maps, errors and the report. Every member is collective.
class Recorder {
public:
  /// Checks the probes and leads, and writes nothing. The problem and stepper must outlive it.
  /// `thicknesses` weights each cell in the ECG: 1 in a solid, and 0 where the case gives none.
  Recorder(const Problem &problem, Stepper &stepper, double resting_V, std::vector<double> thicknesses);
  Recorder(const Problem &problem, Stepper &stepper, BeatRule rule, std::vector<double> thicknesses);
  Recorder(const Recorder &) = delete;
  Recorder &operator=(const Recorder &) = delete;
  ~Recorder();

  /// Of the probes and leads as they are placed.
  std::vector<std::string> warnings() const;

  /// Opens the files and records the stepper's state, which must already be that of the checkpoint, if there
  /// is one. Of another run's checkpoint it keeps the beats and rows that fit this case. With `same_run`,
  /// what does not fit is refused before any file changes.
  void start(const std::filesystem::path &directory, const Checkpoint *checkpoint, bool same_run);

  /// Infinity if there are no snapshots. A step that passes it gets the snapshot at its end.
  double next_snapshot_time() const;
  /// After each Stepper::step.
  void step_done();
  /// Between steps, or after finish(). The arrays read this object, so store them before the next step.
  void save(Record &record, std::vector<ItemArray> &arrays) const;

  /// At the end, a stop or a failure, as `summary.status` says. Writes the last row and snapshot and the
  /// maps, and fills in the summary's probes, activated_fraction and errors.
  void finish(Summary &summary);
  Arrivals arrivals() const;
  /// After finish(): warnings of beats that were too weak for the threshold, and of stimuli that started no
  /// wave. Those that began before the time `since` are not judged.
  std::vector<std::string> findings(double since) const;
  /// On the root, after finish(): the columns of ecg.csv.
  Traces ecg() const;
  /// Once the summary is complete. Does nothing if Output/Report is off.
  void write_report(const Summary &summary, const NamedList<std::string> &setup);

  /// All time spent in observers, also within the stepper's steps.
  Stopwatch time;

private:
  struct Observers;
  std::unique_ptr<Observers> observers_;
};

} // namespace bidomain_dg
