#include <bidomain_dg/tissue/domain.h>
#include <bidomain_dg/tissue/memory_estimate.h>
#include <bidomain_dg/tissue/mesh_file.h>

#include <bidomain_dg/base/text.h>
#include <bidomain_dg/case/read_case.h>
#include <bidomain_dg/mesh/distribute.h>

#include <algorithm>
#include <cassert>
#include <utility>

namespace bidomain_dg {
namespace {
bool wants_assembly(const Case &settings, CellShape shape) {
  const BasisChoice basis = settings.discretization.basis;
  return basis != BasisChoice::continuous_linear &&
         (settings.solver.operator_choice == OperatorChoice::assembled ||
          (shape.simplex && basis == BasisChoice::lagrange));
}

/// What the case reader cannot know of a mesh file.
void require_suitable(const Case &settings, CellShape shape, unsigned spacedim) {
  check_space_dimension(settings, spacedim);
  const BasisChoice basis = settings.discretization.basis;
  const OperatorChoice choice = settings.solver.operator_choice;
  const Place basis_place = settings.place_of("Discretization/Basis");
  const bool nodal = shape.simplex && basis == BasisChoice::lagrange;
  if (basis == BasisChoice::dubiner && !shape.simplex)
    throw basis_place.error(
        "The Dubiner basis is for triangles and tetrahedra, which this mesh lacks. Use auto.");
  if (wants_assembly(settings, shape) && spacedim > shape.dim)
    throw(nodal ? basis_place : settings.place_of("Solver/Operator"))
        .error("This needs an assembled matrix, and a surface mesh has only the matrix-free operator. Use "
               "auto.");
  if (choice == OperatorChoice::matrix_free && (nodal || basis == BasisChoice::continuous_linear))
    throw settings.place_of("Solver/Operator")
        .error("This Discretization/Basis has only an assembled matrix. Use auto.");
  if (nodal && settings.time.local_stepping && settings.time.local_stepping_given)
    throw settings.place_of("Time/Local stepping")
        .error("The Lagrange basis on simplices has no local stepping. Set it to false.");
  if (basis == BasisChoice::continuous_linear && !settings.electrodes.empty())
    throw basis_place.error("Electrodes need a discontinuous basis. Use auto.");
  std::vector<std::string> thicknesses{"Tissue/Thickness"};
  for (const RegionSettings &region : settings.regions)
    thicknesses.push_back("Regions/" + region.name + "/Tissue/Thickness");
  for (const std::string &path : thicknesses)
    if (shape.dim == 3 && settings.places.count(path) > 0)
      throw settings.place_of(path).error(
          "Only a 2D or surface tissue takes a thickness, and this mesh is solid. Remove the key.");
}

/// A point of two coordinates lies in the plane of the mesh, whatever its z.
void lay_in_plane(Case &settings, const MeshSummary &plane) {
  const double z = plane.lower[2], size = norm(plane.upper - plane.lower);
  const auto lay = [&](GivenPoint &point) {
    // Mesh files often hold single precision.
    if (point.entries == 2 || (point.entries == 3 && std::abs(point[2] - z) <= 1e-6 * std::abs(z)))
      point[2] = z;
  };
  const auto lay_shapes = [&](auto &items) {
    for (auto &item : items) {
      Shape &shape = item.shape;
      for (GivenPoint *point : {&shape.lower, &shape.upper, &shape.centre})
        lay(*point);
      // Round-off in z must not take a point out of a box that the plane only touches.
      if (shape.kind == Shape::Kind::box && shape.lower[2] <= z && z <= shape.upper[2]) {
        shape.lower[2] = z - size;
        shape.upper[2] = z + size;
      }
    }
  };
  lay_shapes(settings.regions);
  lay_shapes(settings.stimuli);
  lay_shapes(settings.electrodes);
  lay(settings.solver.reference_point);
  for (auto *points : {&settings.probes, &settings.ecg.leads})
    for (NamedPoint &named : *points)
      lay(named.point);
}

/// With local stepping the work gathers at the fronts, so every rank gets a share of each neighbourhood.
/// Parts stay large enough that few faces lie between ranks. An adaptive grid splits the cells of a front, so
/// there they can be fewer.
unsigned parts_per_rank(const Mesh &mesh, int n_ranks, bool adaptive) {
  const double cells_per_part = mesh.shape.simplex ? (mesh.shape.dim == 3 ? 400 : 200) : 100,
               parts = mesh.n_cells() / (n_ranks * cells_per_part);
  // Up to eight parts a rank, their balance gains more than their borders cost.
  return adaptive ? std::clamp(std::max(2.5 * parts, std::min(6 * parts, 8.0)), 1.0, 128.0)
                  : std::clamp(parts, 1.0, 32.0);
}

/// For a tag that is not found, and may be in an array that was left.
std::string hint_at_arrays(const MeshOrigin &origin) {
  std::vector<std::string> arrays;
  std::copy_if(origin.unused.begin(), origin.unused.end(), std::back_inserter(arrays),
               [](const std::string &item) { return item.find(" array '") != std::string::npos; });
  return arrays.empty() ? "" : " If the tags are in " + join(arrays, " or ") + ", name it in Mesh/Tag array.";
}

std::vector<int> resolve(const TagList &tags, const std::string &kind,
                         const std::vector<std::string> &choices, const MeshOrigin &origin,
                         const std::function<std::optional<int>(const std::string &)> &find) {
  std::vector<int> numbers;
  for (const std::string &name : tags.names) {
    const std::optional<int> number = find(name);
    if (!number) {
      const std::vector<std::string> shown(choices.begin(),
                                           choices.begin() + std::min<std::size_t>(choices.size(), 20));
      throw tags.place.error(
          "The mesh has no " + kind + " tagged " + in_quotes(name) + "." + did_you_mean(name, choices) +
          (choices.empty() ? " None has a tag." : " Choose from " + join(shown, ", ") + ".") +
          hint_at_arrays(origin));
    }
    numbers.push_back(*number);
  }
  return numbers;
}

/// For each cell or side, whether its own tag or a further one is wanted.
std::vector<char> mark_tagged(const std::vector<int> &wanted, const std::vector<int> &tags,
                              const std::vector<FurtherTag> &further_tags) {
  const auto is_wanted = [&](int tag) { return std::count(wanted.begin(), wanted.end(), tag) > 0; };
  std::vector<char> marks(tags.size());
  std::transform(tags.begin(), tags.end(), marks.begin(), is_wanted);
  for (const FurtherTag &further : further_tags)
    marks[further.index] = marks[further.index] || is_wanted(further.tag);
  return marks;
}
} // namespace

Domain::Domain(const Communicator &comm, Case &settings, std::vector<std::string> &warnings) {
  const Machine machine(comm);
  Mesh whole;
  CoarseMesh coarse;
  std::vector<int> owners;
  std::vector<const Shape *> shapes;
  for (const StimulusSettings &stimulus : settings.stimuli)
    shapes.push_back(&stimulus.shape);
  for (const ElectrodeSettings &electrode : settings.electrodes)
    shapes.push_back(&electrode.shape);
  std::vector<int> functions(shapes.size(), -1);

  comm.on_root([&] {
    const auto require_memory = [&](CellShape shape, double n_cells) {
      n_cells *= std::pow(2, shape.dim * settings.mesh.refinements);
      const bool fibres_vary = (!whole.corner_fibres.empty() && mesh_file_options(settings).uses_fibres) ||
                               settings.fibre_rule ||
                               (settings.tissue.fibre && settings.tissue.fibre->depends_on_space());
      // An adaptive run is judged later, once its fronts are known. Its patches alone must fit here.
      const bool adapts = settings.discretization.adaptive && whole.links.empty();
      estimated_memory =
          machine.require_memory(settings, Element(shape, adapts ? 2 : settings.discretization.degree),
                                 n_cells, wants_assembly(settings, shape), fibres_vary);
    };
    const MeshSettings &given = settings.mesh;
    if (given.file.empty()) {
      const CellShape shape{static_cast<unsigned>(given.upper.entries), given.cell_type == CellType::simplex};
      const std::vector<unsigned> parts(given.subdivisions.begin(), given.subdivisions.begin() + shape.dim);
      require_memory(shape, (shape.simplex ? 4.0 * shape.dim - 6 : 1.0) * parts[0] * parts[1] *
                                (shape.dim == 3 ? parts[2] : 1));
      whole = make_box(given.lower, given.upper, parts, shape.simplex);
    } else {
      if (!std::filesystem::exists(given.file))
        throw given.place.error("There is no file " + given.file.string() +
                                ". A relative path starts from the folder of the case file.");
      whole = read_mesh(given.file, mesh_file_options(settings), warnings);
      require_memory(whole.shape, whole.n_cells());
    }
    require_suitable(settings, whole.shape, whole.spacedim);
    summary = summarise(whole);
  });
  summary.broadcast(comm);
  tell_surfaces_from_cells(settings, warnings);

  comm.on_root([&] {
    // A stimulus on tagged surfaces counts their vertices, as one from a vertex file does.
    for (std::size_t k = 0; k < shapes.size(); ++k) {
      const bool on_surfaces = k < settings.stimuli.size() && is_on_surfaces(*shapes[k]);
      if (shapes[k]->kind != Shape::Kind::vertices && !on_surfaces)
        continue;
      functions[k] = whole.vertex_functions.size();
      whole.vertex_functions.push_back(on_surfaces ? facet_hat_weights(whole, facet_tags(shapes[k]->tags))
                                                   : read_vertex_file(shapes[k]->vertex_file, whole));
    }
    if (settings.mesh.refinements > 0) {
      if (!whole.shape.simplex && wants_assembly(settings, whole.shape))
        coarse = {whole, static_cast<unsigned>(settings.mesh.refinements)};
      whole = refine(std::move(whole), settings.mesh.refinements);
      summary = summarise(whole);
    }
  });
  summary.broadcast(comm);
  if (summary.spacedim == 2)
    lay_in_plane(settings, summary);
  warnings.insert(warnings.end(), summary.warnings.begin(), summary.warnings.end());
  estimated_memory = comm.max(estimated_memory);
  comm.broadcast(functions);
  for (std::size_t k = 0; k < shapes.size(); ++k)
    if (functions[k] >= 0)
      hat_weights[shapes[k]] = functions[k];

  const bool assembled = wants_assembly(settings, summary.shape);
  settings.discretization.adaptive = settings.discretization.adaptive && summary.n_links == 0;
  if (summary.n_links > 0 && std::exchange(settings.time.local_stepping, false) &&
      settings.time.local_stepping_given)
    warnings.push_back(settings.place_of("Time/Local stepping").describe() +
                       ": The links between this mesh's layers need all cells to take the same step, so they "
                       "do. Remove the key.");
  local_stepping = settings.time.local_stepping && !assembled;
  comm.on_root([&] {
    const bool adaptive = settings.discretization.adaptive;
    owners = partition(whole, comm.size(),
                       local_stepping || adaptive ? parts_per_rank(whole, comm.size(), adaptive) : 1);
  });
  if (assembled)
    grid = DistributedGrid::make(comm, &whole, owners, coarse);
  mesh = distribute(&whole, owners, comm);
  assert(mesh.n_global_cells == summary.n_cells && "the summary is of the refined mesh");
  assign_regions(settings);
  for (unsigned k = 1; k < regions.size(); ++k)
    if (!region_in_use[k])
      warnings.push_back(regions[k].place.describe() +
                         ": Later regions cover all of this one, and the last holds. Put it after them.");
}

void Domain::tell_surfaces_from_cells(const Case &settings, std::vector<std::string> &warnings) {
  const auto tell = [&](const Shape &shape, bool prefers_surfaces) {
    const std::vector<std::string> &names = shape.tags.names;
    std::size_t n_of_cells = 0, n_of_surfaces = 0;
    for (const std::string &name : names) {
      n_of_cells += summary.cell_tag(name).has_value();
      n_of_surfaces += summary.facet_tag(name).has_value();
    }
    const bool on_surfaces = n_of_surfaces == n_of_cells ? prefers_surfaces : n_of_surfaces > n_of_cells;
    if (on_surfaces)
      on_surfaces_.insert(&shape);
    if (names.empty() || n_of_cells < names.size() || n_of_surfaces < names.size())
      return;
    // Nobody means a surface by a number that is in none of their files.
    const std::vector<int> &assigned = summary.origin.assigned_facet_tags;
    if (on_surfaces || std::count(assigned.begin(), assigned.end(), summary.facet_tag(names[0])) == 0)
      warnings.push_back(shape.tags.place.describe() + ": " + in_quotes(join(names, ", ")) +
                         " names both cells and a surface, and the " +
                         (on_surfaces ? "surface is" : "cells are") + " taken. Write " +
                         in_quotes("cells " + names[0]) + " or " + in_quotes("surface " + names[0]) +
                         " to say which is meant.");
  };
  for (const StimulusSettings &stimulus : settings.stimuli)
    tell(stimulus.shape, false);
  for (const ElectrodeSettings &electrode : settings.electrodes)
    tell(electrode.shape, true);
}

std::vector<int> Domain::cell_tags(const TagList &tags) const {
  return resolve(tags, "cells", summary.cell_tag_choices(), summary.origin,
                 [&](const std::string &name) { return summary.cell_tag(name); });
}

std::vector<int> Domain::facet_tags(const TagList &tags) const {
  return resolve(tags, "surface", summary.facet_tag_choices(), summary.origin,
                 [&](const std::string &name) { return summary.facet_tag(name); });
}

std::vector<char> Domain::tagged_cells(const TagList &tags) const {
  return mark_tagged(cell_tags(tags), mesh.cell_tags, mesh.further_cell_tags);
}

std::vector<std::uint32_t> Domain::tagged_sides(const TagList &tags) const {
  const std::vector<char> is_tagged = mark_tagged(facet_tags(tags), mesh.side_tags, mesh.further_side_tags);
  std::vector<std::uint32_t> sides;
  for (std::uint32_t side = 0; side < mesh.n_sides(); ++side)
    if (is_tagged[side])
      sides.push_back(side);
  return sides;
}

std::vector<double> Domain::thicknesses() const {
  std::vector<double> values(mesh.n_cells(), 1);
  for (std::size_t cell = 0; cell < values.size() && mesh.shape.dim == 2; ++cell)
    values[cell] = region(cell).tissue.thickness.value_or(0);
  return values;
}

void Domain::assign_regions(const Case &settings) {
  regions.resize(1);
  regions[0].tissue = settings.tissue;
  regions[0].cell_model = settings.cell_model;
  regions.insert(regions.end(), settings.regions.begin(), settings.regions.end());

  cell_regions.assign(mesh.n_cells(), 0);
  std::vector<char> is_claimed_by_own_tag(mesh.n_cells());
  for (unsigned k = 1; k < regions.size(); ++k) {
    const Shape &shape = regions[k].shape;
    const std::vector<char> has_own_tag = mark_tagged(cell_tags(shape.tags), mesh.cell_tags, {});
    const std::vector<char> is_tagged = tagged_cells(shape.tags);
    bool found = false;
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
      const MappedCell mapped(mesh, cell);
      if (is_tagged[cell] ||
          shape.contains(mapped.position(cell_centre(mesh.shape)), 1e-9 * mapped.diameter())) {
        found = true;
        // The region of a group within a group holds, whichever comes first.
        if (is_claimed_by_own_tag[cell] && is_tagged[cell] && !has_own_tag[cell])
          continue;
        cell_regions[cell] = k;
        is_claimed_by_own_tag[cell] = has_own_tag[cell];
      }
    }
    if (!mesh.comm.any(found))
      throw regions[k].place.error(
          "This region holds no cell's centre. Move or widen it, check its unit, or refine the mesh.");
  }

  std::vector<double> used(regions.size());
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    used[cell_regions[cell]] = 1;
    is_tissue.push_back(region(cell).type == RegionType::tissue);
  }
  assert(is_tissue.size() == mesh.n_cells() && "regions are assigned once");
  mesh.comm.max(used);
  region_in_use.assign(used.begin(), used.end());
  if (settings.model == Model::monodomain &&
      !mesh.comm.any(std::count(is_tissue.begin(), is_tissue.end(), 1) > 0))
    throw settings.place_of("Regions").error("Scar covers the whole mesh, which leaves a monodomain nothing "
                                             "to solve. Shrink it, or check its unit.");
}

} // namespace bidomain_dg
