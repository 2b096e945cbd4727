#pragma once

#include <bidomain_dg/case/case.h>
#include <bidomain_dg/fem/distributed_grid.h>
#include <bidomain_dg/mesh/mesh_summary.h>

#include <set>

namespace bidomain_dg {

/// The mesh of a case, shared out among the ranks, with its regions.
struct Domain {
  /// Collective. Refuses a mesh that does not suit the case, or a run that would not fit the machine.
  /// The case's points that have only x and y get the z of a plane mesh.
  Domain(const Communicator &comm, Case &settings, std::vector<std::string> &warnings);

  /// The numbers of cell tags or of facet tags. An unknown one is an input error.
  std::vector<int> cell_tags(const TagList &tags) const;
  std::vector<int> facet_tags(const TagList &tags) const;
  /// For each cell, whether it is in any of these groups.
  std::vector<char> tagged_cells(const TagList &tags) const;
  /// The sides that are in any of these groups, in rising order.
  std::vector<std::uint32_t> tagged_sides(const TagList &tags) const;

  /// Whether the tags of a stimulus or electrode name surfaces, and not cells.
  bool is_on_surfaces(const Shape &shape) const { return on_surfaces_.count(&shape) > 0; }

  /// Region 0 is the rest of the mesh, and the case's own follow.
  const RegionSettings &region(std::size_t cell) const { return regions[cell_regions[cell]]; }
  /// For each cell: 1 in a solid, and otherwise its region's Thickness, or 0 without one.
  std::vector<double> thicknesses() const;

  MeshSummary summary;
  LocalMesh mesh;
  std::unique_ptr<DistributedGrid> grid; ///< only for the assembled operator
  /// Of a stimulus or electrode given by vertices: its place in mesh.vertex_functions.
  std::map<const Shape *, unsigned> hat_weights;

  std::vector<RegionSettings> regions;
  std::vector<unsigned> cell_regions;
  std::vector<char> region_in_use, is_tissue;

  bool local_stepping = false;
  double estimated_memory = 0; ///< in bytes, over all ranks

private:
  void assign_regions(const Case &settings);
  /// Cells and surfaces are numbered apart, so tags may name both. A stimulus then takes the cells, and an
  /// electrode the surfaces, with a warning.
  void tell_surfaces_from_cells(const Case &settings, std::vector<std::string> &warnings);

  std::set<const Shape *> on_surfaces_;
};

} // namespace bidomain_dg
