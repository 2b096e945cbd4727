#include "saved_state.h"
#include "changes.h"
#include "console.h"
#include "input_signatures.h"

#include <bidomain_dg/base/text.h>

namespace bidomain_dg {
namespace {
/// Sums of the coordinates, and of the models' fingerprints, with weights that no partition changes. They are
/// compared with a tolerance, since another build may round a coordinate differently.
std::vector<double> signatures(const Setup &setup) {
  const LocalMesh &mesh = setup.domain.mesh;
  const Point size = setup.domain.summary.upper - setup.domain.summary.lower;
  std::vector<double> of_region(setup.domain.regions.size()), sums(3);
  for (const RegionCells &entry : setup.cells)
    of_region[entry.region] = 2 + scattered(entry.model->fingerprint());
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    for (unsigned k = 0; k < 3 * mesh.shape.n_vertices(); ++k)
      sums[0] += scattered(24 * mesh.cell_ids[cell] + k) * mesh.vertex(cell, k / 3)[k % 3] / norm(size);
    sums[1] += scattered(mesh.cell_ids[cell]) * of_region[setup.domain.cell_regions[cell]];
  }
  mesh.comm.sum(sums);
  sums[2] = std::log(norm(size));
  return sums;
}

std::string stimuli_that_are_on(const Setup &setup) {
  std::string text;
  for (const StimulusSettings &stimulus : setup.settings.stimuli)
    if (stimulus.timing.is_on(setup.stepper().forcing_time()) && setup.stepper().time > 0)
      text += stimulus.name + format_number(stimulus.amplitude) + "\n";
  return text;
}

bool is_under(const std::string &key, const std::string &section) {
  return key.rfind(section + "/", 0) == 0;
}

/// Whether a change of this key would have changed the solution up to the checkpoint.
bool reaches_into_past(const Setup &setup, const std::string &key, bool same_run) {
  for (const StimulusSettings &stimulus : setup.settings.stimuli)
    if (is_under(key, "Stimuli/" + stimulus.name))
      return stimulus.timing.start < setup.stepper().time - 1e-6 * setup.sizes.step;
  return same_run || !is_under(key, "Stimuli"); // a new case need not repeat the stimuli that are over
}

std::string text_of(const NamedList<std::string> &list, const std::string &name) {
  return std::find_if(list.begin(), list.end(), [&](const auto &entry) { return entry.first == name; })
      ->second;
}

std::string space_of(const Setup &setup) {
  if (setup.adaptation)
    return "Degree = auto";
  return setup.settings.discretization.basis == BasisChoice::continuous_linear
             ? "continuous linear elements"
             : "degree " + std::to_string(setup.space->element.degree);
}

void require_same(const Setup &setup, const Record &record, const std::string &origin) {
  const NamedList<std::string> now = setup.describe();
  const auto refuse = [&](const std::string &what, const std::string &before, const std::string &after) {
    return input_error(
        origin + ": the " + what + " has changed since this checkpoint was written: it had " + before +
        ", and " + setup.settings.file.string() + " has " +
        (before == after
             ? (what == "mesh" ? "the same, but placed differently, or turned by another Solver/Operator"
                               : "the same name, but other equations or regions")
             : after) +
        ". Change it back, or start a new run.");
  };
  const std::vector<double> found = signatures(setup), &stored = record.numbers("signatures");
  const auto differs = [&](unsigned k) {
    return std::abs(found[k] - stored.at(k)) > 1e-10 * std::sqrt(setup.domain.summary.n_cells);
  };
  if (record.text("mesh") != text_of(now, "Mesh") || differs(0) || differs(2))
    throw refuse("mesh", record.text("mesh"), text_of(now, "Mesh"));
  if (record.text("space") != space_of(setup))
    throw refuse("degree or basis", record.text("space"), space_of(setup));
  if (record.text("cell models") != text_of(now, "Cell model") || differs(1))
    throw refuse("cell model", record.text("cell models"), text_of(now, "Cell model"));
}

/// The arrays of a checkpoint, each with the place of a site's numbers.
struct Array {
  std::string name;
  std::function<void(const Space::Site &, const std::function<void(double &)> &)> visit;
};

std::vector<Array> arrays_of(const Setup &setup, const StepperMemory &memory) {
  const Problem &problem = *setup.stepped().problem;
  const Space &space = problem.space;
  std::vector<Array> arrays;
  arrays.push_back({"states", [&field = problem.membranes](const Space::Site &site, const auto &use) {
                      for (unsigned k = 0;
                           field.membrane(site.block) && k < field.membrane(site.block)->n_states(); ++k)
                        field.visit_slot(site.block, k, site.first, site.n_points, use);
                    }});
  for (const auto &[name, vector] : memory.vectors)
    arrays.push_back({name, [&space, vector = vector](const Space::Site &site, const auto &use) {
                        for (unsigned i = 0; i < site.n_coefficients; ++i)
                          use((*vector)[space.offset(site.block) + site.first + i]);
                      }});
  for (const auto &[name, vector] : memory.block_values)
    arrays.push_back(
        {name, [vector = vector](const Space::Site &site, const auto &use) { use((*vector)[site.block]); }});
  return arrays;
}

/// The items of a checkpoint: each a site, or in an adaptive run a patch with all of its cells.
struct Items {
  explicit Items(const Setup &setup)
      : sites(setup.stepped().problem->space.sites()), grid(*setup.stepped().grid) {
    if (setup.adaptation)
      ids = grid.patches.cell_ids;
    else
      for (const Space::Site &site : sites)
        ids.push_back(site.id);
  }
  void visit(const Array &array, std::size_t item, const std::function<void(double &)> &use) const {
    for (std::size_t site = grid.first_cell(item); site < grid.first_cell(item + 1); ++site)
      array.visit(sites[site], use);
  }

  const std::vector<Space::Site> sites;
  const PatchGrid &grid;
  std::vector<std::uint64_t> ids;
};

const std::string patches_key = "grid/patches", names_key = "grid/names", numbers_key = "grid/numbers";

void save_grid(const Setup &setup, Record &record, std::vector<ItemArray> &arrays) {
  const auto memory = std::make_shared<Adaptation::Memory>(setup.adaptation->memory());
  std::vector<std::string> names;
  std::vector<double> numbers;
  for (const auto &[name, number] : memory->numbers) {
    names.push_back(name);
    numbers.push_back(number);
  }
  record.set_text(names_key, join(names, "\n"));
  record.set_numbers(numbers_key, std::move(numbers));
  arrays.push_back(
      {patches_key, setup.domain.mesh.cell_ids,
       [memory](std::size_t patch, std::vector<double> &values) { values = memory->of_patches[patch]; }});
}

void restore_grid(Setup &setup, const Checkpoint &checkpoint, const std::string &origin,
                  Adaptation::Change change) {
  Adaptation::Memory memory{{}, std::vector<std::vector<double>>(setup.domain.mesh.n_cells())};
  const std::vector<std::string_view> names = split(checkpoint.record().text(names_key), '\n');
  for (std::size_t k = 0; k < names.size(); ++k)
    memory.numbers[std::string(names[k])] = checkpoint.record().numbers(numbers_key).at(k);
  checkpoint.read(
      patches_key, setup.domain.mesh.cell_ids,
      [&](std::size_t patch, const std::vector<double> &values) { memory.of_patches[patch] = values; });
  if (!setup.adaptation->restore(memory, change))
    throw input_error(origin + ": this checkpoint's cells have degrees that this Model cannot take over. "
                               "Change Model back, or start a new run.");
  setup.solution->follow(setup.stepped());
}

/// A scheme with the same equations goes on exactly if the same stimuli are on, and if the version that saved
/// it kept the same memory.
bool history_holds(const Setup &setup, const Checkpoint &checkpoint) {
  const Record &record = checkpoint.record();
  const StepperMemory memory = setup.stepper().memory();
  bool holds = record.text("stimuli on") == stimuli_that_are_on(setup);
  for (const auto &number : memory.numbers)
    holds = holds && record.has("solution/" + number.first);
  for (const Array &array : arrays_of(setup, memory))
    holds = holds && checkpoint.has("solution/" + array.name);
  return holds;
}

void note_changes(Setup &setup, const Record &record, const std::vector<std::string> &changed,
                  const std::vector<std::string> &inputs, bool same_run) {
  setup.changes.clear();
  for (const std::string_view earlier : split(record.text("changes"), '\n'))
    if (!earlier.empty())
      setup.changes.emplace_back(earlier);
  std::vector<std::string> keys;
  std::copy_if(changed.begin(), changed.end(), std::back_inserter(keys),
               [&](const std::string &key) { return reaches_into_past(setup, key, same_run); });
  keys.insert(keys.end(), inputs.begin(), inputs.end());
  if (!keys.empty())
    setup.changes.push_back("The results up to the checkpoint at " + in_ms(setup.stepper().time) +
                            " were computed with other values of " + join(keys, ", ") +
                            ". For a run with the new ones throughout, start from time 0.");
}
} // namespace

void save_state(const Setup &setup, Record &record, std::vector<ItemArray> &arrays) {
  const NamedList<std::string> now = setup.describe();
  record.set_text("mesh", text_of(now, "Mesh"));
  record.set_text("cell models", text_of(now, "Cell model"));
  record.set_text("space", space_of(setup));
  record.set_numbers("signatures", signatures(setup));
  save_input_signatures(setup, record);
  record.set_text("parameters", setup.settings.parameters);
  record.set_text("stimuli on", stimuli_that_are_on(setup));
  record.set_text("changes", join(setup.changes, "\n"));

  const StepperMemory memory = setup.stepper().memory();
  for (const auto &[name, number] : memory.numbers)
    record.set_number("solution/" + name, *number);
  const auto items = std::make_shared<Items>(setup);
  for (const Array &array : arrays_of(setup, memory))
    arrays.push_back(
        {"solution/" + array.name, items->ids, [items, array](std::size_t item, std::vector<double> &values) {
           items->visit(array, item, [&](double value) { values.push_back(value); });
         }});
  if (setup.adaptation)
    save_grid(setup, record, arrays);
}

void restore_state(Setup &setup, const Checkpoint &checkpoint, const std::string &origin, bool same_run) {
  const Record &record = checkpoint.record();
  require_same(setup, record, origin);
  setup.stepper().time = record.number("solution/time"); // what counts as a change depends on it
  std::vector<std::string> changed = changed_keys(record.text("parameters"), setup.settings.parameters);
  // The space is the same, so this can only be auto for the degree that it is taken as.
  changed.erase(std::remove(changed.begin(), changed.end(), "Discretization/Degree"), changed.end());
  const std::vector<std::string> inputs = changed_inputs(setup, record, changed);
  const bool same_equations =
      inputs.empty() && std::all_of(changed.begin(), changed.end(),
                                    [](const std::string &key) { return is_under(key, "Stimuli"); });
  using Change = Adaptation::Change;
  if (setup.adaptation)
    restore_grid(setup, checkpoint, origin,
                 !same_equations   ? Change::equations
                 : changed.empty() ? Change::none
                                   : Change::stimuli);
  Stepper &stepper = setup.stepper(); // a new one, on a restored grid
  stepper.time = record.number("solution/time");
  stepper.steps = record.number("solution/steps");
  StepperMemory memory{{{"V", &stepper.V}}, {}, {}};
  note_changes(setup, record, changed, inputs, same_run);
  if (setup.problem.penalty.lifted && checkpoint.format() == 1 && checkpoint.has("solution/rate"))
    setup.changes.push_back("The results up to the checkpoint at " + in_ms(stepper.time) +
                            " are from an earlier version, whose waves could be too fast on coarse cells. "
                            "For a run with today's method throughout, start from time 0.");
  if (same_equations && history_holds(setup, checkpoint))
    memory = stepper.memory();
  else
    stepper.forget_history();

  for (const auto &[name, number] : memory.numbers)
    *number = record.number("solution/" + name);
  const Items items(setup);
  for (const Array &array : arrays_of(setup, memory))
    checkpoint.read("solution/" + array.name, items.ids,
                    [&](std::size_t item, const std::vector<double> &values) {
                      std::size_t next = 0;
                      items.visit(array, item, [&](double &value) { value = values.at(next++); });
                    });

  // The lanes that fill up a block's last pack follow its last point.
  const Problem &problem = *setup.stepped().problem;
  Vector values(problem.space.n_padded());
  for (std::size_t block = 0; block < problem.space.n_blocks; ++block)
    for (unsigned k = 0;
         problem.membranes.membrane(block) && k < problem.membranes.membrane(block)->n_states(); ++k) {
      problem.membranes.get_slot(block, k, values.data());
      problem.membranes.set_slot(block, k, values.data());
    }
}

} // namespace bidomain_dg
