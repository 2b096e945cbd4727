#pragma once

#include <bidomain_dg/analysis/resolution.h>
#include <bidomain_dg/analysis/solution_view.h>
#include <bidomain_dg/output/summary.h>
#include <bidomain_dg/tissue/fibres.h>

namespace bidomain_dg {

/// A case turned into equations, ready to be stepped. Its parts refer to each other, so it never moves.
struct Setup {
  /// Collective.
  Setup(const Communicator &comm, Case given);
  Setup(const Setup &) = delete;

  /// Names and values for the console and the report.
  NamedList<std::string> describe() const;
  DiscretisedTissue discretised() const;

  Case settings; ///< only the domain's constructor changes it
  std::vector<std::string> warnings;
  std::vector<std::string>
      changes; ///< warnings of keys that were changed at a checkpoint, which later ones keep
  const Domain domain;
  const std::unique_ptr<Space> space;
  const Fibres fibres;
  const std::vector<RegionCells> cells;
  const std::vector<RegionFronts> fronts; ///< in the order of `cells`
  MembraneField membranes;
  const Forcing forcing;
  const StepSizes sizes;
  Problem problem;
  std::unique_ptr<Stepper> stepper;
  std::optional<SolutionView> solution;
  bool tissue_in_doubt = false;         ///< a warning has questioned the unit of one of its properties
  bool is_size_in_doubt = false;        ///< a warning has questioned the length unit of the mesh file
  bool has_impossible_voltages = false; ///< and a warning has said so

private:
  void complete_problem();
};

} // namespace bidomain_dg
