#include "flux_correction.h"

#include <bidomain_dg/fem/side_exchange.h>

#include <cassert>

namespace bidomain_dg {

FluxCorrection::FluxCorrection(const Problem &problem)
    : mesh_(problem.space.mesh), elements_(problem.space.elements), faces_(inner_faces(mesh_)),
      outflow_(mesh_.n_sides()) {
  const Space &space = problem.space;
  assert(space.n_blocks == mesh_.n_cells() && "local steps need a discontinuous space");
  std::vector<double> of_cells(mesh_.n_cells());
  for (std::size_t cell = 0; cell < of_cells.size(); ++cell) {
    const std::vector<double> &one = elements_.of(cell).constant;
    for (unsigned i = 0; i < one.size() && one[i] != 0; ++i)
      of_cells[cell] += problem.capacity(space.offset(cell) + i) * (one[i] * one[i]);
  }
  const std::vector<double> of_sides = values_on_sides(mesh_, of_cells);
  for (const Face &face : faces_)
    capacities_.push_back(of_sides[face.sides[0]] + of_sides[face.sides[1]]);
  for (std::size_t k = 0; elements_.mortars && k < elements_.mortars->halves.size(); ++k) {
    const auto [own, other] = elements_.mortars->sums(elements_.mortars->halves[k], of_sides);
    capacities_.push_back(own + other);
  }
}

double FluxCorrection::apply(StepHistory &history, const StiffCells &stiff_cells, Vector &owed) {
  assert(owed.size() == mesh_.n_cells());
  append_remote_sides(mesh_, outflow_);
  // Each side's share takes the place of its outflow, so that a cell sums them in an order that no partition
  // changes.
  for (std::size_t k = 0; k < faces_.size(); ++k) {
    double &first = outflow_[faces_[k].sides[0]], &second = outflow_[faces_[k].sides[1]];
    const double rise = first != 0 || second != 0 ? (first + second) / capacities_[k] : 0;
    first = first != 0 ? rise : 0;
    second = second != 0 ? rise : 0;
  }

  if (const Mortars *mortars = elements_.mortars) {
    std::vector<double> rises;
    for (const Mortars::Half &half : mortars->halves) {
      const auto [own, other] = mortars->sums(half, outflow_);
      rises.push_back(own != 0 ? (own + other) / capacities_[faces_.size() + rises.size()] : 0);
    }
    for (std::size_t side = 0; side < mesh_.n_sides(); ++side)
      if (mortars->covers(side))
        outflow_[side] = rises[mortars->places[side].half];
  }

  const unsigned n_faces = mesh_.shape.n_faces();
  double largest = 0;
  for (std::size_t cell = 0; cell < mesh_.n_cells(); ++cell) {
    double rise = 0;
    for (std::size_t side = cell * n_faces; side < (cell + 1) * n_faces; ++side)
      rise += mesh_.opposite_side[side] == LocalMesh::boundary && !elements_.has_mortar(side)
                  ? 0
                  : outflow_[side];
    // Behind a front the tolerance is wider, and so is the mismatch, but it delays nothing.
    const bool later = history.is_depolarised(cell);
    owed[cell] = later ? rise : 0;
    if (later)
      continue;
    history.raise(cell, rise);
    if (!stiff_cells.contains(cell))
      largest = std::max(largest, std::abs(rise));
  }
  outflow_.assign(mesh_.n_sides(), 0);
  return largest;
}

} // namespace bidomain_dg
