// The interface of all that watches a run and records something of it: probes, the ECG, maps, snapshots.
//
// A new observer is one file in source/observers/. It derives from Observer, overrides the calls that it
// needs, and defines an ObserverFactory, which one line in list.cc names. tests/simulation/lowest_mean.cc is
// an example.
#pragma once

#include <bidomain_dg/analysis/arrivals.h>
#include <bidomain_dg/fem/locate.h>
#include <bidomain_dg/io/checkpoint.h>
#include <bidomain_dg/observers/output_grid.h>
#include <bidomain_dg/report/report.h>

namespace bidomain_dg {

/// What an observer is made from. It may keep references to the first three.
struct ObserverContext {
  const Case &settings;
  const SolutionView &solution;
  const OutputGrid &grid;
  /// For each cell: 1 in a solid, and otherwise the tissue's thickness, or 0 where the case gives none.
  const std::vector<double> &thicknesses;
  /// For what is wrong with its part of the case, or doubtful.
  Diagnostics &errors;
  std::vector<std::string> &warnings;
};

/// Where a run starts from: time 0, its own checkpoint, or that of another run.
struct Origin {
  const Checkpoint *checkpoint;
  bool same_run;

  bool has(const std::string &name) const { return checkpoint != nullptr && checkpoint->record().has(name); }
  const Record &record() const { return checkpoint->record(); }
  /// For stored results that do not fit the case: another run's are dropped, but a run's own must not be.
  void reject(const Place &place, const std::string &change, Diagnostics &errors) const {
    if (same_run)
      errors.add(place,
                 change + " Undo the change, or start a new run from this one with Checkpoint/Start from.");
  }
};

/// What the observers hand in at the end. Each sees what those before it in the list have added.
struct Results {
  Summary summary;
  ReportData report;                 ///< on the root
  Traces ecg;                        ///< on the root: the columns of ecg.csv
  std::vector<std::string> findings; ///< warnings, the same on all ranks
  Arrivals arrivals;
  std::vector<Location> probes;                  ///< in the order of the summary's
  std::vector<std::string> probes_of_weak_beats; ///< those where an upstroke stalled below the threshold
  std::vector<VtkPointArray> first_beat;         ///< its maps, on the output grid

  /// The solution has then blown up, and nothing may be solved for.
  bool failed() const { return summary.status == Summary::Status::failed; }
};

/// Every call is collective, but for next_time() and cells_advanced().
class Observer {
public:
  virtual ~Observer() = default;

  /// Takes up what save() stored, if there is a checkpoint. It changes no file, so that a refusal loses
  /// nothing.
  virtual void restore(const Origin & /*origin*/, Diagnostics & /*errors*/) {}
  /// Opens its files, and records the first state unless restore() has found it recorded.
  virtual void start(const std::filesystem::path & /*directory*/) {}

  /// A later time at which it would like a step to end.
  virtual double next_time() const { return HUGE_VAL; }
  /// Within a step, as Stepper::on_cells_advanced: these cells of the grid, or with null all, have reached
  /// time t.
  virtual void cells_advanced(const std::vector<std::uint32_t> * /*cells*/, double /*t*/) {}
  /// All cells have reached the same time.
  virtual void step_done() {}
  /// Between steps, an adaptive run has moved to another grid. Fields that were taken before are void.
  virtual void grid_changed() {}

  /// Between steps: adds what a continued run will need. The arrays may read this object until the next step.
  virtual void save(Record & /*record*/, std::vector<ItemArray> & /*arrays*/) const {}
  /// At the end, a stop or a failure.
  virtual void finish(Results & /*results*/) {}
};

/// Collective. Checks its part of the case, and writes nothing. Null if the case does not ask for it.
using ObserverFactory = std::unique_ptr<Observer>(const ObserverContext &context);

/// Every run makes these, and calls them in this order.
std::vector<ObserverFactory *> &observer_factories();

/// How the report shows V and phi_e.
inline DisplayUnit potential_unit(const SolutionView &solution) {
  return solution.model() && solution.model()->dimensionless() ? DisplayUnit() : DisplayUnit{"mV", 1e3};
}

} // namespace bidomain_dg
