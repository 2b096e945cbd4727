#pragma once

#include "setup.h"

#include <bidomain_dg/io/run_directory.h>
#include <bidomain_dg/observers/recorder.h>
#include <bidomain_dg/output/stop_request.h>

namespace bidomain_dg {

/// One run of one case, from its set-up to its files. All is collective.
class Run {
public:
  /// Sets the case up and describes it; writes nothing.
  Run(const Communicator &comm, const Case &settings, bool restart);

  /// Reports on the mesh, and writes summary.json unless that would disturb a run.
  void check();
  /// Steps to the end or to a stop. A numerical failure is thrown once the output so far is written. False if
  /// a restart finds the checkpoint past the end, and so changes nothing.
  bool go(StopRequest &stop);
  void write_summary_and_report();

  const Setup &setup() const { return *setup_; }
  /// On the root, after go(): the columns of ecg.csv.
  const Traces &ecg() const { return results_.ecg; }
  Summary summary;

private:
  bool open();
  void step_to_end(StopRequest &stop);
  void save_checkpoint();
  void count_unknowns();
  void conclude();
  void say_warnings();
  void warn(const std::vector<std::string> &warnings);
  void report(const Resolution &resolution);

  Communicator comm_;
  bool restart_;
  double started_, setup_seconds_ = 0;
  std::unique_ptr<Setup> setup_;
  std::unique_ptr<Recorder> recorder_;
  std::optional<RunDirectory> directory_;
  std::optional<CheckpointStore> checkpoints_;
  bool stepping_ = false;
  double saved_at_ = -1;
  Results results_;
  Stopwatch checkpoint_time_;
  std::size_t n_warnings_said_ = 0;
};

} // namespace bidomain_dg
