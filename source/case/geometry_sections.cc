// Mesh, and the shapes of regions, stimuli and electrodes.
#include "sections.h"

#include <bidomain_dg/base/text.h>

namespace bidomain_dg {
namespace prm {
namespace {

void check_corners(const Values &values, const GivenPoint &lower, const GivenPoint &upper, bool may_be_flat) {
  if (lower.entries == 0 || upper.entries == 0)
    return;
  if (lower.entries != upper.entries)
    return values.error("Upper corner", "It has " + std::to_string(upper.entries) +
                                            " coordinates, and Lower corner has " +
                                            std::to_string(lower.entries) + ". Give both the same number.");
  for (int axis = 0; axis < upper.entries; ++axis)
    if (upper[axis] < lower[axis] || (upper[axis] == lower[axis] && !may_be_flat))
      values.error("Upper corner", std::string("Its ") + "xyz"[axis] + ", " + rounded(upper[axis]) +
                                       " m, is not above that of Lower corner, " + rounded(lower[axis]) +
                                       " m. Check the order of the corners and their units.");
}

void check_box_size(const Values &values, const MeshSettings &mesh) {
  const int dimension = mesh.upper.entries;
  double cells = mesh.cell_type == CellType::hypercube ? 1 : dimension == 2 ? 2 : 6;
  for (int axis = 0; axis < dimension; ++axis)
    cells *= std::ldexp(mesh.subdivisions[axis], mesh.refinements);
  if (cells > std::numeric_limits<int>::max())
    values.error(mesh.refinements > 0 ? "Refinements" : "Subdivisions",
                 "The box would have " + rounded(cells) + " cells, past the limit of " +
                     std::to_string(std::numeric_limits<int>::max()) +
                     ". Use fewer subdivisions or refinements.");
}

void read_box(const Values &values, MeshSettings &mesh) {
  constexpr int most_subdivisions = 1000000;
  values.require({"Upper corner", "Subdivisions"});
  mesh.lower = values.point("Lower corner");
  mesh.upper = values.point("Upper corner");
  if (!values.has("Lower corner")) {
    mesh.lower.entries = mesh.upper.entries;
    values.put_in_force("Lower corner", mesh.upper.entries == 2 ? "0, 0 m" : "0, 0, 0 m");
  }
  check_corners(values, mesh.lower, mesh.upper, false);
  mesh.cell_type = values.choice<CellType>("Cell type", {"simplex", "hypercube"});
  const auto subdivisions = values.integers("Subdivisions", 1, most_subdivisions);
  if (!subdivisions || mesh.upper.entries == 0)
    return;
  if (static_cast<int>(subdivisions->size()) != mesh.upper.entries)
    return values.error("Subdivisions", "The box has " + std::to_string(mesh.upper.entries) +
                                            " axes, by its Upper corner. Give one number for each.");
  std::copy(subdivisions->begin(), subdivisions->end(), mesh.subdivisions.begin());
  check_box_size(values, mesh);
}

void read_mesh_file(const Values &values, Case &settings) {
  MeshSettings &mesh = settings.mesh;
  mesh.file = values.path("File", settings.purpose == Purpose::tissue);
  if (!values.is_auto("Length unit")) {
    constexpr std::array<double, 5> metres{0, 1, 1e-2, 1e-3, 1e-6};
    mesh.length_unit = metres[values.choice<std::size_t>("Length unit", {"auto", "m", "cm", "mm", "um"})];
  }
  mesh.tag_array = values.raw("Tag array").value_or("");
  mesh.fibre_array = values.raw("Fibre array").value_or("");
  mesh.sheet_array = values.raw("Sheet array").value_or("");
  mesh.join_seams = values.boolean("Join seams");
}

void check_entries(int entries, const Place &place, int space_dimension, Diagnostics &diagnostics) {
  if (entries == 2 && space_dimension == 3)
    diagnostics.add(place, "It has 2 entries, and the mesh lies in 3 dimensions. Add the one for z.");
}

} // namespace

void read_mesh_settings(const Values &top, Case &settings) {
  constexpr int most_refinements = 15;
  const Values values = top["Mesh"];
  const KeyNames file_keys{"File", "Length unit", "Tag array", "Fibre array", "Sheet array", "Join seams"};
  const KeyNames box_keys{"Upper corner", "Lower corner", "Subdivisions", "Cell type"};
  settings.mesh.place = values.place();
  if (!values.has("File") && !values.has_any(box_keys)) {
    if (settings.purpose == Purpose::tissue)
      values.lacks("The case has no mesh. Give its File, or the Upper corner and Subdivisions of a box.");
    return;
  }
  settings.mesh.refinements = values.integer("Refinements", 0, most_refinements).value_or(0);
  if (values.has("File")) {
    values.refuse(box_keys, "This key belongs to a box, and the mesh comes from a File. Remove one of them.",
                  values.selector("File"));
    settings.mesh.place = values.place("File");
    read_mesh_file(values, settings);
  } else {
    values.refuse(file_keys,
                  "This key belongs to a mesh File. Remove it; a box's corners carry their own unit.",
                  values.selector("File"));
    read_box(values, settings.mesh);
  }
}

Shape read_shape(const Values &values, bool takes_vertices, Purpose purpose) {
  std::vector<KeyNames> groups{{"Upper corner", "Lower corner"}, {"Centre", "Radius"}, {"Tags"}};
  if (takes_vertices)
    groups.push_back({"Vertex file"});
  const std::string choices = std::string("Lower corner and Upper corner, or Centre and Radius, or Tags") +
                              (takes_vertices ? ", or Vertex file." : ".");
  Shape shape;
  shape.place = values.place();
  const auto group = values.one_group_of(groups, "This starts a second shape. Give only one: " + choices);
  if (!group) {
    if (purpose == Purpose::tissue)
      values.lacks("It has no shape. Give " + choices);
    return shape;
  }
  values.require(groups[*group]);
  shape.kind =
      std::array{Shape::Kind::box, Shape::Kind::ball, Shape::Kind::tags, Shape::Kind::vertices}[*group];
  if (shape.kind == Shape::Kind::box) {
    shape.lower = values.point("Lower corner");
    shape.upper = values.point("Upper corner");
    check_corners(values, shape.lower, shape.upper, true);
  } else if (shape.kind == Shape::Kind::ball) {
    shape.centre = values.point("Centre");
    shape.radius = values.quantity("Radius", measure::length, Sign::positive).value_or(0);
  } else if (shape.kind == Shape::Kind::tags) {
    shape.tags = values.tags("Tags");
  } else {
    shape.vertex_file = values.path("Vertex file", purpose == Purpose::tissue);
  }
  return shape;
}

void check_dimension(const Case &settings, int space_dimension, Diagnostics &diagnostics) {
  const auto check_point = [&](const GivenPoint &point) {
    check_entries(point.entries, point.place, space_dimension, diagnostics);
  };
  const auto check_in_mesh = [&](const GivenPoint &point) {
    check_point(point);
    if (space_dimension == 2 && point[2] != 0 && settings.mesh.file.empty())
      diagnostics.add(point.place,
                      "The point is outside the mesh, which lies in the plane z = 0. Give only x and y.");
  };
  const auto check_shapes = [&](const auto &items) {
    for (const auto &item : items) {
      check_point(item.shape.upper);
      check_point(item.shape.centre);
    }
  };
  const auto check_directions = [&](const TissueSettings &tissue) {
    for (const auto &direction : {tissue.fibre, tissue.sheet})
      if (direction)
        check_entries(direction->entries, direction->place(), space_dimension, diagnostics);
  };
  check_directions(settings.tissue);
  for (const RegionSettings &region : settings.regions)
    check_directions(region.tissue);
  check_shapes(settings.regions);
  check_shapes(settings.stimuli);
  check_shapes(settings.electrodes);
  check_in_mesh(settings.solver.reference_point);
  for (const NamedPoint &probe : settings.probes)
    check_in_mesh(probe.point);
  for (const NamedPoint &lead : settings.ecg.leads)
    check_point(lead.point);
}

} // namespace prm

void check_space_dimension(const Case &settings, int space_dimension) {
  Diagnostics diagnostics;
  prm::check_dimension(settings, space_dimension, diagnostics);
  diagnostics.throw_if_any();
}

} // namespace bidomain_dg
