#include "mesh_file.h"
#include "console.h"
#include "resolution.h"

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

struct TissueSize {
  double extent; ///< the longest side of its bounding box
  double cell;   ///< the mean diameter
};

TissueSize measure_tissue(const Domain &domain) {
  const LocalMesh &mesh = domain.mesh;
  std::vector<double> sums(2), largest(6, -HUGE_VAL); // x, y, z and their negatives
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    if (!domain.is_tissue[cell])
      continue;
    sums[0] += MappedCell(mesh, cell).diameter();
    ++sums[1];
    for (unsigned v = 0; v < mesh.shape.n_vertices(); ++v)
      for (unsigned k = 0; k < 6; ++k)
        largest[k] = std::max(largest[k], (k < 3 ? 1 : -1) * mesh.vertex(cell, v)[k % 3]);
  }
  mesh.comm.sum(sums);
  mesh.comm.max(largest);
  return {std::max({largest[0] + largest[3], largest[1] + largest[4], largest[2] + largest[5]}),
          sums[0] / sums[1]};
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

void question_length_unit(Setup &setup) {
  const MeshSettings &given = setup.settings.mesh;
  const Domain &domain = setup.domain;
  const TissueSettings &tissue = setup.settings.tissue;
  constexpr double largest_diffusivity =
      1e-2; // a hundred times a heart's; beyond it the model has no dimensions
  if (given.file.empty() || tissue.conductivity[0] > largest_diffusivity * tissue.chi * tissue.capacitance)
    return;
  if (domain.summary.has_impossible_size()) {
    setup.is_size_in_doubt = true;
    return;
  }
  const TissueSize size = measure_tissue(domain);
  constexpr double largest_heart = 0.3, thinnest_myocyte = 5e-6;
  // A unit that the case states is more often right than one that it leaves to the format. A scaled model may
  // have any size, so large cells must also be far too coarse for its own wave.
  const bool is_too_large = (size.extent > largest_heart || size.cell > (given.length_unit ? 20e-3 : 7e-3)) &&
                            std::abs(foresee_resolution(setup).speed_error.value_or(0)) > gross_speed_error;
  const bool is_too_small = !given.length_unit && size.cell * std::exp2(given.refinements) < thinnest_myocyte;
  setup.is_size_in_doubt = is_too_large || is_too_small;
  if (setup.is_size_in_doubt)
    setup.warnings.push_back(
        given.file.string() + ": its tissue is " + rounded(1e3 * size.extent) + " mm across, with cells of " +
        rounded(1e3 * size.cell) + " mm, which is " +
        (is_too_large ? "too coarse to resolve the front" : "finer than a myocyte") +
        ". Its length unit is probably wrong: set Mesh/Length unit to that of the file, such as cm or mm." +
        (is_too_large ? " If the size is right, use far smaller cells." : ""));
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
