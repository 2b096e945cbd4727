// The solution of a run, as those who measure it see it.
#pragma once

#include <bidomain_dg/analysis/beat_rule.h>
#include <bidomain_dg/analysis/gauge.h>

namespace bidomain_dg {

/// Offers the present fields and what is needed to interpret them, and no way to change them.
class SolutionView {
public:
  /// Collective. The problem and the stepper must outlive this.
  SolutionView(const Problem &problem, Stepper &stepper, BeatRule rule, const GaugeSettings &gauge);

  /// At which all cells were last synchronised.
  double time() const { return stepper_.time; }
  /// Where the next step will end, unless something cuts it short.
  double end_of_next_step() const { return stepper_.end_of_step(HUGE_VAL); }
  /// See Stepper::forcing_time.
  double forcing_time() const { return stepper_.forcing_time(); }

  /// V, and a state or output of the cell models. In a discontinuous space the field reads the stepper's own
  /// values, and so stays current. In a continuous one it is a copy, and making it is collective.
  CellField V() const { return space.on_cells(stepper_.V); }
  CellField variable(const std::string &name) const { return problem_.membranes.variable(name, stepper_.V); }
  bool fields_follow_stepper() const { return dynamic_cast<const DiscontinuousSpace *>(&space) != nullptr; }
  /// Collective, in the bidomain and between steps. It may cost a solve, which changes no later step. The
  /// field is valid until the next call. Unless `precise`, it is only as accurate as the scheme needs it.
  CellField phi_e(bool precise) const;

  /// Of a state or output, as its model states it.
  std::string unit_of(const std::string &variable) const;
  /// That of the first region of tissue. Null if the mesh is all bath.
  const CellModel *model() const {
    const std::vector<Membrane> &membranes = problem_.membranes.membranes();
    return membranes.empty() ? nullptr : &membranes.front().model();
  }
  bool is_bidomain() const { return problem_.is_bidomain(); }
  bool has_local_stepping() const { return problem_.local_stepping; }
  /// From rest to the peak of a front.
  double amplitude() const { return problem_.amplitude; }

  const Space &space;
  const LocalMesh &mesh;
  const Communicator &ranks;
  const Forcing &forcing;
  const ConductivityField &intracellular;
  const std::vector<char> is_tissue; ///< for each cell
  const BeatRule beat_rule;

private:
  const Problem &problem_;
  Stepper &stepper_;
  mutable std::optional<Gauge> gauge_;
  mutable const Vector *precise_phi_e_ = nullptr;
  mutable double precise_at_step_ = 0;
};

/// Calls visit(cell) for the cells of Stepper::on_cells_advanced.
template <typename Visit>
void for_each_cell(const LocalMesh &mesh, const std::vector<std::uint32_t> *cells, const Visit &visit) {
  for (std::size_t k = 0; k < (cells ? cells->size() : mesh.n_cells()); ++k)
    visit(cells ? (*cells)[k] : k);
}

} // namespace bidomain_dg
