#pragma once

#include "distant_leads.h"
#include "point_traces.h"
#include "time_table.h"

namespace bidomain_dg {

/// ecg.csv: phi_e at the leads in a bath, or else the potentials in an unbounded medium, and the twelve
/// standard leads where their electrodes are named. All but cells_advanced is collective.
class Ecg {
public:
  Ecg(Subject &subject, std::vector<double> thicknesses, Diagnostics &errors);

  void restore(const Origin &origin, Diagnostics &errors) { table_.restore(origin, errors); }
  void start(const std::filesystem::path &directory);
  void cells_advanced(const std::vector<std::uint32_t> *cells, double t);
  void step_done();
  void save(Record &record) const { table_.save(record); }
  void finish(bool failed);

  /// On the root, after finish(); without its unit.
  Traces traces() const;
  /// The same, under the names in ecg.csv, which are distinct.
  Traces columns() const;

  std::vector<std::string> warnings;

private:
  /// A sum of the given leads.
  struct Derived {
    std::string column, title;
    std::vector<double> factors;
  };
  void place_in_bath(Diagnostics &errors);
  void place_outside(Diagnostics &errors);
  void derive_standard_leads(Diagnostics &errors);
  std::vector<double> with_derived(const std::vector<double> &rows) const;

  Subject &subject_;
  const std::vector<NamedPoint> &leads_;
  const std::vector<double> thicknesses_;
  std::vector<Derived> derived_;
  std::vector<Lead> poles_;
  TimeTable table_;
  std::optional<PointTraces> in_bath_;
  std::optional<DistantLeads> distant_;
};

} // namespace bidomain_dg
