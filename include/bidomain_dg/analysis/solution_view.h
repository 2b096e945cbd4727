// The solution of a run, as those who measure it see it.
#pragma once

#include <bidomain_dg/analysis/beat_rule.h>
#include <bidomain_dg/analysis/gauge.h>
#include <bidomain_dg/analysis/grid_field.h>

namespace bidomain_dg {

/// The equations on the cells that are stepped, and their solution.
struct SteppedTissue {
  const PatchGrid *grid;
  const Problem *problem;
  Stepper *stepper;
};

/// Offers the present fields and what is needed to interpret them, and no way to change them.
///
/// `mesh` and `space` are those of the case, and never change. An adaptive run splits the mesh's cells, which
/// are then called patches, and steps the cells of grid(). Otherwise the two are the same.
class SolutionView {
public:
  /// Collective. `problem` is that on the mesh. It must outlive this, and `stepped` last until follow().
  SolutionView(const Problem &problem, const std::vector<char> &is_tissue, const SteppedTissue &stepped,
               BeatRule rule, GaugeSettings gauge);
  /// For whoever changes the grid.
  void follow(const SteppedTissue &stepped);

  /// At which all cells were last synchronised.
  double time() const { return stepped_.stepper->time; }
  /// Where the next step will end, unless something cuts it short.
  double end_of_next_step() const { return stepped_.stepper->end_of_step(HUGE_VAL); }
  /// See Stepper::forcing_time.
  double forcing_time() const { return stepped_.stepper->forcing_time(); }

  const PatchGrid &grid() const { return *stepped_.grid; }
  const Space &space_on_grid() const { return stepped_.problem->space; }
  /// V, and a state or output of the cell models. In a discontinuous space the field reads the stepper's own
  /// values, and so stays current. In a continuous one it is a copy, and making it is collective.
  GridField V_on_grid() const { return on_grid(space_on_grid().on_cells(stepped_.stepper->V)); }
  GridField variable_on_grid(const std::string &name) const {
    return on_grid(stepped_.problem->membranes.variable(name, stepped_.stepper->V));
  }
  bool fields_follow_stepper() const { return dynamic_cast<const DiscontinuousSpace *>(&space) != nullptr; }
  /// Collective, in the bidomain and between steps. It may cost a solve, which changes no later step. The
  /// field is valid until the next call. Unless `precise`, it is only as accurate as the scheme needs it.
  GridField phi_e_on_grid(bool precise) const;

  /// The same three in `space`, by projection. That blurs a front which only the grid resolves.
  CellField V() const { return V_on_grid().on_patches(space.element.degree); }
  CellField variable(const std::string &name) const {
    return variable_on_grid(name).on_patches(space.element.degree);
  }
  CellField phi_e(bool precise) const { return phi_e_on_grid(precise).on_patches(space.element.degree); }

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
  const std::vector<char> is_tissue; ///< for each cell of the mesh
  const BeatRule beat_rule;

private:
  GridField on_grid(CellField field) const {
    return {stepped_.grid, &space_on_grid().elements, std::move(field)};
  }

  const Problem &problem_;
  SteppedTissue stepped_;
  const GaugeSettings gauge_settings_;
  mutable std::optional<Gauge> gauge_;
  mutable const Vector *precise_phi_e_ = nullptr;
  mutable double precise_at_step_ = 0;
};

/// Calls visit(cell) for the cells of Stepper::on_cells_advanced, which are those of the grid.
template <typename Visit>
void for_each_cell(const PatchGrid &grid, const std::vector<std::uint32_t> *cells, const Visit &visit) {
  for (std::size_t k = 0; k < (cells ? cells->size() : grid.cells().n_cells()); ++k)
    visit(cells ? (*cells)[k] : k);
}

} // namespace bidomain_dg
