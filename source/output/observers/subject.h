#pragma once

#include <bidomain_dg/output/recorder.h>
#include <bidomain_dg/stepping/gauge.h>

namespace bidomain_dg {

/// The run that the observers watch.
class Subject {
public:
  Subject(const Problem &problem, Stepper &stepper, BeatRule rule);

  /// Both are collective in a continuous space, and there a copy. Otherwise they follow the stepper.
  CellField V() const { return space.on_cells(stepper.V); }
  CellField variable(const std::string &name) const { return problem.membranes.variable(name, stepper.V); }
  bool fields_follow_stepper() const { return dynamic_cast<const DiscontinuousSpace *>(&space) != nullptr; }

  /// Collective, in the bidomain and between steps. It is valid until the next call.
  CellField phi_e(bool precise);

  /// Of a state or output, as its model states it.
  std::string unit_of(const std::string &variable) const;
  /// That of the first region of tissue. Null if the mesh is all bath.
  const CellModel *model() const {
    const std::vector<Membrane> &membranes = problem.membranes.membranes();
    return membranes.empty() ? nullptr : &membranes.front().model();
  }

  const Problem &problem;
  const Case &settings;
  const Space &space;
  const LocalMesh &mesh;
  const Communicator &ranks;
  Stepper &stepper;
  const BeatLevels levels;
  std::vector<double> settled_V; ///< as in BeatRule, and never empty
  const double upstroke_time, better_threshold;
  std::vector<char> is_tissue;

private:
  std::optional<Gauge> gauge_;
  const Vector *precise_phi_e_ = nullptr;
  double precise_at_step_ = 0;
};

/// Where observers start from.
struct Origin {
  const Checkpoint *checkpoint;
  bool same_run;

  bool has(const std::string &name) const { return checkpoint != nullptr && checkpoint->record().has(name); }
  const Record &record() const { return checkpoint->record(); }
  /// For stored results that do not fit the case: another run's are dropped, but a run's own must not be.
  void reject(const Place &place, const std::string &change, Diagnostics &errors) const;
};

/// Calls visit(cell) for the cells of Stepper::on_cells_advanced.
template <typename Visit>
void for_each_cell(const LocalMesh &mesh, const std::vector<std::uint32_t> *cells, const Visit &visit) {
  for (std::size_t k = 0; k < (cells ? cells->size() : mesh.n_cells()); ++k)
    visit(cells ? (*cells)[k] : k);
}

} // namespace bidomain_dg
