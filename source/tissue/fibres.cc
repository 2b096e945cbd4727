#include <bidomain_dg/tissue/fibres.h>

#include <bidomain_dg/base/text.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {
namespace {
/// The part of v that is square to the unit vector `axis`, normalised; zero if there is next to none.
Point square_to(const Point &v, const Point &axis) {
  const Point rest = v - dot(v, axis) * axis;
  return norm(rest) > 1e-6 * norm(v) ? unit(rest) : Point();
}

/// A vector of the mesh file at a point of a cell.
Point in_cell(const LocalMesh &mesh, const std::vector<Point> &of_cells, const std::vector<Point> &of_corners,
              std::size_t cell, const Point &xi) {
  assert(of_cells.size() == mesh.n_cells() && "the mesh has these vectors");
  assert((of_corners.empty() || of_corners.size() == mesh.cell_vertices.size()) &&
         "a vector at every corner, or at none");
  if (of_corners.empty())
    return of_cells[cell];
  const unsigned n = mesh.shape.n_vertices();
  Point sum;
  for (unsigned v = 0; v < n; ++v)
    sum += mesh.shape.hat(v, xi) * of_corners[cell * n + v];
  return sum;
}

/// Whether the file marks the cell as a bath, and the case has not said otherwise by the cell's tag.
bool may_be_bath(const Domain &domain, std::size_t cell) {
  const MeshSummary &summary = domain.summary;
  return summary.origin.zero_fibre_is_bath && summary.n_zero_fibres < summary.n_cells &&
         norm(domain.mesh.fibres[cell]) == 0 && domain.region(cell).shape.kind != Shape::Kind::tags;
}

std::string warning_of_bath(std::uint64_t n_cells, const MeshOrigin &origin, Model model) {
  std::vector<std::string> tags;
  tags.reserve(origin.bath_tags.size());
  for (const int tag : origin.bath_tags)
    tags.push_back(std::to_string(tag));
  return std::to_string(n_cells) + " cells have a zero fibre vector in " + origin.fibres +
         ", which in openCARP marks a bath, but they are simulated as tissue. Put them in a region" +
         (tags.empty() ? ", by a tag of their own," : " with Tags = " + join(tags, ", ")) +
         " and set its Type to " + (model == Model::bidomain ? "bath" : "scar, which leaves them out") +
         "; or to tissue if that is meant.";
}
} // namespace

bool fibre_matters(const TissueSettings &tissue, Model model) {
  const auto differ = [](const Conductivities &values) {
    return values[0] != values[1] || values[0] != values[2];
  };
  return model == Model::monodomain ? differ(tissue.conductivity)
                                    : differ(tissue.intracellular) || differ(tissue.extracellular);
}

bool sheet_matters(const TissueSettings &tissue) {
  return tissue.intracellular[1] != tissue.intracellular[2] ||
         tissue.extracellular[1] != tissue.extracellular[2] ||
         tissue.conductivity[1] != tissue.conductivity[2];
}

Fibres::Fibres(const Domain &domain, const Case &settings, std::vector<std::string> &warnings)
    : domain_(domain) {
  const LocalMesh &mesh = domain.mesh;
  if (settings.fibre_rule)
    rule_.emplace(domain, *settings.fibre_rule);
  varies_in_cells_ = rule_.has_value();
  for (const RegionSettings &region : domain.regions) {
    const TissueSettings &tissue = region.tissue;
    const bool is_tissue = region.type == RegionType::tissue;
    varies_in_cells_ |= tissue.fibre
                            ? tissue.fibre->depends_on_space()
                            : is_tissue && mesh.fibres_vary_in_cells && fibre_matters(tissue, settings.model);
    varies_in_cells_ |= tissue.sheet ? tissue.sheet->depends_on_space()
                                     : is_tissue && mesh.sheets_vary_in_cells && sheet_matters(tissue);
  }

  double n_bath = 0, n_without = 0, n_astray = 0;
  mesh.comm.together([&] {
    const Point centre = cell_centre(mesh.shape);
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
      if (!domain.is_tissue[cell])
        continue;
      const TissueSettings &tissue = domain.region(cell).tissue;
      if (may_be_bath(domain, cell))
        ++n_bath;
      else if (std::array<Point, 3> axes; !find_axes(cell, centre, axes))
        n_without += fibre_matters(tissue, settings.model);
      else if ((tissue.sheet || mesh.has_sheets) && sheet_matters(tissue))
        n_astray += std::abs(dot(square_to(given_directions(cell, centre).second, axes[0]), axes[1])) < 0.85;
    }
  });
  if (const auto count = static_cast<std::uint64_t>(mesh.comm.sum(n_bath)); count > 0)
    warnings.push_back(warning_of_bath(count, domain.summary.origin, settings.model));
  if (const auto count = static_cast<std::uint64_t>(mesh.comm.sum(n_astray)); count > 0)
    warnings.push_back(std::to_string(count) +
                       " of the tissue's cells have a sheet vector that is zero or along the fibre" +
                       (mesh.shape.dim == 2 ? ", or that leaves their plane. There, the second conductivity "
                                              "acts across the fibre within the plane."
                                            : ". They get the default sheet direction."));
  if (const auto count = static_cast<std::uint64_t>(mesh.comm.sum(n_without)); count > 0)
    warnings.push_back(std::to_string(count) + " of the tissue's cells have a zero fibre vector" +
                       (mesh.shape.dim == 2 ? ", NaN, or one that is normal to them" : ", or NaN") +
                       ". Their conductivity is isotropic, at the mean over the axes.");
}

std::pair<Point, Point> Fibres::given_directions(std::size_t cell, const Point &xi) const {
  const LocalMesh &mesh = domain_.mesh;
  const TissueSettings &tissue = domain_.region(cell).tissue;
  const MappedCell mapped(mesh, cell);
  Point fibre = mesh.has_fibres ? in_cell(mesh, mesh.fibres, mesh.corner_fibres, cell, xi) : Point(1, 0, 0),
        sheet = mesh.has_sheets ? in_cell(mesh, mesh.sheets, mesh.corner_sheets, cell, xi) : Point();
  if (rule_)
    std::tie(fibre, sheet) = rule_->directions(cell, xi);
  if (tissue.fibre)
    fibre = (*tissue.fibre)(mapped.position(xi));
  if (tissue.sheet)
    sheet = (*tissue.sheet)(mapped.position(xi));
  return {fibre, sheet};
}

bool Fibres::find_axes(std::size_t cell, const Point &xi, std::array<Point, 3> &axes) const {
  auto [fibre, sheet] = given_directions(cell, xi);
  if (domain_.mesh.shape.dim == 2) {
    const Point normal = MappedCell(domain_.mesh, cell).jacobian(xi).unit_normal;
    fibre = square_to(fibre, normal);
    sheet = cross(normal, fibre);
  } else {
    fibre = unit(fibre);
    sheet = square_to(sheet, fibre);
    if (norm(sheet) == 0)
      sheet = square_to(cross({0, 0, 1}, fibre), fibre);
    if (norm(sheet) == 0)
      sheet = square_to({1, 0, 0}, fibre);
  }
  if (norm(fibre) == 0)
    return false;
  axes = {fibre, sheet, cross(fibre, sheet)};
  return true;
}

ConductivityField Fibres::field(Conductivities TissueSettings::*of_tissue, bool conducting) const {
  return {[this, of_tissue, conducting](std::size_t cell, const Point &xi) {
            const RegionSettings &region = domain_.region(cell);
            ConductivityTensor S;
            if (region.type != RegionType::tissue) {
              S.values.fill(conducting ? region.conductivity : 0);
              return S;
            }
            S.values = region.tissue.*of_tissue;
            if (const unsigned dim = domain_.mesh.shape.dim; !find_axes(cell, xi, S.axes))
              S.values.fill((S.values[0] + S.values[1] + (dim - 2) * S.values[2]) / dim);
            return S;
          },
          varies_in_cells_};
}

} // namespace bidomain_dg
