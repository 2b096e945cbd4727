// A signature is a sum with pseudo-random weights that depend on a cell's id, and so on no partition. It is
// compared with a tolerance, since the order of the sum and another build may round it differently.
#include "input_signatures.h"

#include <bidomain_dg/base/text.h>

namespace bidomain_dg {
namespace {
struct Signature {
  std::string name; ///< in the record
  std::string description;
  std::vector<double> numbers;
  double tolerance = 0; ///< absolute; 0 for round-off relative to each number
  /// A changed key whose path holds one of these would explain a change.
  std::vector<std::string> explained_by;
  /// The key that names its file, where only the content matters.
  std::string file_key = {};
};

void add_cell_signatures(const Setup &setup, std::vector<Signature> &all) {
  const Domain &domain = setup.domain;
  const LocalMesh &mesh = domain.mesh;
  // Off the centre, to feel how fibres turn within a cell.
  const Point xi(0.11, 0.23, mesh.shape.dim == 3 ? 0.37 : 0);
  std::vector<double> sums(2);
  mesh.comm.together([&] {
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
      const std::uint64_t id = mesh.cell_ids[cell];
      sums[0] += scattered(id) * domain.cell_regions[cell];
      if (!domain.is_tissue[cell])
        continue;
      const ConductivityTensor S = setup.problem.intracellular.at(cell, xi);
      for (std::uint64_t a = 0; a < 2; ++a) { // squared, since a direction has no sign
        const std::uint64_t key = 6 * id + 3 * a;
        sums[1] += std::pow(dot(S.axes[a], {scattered(key), scattered(key + 1), scattered(key + 2)}), 2) *
                   scattered(id);
      }
    }
  });
  mesh.comm.sum(sums);
  const double noise = std::sqrt(domain.summary.n_cells);
  all.push_back({"regions", "the mesh's tags", {sums[0]}, 1e-10 * noise, {"Regions/"}});
  all.push_back(
      {"fibres", "the mesh's fibres", {sums[1]}, 1e-5 * noise, {" direction", "Fibre rule/", "/Type"}});
}

void add_model_signatures(const Setup &setup, std::vector<Signature> &all) {
  for (const RegionCells &entry : setup.cells) {
    const RegionSettings &region = setup.domain.regions[entry.region];
    if (region.cell_model.file.empty())
      continue;
    std::vector<double> numbers = entry.model->default_parameters();
    const CellState initial =
        SingleCell(entry.model, numbers, entry.capacitance).initial_state(entry.model->initial_V());
    numbers.insert(numbers.end(), initial.states.begin(), initial.states.end());
    numbers.push_back(initial.V);
    all.push_back({"cell model " + region.name,
                   "the constants or initial values in " + region.cell_model.file.filename().string(),
                   std::move(numbers),
                   0,
                   {},
                   region.place.key + "/Cell model/File"});
  }
}

/// The centre of a stimulus's load in the weights, which its amplitude does not change.
double signature_of(const StimulusLoad &stimulus, const Space &space, const std::vector<Space::Site> &sites) {
  std::vector<double> sums(2);
  for (const Space::Site &site : sites) {
    const double *values = stimulus.find(site.block);
    if (!values)
      continue;
    values += site.first;
    for (unsigned i = 0; i < site.n_coefficients; ++i) {
      sums[0] += scattered(site.id * site.n_coefficients + i) * std::abs(values[i]);
      sums[1] += std::abs(values[i]);
    }
  }
  space.mesh.comm.sum(sums);
  return sums[1] > 0 ? sums[0] / sums[1] : 0;
}

void add_forcing_signatures(const Setup &setup, std::vector<Signature> &all) {
  const LocalMesh &mesh = setup.domain.mesh;
  const auto add = [&](const auto &given, const std::string &kind, double number) {
    const std::string path = given.place.key + "/";
    const bool has_begun = given.timing.start < setup.stepper().time - 1e-6 * setup.sizes.step;
    all.push_back({given.place.key,
                   has_begun ? "the site of the " + kind + " " + in_quotes(given.name) : "",
                   {number},
                   1e-9,
                   {path + "Tags", path + "Medium", path + "Amplitude", path + "Lower", path + "Upper",
                    path + "Centre", path + "Radius", "Regions/"},
                   path + "Vertex file"});
  };
  const std::vector<Space::Site> sites = setup.space->sites();
  for (const StimulusLoad &stimulus : setup.forcing.stimuli)
    add(*stimulus.settings, "stimulus", signature_of(stimulus, *setup.space, sites));
  for (const ElectrodeSides &electrode : setup.forcing.electrodes) {
    const unsigned n_faces = mesh.shape.n_faces();
    double sum = 0;
    for (const std::uint32_t side : electrode.sides)
      sum += scattered(mesh.cell_ids[side / n_faces] * n_faces + side % n_faces);
    add(*electrode.settings, "electrode", mesh.comm.sum(sum));
  }
}

std::vector<Signature> signatures_of(const Setup &setup) {
  std::vector<Signature> all;
  add_cell_signatures(setup, all);
  add_model_signatures(setup, all);
  add_forcing_signatures(setup, all);
  for (Signature &signature : all)
    signature.name.insert(0, "inputs/");
  return all;
}

bool matches(const Signature &signature, const std::vector<double> &stored) {
  return std::equal(
      stored.begin(), stored.end(), signature.numbers.begin(), signature.numbers.end(),
      [&](double a, double b) { return std::abs(a - b) <= signature.tolerance + 1e-10 * std::abs(a); });
}
} // namespace

void save_input_signatures(const Setup &setup, Record &record) {
  for (Signature &signature : signatures_of(setup))
    record.set_numbers(signature.name, std::move(signature.numbers));
}

std::vector<std::string> changed_inputs(const Setup &setup, const Record &record,
                                        std::vector<std::string> &keys) {
  std::vector<std::string> descriptions;
  for (const Signature &signature : signatures_of(setup)) {
    if (!record.has(signature.name))
      continue;
    keys.erase(std::remove(keys.begin(), keys.end(), signature.file_key), keys.end());
    const auto explains = [&](const std::string &key) {
      return std::any_of(signature.explained_by.begin(), signature.explained_by.end(),
                         [&](const std::string &part) { return key.find(part) != std::string::npos; });
    };
    if (!matches(signature, record.numbers(signature.name)) && !signature.description.empty() &&
        std::none_of(keys.begin(), keys.end(), explains) &&
        std::count(descriptions.begin(), descriptions.end(), signature.description) == 0)
      descriptions.push_back(signature.description);
  }
  return descriptions;
}

} // namespace bidomain_dg
