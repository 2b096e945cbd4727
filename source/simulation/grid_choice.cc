#include "grid_choice.h"

#include <bidomain_dg/io/checkpoint.h>

namespace bidomain_dg {
namespace {
const std::string degree_key = "grid/degree", refinements_key = "grid/refinements";

struct GridChoice {
  bool adapts = true;
  unsigned degree = Ladder::highest_degree; ///< of the patches, for the output and the bidomain
  unsigned refinements = 0;                 ///< beyond the case's own
  std::string warning = {};
};

/// What the checkpoint that this run will go on from was computed on.
std::optional<GridChoice> inherited_choice(const Communicator &comm, const Case &settings, bool restart) {
  std::optional<Record> record;
  if (restart)
    record = CheckpointStore(comm, settings.output.directory).peek();
  if (!record && !settings.checkpoint.start_from.empty())
    record = CheckpointStore(comm, settings.checkpoint.start_from).peek();
  if (!record)
    return {};
  if (record->has(degree_key))
    return GridChoice{true, static_cast<unsigned>(record->number(degree_key)),
                      static_cast<unsigned>(record->number(refinements_key))};
  for (unsigned degree = 1; degree <= 8; ++degree)
    if (record->text("space") == "degree " + std::to_string(degree))
      return GridChoice{false, degree, 0};
  return {};
}

GridChoice choose_for(const Setup &setup) {
  // Such a case has its warning, and to resolve it could take for ever.
  if (setup.is_size_in_doubt || setup.tissue_in_doubt || setup.cells.empty())
    return {false};
  const LocalMesh &mesh = setup.domain.mesh;
  const double accuracy = setup.settings.discretization.accuracy;
  const PatchSizes &sizes = *setup.patch_sizes;
  const auto share = [&](const auto &weight, const auto &counts) {
    std::vector<double> sums(2);
    for (const std::uint32_t patch : setup.problem.tissue_cells()) {
      sums[0] += counts(patch) ? weight(patch) : 0;
      sums[1] += weight(patch);
    }
    mesh.comm.sum(sums);
    return sums[0] / sums[1];
  };
  const auto patches_above = [&](double size) {
    return share([](std::size_t) { return 1.0; },
                 [&](std::size_t patch) { return sizes.size(patch) > size; });
  };
  const auto tissue_above = [&](double true_widths) {
    return share(
        [&](std::size_t patch) { return MappedCell(mesh, patch).jacobian(cell_centre(mesh.shape)).measure; },
        [&](std::size_t patch) { return sizes.size(patch) > sizes.demand(patch) * true_widths; });
  };
  // A conductivity of next to nothing is meant to uncouple cells, and not to carry a front.
  constexpr int uncoupled = 1500;
  if (tissue_above(uncoupled) > 0)
    return {false, Ladder::highest_degree, 0,
            "Some cells are over " + std::to_string(uncoupled) +
                " times as large as a front in them is wide, so Degree = auto is taken as 4, and Accuracy "
                "may not be met. If their "
                "conductivity is meant to uncouple them, set Degree = 4, or make them a region of Type = "
                "scar. If not, refine the mesh."};
  GridChoice choice;
  while (has_fronts(setup.fronts) && choice.degree > Ladder::lowest_degree &&
         patches_above(largest_cell(mesh.shape, choice.degree - 1, accuracy)) < 0.1)
    --choice.degree;
  // A refinement can leave the worst shapes nearly as long as they were.
  const double resolvable = Ladder::most_parts / 1.5 * largest_cell(mesh.shape, choice.degree, accuracy);
  while (tissue_above(std::ldexp(largest_usual_patch, choice.refinements)) > 0.49 ||
         patches_above(std::ldexp(resolvable, choice.refinements)) > 0)
    ++choice.refinements;
  return choice;
}
} // namespace

std::unique_ptr<Setup> set_up(const Communicator &comm, const Case &settings, bool restart) {
  const auto make = [&](const GridChoice &choice) {
    Case chosen = settings;
    chosen.discretization.adaptive = choice.adapts;
    chosen.discretization.degree = choice.degree;
    chosen.mesh.refinements += choice.refinements;
    return std::make_unique<Setup>(comm, std::move(chosen), choice.refinements);
  };
  std::unique_ptr<Setup> setup;
  if (!settings.discretization.adaptive) {
    setup = std::make_unique<Setup>(comm, settings, 0);
  } else if (const std::optional<GridChoice> inherited = inherited_choice(comm, settings, restart)) {
    setup = make(*inherited);
    if (!inherited->adapts && !setup->is_size_in_doubt && !setup->tissue_in_doubt &&
        setup->domain.summary.n_links == 0)
      setup->warnings.push_back(
          "The checkpoint has degree " + std::to_string(inherited->degree) +
          " in all cells, and so the run goes on with that. For Degree = auto, start from time 0.");
  } else {
    setup = make({});
    if (const GridChoice choice = setup->patch_sizes ? choose_for(*setup) : GridChoice();
        !choice.adapts || choice.degree != Ladder::highest_degree || choice.refinements > 0) {
      if (choice.refinements > 0) // the mesh itself may already be too large
        setup->require_memory();
      setup.reset();
      setup = make(choice);
      if (!choice.warning.empty())
        setup->warnings.push_back(choice.warning);
    }
  }
  setup->start();
  return setup;
}

void save_grid_choice(const Setup &setup, Record &record) {
  if (!setup.adaptation)
    return;
  record.set_number(degree_key, setup.space->element.degree);
  record.set_number(refinements_key, setup.added_refinements);
}

} // namespace bidomain_dg
