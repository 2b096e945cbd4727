#pragma once

#include <bidomain_dg/observers/observer.h>

namespace bidomain_dg {

/// Owns the observers of a run, and passes each call of the Observer interface on to all of them.
class Recorder {
public:
  /// Collective. Throws the errors that they find in the case. The case and the solution must outlive this.
  Recorder(const Case &settings, const SolutionView &solution, const std::vector<double> &thicknesses,
           std::vector<std::string> &warnings);
  Recorder(const Recorder &) = delete;

  /// Restores and starts them. The solution must already be that of the checkpoint, if there is one. What
  /// does not fit the case is refused before any file changes.
  void start(const std::filesystem::path &directory, const Origin &origin);
  double next_time() const;
  void cells_advanced(const std::vector<std::uint32_t> *cells, double t);
  void step_done();
  void grid_changed();
  void save(Record &record, std::vector<ItemArray> &arrays) const;
  /// `summary` says how the run ended.
  Results finish(Summary summary);

  /// All time spent in observers, also within the stepper's steps.
  Stopwatch time;

private:
  OutputGrid grid_;
  std::vector<std::unique_ptr<Observer>> observers_;
};

} // namespace bidomain_dg
