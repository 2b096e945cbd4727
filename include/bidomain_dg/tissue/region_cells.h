// The ionic model and the initial state of each region of tissue. "Cells" here are myocytes, not those of the
// mesh.
#pragma once

#include <bidomain_dg/tissue/domain.h>

#include <bidomain_dg/membrane/cellml.h>
#include <bidomain_dg/membrane/single_cell.h>
#include <bidomain_dg/tissue/membrane_field.h>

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
  /// The parameters at the points where one that varies in space is least and largest.
  std::vector<std::vector<double>> extremes;
  CellmlChoices choices; ///< see `LoadedModel::describe`
};

/// Collective. One for each region of tissue that has cells.
std::vector<RegionCells> prepare_cells(const Case &settings, const Domain &domain,
                                       std::vector<std::string> &warnings);

/// The choices of all regions, each once. One that does not hold everywhere starts with where it does.
CellmlChoices describe_choices(const Domain &domain, const std::vector<RegionCells> &cells);

/// The membranes are in the order of `cells`.
MembraneField make_membrane_field(const Domain &domain, const Space &space,
                                  const std::vector<RegionCells> &cells, bool with_states);

} // namespace bidomain_dg
