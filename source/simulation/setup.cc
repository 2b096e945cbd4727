#include "setup.h"
#include "bare_numbers.h"
#include "console.h"
#include "implausible_values.h"
#include "length_unit.h"
#include <bidomain_dg/tissue/decoupling.h>
#include <bidomain_dg/tissue/initial_state.h>
#include <bidomain_dg/tissue/memory_estimate.h>
#include <bidomain_dg/tissue/mesh_file.h>
#include <bidomain_dg/tissue/shape_fit.h>
#include <bidomain_dg/tissue/stimulation.h>

#include <bidomain_dg/base/text.h>
#include <bidomain_dg/case/scheme_names.h>
#include <bidomain_dg/fem/fitted.h>
#include <bidomain_dg/stepping/mode_weights.h>

namespace bidomain_dg {
namespace {
std::unique_ptr<Space> make_space(const Case &settings, const Domain &domain) {
  if (settings.discretization.basis != BasisChoice::continuous_linear)
    return std::make_unique<DiscontinuousSpace>(domain.mesh, settings.discretization.degree);
  // A vertex that touches tissue has a membrane.
  std::vector<unsigned> groups = domain.cell_regions;
  for (std::size_t cell = 0; cell < groups.size(); ++cell)
    groups[cell] += domain.is_tissue[cell] ? 0 : domain.regions.size();
  return std::make_unique<VertexSpace>(domain.mesh, groups, 128);
}

/// In each cell, across the fibres; endless where no front travels.
std::function<double(std::size_t)> front_width(const Domain &domain, const std::vector<RegionFronts> &cells) {
  std::vector<double> widths(domain.regions.size(), HUGE_VAL);
  for (const RegionFronts &entry : cells)
    if (const TissueSettings &tissue = domain.regions[entry.region].tissue; entry.cable->propagates()) {
      const double least = ConductivityTensor{{}, tissue.conductivity}.least(domain.mesh.shape.dim);
      widths[entry.region] =
          entry.cable->front_width() * std::sqrt(least / (tissue.chi * tissue.capacitance));
    }
  return [widths, &domain](std::size_t cell) { return widths[domain.cell_regions[cell]]; };
}

bool is_lifted(const Case &settings, const Domain &domain) {
  const DiscretizationSettings &given = settings.discretization;
  return settings.time.scheme == Scheme::automatic && given.interior_penalty == PenaltyVariant::sip &&
         !given.penalty && given.basis != BasisChoice::continuous_linear && !domain.grid;
}

PenaltyMethod penalty_method(const Case &settings, const Domain &domain,
                             const std::vector<RegionFronts> &cells) {
  if (is_lifted(settings, domain)) {
    PenaltyMethod form = PenaltyMethod::lifted_form(front_width(domain, cells));
    form.low_penalty = settings.discretization.adaptive;
    return form;
  }
  const DiscretizationSettings &given = settings.discretization;
  const PenaltyVariant variant = given.interior_penalty;
  return {variant == PenaltyVariant::sip ? 1.0 : variant == PenaltyVariant::iip ? 0.0 : -1.0, given.penalty};
}

StepSizes step_sizes_of(const Case &settings, const Domain &domain, const std::vector<RegionFronts> &fronts,
                        const Forcing &forcing, std::vector<std::string> &warnings) {
  const double accuracy = settings.discretization.accuracy;
  StepSizes sizes =
      choose_step_sizes(settings.time, accuracy, settings.place_of("Time/Scheme"), fronts,
                        is_lifted(settings, domain), forcing.sources_depend_on_time(), warnings);
  if (!settings.discretization.adaptive || settings.time.step || fronts.empty())
    return sizes;
  // A mesher's tetrahedra that resolve a front to 1% or better slow it in most directions, by about a third
  // of that. Coarser ones may hasten it, and so may a lattice.
  const double bias = is_regular(domain.mesh) ? 0 : fitted("bias_of_cells", 0.35);
  add_leads(fronts, bias * std::min(accuracy, DiscretizationSettings::usual_accuracy), sizes);
  return sizes;
}
} // namespace

Setup::Setup(const Communicator &comm, Case given, unsigned added_refinements)
    : settings(std::move(given)), warnings(settings.warnings), added_refinements(added_refinements),
      domain(comm, settings, warnings), space(make_space(settings, domain)),
      fibres(domain, settings, warnings), cells(prepare_cells(settings, domain, warnings)),
      fronts(find_fronts(comm, cells)),
      membranes(make_membrane_field(domain, *space, cells, !settings.discretization.adaptive)),
      forcing(*space, settings.model, settings.sources, settings.place_of("Sources"), domain.is_tissue,
              place_stimuli(settings, domain, *space), place_electrodes(settings, domain)),
      sizes(step_sizes_of(settings, domain, fronts, forcing, warnings)),
      problem(settings.model, *space, membranes, forcing), fixed_grid_(domain.mesh, space->element.degree) {
  if (const char *varied = std::getenv(study_variable))
    warnings.push_back(
        std::string(study_variable) + " is set to " + in_quotes(varied) +
        ", which changes a constant of the method. Unset it, unless this run is part of a study.");
  if (!cells.empty())
    tissue_in_doubt = warn_of_bare_numbers(settings, *cells[0].model,
                                           norm(domain.summary.upper - domain.summary.lower), warnings);
  warn_of_rounded_shapes(domain, forcing.electrodes, warnings);
  complete_problem();
  forcing.require_balance_until(settings.time.end);
  if (problem.penalty.alpha && problem.penalty.theta != -1 &&
      settings.discretization.basis != BasisChoice::continuous_linear)
    if (const double margin = comm.min(problem.form(problem.monodomain).coercivity_margin); margin < 0.7)
      warnings.push_back(
          "Discretization/Penalty is only " + rounded(margin) +
          " of what guarantees stability on some faces. If the run fails, raise it or set it to auto.");
  question_length_unit(*this);
  warn_of_constant_formulas(*this);
  has_impossible_voltages = warn_of_impossible_voltages(*this);
  if (!settings.discretization.adaptive)
    return;
  patch_sizes.emplace(domain, problem, fronts, settings.discretization.accuracy);
  if (problem.local_stepping) // whose errors are far above the round-off
    comm.together([&] { membranes.prefer_single_precision(sizes.at_front()); });
}

PatchedTissue Setup::patched() const {
  return {domain,
          problem,
          cells,
          fronts,
          settings.initial_conditions,
          {settings.time, settings.solver, settings.places.count("Solver/Tolerance") > 0},
          sizes,
          settings.discretization.accuracy};
}

void Setup::require_memory() {
  const Forecast foreseen(patched(), *patch_sizes, settings);
  const double accuracy = settings.discretization.accuracy, available = Machine(problem.comm()).bytes();
  forecast = foreseen.at(accuracy);
  if (forecast->bytes <= available)
    return;
  std::string remedy =
      "No Accuracy would fit, so check the units of the mesh and the conductivities, use more nodes, or "
      "give a fixed Degree.";
  for (const double percent : {20.0, 10.0, 5.0, 3.0, 2.0, 1.0, 0.5, 0.2})
    if (const double bytes = foreseen.at(percent / 100).bytes;
        percent / 100 > accuracy && bytes < 0.9 * available)
      remedy = "Set Accuracy = " + rounded(percent) + " %, which needs about " + format_bytes(bytes) +
               ", or use more nodes.";
  throw settings.place_of("Discretization/Accuracy")
      .error("To resolve the fronts to " + rounded(100 * accuracy) + " % needs about " +
             format_bytes(forecast->bytes) + " of memory, and this job has " + format_bytes(available) +
             ". " + remedy);
}

void Setup::start() {
  if (patch_sizes) {
    require_memory();
    adaptation = std::make_unique<Adaptation>(patched(), *std::exchange(patch_sizes, std::nullopt));
  } else {
    Vector phi_e(problem.is_bidomain() ? space->size() : 0);
    if (const auto &guess = settings.initial_conditions.phi_e)
      problem.comm().together(
          [&] { phi_e = space->project([&](const Point &x) { return (*guess)(x, 0); }); });
    fixed_stepper_ = make_stepper(
        {problem, patched().scheme, sizes,
         set_initial_state(settings.initial_conditions, domain, *space, cells, membranes), std::move(phi_e)});
  }
  BeatRule rule = choose_beat_rule(domain, problem, fronts, settings.output.activation_threshold);
  if (adaptation) // a resolved front rings far less, so a weaker rise is surely a beat
    rule.levels.sure_level = std::min(rule.levels.sure_level, problem.resting_V + problem.amplitude / 3);
  solution.emplace(problem, domain.is_tissue, stepped(), std::move(rule),
                   GaugeSettings{settings.solver.uniqueness, settings.solver.reference_point,
                                 settings.place_of("Solver/Uniqueness"),
                                 settings.discretization.basis == BasisChoice::lagrange,
                                 settings.exact_solution});
}

SteppedTissue Setup::stepped() const {
  if (adaptation)
    return {&adaptation->grid(), &adaptation->problem(), &adaptation->stepper()};
  return {&fixed_grid_, &problem, fixed_stepper_.get()};
}

bool Setup::adapt(double limit) {
  if (!adaptation || !adaptation->adapt(limit))
    return false;
  solution->follow(stepped());
  return true;
}

void Setup::complete_problem() {
  std::vector<double> capacities;
  for (std::size_t cell = 0; cell < domain.mesh.n_cells(); ++cell) {
    const TissueSettings &tissue = domain.region(cell).tissue;
    capacities.push_back(domain.is_tissue[cell] ? tissue.chi * tissue.capacitance : 0);
  }
  const PenaltyMethod penalty = problem.penalty = penalty_method(settings, domain, fronts);
  problem.extracellular_penalty =
      penalty.lifted && problem.is_bidomain() && !has_equal_anisotropy(domain, forcing) ? PenaltyMethod()
                                                                                        : penalty;
  problem.set_capacities(std::move(capacities), mode_weights(settings.time.scheme, *space, problem.penalty));

  problem.monodomain = fibres.field(&TissueSettings::conductivity, false);
  problem.intracellular = fibres.field(&TissueSettings::intracellular, false);
  problem.extracellular = fibres.field(&TissueSettings::extracellular, true);
  problem.make_stiffness = [this](const Form &form,
                                  const ConductivityField &field) -> std::unique_ptr<Stiffness> {
    if (const auto *vertices = dynamic_cast<const VertexSpace *>(space.get()))
      return std::make_unique<VertexStiffness>(*vertices, *form.metric);
    if (!domain.grid)
      return make_matrix_free(form);
    const bool nodal = settings.discretization.basis == BasisChoice::lagrange;
    return domain.grid->assemble(form, field, nodal ? SimplexBasis::lagrange : SimplexBasis::dubiner);
  };
  if (problem.is_bidomain())
    find_decoupling(domain, sizes.longest, problem);
  for (const RegionFronts &entry : fronts) {
    const bool first = &entry == fronts.data();
    problem.amplitude = std::max(first ? 0 : problem.amplitude, entry.cable->amplitude());
    problem.resting_V = std::max(first ? -HUGE_VAL : problem.resting_V, entry.start.V);
  }

  // Nothing in the state foretells what an expression will do, so sources that depend on time get equal
  // steps.
  problem.local_stepping =
      domain.local_stepping && !forcing.sources_depend_on_time() && sizes.step <= sizes.stable;
  if (settings.time.local_stepping && settings.time.local_stepping_given && !problem.local_stepping)
    throw settings.place_of("Time/Local stepping")
        .error("Local stepping needs sources that do not depend on time, and a Time/Step of at most " +
               in_ms(sizes.stable) + ". Set it to false.");
}

DiscretisedTissue Setup::discretised() const {
  const bool is_excited = !settings.stimuli.empty() || !settings.electrodes.empty() ||
                          settings.initial_conditions.v || forcing.has_sources();
  return {domain,
          problem,
          fronts,
          sizes,
          settings.time,
          settings.discretization.basis == BasisChoice::continuous_linear,
          settings.mesh.refinements,
          is_excited && settings.exact_solution.empty(),
          is_size_in_doubt || tissue_in_doubt,
          adaptation != nullptr,
          settings.discretization.accuracy};
}

NamedList<std::string> Setup::describe() const {
  const MeshSummary &mesh = domain.summary;
  const BasisChoice basis = settings.discretization.basis;
  const std::array<const char *, 4> shapes{"quadrilaterals", "triangles", "hexahedra", "tetrahedra"};
  std::vector<std::string> models;
  for (const RegionCells &entry : cells)
    if (std::find(models.begin(), models.end(), entry.model->name()) == models.end())
      models.push_back(entry.model->name());
  const std::string elements =
      basis == BasisChoice::continuous_linear
          ? "continuous linear"
          : (mesh.shape.simplex && basis != BasisChoice::lagrange ? "Dubiner" : "Lagrange") +
                (adaptation
                     ? ", adaptive to " + rounded(100 * settings.discretization.accuracy) + "%" +
                           (added_refinements > 0 ? " on the mesh refined to " +
                                                        std::to_string(domain.summary.n_cells) + " cells"
                                                  : "")
                     : ", degree " + std::to_string(space->element.degree)) +
                (domain.grid ? ", assembled" : ", matrix-free");
  NamedList<std::string> lines{
      {"Case", settings.file.string()},
      {"Model", problem.is_bidomain() ? "bidomain" : "monodomain"},
      {"Cell model", join(models, ", ")},
      {"Mesh", std::to_string(n_cells()) + " " + shapes[2 * (mesh.shape.dim - 2) + mesh.shape.simplex]},
      {"Elements", elements},
      {"Scheme", scheme_names()[static_cast<unsigned>(settings.time.scheme)]},
      {"Step", in_ms(sizes.step) + (problem.local_stepping ? " at fronts, longer elsewhere" : "")},
      {"End", in_ms(settings.time.end)},
      {"Ranks", std::to_string(problem.comm().size())},
      {"Memory", "about " + format_bytes(forecast ? forecast->bytes : domain.estimated_memory)}};
  const CellmlChoices choices = describe_choices(domain, cells);
  lines.insert(lines.begin() + 3, choices.begin(), choices.end()); // after the cell model
  const auto of_file = describe_mesh_data(mesh, settings);
  lines.insert(
      std::find_if(lines.begin(), lines.end(), [](const auto &line) { return line.first == "Elements"; }),
      of_file.begin(), of_file.end());
  return lines;
}

} // namespace bidomain_dg
