#pragma once

#include <bidomain_dg/analysis/grid_lead_field.h>
#include <bidomain_dg/analysis/schedule.h>

namespace bidomain_dg {

/// The pseudo-ECG: the potentials that the tissue gives in an unbounded medium. A row has all leads at one
/// output time. Each cell adds its share to a row when it passes that time, whatever steps the others take.
class DistantLeads {
public:
  /// Collective.
  DistantLeads(const SolutionView &solution, const std::vector<Lead> &leads, double conductivity,
               const std::vector<double> &thicknesses, Schedule rows);

  /// For Stepper::on_cells_advanced.
  void cells_advanced(const std::vector<std::uint32_t> *cells, double t);
  void grid_changed();
  /// Collective. The rows of that step, end to end.
  std::vector<double> step_done();
  /// Collective, between steps.
  std::vector<double> present() const;

private:
  void read(const CellField &V, std::size_t cell, float *coefficients);
  void add_share(std::size_t cell, const float *coefficients, double *potentials) const;
  /// Adds the line from `before_` to `after_` to the rows between these times, and clears both.
  void add_to_rows(double start, double end);
  void remember_all();
  /// Of a cell's coefficients in `last_`.
  std::size_t offset(std::size_t cell) const { return weights_.offset(cell); }

  const SolutionView &solution_;
  const Schedule schedule_;
  const std::size_t n_leads_;
  GridLeadField weights_;
  /// Each cell's V less the resting one, which would only add round-off, and its time.
  std::vector<float> last_;
  std::vector<double> last_times_;
  std::uint64_t first_row_ = 0;
  std::vector<double> rows_, coefficients_;
  std::vector<double> before_, after_; ///< sums over cells that took the same step
  mutable std::vector<float> padded_;  ///< a cell's coefficients, and zeros up to a whole pack
};

} // namespace bidomain_dg
