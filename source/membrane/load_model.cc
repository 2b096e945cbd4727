// Loading a region's cell model, and keeping what regions can share.

#include "bidomain_dg/membrane/model_settings.h"

#include "bidomain_dg/base/text.h"
#include "compiled_step.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <tuple>

namespace bidomain_dg {

namespace {

using SharedModel = std::shared_ptr<const CellModel>;

void add_once(const std::string &warning, std::vector<std::string> &warnings) {
  if (std::count(warnings.begin(), warnings.end(), warning) == 0)
    warnings.push_back(warning);
}

/// See `CellmlOptions::largest_voltage`.
double largest_voltage(const Case &run) {
  const PrePacingSettings &pacing = run.cell_model.pre_pacing;
  double largest = std::max(std::abs(run.output.activation_threshold.value_or(0)),
                            pacing.amplitude.value_or(0) * pacing.duration.value_or(1e-3));
  constexpr double upstroke_time = 2e-3; // s; a longer pulse works against the membrane's own currents
  for (const StimulusSettings &stimulus : run.stimuli)
    if (stimulus.medium != Medium::extracellular)
      largest =
          std::max(largest, stimulus.amplitude * std::min(stimulus.timing.duration, upstroke_time) /
                                (stimulus.per_capacitance ? 1 : run.tissue.chi * run.tissue.capacitance));
  try {
    if (const std::optional<Expression> &V = run.initial_conditions.v)
      largest = std::max(largest, std::abs((*V)({}, 0)));
  } catch (const Error &) { // the origin need not lie in the mesh
  }
  return largest;
}

CellmlOptions options_of(const Case &run) {
  CellmlOptions options;
  options.duration = run.time.end > 0 ? run.time.end : options.duration;
  const SourceSettings &sources = run.sources;
  options.stimulated = !run.stimuli.empty() || !run.electrodes.empty() ||
                       run.cell_model.pre_pacing.beats > 0 || sources.transmembrane ||
                       sources.intracellular || sources.extracellular ||
                       (run.initial_conditions.v && run.initial_conditions.v->depends_on_space());
  options.largest_voltage = largest_voltage(run);
  return options;
}

/// Regions that read a file with other parameters mostly get the same equations, and then share their model.
SharedModel compile_once(Equations equations) {
  std::string key = equations.name + (equations.dimensionless ? "\n1" : "\nV");
  const auto add = [&key](const std::string &name, std::initializer_list<Expr> formulas) {
    key += '\n' + name;
    for (const Expr formula : formulas)
      key += ' ' + std::to_string(formula.hash());
  };
  add("V", {equations.time_unit, equations.voltage_unit, equations.initial_V, equations.activation_threshold,
            equations.dV_dt});
  for (const auto &state : equations.states)
    add(state.name + ' ' + state.unit, {state.initial, state.derivative});
  for (const auto &parameter : equations.parameters)
    add(parameter.name + ' ' + parameter.unit, {parameter.value});
  for (const auto &output : equations.outputs)
    add(output.name + ' ' + output.unit, {output.value});
  for (const auto &[alias, name] : equations.aliases)
    add(alias, {});

  static std::map<std::string, SharedModel> models;
  SharedModel &model = models[key];
  return model ? model : model = compile_model(std::move(equations));
}

/// One reading of a CellML file. It serves any region whose settings give the reader the same values.
struct Reading {
  /// For each value that the reader took: the index of the setting, the file's value and the case's.
  std::vector<std::tuple<std::size_t, double, double>> values;
  LoadedModel loaded;
  std::vector<std::string> warnings;

  Reading(const CellModelSettings &settings, CellmlOptions options) {
    for (std::size_t k = 0; k < settings.parameters.size(); ++k) {
      const ParameterSetting &setting = settings.parameters[k];
      options.parameters.push_back({setting.name, {}});
      if (!setting.varies_in_space())
        options.parameters.back().value = [this, k, &setting](double usual) {
          return std::get<2>(values.emplace_back(k, usual, setting.value({}, usual)));
        };
    }
    loaded.model = compile_once(read_cellml(settings.file, options, warnings, loaded.choices));
  }

  bool serves(const CellModelSettings &settings) const {
    return std::all_of(values.begin(), values.end(), [&](const auto &taken) {
      const auto &[k, usual, value] = taken;
      return settings.parameters[k].value({}, usual) == value;
    });
  }
};

LoadedModel read_once(const CellModelSettings &settings, CellmlOptions options,
                      std::vector<std::string> &warnings) {
  options.voltage = settings.voltage_variable.name;
  options.current = settings.current_variable.name;
  options.stimulus = settings.stimulus_variable.name;
  std::vector<std::string> names{settings.file.string(), options.voltage, options.current, options.stimulus};
  for (const ParameterSetting &setting : settings.parameters)
    names.push_back(setting.name + (setting.varies_in_space() ? "(x)" : ""));

  static std::map<std::tuple<std::vector<std::string>, double, bool, double>, std::vector<Reading>> files;
  std::vector<Reading> &readings =
      files[{names, options.duration, options.stimulated, options.largest_voltage}];
  const auto known =
      std::find_if(readings.begin(), readings.end(), [&](const Reading &r) { return r.serves(settings); });
  const Reading &reading = known != readings.end() ? *known : readings.emplace_back(settings, options);
  for (const std::string &warning : reading.warnings)
    add_once(warning, warnings);
  return reading.loaded;
}

LoadedModel load(const CellModelSettings &settings, const CellmlOptions &options,
                 std::vector<std::string> &warnings) {
  LoadedModel loaded = settings.file.empty() ? LoadedModel{builtin_model(settings.name), {}, {}}
                                             : read_once(settings, options, warnings);
  // A parameter that varies in space may nowhere have its default, so then the caller knows best.
  const auto can_be_set = [&](const ParameterSetting &setting) {
    return !setting.varies_in_space() && loaded.model->find_parameter(setting.name);
  };
  if (std::all_of(settings.parameters.begin(), settings.parameters.end(), can_be_set))
    suit_to_parameters(loaded, {parameter_values(*loaded.model, settings)}, settings.place, warnings);
  return loaded;
}

std::string names_of(const CellModel &model, const std::set<unsigned> &states) {
  std::vector<std::string> names;
  names.reserve(states.size());
  for (const unsigned i : states)
    names.push_back(model.states()[i].name);
  return join(names, ", ");
}

/// A model whose kernel suits some parameters as well, and the states for which it had to change.
struct Revision {
  SharedModel model;
  std::set<unsigned> states;
  /// Why there is no such kernel, if the model is the old one in spite of those states.
  std::string failure;

  Revision(const SharedModel &old, const std::vector<std::vector<double>> &parameter_sets) : model(old) {
    std::vector<StateSurvey> surveys = old->step().plan.surveys;
    for (const std::vector<double> &parameters : parameter_sets) {
      assert(parameters.size() == old->parameters().size() && "A set has a value for each parameter");
      if (parameters != old->default_parameters())
        for (const unsigned i : revise_surveys(surveys, survey_states(old->equations(), parameters)))
          states.insert(i);
    }
    if (states.empty())
      return;
    KernelPlan plan(old->equations(), std::move(surveys));
    if (plan.source == old->step().plan.source)
      states.clear();
    else
      try {
        model = compile_model(old->equations(), std::move(plan));
      } catch (const Error &error) {
        failure = error.what();
      }
  }
};

} // namespace

CellmlChoices LoadedModel::describe() const {
  CellmlChoices lines = choices;
  if (!fast_states.empty())
    lines.emplace_back("Fast states", names_of(*model, fast_states) + ", at the case's parameters");
  return lines;
}

LoadedModel load_cell_model(const Case &run, const CellModelSettings &settings,
                            std::vector<std::string> &warnings) {
  return load(settings, options_of(run), warnings);
}

SharedModel load_cell_model(const CellModelSettings &settings, std::vector<std::string> &warnings) {
  return load(settings, {}, warnings).model;
}

void suit_to_parameters(LoadedModel &loaded, const std::vector<std::vector<double>> &parameter_sets,
                        const Place &place, std::vector<std::string> &warnings) {
  static std::map<std::pair<SharedModel, std::vector<std::vector<double>>>, Revision> revisions;
  const Revision &revision =
      revisions.try_emplace({loaded.model, parameter_sets}, loaded.model, parameter_sets).first->second;
  loaded.model = revision.model;
  if (revision.failure.empty())
    loaded.fast_states.insert(revision.states.begin(), revision.states.end());
  else
    add_once(place.describe() + ": The case's parameters make " + names_of(*loaded.model, revision.states) +
                 " too fast for the model's usual kernel, so check the result with a shorter Time/Step. No "
                 "other " +
                 "kernel could be compiled. " + revision.failure,
             warnings);
}

} // namespace bidomain_dg
