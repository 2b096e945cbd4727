#include <bidomain_dg/tissue/stimulation.h>

#include <bidomain_dg/fem/cut_cell.h>
#include <bidomain_dg/tissue/heritage.h>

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

/// Integrates a stimulus's current against the basis of cells of one element.
class StimulusIntegrator {
public:
  StimulusIntegrator(const StimulusSettings &stimulus, const Domain &domain, const PatchGrid &grid,
                     const Element &element)
      : stimulus_(stimulus), domain_(domain), grid_(grid), element_(element),
        hats_(VertexSpace::hats(element)) {
    const Shape &shape = stimulus.shape;
    if (shape.kind == Shape::Kind::box || shape.kind == Shape::Kind::ball)
      solid_.emplace(element,
                     BoxOrBall{shape.lower, shape.upper, shape.centre,
                               shape.kind == Shape::Kind::ball ? std::optional(shape.radius) : std::nullopt});
    else if (const auto hats = domain.hat_weights.find(&shape); hats != domain.hat_weights.end())
      weights_ = &domain.mesh.vertex_functions[hats->second];
    else
      is_tagged_ = domain.tagged_cells(shape.tags);
  }

  /// Writes the load, and returns whether the shape meets the cell where the stimulus can act.
  bool integrate(std::size_t cell, double *load) const {
    const std::size_t patch = grid_.patch_of(cell);
    std::fill_n(load, element_.n_dofs, 0);
    if (!domain_.is_tissue[patch] && (stimulus_.medium != Medium::extracellular || stimulus_.per_capacitance))
      return false;
    const MappedCell mapped(grid_.cells(), cell);
    if (solid_)
      solid_->integrate(mapped, load);
    for (unsigned v = 0; v < hats_.columns && !solid_; ++v) {
      const double weight = weight_at(grid_.in_patch(cell, element_.shape.vertex(v)));
      for (unsigned i = 0; i < element_.n_dofs && weight != 0; ++i)
        load[i] += weight * hats_(i, v) * element_.mass[i] * mapped.jacobian(element_.rule.points[i]).measure;
    }
    const TissueSettings &tissue = domain_.region(patch).tissue;
    bool touches = false;
    for (unsigned i = 0; i < element_.n_dofs; ++i) {
      touches = touches || load[i] != 0;
      load[i] *= stimulus_.amplitude * (stimulus_.per_capacitance ? tissue.chi * tissue.capacitance : 1);
    }
    return touches;
  }

private:
  double weight_at(const PointInCell &place) const {
    if (!weights_)
      return is_tagged_[place.cell];
    double sum = 0;
    for (unsigned v = 0; v < hats_.columns; ++v)
      sum += element_.shape.hat(v, place.xi) *
             (*weights_)[domain_.mesh.cell_vertices[place.cell * hats_.columns + v]];
    return sum;
  }

  const StimulusSettings &stimulus_;
  const Domain &domain_;
  const PatchGrid &grid_;
  const Element &element_;
  const Matrix hats_;
  std::optional<CutCellIntegrator> solid_;
  const std::vector<double> *weights_ = nullptr; ///< at the vertices of the patches
  std::vector<char> is_tagged_;
};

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
  const PatchGrid whole(mesh, space.element.degree);
  std::vector<StimulusLoad> loads;
  Diagnostics problems;
  for (const StimulusSettings &stimulus : settings.stimuli) {
    const StimulusIntegrator integrator(stimulus, domain, whole, space.element);
    Vector load(mesh.n_cells() * n);
    bool touches = false;
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
      touches = integrator.integrate(cell, &load[cell * n]) || touches;
    if (!mesh.comm.any(touches))
      problems.add(stimulus.place,
                   "This stimulus touches no tissue. Move or widen it, or check its unit: the mesh has " +
                       extent_of(domain) + ".");
    loads.emplace_back(space, stimulus, space.from_cell_load(std::move(load)));
  }
  problems.throw_if_any();
  return loads;
}

StimulusLoad split_stimulus(const StimulusLoad &on_patches, const Domain &domain, const PatchGrid &grid,
                            const Space &space, const StimulusLoad *earlier,
                            const std::vector<std::uint32_t> &earlier_cells) {
  StimulusLoad split(*on_patches.settings);
  std::vector<std::optional<StimulusIntegrator>> integrators(space.elements.kinds.size());
  Vector load(space.block_size);
  for (const std::uint32_t patch : on_patches.blocks)
    for (std::uint32_t cell = grid.first_cell(patch); cell < grid.first_cell(patch + 1); ++cell) {
      if (earlier && earlier_cells[cell] != Heritage::new_cell) {
        if (const double *known = earlier->find(earlier_cells[cell]))
          split.add_block(space, cell, known);
        continue;
      }
      std::optional<StimulusIntegrator> &integrator = integrators[space.elements.kind_of(cell)];
      if (!integrator)
        integrator.emplace(*split.settings, domain, grid, space.elements.of(cell));
      integrator->integrate(cell, load.data());
      split.add_block(space, cell, load.data());
    }
  return split;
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
