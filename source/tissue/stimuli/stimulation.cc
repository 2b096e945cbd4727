#include <bidomain_dg/tissue/stimulation.h>

#include <bidomain_dg/fem/cut_cell.h>

#include <algorithm>
#include <sstream>

namespace bidomain_dg {
namespace {
std::string extent_of(const Domain &domain) {
  std::ostringstream text;
  text.precision(4);
  for (unsigned a = 0; a < domain.summary.spacedim; ++a)
    text << (a > 0 ? ", " : "") << "xyz"[a] << " from " << 1e3 * domain.summary.lower[a] << " to "
         << 1e3 * domain.summary.upper[a] << " mm";
  if (domain.summary.spacedim == 2)
    text << ", in the plane z = " << 1e3 * domain.summary.lower[2] << " mm";
  return text.str();
}

/// Adds the integrals of a cell's basis functions times the shape's indicator or hat weights.
std::function<void(std::size_t cell, double *load)> shape_integrator(const Shape &shape, const Domain &domain,
                                                                     const Element &element) {
  const LocalMesh &mesh = domain.mesh;
  if (shape.kind == Shape::Kind::box || shape.kind == Shape::Kind::ball) {
    const BoxOrBall solid{shape.lower, shape.upper, shape.centre,
                          shape.kind == Shape::Kind::ball ? std::optional(shape.radius) : std::nullopt};
    return [&mesh, integrator = CutCellIntegrator(element, solid)](std::size_t cell, double *load) {
      integrator.integrate(MappedCell(mesh, cell), load);
    };
  }
  const auto hats = domain.hat_weights.find(&shape);
  const std::vector<double> *weights =
      hats == domain.hat_weights.end() ? nullptr : &mesh.vertex_functions[hats->second];
  return [&mesh, &element, weights,
          is_tagged = weights ? std::vector<char>() : domain.tagged_cells(shape.tags),
          coefficients = VertexSpace::hats(element)](std::size_t cell, double *load) {
    const MappedCell mapped(mesh, cell);
    for (unsigned v = 0; v < coefficients.columns; ++v) {
      const double weight =
          weights ? (*weights)[mesh.cell_vertices[cell * coefficients.columns + v]] : is_tagged[cell];
      for (unsigned i = 0; i < element.n_dofs && weight != 0; ++i)
        load[i] +=
            weight * coefficients(i, v) * element.mass[i] * mapped.jacobian(element.rule.points[i]).measure;
    }
  };
}

/// The outer sides whose centre is in a box or ball, that have a tag or else whose cell has it, or whose
/// vertices are all listed.
std::vector<std::uint32_t> sides_in(const Shape &shape, const Domain &domain) {
  const LocalMesh &mesh = domain.mesh;
  const unsigned n_faces = mesh.shape.n_faces(), n = mesh.shape.n_face_vertices();
  const auto hats = domain.hat_weights.find(&shape);
  const bool on_surfaces = domain.is_on_surfaces(shape);
  const std::vector<std::uint32_t> tagged = domain.tagged_sides(on_surfaces ? shape.tags : TagList());
  const std::vector<char> in_tagged_cell = domain.tagged_cells(on_surfaces ? TagList() : shape.tags);
  std::vector<std::uint32_t> sides;
  for (std::uint32_t side = 0; side < mesh.n_sides(); ++side) {
    if (mesh.opposite_side[side] != LocalMesh::boundary)
      continue;
    Point centre;
    bool listed = hats != domain.hat_weights.end();
    for (unsigned k = 0; k < n; ++k) {
      const std::uint32_t vertex = mesh.cell_vertices[side / n_faces * mesh.shape.n_vertices() +
                                                      mesh.shape.face_vertex(side % n_faces, k)];
      centre += (1.0 / n) * mesh.vertices[vertex];
      listed = listed && mesh.vertex_functions[hats->second][vertex] > 0.99;
    }
    if (listed || in_tagged_cell[side / n_faces] || std::binary_search(tagged.begin(), tagged.end(), side) ||
        shape.contains(centre, 1e-6 * domain.summary.shortest_edge))
      sides.push_back(side);
  }
  return sides;
}

bool are_ever_on_together(const Timing &a, const Timing &b, double end) {
  for (double t = 0; t < end; t = std::min(a.next_switch(t), b.next_switch(t)))
    if (const double middle = (t + std::min({a.next_switch(t), b.next_switch(t), end})) / 2;
        a.is_on(middle) && b.is_on(middle))
      return true;
  return false;
}
} // namespace

std::vector<StimulusLoad> place_stimuli(const Case &settings, const Domain &domain, const Space &space) {
  const LocalMesh &mesh = domain.mesh;
  const unsigned n = space.element.n_dofs;
  std::vector<StimulusLoad> loads;
  Diagnostics problems;
  for (const StimulusSettings &stimulus : settings.stimuli) {
    const auto integrate = shape_integrator(stimulus.shape, domain, space.element);
    const bool also_in_bath = stimulus.medium == Medium::extracellular && !stimulus.per_capacitance;
    Vector load(mesh.n_cells() * n);
    bool touches = false;
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
      if (!domain.is_tissue[cell] && !also_in_bath)
        continue;
      integrate(cell, &load[cell * n]);
      const TissueSettings &tissue = domain.region(cell).tissue;
      for (std::size_t i = cell * n; i < (cell + 1) * n; ++i) {
        touches = touches || load[i] != 0;
        load[i] *= stimulus.amplitude * (stimulus.per_capacitance ? tissue.chi * tissue.capacitance : 1);
      }
    }
    if (!mesh.comm.any(touches))
      problems.add(stimulus.place,
                   "This stimulus touches no tissue. Move or widen it, or check its unit: the mesh has " +
                       extent_of(domain) + ".");
    loads.emplace_back(space, stimulus, space.from_cell_load(std::move(load)));
  }
  problems.throw_if_any();
  return loads;
}

std::vector<ElectrodeSides> place_electrodes(const Case &settings, const Domain &domain) {
  std::vector<ElectrodeSides> electrodes;
  for (const ElectrodeSettings &electrode : settings.electrodes) {
    const std::vector<std::uint32_t> sides = sides_in(electrode.shape, domain);
    if (!domain.mesh.comm.any(!sides.empty()))
      throw electrode.place.error(
          "This electrode holds the centre of no boundary face. Move or widen it, or check "
          "its unit: the mesh has " +
          extent_of(domain) + ".");
    for (const ElectrodeSides &other : electrodes) {
      std::vector<std::uint32_t> shared;
      std::set_intersection(sides.begin(), sides.end(), other.sides.begin(), other.sides.end(),
                            std::back_inserter(shared));
      if (domain.mesh.comm.any(!shared.empty()) &&
          (electrode.potential != 0 || other.settings->potential != 0) &&
          are_ever_on_together(electrode.timing, other.settings->timing, settings.time.end))
        throw electrode.place.error("This electrode shares faces with '" + other.settings->name +
                                    "' while both are on. Move them apart.");
    }
    electrodes.push_back({&electrode, sides});
  }
  return electrodes;
}

} // namespace bidomain_dg
