#include <bidomain_dg/case/read_case.h>

#include "sections.h"

#include <bidomain_dg/base/text.h>

namespace bidomain_dg {
namespace prm {
namespace {

constexpr std::string_view example_case = R"(
subsection Mesh
  set Lower corner = 0, 0 mm
  set Upper corner = 6, 2 mm
  set Subdivisions = 12, 8
end
subsection Stimuli
  subsection corner
    set Lower corner = 0, 0 mm
    set Upper corner = 1.5, 1.5 mm
    set Amplitude = 50000 uA/cm^3
  end
end
subsection Time
  set End = 10 ms
end
subsection Probes
  set centre = 3, 1 mm
end
)";

/// A later format may have keys that are unknown here, so nothing else is worth reporting.
void check_format(const Section &root) {
  const Entry *entry = root.entries.find("Format");
  if (entry && parse_number(entry->value) > format_version)
    throw entry->place.error("The file has format " + entry->value + ", and this program reads up to " +
                             std::to_string(format_version) + ". Use a newer bidomain_dg.");
}

std::vector<Definitions::Source> definitions_in(Section &root) {
  std::vector<Definitions::Source> sources;
  if (Section *section = root.sections.find("Definitions"))
    for (const Entry &entry : section->entries)
      if (!entry.value.empty()) {
        sources.push_back({entry.name, normalise_typography(entry.value), entry.place});
        section->in_force[entry.name].value = entry.value;
      }
  return sources;
}

void collect_places(const Section &section, std::map<std::string, Place> &places) {
  for (const Entry &entry : section.entries)
    if (!entry.value.empty())
      places[entry.place.key] = entry.place;
  for (const Section &child : section.sections) {
    places[child.place.key] = child.place;
    collect_places(child, places);
  }
}

Case interpret(Section &root, const std::filesystem::path &file, Purpose purpose, Diagnostics &diagnostics) {
  check_format(root);
  Case settings;
  settings.file = file;
  settings.purpose = purpose;
  collect_places(root, settings.places);
  Definitions definitions(definitions_in(root), diagnostics);
  Context context{diagnostics, definitions, settings.warnings};
  const Values top(root, context);
  top.integer("Format", 1, format_version);
  settings.model = top.choice<Model>("Model", {"bidomain", "monodomain"});
  read_mesh_settings(top, settings);
  read_methods(top, settings);
  read_materials(top, settings);
  read_forcing(top, settings);
  read_results(top, settings);
  settle_adaptivity(top, settings);
  if (purpose == Purpose::tissue)
    warn_of_idle_keys(top, settings);
  const MeshSettings &mesh = settings.mesh;
  if (purpose == Purpose::tissue && mesh.upper.entries > 0 && mesh.upper.entries == mesh.lower.entries)
    check_dimension(settings, mesh.upper.entries, diagnostics);
  settings.parameters = write_parameters(root);
  return settings;
}

} // namespace
} // namespace prm

Case read_case(const std::filesystem::path &file, const std::vector<std::string> &overrides, Purpose purpose,
               const CaseChecks &more_checks, const CaseFileReader &reader) {
  Diagnostics diagnostics;
  prm::Section root;
  prm::read_document(root, file, overrides, reader, diagnostics);
  Case settings = prm::interpret(root, file, purpose, diagnostics);
  try {
    if (more_checks)
      more_checks(settings, diagnostics);
  } catch (const Error &) {
    // The case's own errors come first: this one may only follow from them.
    diagnostics.throw_if_any();
    throw;
  }
  diagnostics.throw_if_any();
  return settings;
}

std::string case_template() {
  const std::filesystem::path file = "template.prm";
  Diagnostics diagnostics;
  prm::Section root;
  prm::read_document(
      root, file, {}, [](const auto &) { return std::string(prm::example_case); }, diagnostics);
  prm::interpret(root, file, Purpose::tissue, diagnostics);
  diagnostics.throw_if_any();
  // The directory follows the name under which the template is saved.
  root.sections["Output"].in_force["Directory"].value.clear();
  return prm::write_template(root);
}

bool Case::has_bath() const {
  return std::any_of(regions.begin(), regions.end(),
                     [](const RegionSettings &region) { return region.type == RegionType::bath; });
}

Place Case::place_of(const std::string &path) const {
  const auto given = places.find(path);
  return given == places.end() ? Place{file.string(), path} : given->second;
}

} // namespace bidomain_dg
