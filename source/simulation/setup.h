#pragma once

#include <bidomain_dg/adaptivity/forecast.h>
#include <bidomain_dg/analysis/resolution.h>
#include <bidomain_dg/analysis/solution_view.h>
#include <bidomain_dg/output/summary.h>
#include <bidomain_dg/tissue/fibres.h>

namespace bidomain_dg {

/// A case turned into equations, ready to be stepped. Its parts refer to each other, so it never moves.
struct Setup {
  /// Collective, as are the next three. It has no solution yet. `added_refinements` are those of the case's
  /// that the program has chosen.
  Setup(const Communicator &comm, Case given, unsigned added_refinements);
  Setup(const Setup &) = delete;
  /// Refuses an adaptive run that would not fit.
  void require_memory();
  void start();
  /// Before a step that ends by `limit`. Returns whether the grid has changed.
  bool adapt(double limit);

  /// The present ones.
  SteppedTissue stepped() const;
  Stepper &stepper() const { return *stepped().stepper; }
  /// Of the mesh, as the case refines it.
  std::uint64_t n_cells() const {
    return domain.summary.n_cells >> (domain.mesh.shape.dim * added_refinements);
  }

  /// Names and values for the console and the report.
  NamedList<std::string> describe() const;
  DiscretisedTissue discretised() const;

  Case settings; ///< only the domain's constructor changes it
  std::vector<std::string> warnings;
  std::vector<std::string>
      changes; ///< warnings of keys that were changed at a checkpoint, which later ones keep
  const unsigned added_refinements;
  const Domain domain;
  const std::unique_ptr<Space> space;
  const Fibres fibres;
  const std::vector<RegionCells> cells;
  const std::vector<RegionFronts> fronts; ///< in the order of `cells`
  MembraneField membranes;
  const Forcing forcing;
  const StepSizes sizes;
  Problem problem; ///< on the mesh's own cells
  /// These three are for an adaptive run. Its sizes pass to the adaptation when that starts.
  std::optional<PatchSizes> patch_sizes;
  std::optional<Forecast::Cost> forecast;
  std::unique_ptr<Adaptation> adaptation;
  std::optional<SolutionView> solution;
  bool tissue_in_doubt = false;         ///< a warning has questioned the unit of one of its properties
  bool is_size_in_doubt = false;        ///< a warning has questioned the length unit of the mesh file
  bool has_impossible_voltages = false; ///< and a warning has said so

private:
  void complete_problem();
  PatchedTissue patched() const;

  const PatchGrid fixed_grid_;
  std::unique_ptr<Stepper> fixed_stepper_;
};

} // namespace bidomain_dg
