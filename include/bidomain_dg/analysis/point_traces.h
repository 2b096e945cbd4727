// Time series of the solution at probe points.
#pragma once

#include <bidomain_dg/analysis/schedule.h>
#include <bidomain_dg/analysis/solution_view.h>

#include <bidomain_dg/fem/locate.h>

namespace bidomain_dg {

/// Samples at rising times, joined by straight lines.
struct Trace {
  std::vector<double> times, values;

  /// Constant beyond the ends, and NaN without samples.
  double at(double t) const;
};

/// The values of all the traces at each time, end to end.
std::vector<double> rows_at(const std::vector<double> &times, const std::vector<Trace> &traces);

/// Follows fields at points through a step. A point's value is the mean over the cells that touch it and have
/// the field; these may lie on several ranks and take steps of different lengths.
class PointTraces {
public:
  /// `rows` are the times at which phi_e will be read.
  PointTraces(const SolutionView &solution, Schedule rows) : solution_(solution), rows_(rows) {}

  /// Adds a trace of "V", "phi_e" or a variable of the cell models.
  void add(const std::string &field, const Location &location);
  /// Adds a trace of the mean of V over the cells there.
  void add_cell_mean(const Location &location);

  /// For Stepper::on_cells_advanced.
  void cells_advanced(const std::vector<std::uint32_t> *cells, double t);
  void grid_changed();
  /// Collective, at the start and after each step. On the root, the traces over that step.
  std::vector<Trace> step_done();
  /// Collective. On the root, the present values. Without `with_phi_e`, that is NaN and not solved for.
  std::vector<double> final_values(bool with_phi_e);

private:
  struct Sample {
    std::uint64_t trace, cell_id;
    double time, value;
  };
  /// One cell's share of a trace.
  struct Tap {
    std::uint32_t trace;
    PointInCell place; ///< in the mesh
    bool takes_mean = false;
    std::uint32_t cell = 0; ///< of the grid
    std::vector<double> basis = {};
    std::vector<Sample> samples = {};
  };
  struct Source {
    std::string name;
    CellField field;
    std::vector<Tap> taps;
  };

  void place_on_grid(Tap &tap) const;
  void sample(Source &source, const std::vector<char> *chosen, double t);
  void sample_membrane(const std::vector<char> *chosen, double t);
  void sample_phi_e(bool precise);
  void fill_in_phi_e();
  std::vector<Trace> gather();

  const SolutionView &solution_;
  Schedule rows_;
  std::vector<Source> sources_;
  Source phi_e_;
  Source V_beside_phi_e_{"V", {}, {}}; ///< with the same taps
  std::vector<char> advanced_;
  std::size_t n_traces_ = 0;
  std::vector<char> switches_; ///< of the stimuli and electrodes, in the last step
  bool needs_phi_e_ = false;
  double step_start_ = -HUGE_VAL;
};

} // namespace bidomain_dg
