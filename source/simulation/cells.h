#pragma once

#include "domain.h"

#include <bidomain_dg/membrane/cellml.h>
#include <bidomain_dg/membrane/single_cell.h>
#include <bidomain_dg/stepping/cable.h>

namespace bidomain_dg {

/// The cell model of one region of tissue.
struct RegionCells {
  unsigned region;
  std::shared_ptr<const CellModel> model;
  CellState start; ///< after any pre-pacing
  /// At a typical point of the region.
  std::vector<double> parameters;
  double capacitance;
  std::shared_ptr<const Membrane> typical;
  std::shared_ptr<const Cable> cable; ///< the one of `cables` with the fastest front
  /// For that point, and for those where a parameter that varies in space is least and largest.
  std::vector<std::shared_ptr<const Cable>> cables;
  CellmlChoices choices; ///< see `LoadedModel::describe`
};

/// The cable keeps the membrane alive.
std::shared_ptr<const Cable> make_cable(Membrane membrane, const CellState &start);

/// Collective. One for each region of tissue that has cells.
std::vector<RegionCells> prepare_cells(const Case &settings, const Domain &domain,
                                       std::vector<std::string> &warnings);

/// The choices of all regions, each once. One that does not hold everywhere starts with where it does.
CellmlChoices describe_choices(const Domain &domain, const std::vector<RegionCells> &cells);

/// The membranes are in the order of `cells`.
MembraneField make_membrane_field(const Domain &domain, const Space &space,
                                  const std::vector<RegionCells> &cells);

/// Collective. Sets the states and the parameters that vary in space, and returns V.
Vector set_initial_state(const Case &settings, const Domain &domain, const Space &space,
                         const std::vector<RegionCells> &cells, MembraneField &field);

/// The steps that suit all of the models and the scheme.
StepSizes choose_step_sizes(const Case &settings, const std::vector<RegionCells> &cells, bool lifted,
                            bool sources_depend_on_time, std::vector<std::string> &warnings);

} // namespace bidomain_dg
