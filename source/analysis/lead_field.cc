// With G = -1 / (4 pi s_b |x - y|), a lead at y sees
//
//   sum_K (S_i grad V, grad G) - sum_F ([V], {S_i grad G})
//
// over the tissue's cells and inner faces: the jumps of V are part of its gradient. The average is weighted
// by the conductivities, like that of the stiffness form. In 2D and on surfaces, S_i includes the thickness.
#include <bidomain_dg/analysis/lead_field.h>

#include "near_rule.h"

#include <bidomain_dg/fem/cell_map.h>
#include <bidomain_dg/fem/side_exchange.h>

#include <cassert>

namespace bidomain_dg {
namespace {
/// What the integrands need of one point. Component c of an integrand is directions[c] . grad G.
struct Site {
  Point x;
  std::array<Point, 3> directions;
};

/// Turns integrals against a polynomial into sums over its values at the points of one Gauss rule.
class PointWeights {
public:
  PointWeights(CellShape shape, unsigned degree, unsigned n_components, const std::vector<Lead> &leads)
      : rule(gauss_rule(shape, degree + 1)), element_({shape.dim, shape.simplex && shape.dim > 1}, degree),
        values_(element_.values(rule.points)), n_components_(n_components), leads_(leads),
        sites_(rule.size()),
        // Beyond this many diameters the plain rule is good to about 1e-4.
        far_(std::pow(1e4, 1.0 / (degree + 1)) / 4) {}

  using SiteAt = std::function<Site(const Point &)>;
  using Position = std::function<Point(const Point &)>;

  /// As [lead][component][point].
  void compute(const SiteAt &site_at, const Position &position, double diameter, double *weights) {
    std::transform(rule.points.begin(), rule.points.end(), sites_.begin(), site_at);
    const Point centre = position(cell_centre(element_.shape));
    for (const Lead &lead : leads_) {
      if (norm(lead.position - centre) < (far_ + 0.5) * diameter)
        project(site_at, rule_near(element_.shape, element_.degree + 3, position, lead.position, lead.radius),
                lead, weights);
      else
        for (std::size_t q = 0; q < rule.size(); ++q) {
          const Point values = integrand(sites_[q], lead);
          for (unsigned c = 0; c < n_components_; ++c)
            weights[c * rule.size() + q] = rule.weights[q] * values[c];
        }
      weights += n_components_ * rule.size();
    }
  }

  const Quadrature rule;

private:
  /// Without the factor 1 / (4 pi s_b).
  static Point integrand(const Site &site, const Lead &lead) {
    const Point r = site.x - lead.position;
    const double distance = std::sqrt(dot(r, r) + lead.radius * lead.radius);
    return 1 / (distance * distance * distance) *
           Point(dot(site.directions[0], r), dot(site.directions[1], r), dot(site.directions[2], r));
  }

  /// Only the integrand's projection onto the polynomials counts, and the rule is exact for that.
  void project(const SiteAt &site_at, const Quadrature &fine, const Lead &lead, double *weights) const {
    std::vector<Point> moments(element_.n_dofs);
    std::vector<double> basis(element_.n_dofs);
    for (std::size_t q = 0; q < fine.size(); ++q) {
      const Point values = fine.weights[q] * integrand(site_at(fine.points[q]), lead);
      element_.evaluate(fine.points[q], basis.data());
      for (unsigned i = 0; i < basis.size(); ++i)
        moments[i] += basis[i] * values;
    }
    for (std::size_t q = 0; q < rule.size(); ++q) {
      Point values;
      for (unsigned i = 0; i < basis.size(); ++i)
        values += values_(q, i) / element_.mass[i] * moments[i];
      for (unsigned c = 0; c < n_components_; ++c)
        weights[c * rule.size() + q] = rule.weights[q] * values[c];
    }
  }

  const Element element_;
  const Matrix values_;
  const unsigned n_components_;
  const std::vector<Lead> &leads_;
  std::vector<Site> sites_;
  const double far_;
};

/// The geometry and conductivity of one cell.
class TissueCell {
public:
  TissueCell(const SolutionView &solution, std::size_t cell, double thickness)
      : TissueCell(solution.mesh, solution.intracellular, cell, thickness) {}
  TissueCell(const LocalMesh &mesh, const ConductivityField &field, std::size_t cell, double thickness)
      : geometry(mesh, cell), shape_(mesh.shape), cell_(cell), thickness_(thickness), field_(field),
        uniform_(geometry.is_affine() && !field_.varies_in_cells),
        at_centre_(fluxes_at(cell_centre(shape_))) {}

  /// |J| S_i times the gradient of each reference coordinate, within the surface if the cell lies in one.
  Site in_volume(const Point &xi) const {
    return {geometry.position(xi), uniform_ ? at_centre_ : fluxes_at(xi)};
  }

  /// S_i times the area normal.
  Site on_face(unsigned face, const Point &xi_on_face) const {
    const Site site = in_volume(face_point(shape_, face, xi_on_face));
    const Point normal = face_normal(shape_, face);
    return {
        site.x,
        {normal[0] * site.directions[0] + normal[1] * site.directions[1] + normal[2] * site.directions[2]}};
  }

  double normal_conductivity(unsigned face) const {
    const Point middle = cell_centre(face_shape(shape_));
    const Point normal = geometry.area_normal(face, face_point(shape_, face, middle));
    return dot(on_face(face, middle).directions[0], normal) / dot(normal, normal);
  }

  const MappedCell geometry;

private:
  std::array<Point, 3> fluxes_at(const Point &xi) const {
    const Jacobian jacobian = geometry.jacobian(xi);
    const ConductivityTensor S = field_.at(cell_, xi + 1e-6 * (cell_centre(shape_) - xi));
    std::array<Point, 3> fluxes;
    for (unsigned a = 0; a < shape_.dim; ++a) {
      const Point flux = S * jacobian.dual[a];
      fluxes[a] =
          thickness_ * jacobian.measure * (flux - dot(flux, jacobian.unit_normal) * jacobian.unit_normal);
    }
    return fluxes;
  }

  CellShape shape_;
  std::size_t cell_;
  double thickness_;
  const ConductivityField &field_;
  bool uniform_;
  std::array<Point, 3> at_centre_;
};

/// Each side's part of the average on the faces within the tissue, as [lead][point][side], with remote sides.
std::vector<std::vector<float>> side_weights(const SolutionView &solution, const std::vector<Lead> &leads,
                                             const std::vector<double> &thicknesses) {
  const LocalMesh &mesh = solution.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  const auto for_each_side = [&](const auto &visit) {
    solution.ranks.together([&] {
      for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
        if (solution.is_tissue[cell]) {
          const TissueCell tissue(solution, cell, thicknesses[cell]);
          for (unsigned face = 0; face < n_faces; ++face)
            visit(tissue, face, cell * n_faces + face);
        }
    });
  };
  std::vector<double> conductivities(mesh.n_sides());
  for_each_side([&](const TissueCell &cell, unsigned face, std::size_t side) {
    conductivities[side] = cell.normal_conductivity(face);
  });
  append_remote_sides(mesh, conductivities);

  PointWeights on_face(face_shape(mesh.shape), solution.space.element.degree, 1, leads);
  std::vector<double> of_side(leads.size() * on_face.rule.size());
  std::vector<std::vector<float>> weights(of_side.size(), std::vector<float>(conductivities.size()));
  for_each_side([&](const TissueCell &cell, unsigned face, std::size_t side) {
    const std::uint32_t other = mesh.opposite_side[side];
    if (other == LocalMesh::boundary || conductivities[other] == 0)
      return;
    on_face.compute([&](const Point &xi) { return cell.on_face(face, xi); },
                    [&](const Point &xi) { return cell.geometry.position(face_point(mesh.shape, face, xi)); },
                    cell.geometry.diameter(), of_side.data());
    const double share = conductivities[other] / (conductivities[side] + conductivities[other]);
    for (std::size_t k = 0; k < of_side.size(); ++k)
      weights[k][side] = share * of_side[k];
  });
  for (std::vector<float> &at_point : weights)
    append_remote_sides(mesh, at_point);
  return weights;
}

/// From weights at points to weights of coefficients, given the blocks of rows that evaluate the basis there.
CellMap<double> to_coefficients(const std::vector<Matrix> &blocks) {
  Matrix stacked(0, blocks[0].columns);
  for (const Matrix &block : blocks) {
    stacked.rows += block.rows;
    stacked.entries.insert(stacked.entries.end(), block.entries.begin(), block.entries.end());
  }
  return CellMap<double>(transpose(stacked));
}

/// The blocks of rows that evaluate an element's derivatives at the points of a Gauss rule, and its traces.
std::pair<std::vector<Matrix>, std::vector<Matrix>> derivatives_and_traces(const Element &element) {
  const CellShape shape = element.shape;
  std::vector<Matrix> derivatives, traces;
  for (unsigned a = 0; a < shape.dim; ++a)
    derivatives.push_back(element.derivatives(gauss_rule(shape, element.degree + 1).points, a));
  for (unsigned face = 0; face < shape.n_faces(); ++face) {
    std::vector<Point> points = gauss_rule(face_shape(shape), element.degree + 1).points;
    for (Point &xi : points)
      xi = face_point(shape, face, xi);
    traces.push_back(element.values(points));
  }
  return {derivatives, traces};
}
} // namespace

std::vector<float> lead_field(const SolutionView &solution, const std::vector<Lead> &leads,
                              double conductivity, const std::vector<double> &thicknesses) {
  assert(thicknesses.size() == solution.mesh.n_cells() && "one thickness for each cell");
  const LocalMesh &mesh = solution.mesh;
  const Element &element = solution.space.element;
  const unsigned n_faces = mesh.shape.n_faces(), n = element.degree + 1;
  PointWeights in_cell(mesh.shape, element.degree, mesh.shape.dim, leads);
  const Quadrature face_rule = gauss_rule(face_shape(mesh.shape), n);

  const auto [derivatives, traces] = derivatives_and_traces(element);
  const CellMap<double> from_volume = to_coefficients(derivatives), from_faces = to_coefficients(traces);
  const std::vector<std::vector<float>> of_sides = side_weights(solution, leads, thicknesses);
  const auto jump_weights = [&](std::size_t cell, double *weights) {
    for (std::size_t lead = 0; lead < leads.size(); ++lead)
      for (std::size_t side = cell * n_faces; side < (cell + 1) * n_faces; ++side)
        for (unsigned q = 0; q < face_rule.size(); ++q) {
          const std::vector<float> *at = &of_sides[lead * face_rule.size()];
          const std::uint32_t other = mesh.opposite_side[side];
          const unsigned there =
              mesh.shape.simplex ? q : opposite_point(mesh.shape, mesh.orientations[side], n, q);
          *weights++ = other == LocalMesh::boundary ? 0 : double{at[q][side]} - at[there][other];
        }
  };

  const std::size_t per_cell = leads.size() * element.n_dofs;
  const double factor = 1 / (4 * M_PI * conductivity);
  std::vector<double> at_points(leads.size() * std::max(from_volume.n_in(), from_faces.n_in()));
  std::vector<double> volume(per_cell), jumps(per_cell);
  std::vector<float> weights(mesh.n_cells() * per_cell + lanes<float>);
  solution.ranks.together([&] {
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
      if (!solution.is_tissue[cell])
        continue;
      const TissueCell tissue(solution, cell, thicknesses[cell]);
      in_cell.compute([&](const Point &xi) { return tissue.in_volume(xi); },
                      [&](const Point &xi) { return tissue.geometry.position(xi); },
                      tissue.geometry.diameter(), at_points.data());
      from_volume.apply(leads.size(), at_points.data(), volume.data());
      jump_weights(cell, at_points.data());
      from_faces.apply(leads.size(), at_points.data(), jumps.data());
      for (std::size_t i = 0; i < per_cell; ++i)
        weights[cell * per_cell + i] = factor * (volume[i] - jumps[i]);
    }
  });
  return weights;
}

std::vector<SideCorrection> side_corrections(const SolutionView &solution,
                                             const std::vector<double> &thicknesses) {
  const LocalMesh &mesh = solution.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  const Point middle = cell_centre(face_shape(mesh.shape));
  struct Side {
    Point flux; ///< S_i times the outward normal
    double conductivity = 0;
  };
  std::vector<Side> sides(mesh.n_sides());
  solution.ranks.together([&] {
    for (std::size_t side = 0; side < sides.size(); ++side)
      if (const std::size_t cell = side / n_faces, face = side % n_faces; solution.is_tissue[cell]) {
        const TissueCell tissue(solution, cell, thicknesses[cell]);
        const double area = norm(tissue.geometry.area_normal(face, face_point(mesh.shape, face, middle)));
        sides[side] = {(1 / area) * tissue.on_face(face, middle).directions[0],
                       tissue.normal_conductivity(face)};
      }
  });
  append_remote_sides(mesh, sides);
  std::vector<SideCorrection> corrections(mesh.n_sides());
  for (std::size_t side = 0; side < corrections.size(); ++side)
    if (const std::uint32_t other = mesh.opposite_side[side];
        other != LocalMesh::boundary && sides[side].conductivity > 0 && sides[other].conductivity > 0)
      corrections[side] = -sides[side].conductivity / (sides[side].conductivity + sides[other].conductivity) *
                          (sides[side].flux + sides[other].flux);
  return corrections;
}

std::vector<float> lead_field_in_patch(const SolutionView &solution, std::size_t patch, const Lead &lead,
                                       double conductivity, double thickness,
                                       const SideCorrection *corrections) {
  const PatchGrid &grid = solution.grid();
  const Subdivision &split = grid.subdivision(patch);
  const CellShape shape = split.shape;
  const Element &element = solution.space_on_grid().elements.of(grid.first_cell(patch));
  const ConductivityField field{[&](std::size_t cell, const Point &xi) {
                                  return solution.intracellular.at(patch, grid.in_patch(cell, xi).xi);
                                },
                                solution.intracellular.varies_in_cells};
  std::vector<const SideCorrection *> on_sides(split.opposite_side.size());
  for (unsigned face = 0; face < shape.n_faces(); ++face)
    for (const std::uint32_t side : split.on_faces[face])
      on_sides[side] = &corrections[face];

  const std::vector<Lead> leads{lead};
  PointWeights in_cell(shape, element.degree, shape.dim, leads),
      on_face(face_shape(shape), element.degree, 1, leads);
  const auto [derivatives, traces] = derivatives_and_traces(element);
  std::vector<double> at_points(shape.dim * in_cell.rule.size()), sums(split.n_children() * element.n_dofs);
  for (std::size_t child = 0; child < split.n_children(); ++child) {
    const TissueCell cell(grid.cells(), field, grid.first_cell(patch) + child, thickness);
    const auto add = [&](const Matrix &basis, const double *weights, double sign) {
      for (std::size_t q = 0; q < basis.rows; ++q)
        for (std::size_t i = 0; i < basis.columns; ++i)
          sums[child * basis.columns + i] += sign / (4 * M_PI * conductivity) * weights[q] * basis(q, i);
    };
    in_cell.compute([&](const Point &xi) { return cell.in_volume(xi); },
                    [&](const Point &xi) { return cell.geometry.position(xi); }, cell.geometry.diameter(),
                    at_points.data());
    for (unsigned a = 0; a < shape.dim; ++a)
      add(derivatives[a], &at_points[a * in_cell.rule.size()], 1);
    for (unsigned face = 0; face < shape.n_faces(); ++face) {
      const SideCorrection *correction = on_sides[child * shape.n_faces() + face];
      if (correction && !*correction)
        continue;
      const auto averaged = [&](const Point &xi) {
        Site site = cell.on_face(face, xi);
        if (correction)
          site.directions[0] +=
              norm(cell.geometry.area_normal(face, face_point(shape, face, xi))) * **correction;
        return site;
      };
      on_face.compute(
          averaged, [&](const Point &xi) { return cell.geometry.position(face_point(shape, face, xi)); },
          cell.geometry.diameter(), at_points.data());
      add(traces[face], at_points.data(), -1);
    }
  }
  return {sums.begin(), sums.end()};
}

} // namespace bidomain_dg
