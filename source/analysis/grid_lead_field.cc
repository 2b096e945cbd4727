#include <bidomain_dg/analysis/grid_lead_field.h>

namespace bidomain_dg {
namespace {
/// In diameters of a patch, from its centre.
constexpr double near_a_lead = 2;

/// Rows are the moments, and columns the basis functions of one cell of a subdivision. The moments are
/// against the patch's basis, then the polynomials of two degrees less, and then the linear ones on each
/// face.
Matrix moments_of(const Element &patch, const Subdivision &split, std::size_t child, const Element &element) {
  const CellShape shape = patch.shape;
  const DubinerBasis inside(shape.dim, patch.degree - 2), on_face(shape.dim - 1, patch.degree > 2 ? 1 : 0);
  Matrix moments(patch.n_dofs + inside.size() + shape.n_faces() * on_face.size(), element.n_dofs);
  std::vector<double> tests(patch.n_dofs + inside.size()), trials(element.n_dofs);
  const auto add = [&](std::size_t first, std::size_t count, double weight, const Point &xi) {
    element.evaluate(split.to_child(child, xi), trials.data());
    for (std::size_t i = 0; i < count; ++i)
      for (std::size_t j = 0; j < trials.size(); ++j)
        moments(first + i, j) += weight * tests[i] * trials[j];
  };
  const Quadrature &rule = (patch.degree > element.degree ? patch : element).rule;
  for (std::size_t q = 0; q < rule.size(); ++q) {
    const Point xi = split.to_parent(child, rule.points[q]);
    patch.evaluate(xi, tests.data());
    inside.evaluate(xi, &tests[patch.n_dofs], nullptr);
    add(0, tests.size(), rule.weights[q] / split.n_children(), xi);
  }
  const Subdivision &pieces = Subdivision::of(face_shape(shape), split.parts);
  const Quadrature face_rule = gauss_rule(pieces.shape, element.degree);
  for (unsigned face = 0; face < shape.n_faces(); ++face)
    for (std::size_t piece = 0; piece < pieces.n_children(); ++piece)
      for (std::size_t q = 0; q < face_rule.size() && split.on_faces[face][piece] / shape.n_faces() == child;
           ++q) {
        const Point xi = pieces.to_parent(piece, face_rule.points[q]);
        on_face.evaluate(xi, tests.data(), nullptr);
        add(tests.size() + face * on_face.size(), on_face.size(), face_rule.weights[q] / pieces.n_children(),
            face_point(shape, face, xi));
      }
  return moments;
}

/// From the moments of any function to the polynomial that is nearest to it in L2, among those that share all
/// but the first set of them.
Matrix fit_to_moments(const Element &patch) {
  const Matrix own = moments_of(patch, Subdivision::of(patch.shape, 1), 0, patch);
  // The moments to be kept are weighted heavily, which also serves if they depend on each other.
  std::vector<double> weights(own.rows, 1e6);
  for (std::size_t i = 0; i < patch.n_dofs; ++i)
    weights[i] = 1 / patch.mass[i];
  const Matrix weighted = scale_columns(transpose(own), weights);
  return inverse(weighted * own) * weighted;
}
} // namespace

GridLeadField::GridLeadField(const SolutionView &solution, const std::vector<Lead> &leads,
                             double conductivity, const std::vector<double> &thicknesses)
    : solution_(solution), leads_(leads), conductivity_(conductivity),
      on_patches_(lead_field(solution, leads, conductivity, thicknesses)) {
  const LocalMesh &mesh = solution.mesh;
  for (std::size_t patch = 0; patch < mesh.n_cells() && !solution.grid().is_fixed(); ++patch) {
    const MappedCell geometry(mesh, patch);
    const Point centre = geometry.position(cell_centre(mesh.shape));
    for (std::size_t lead = 0; lead < leads.size() && solution.is_tissue[patch]; ++lead)
      if (norm(leads[lead].position - centre) < near_a_lead * geometry.diameter())
        near_.push_back({patch, lead, thicknesses[patch], {}});
  }
  if (solution.ranks.any(!near_.empty())) {
    const std::vector<SideCorrection> all = side_corrections(solution, thicknesses);
    for (NearPatch &near : near_)
      std::copy_n(&all[near.patch * mesh.shape.n_faces()], mesh.shape.n_faces(),
                  std::back_inserter(near.corrections));
  }
  follow_grid();
}

const std::vector<AlignedVector<float>> &GridLeadField::restriction(std::size_t patch) {
  const Subdivision &split = solution_.grid().subdivision(patch);
  const Element &element = solution_.space_on_grid().elements.of(solution_.grid().first_cell(patch));
  std::vector<AlignedVector<float>> &matrices = restrictions_[{&split, element.degree}];
  if (!matrices.empty())
    return matrices;
  const Matrix fit = fit_to_moments(solution_.space.element);
  for (std::size_t child = 0; child < split.n_children(); ++child) {
    const Matrix rows = fit * moments_of(solution_.space.element, split, child, element);
    matrices.emplace_back(rows.entries.begin(), rows.entries.end())
        .resize(rows.entries.size() + lanes<float>);
  }
  return matrices;
}

void GridLeadField::follow_grid() {
  const PatchGrid &grid = solution_.grid();
  const Elements &elements = solution_.space_on_grid().elements;
  offsets_.assign(1, 0);
  for (std::size_t cell = 0; cell < grid.cells().n_cells(); ++cell)
    offsets_.push_back(offsets_.back() + elements.of(cell).n_dofs);
  if (grid.is_fixed())
    return;

  const std::size_t n_leads = leads_.size(), n_whole = solution_.space.element.n_dofs;
  on_cells_ = {};
  on_cells_.resize(offsets_.back() * n_leads + lanes<float>);
  for (std::size_t patch = 0; patch < grid.patches.n_cells(); ++patch) {
    const std::size_t first = grid.first_cell(patch), n = elements.of(first).n_dofs;
    float *own = &on_cells_[offset(first) * n_leads];
    for (const AlignedVector<float> &columns : restriction(patch))
      for (std::size_t lead = 0; lead < n_leads; ++lead, own += n)
        multiply_by_columns(columns.data(), n, n_whole, &on_patches_[(patch * n_leads + lead) * n_whole], n,
                            own);
  }
  solution_.ranks.together([&] {
    for (NearPatch &near : near_) {
      if (const PatchResolution now = grid.resolution(near.patch); std::exchange(near.resolution, now) != now)
        near.weights = lead_field_in_patch(solution_, near.patch, leads_[near.lead], conductivity_,
                                           near.thickness, near.corrections.data());
      const std::size_t first = grid.first_cell(near.patch), n = elements.of(first).n_dofs;
      for (std::size_t k = 0; k < near.weights.size() / n; ++k)
        std::copy_n(&near.weights[k * n], n, &on_cells_[offset(first + k) * n_leads + near.lead * n]);
    }
  });
}

} // namespace bidomain_dg
