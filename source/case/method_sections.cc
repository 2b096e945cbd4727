// Discretization, Solver and Time.
#include "sections.h"

#include <bidomain_dg/base/text.h>
#include <bidomain_dg/case/scheme_names.h>

#include <utility>

namespace bidomain_dg::prm {
namespace {

constexpr int highest_degree = 8, usual_degree = 4;
constexpr double most_steps = 1e9;

bool is_box_of(const MeshSettings &mesh, CellType type) {
  return mesh.file.empty() && mesh.cell_type == type;
}

double read_accuracy(const Values &values) {
  constexpr double usual = DiscretizationSettings::usual_accuracy, finest = 0.001, coarsest = 0.2;
  const double accuracy = values.fraction("Accuracy").value_or(usual);
  if (accuracy >= 0.999 * finest && accuracy <= 1.001 * coarsest)
    return accuracy;
  values.error("Accuracy", "It is " + rounded(100 * accuracy) +
                               " %, which is out of range. Give from 0.1 % to 20 %; a "
                               "bare number is a fraction, so that 0.01 is 1 %.");
  return usual;
}

DiscretizationSettings read_discretization(const Values &values, const MeshSettings &mesh) {
  DiscretizationSettings method;
  method.basis = values.choice<BasisChoice>("Basis", {"auto", "Dubiner", "Lagrange", "continuous linear"});
  method.interior_penalty = values.choice<PenaltyVariant>("Interior penalty", {"SIP", "IIP", "NIP"});
  method.penalty = values.quantity("Penalty", measure::number, Sign::positive);
  method.adaptive = values.is_auto("Degree");
  method.degree = values.integer("Degree", 1, highest_degree).value_or(usual_degree);
  method.accuracy = read_accuracy(values);
  if (method.basis == BasisChoice::dubiner && is_box_of(mesh, CellType::hypercube))
    values.error(
        "Basis",
        "The Dubiner basis needs triangles or tetrahedra. Set Basis = auto, or Mesh/Cell type = simplex.");
  if (method.basis == BasisChoice::continuous_linear) {
    if (method.degree != 1 && !method.adaptive)
      values.refuse({"Degree"},
                    "The continuous linear basis has degree 1. Set Degree = 1, or choose another Basis.", {});
    if (method.interior_penalty != PenaltyVariant::sip)
      values.error("Interior penalty",
                   "The continuous linear basis has no face terms. Set Interior penalty = SIP, or "
                   "choose another Basis.");
    if (method.penalty)
      values.refuse(
          {"Penalty"},
          "The continuous linear basis has no face terms. Set Penalty = auto, or choose another Basis.",
          values.selector("Basis"));
    method.penalty.reset();
    values.put_in_force("Penalty", "auto");
    method.degree = 1;
    method.adaptive = false;
    values.put_in_force("Degree", "1");
  }
  return method;
}

SolverSettings read_solver(const Values &values, Model model, Selector model_selector) {
  SolverSettings solver;
  constexpr double automatic_tolerance = 1e-8;
  solver.tolerance =
      values.quantity("Tolerance", measure::number, Sign::positive).value_or(automatic_tolerance);
  if (solver.tolerance >= 1)
    values.error("Tolerance",
                 "It is relative, so 1 or more would solve nothing. Give a small number, such as 1e-8.");
  solver.maximum_iterations =
      values.integer("Maximum iterations", 1, std::numeric_limits<int>::max()).value_or(1);
  solver.operator_choice = values.choice<OperatorChoice>("Operator", {"auto", "assembled", "matrix-free"});
  const auto uniqueness =
      values.choice<Uniqueness>("Uniqueness", {"mean phi_e", "mean phi_i", "first coefficient", "point"});
  if (model == Model::monodomain) {
    const std::string message =
        "A monodomain has no free constant to fix. Remove the key, or set Model = bidomain.";
    if (uniqueness != Uniqueness::mean_phi_e)
      values.refuse({"Uniqueness"}, message, model_selector);
    values.refuse({"Reference point"}, message, model_selector);
    values.put_in_force("Uniqueness", "mean phi_e");
    return solver;
  }
  solver.uniqueness = uniqueness;
  if (uniqueness == Uniqueness::point) {
    values.require({"Reference point"});
    solver.reference_point = values.point("Reference point");
  } else {
    values.refuse({"Reference point"},
                  "It does nothing unless Uniqueness = point. Set that, or remove the key.",
                  values.selector("Uniqueness"));
  }
  return solver;
}

void read_scheme(const Values &values, TimeSettings &time) {
  time.scheme = values.choice<Scheme>("Scheme", scheme_names());
  if (time.scheme < Scheme::semi_implicit || time.scheme > Scheme::split) {
    values.refuse({"Theta"},
                  "This Scheme has no Theta. Remove the key, or choose semi-implicit, Godunov, "
                  "quasi-implicit or split.",
                  values.selector("Scheme"));
  } else {
    time.theta = values.quantity("Theta", measure::number).value_or(1);
    if (time.theta < 0 || time.theta > 1)
      values.error("Theta", "It is out of range. Give a weight from 0 (explicit) to 1 (implicit).");
  }
  if (time.scheme == Scheme::split) {
    time.splitting = values.choice<Splitting>("Splitting", {"Lie", "Strang"});
    time.reaction_integrator =
        values.choice<ReactionIntegrator>("Reaction integrator", {"Euler", "RK2", "RK4", "Rush-Larsen"});
  } else {
    values.refuse({"Splitting", "Reaction integrator"},
                  "It does nothing unless Scheme = split. Set that, or remove the key.",
                  values.selector("Scheme"));
  }
}

void read_local_stepping(const Values &top, Case &settings) {
  const Values values = top["Time"];
  const std::optional<bool> asked = values.boolean("Local stepping");
  const BasisChoice basis = settings.discretization.basis;
  bool possible = true;
  const auto rule_out = [&](bool applies, const std::string &choice, Selector selector) {
    possible = possible && !applies;
    if (applies && asked.value_or(false))
      values.refuse({"Local stepping"},
                    "There is no local stepping with " + choice +
                        ". Set Local stepping = false, or that key to auto.",
                    selector);
  };
  rule_out(settings.time.scheme != Scheme::automatic, "this Scheme", values.selector("Scheme"));
  rule_out(settings.solver.operator_choice == OperatorChoice::assembled, "Solver/Operator = assembled",
           top["Solver"].selector("Operator"));
  rule_out(basis == BasisChoice::continuous_linear ||
               (basis == BasisChoice::lagrange && is_box_of(settings.mesh, CellType::simplex)),
           "this Discretization/Basis", top["Discretization"].selector("Basis"));
  const bool may_be_lagrange_simplices = basis == BasisChoice::lagrange && !settings.mesh.file.empty();
  TimeSettings &time = settings.time;
  time.local_stepping = possible && asked.value_or(!time.step && !may_be_lagrange_simplices);
  time.local_stepping_given = asked.has_value();
  const std::string outcome = time.local_stepping ? "true" : "false";
  values.put_in_force("Local stepping", asked ? outcome : "auto", asked ? "" : outcome);
}

} // namespace

void read_methods(const Values &top, Case &settings) {
  settings.discretization = read_discretization(top["Discretization"], settings.mesh);
  settings.solver = read_solver(top["Solver"], settings.model, top.selector("Model"));
  if (top["Solver"].is_auto("Tolerance"))
    settings.places.erase("Solver/Tolerance"); // the scheme is then as free as if it were not given
  const Values values = top["Time"];
  TimeSettings &time = settings.time;
  values.require({"End"});
  time.end = values.quantity("End", measure::time, Sign::positive).value_or(0);
  time.step = values.quantity("Step", measure::time, Sign::positive);
  if (time.step && time.end / *time.step > most_steps)
    values.error("Step", "The run would take " + rounded(time.end / *time.step) +
                             " steps, past the limit of " + rounded(most_steps) +
                             ". Check the units of Step and End: a bare number is in seconds.");
  if (time.step && time.end > 0 && *time.step > time.end)
    values.warn("Step", "It is longer than the whole run. A bare number is in seconds.");
  read_scheme(values, time);
  read_local_stepping(top, settings);
}

void settle_adaptivity(const Values &top, Case &settings) {
  DiscretizationSettings &method = settings.discretization;
  const SourceSettings &sources = settings.sources;
  // Sources and exact solutions serve studies of convergence, which need a fixed space. So does a gauge that
  // is one coefficient.
  const std::array<std::pair<bool, const char *>, 8> obstacles{
      {{settings.time.scheme != Scheme::automatic, "Time/Scheme"},
       {method.penalty.has_value(), "Penalty"},
       {method.interior_penalty != PenaltyVariant::sip, "Interior penalty"},
       {settings.solver.operator_choice == OperatorChoice::assembled, "Solver/Operator"},
       {method.basis == BasisChoice::lagrange && !is_box_of(settings.mesh, CellType::hypercube), "Basis"},
       {settings.solver.uniqueness == Uniqueness::first_coefficient, "Solver/Uniqueness"},
       {!settings.exact_solution.empty(), "Exact solution"},
       {sources.intracellular || sources.extracellular || sources.transmembrane ||
            sources.intracellular_flux || sources.extracellular_flux || sources.transmembrane_flux,
        "Sources"}}};
  const Values values = top["Discretization"];
  for (const auto &[applies, key] : obstacles)
    if (applies && std::exchange(method.adaptive, false))
      values.put_in_force("Degree", "auto", std::to_string(method.degree) + ", because of " + key);
  if (method.adaptive || !settings.time.step || method.accuracy == DiscretizationSettings::usual_accuracy)
    return;
  values.refuse(
      {"Accuracy"},
      "It does nothing, since Time/Step is given and the degree is fixed. Set Step = auto, or remove it.",
      {values.selector("Degree").drops_file_keys || top["Time"].selector("Step").drops_file_keys,
       values.selector("Degree").faulty});
  values.put_in_force("Accuracy", "1 %");
  method.accuracy = DiscretizationSettings::usual_accuracy;
}

} // namespace bidomain_dg::prm
