// The progress line of a run.
#pragma once

#include <bidomain_dg/base/communicator.h>

#include <chrono>
#include <iosfwd>
#include <string>

namespace bidomain_dg {

/// Shows on the root how far the run is, and the time remaining. Nothing here communicates.
class Progress {
public:
  /// On standard output: one line that is redrawn on a terminal, and plain lines now and then elsewhere.
  Progress(const Communicator &ranks, double start_time, double end_time);
  /// Silent if `stream` is null.
  Progress(std::ostream *stream, bool terminal, double start_time, double end_time);
  Progress(const Progress &) = delete;
  Progress &operator=(const Progress &) = delete;
  ~Progress() { clear(); }

  /// Cheap enough for every step.
  void update(double time);
  /// The same, given the wall seconds since the start.
  void update(double time, double elapsed);
  /// Wipes the terminal's line, so that something else can be printed.
  void clear();

private:
  struct Sample {
    double time, elapsed;
  };

  std::ostream *stream_;
  bool terminal_, drawn_ = false;
  double end_time_;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  Sample shown_, older_, newer_;
};

/// As "42 s", "3 min 20 s" or "5 h 02 min".
std::string format_duration(double seconds);

} // namespace bidomain_dg
