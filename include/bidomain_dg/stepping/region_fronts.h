// The plane front of each region of tissue, and the time steps that follow from them.
#pragma once

#include <bidomain_dg/stepping/cable.h>
#include <bidomain_dg/tissue/region_cells.h>

namespace bidomain_dg {

/// A region's cells, with the plane fronts that they carry.
struct RegionFronts : RegionCells {
  /// For the typical point, and then for the `extremes`.
  std::vector<std::shared_ptr<const Cable>> cables;
  std::shared_ptr<const Cable> cable; ///< the one of `cables` with the fastest front
};

/// The cable keeps the membrane alive.
std::shared_ptr<const Cable> make_cable(Membrane membrane, const CellState &start);

/// Collective.
std::vector<RegionFronts> find_fronts(const Communicator &comm, const std::vector<RegionCells> &cells);

/// The steps that suit all of the models and the scheme. An unsuitable scheme is refused at `scheme_place`.
StepSizes choose_step_sizes(const TimeSettings &time, double accuracy, const Place &scheme_place,
                            const std::vector<RegionFronts> &cells, bool lifted, bool sources_depend_on_time,
                            std::vector<std::string> &warnings);

/// For an adaptive run with an automatic step: cancels the step's error in a front's speed, and so can
/// lengthen it. The front is made too fast by the part `bias`, to make up for the cells.
void add_leads(const std::vector<RegionFronts> &cells, double bias, StepSizes &sizes);

/// Whether a front travels in any of the regions.
bool has_fronts(const std::vector<RegionFronts> &cells);

} // namespace bidomain_dg
