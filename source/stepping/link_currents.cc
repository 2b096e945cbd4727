#include "link_currents.h"

#include <bidomain_dg/fem/vertex_space.h>

#include <cassert>

namespace bidomain_dg {
namespace {
/// A surface has no thickness, but a link's current charges a volume. This is the usual gap between the
/// layers.
constexpr double layer_thickness = 0.1e-3;
} // namespace

LinkCurrents::LinkCurrents(const Problem &problem)
    : space_(problem.space), mass_(space_.mass(problem.cell_capacity)) {
  const LocalMesh &mesh = space_.mesh;
  assert(mesh.shape.dim == 2 && !problem.local_stepping && "links join surfaces whose cells step together");
  std::vector<unsigned> n_links;
  for (const Link &link : mesh.links)
    for (const std::size_t end : link.ends) {
      n_links.resize(std::max(n_links.size(), end + 1));
      ++n_links[end];
    }

  const Element &element = space_.element;
  const Matrix hats = VertexSpace::hats(element);
  capacities_.resize(n_links.size());
  std::vector<double> conductances(n_links.size()); // the conductivity along the fibres, times the area
  std::vector<char> is_here(n_links.size());
  for (const LinkCell &part : mesh.link_cells) {
    const MappedCell cell(mesh, part.cell);
    const double capacity = problem.cell_capacity[part.cell];
    double area = 0;
    for (unsigned i = 0; i < element.n_dofs; ++i) {
      double load = 0;
      for (unsigned v = 0; v < hats.columns; ++v)
        load += part.hat[v] * hats(i, v);
      load *= element.mass[i] * cell.jacobian(element.rule.points[i]).measure;
      loads_.push_back(capacity * load);
      area += element.constant[i] * load;
    }
    capacities_[part.end] += capacity * area;
    conductances[part.end] += problem.monodomain.at(part.cell, cell_centre(mesh.shape)).values[0] * area;
    is_here[part.end] = 1;
  }
  mesh.comm.sum(capacities_);
  mesh.comm.sum(conductances);

  for (const Link &link : mesh.links) {
    const auto [a, b] = link.ends;
    if (capacities_[a] == 0 || capacities_[b] == 0 || !(is_here[a] || is_here[b]))
      continue;
    const double capacity = 1 / (n_links[a] / capacities_[a] + n_links[b] / capacities_[b]),
                 conductance = std::min(conductances[a] / n_links[a], conductances[b] / n_links[b]);
    couplings_.push_back(
        {link.ends, capacity,
         link.length > 0 ? conductance / (link.length * layer_thickness * capacity) : HUGE_VAL});
  }
}

void LinkCurrents::exchange(Vector &V, double duration) const {
  assert(V.size() == space_.size() && duration > 0);
  const LocalMesh &mesh = space_.mesh;
  const unsigned n = space_.element.n_dofs;
  const CellField field = space_.on_cells(V);
  std::vector<double> charges(capacities_.size()), gains(capacities_.size()), coefficients(n);
  for (std::size_t k = 0; k < mesh.link_cells.size(); ++k) {
    field(mesh.link_cells[k].cell, coefficients.data());
    for (unsigned i = 0; i < n; ++i)
      charges[mesh.link_cells[k].end] += loads_[k * n + i] * coefficients[i];
  }
  mesh.comm.sum(charges);

  for (const Coupling &link : couplings_) {
    const auto [a, b] = link.ends;
    const double difference = charges[a] / capacities_[a] - charges[b] / capacities_[b],
                 moved = -link.capacity * difference * std::expm1(-link.rate * duration);
    gains[a] -= moved / capacities_[a];
    gains[b] += moved / capacities_[b];
  }

  Vector load(mesh.n_cells() * n);
  for (std::size_t k = 0; k < mesh.link_cells.size(); ++k)
    for (unsigned i = 0; i < n; ++i)
      load[mesh.link_cells[k].cell * n + i] += gains[mesh.link_cells[k].end] * loads_[k * n + i];
  load = space_.from_cell_load(std::move(load));
  for (std::size_t i = 0; i < V.size(); ++i)
    if (mass_[i] > 0)
      V[i] += load[i] / mass_[i];
}

} // namespace bidomain_dg
