#include <bidomain_dg/tissue/mesh_file.h>

#include <bidomain_dg/base/rounding.h>
#include <bidomain_dg/base/text.h>

#include <algorithm>

namespace bidomain_dg {
namespace {
/// The case's own, and those of its regions of tissue.
std::vector<const TissueSettings *> tissues_of(const Case &settings) {
  std::vector<const TissueSettings *> tissues{&settings.tissue};
  for (const RegionSettings &region : settings.regions)
    if (region.type == RegionType::tissue)
      tissues.push_back(&region.tissue);
  return tissues;
}

template <typename Items>
bool any_has_tags(const Items &items) {
  return std::any_of(items.begin(), items.end(),
                     [](const auto &item) { return !item.shape.tags.names.empty(); });
}

std::string source_of_fibres(const MeshOrigin &origin, const Case &settings) {
  const std::vector<const TissueSettings *> tissues = tissues_of(settings);
  const bool in_regions = std::any_of(tissues.begin(), tissues.end(),
                                      [](const TissueSettings *tissue) { return tissue->fibre.has_value(); });
  const std::string in_file = origin.fibres.empty() ? "" : ", in place of " + origin.fibres;
  if (settings.tissue.fibre)
    return "Tissue/Fibre direction" + in_file;
  return (settings.fibre_rule     ? "the Fibre rule" + in_file
          : origin.fibres.empty() ? "along x, as none were read"
                                  : origin.fibres) +
         (in_regions ? ", but for regions with a Fibre direction" : "");
}
} // namespace

MeshFileOptions mesh_file_options(const Case &settings) {
  const MeshSettings &given = settings.mesh;
  MeshFileOptions options{given.length_unit, given.tag_array, given.fibre_array, given.sheet_array,
                          given.join_seams};
  options.uses_tags = any_has_tags(settings.regions) || any_has_tags(settings.stimuli) ||
                      any_has_tags(settings.electrodes) || settings.fibre_rule;
  options.uses_fibres = options.uses_sheets = false;
  for (const TissueSettings *tissue : tissues_of(settings)) {
    options.uses_fibres |= !settings.fibre_rule && !tissue->fibre && fibre_matters(*tissue, settings.model);
    options.uses_sheets |= !settings.fibre_rule && !tissue->sheet && sheet_matters(*tissue);
  }
  return options;
}

std::vector<std::pair<std::string, std::string>> describe_mesh_data(const MeshSummary &mesh,
                                                                    const Case &settings) {
  if (settings.mesh.file.empty())
    return {};
  const MeshOrigin &origin = mesh.origin;
  std::vector<std::pair<std::string, std::string>> lines{
      {"Tags", origin.tags.empty() ? "0 in all cells, as none were read" : origin.tags},
      {"Fibres", source_of_fibres(origin, settings)}};
  if (!origin.sheets.empty())
    lines.emplace_back("Sheets", (settings.tissue.sheet ? "Tissue/Sheet direction, in place of "
                                  : settings.fibre_rule ? "the Fibre rule, in place of "
                                                        : "") +
                                     origin.sheets);
  if (!origin.unused.empty())
    lines.emplace_back("Not used", join(origin.unused, ", "));
  if (!origin.notes.empty())
    lines.emplace_back("Converted", join(origin.notes, "; "));
  if (mesh.n_links > 0)
    lines.emplace_back("Links",
                       std::to_string(mesh.n_links) + " line element(s) carry current between layers");
  return lines;
}

} // namespace bidomain_dg
