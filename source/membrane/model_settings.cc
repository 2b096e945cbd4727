#include "bidomain_dg/membrane/model_settings.h"

#include "bidomain_dg/base/text.h"
#include "bidomain_dg/membrane/single_cell.h"

#include <algorithm>
#include <iomanip>
#include <set>
#include <sstream>

namespace bidomain_dg {

namespace {

using Models = std::vector<std::shared_ptr<const CellModel>>;

template <typename Variable>
void append_names(const std::vector<Variable> &variables, std::vector<std::string> &names) {
  for (const Variable &variable : variables)
    names.push_back(variable.name);
}

std::string unknown_name(const std::string &kind, const std::string &name,
                         const std::vector<std::string> &known) {
  constexpr std::size_t most_listed = 20;
  return "The cell model has no " + kind + " " + in_quotes(name) + "." + did_you_mean(name, known) +
         (known.empty()                 ? " Remove the name."
          : known.size() <= most_listed ? " It has " + join(known, ", ") + "."
                                        : " 'bidomain_dg cell --list' shows all that it has.");
}

std::string unknown_parameter(const CellModel &model, const std::string &name) {
  if (model.find_state(name))
    return in_quotes(name) + " is a state of the cell model, not a parameter. Set it in Initial conditions.";
  if (model.find_output(name))
    return "The cell model computes " + in_quotes(name) +
           " from other variables. Set one of its parameters instead.";
  std::vector<std::string> known;
  append_names(model.parameters(), known);
  return unknown_name("parameter", name, known);
}

/// The setting in force for each parameter that has one: the last, since a region's follow the case's.
std::map<unsigned, const ParameterSetting *> settings_by_index(const CellModel &model,
                                                               const CellModelSettings &settings) {
  std::map<unsigned, const ParameterSetting *> by_index;
  for (const ParameterSetting &setting : settings.parameters) {
    const std::optional<unsigned> index = model.find_parameter(setting.name);
    if (!index)
      throw setting.place.error(unknown_parameter(model, setting.name));
    by_index[*index] = &setting;
  }
  return by_index;
}

/// Null if the model cannot be loaded.
std::shared_ptr<const CellModel> checked_model(const Case &run, const CellModelSettings &settings,
                                               Diagnostics &diagnostics) {
  if (diagnostics.has_error_at(settings.place))
    return nullptr;
  try {
    std::vector<std::string> warnings;
    auto model = load_cell_model(run, settings, warnings).model;
    for (const ParameterSetting &setting : settings.parameters)
      if (!model->find_parameter(setting.name))
        diagnostics.add(setting.place, unknown_parameter(*model, setting.name));
    return model;
  } catch (const Error &error) {
    if (error.status != ExitStatus::bad_input)
      throw;
    diagnostics.add(settings.place, error.what());
    return nullptr;
  }
}

/// It is enough that one region's model has the variable.
void check_variable(const GivenName &given, bool may_be_output, const Models &models,
                    Diagnostics &diagnostics) {
  std::vector<std::string> known;
  for (const auto &model : models) {
    if (model->find_state(given.name) || (may_be_output && model->find_output(given.name)))
      return;
    append_names(model->states(), known);
    if (may_be_output)
      append_names(model->outputs(), known);
  }
  const std::set<std::string> unique(known.begin(), known.end());
  diagnostics.add(given.place, unknown_name(may_be_output ? "state or output" : "state", given.name,
                                            {unique.begin(), unique.end()}));
}

} // namespace

std::vector<double> parameter_values(const CellModel &model, const CellModelSettings &settings,
                                     const Point &x) {
  std::vector<double> values = model.default_parameters();
  for (const auto &[index, setting] : settings_by_index(model, settings))
    values[index] = setting->value(x, values[index]);
  return values;
}

std::vector<unsigned> varying_parameters(const CellModel &model, const CellModelSettings &settings) {
  std::vector<unsigned> varying;
  for (const auto &[index, setting] : settings_by_index(model, settings))
    if (setting->varies_in_space())
      varying.push_back(index);
  return varying;
}

void check_cell_models(const Case &settings, Diagnostics &diagnostics) {
  Models models{checked_model(settings, settings.cell_model, diagnostics)};
  for (const RegionSettings &region : settings.regions)
    if (region.type == RegionType::tissue)
      models.push_back(checked_model(settings, region.cell_model, diagnostics));
  if (std::count(models.begin(), models.end(), nullptr) > 0)
    return;
  for (const FieldExpressions *fields : {&settings.initial_conditions, &settings.exact_solution})
    for (const StateExpression &state : fields->states)
      check_variable(state, false, models, diagnostics);
  for (const GivenName &variable : settings.output.variables)
    check_variable(variable, true, models, diagnostics);
}

std::string describe_model(const std::shared_ptr<const CellModel> &model,
                           const std::vector<double> &parameters) {
  std::vector<std::string> names;
  append_names(model->parameters(), names);
  append_names(model->states(), names);
  append_names(model->outputs(), names);
  std::size_t width = 1;
  for (const std::string &name : names)
    width = std::max(width, name.size());

  std::ostringstream text;
  const auto add_row = [&](const std::string &name, const std::string &value, const std::string &unit) {
    text << "  " << std::left << std::setw(width) << name << "  " << std::setw(23) << value << unit << '\n';
  };
  text << model->name() << "\n\nParameters\n";
  for (unsigned i = 0; i < parameters.size(); ++i)
    add_row(model->parameters()[i].name, format_number(parameters[i]), model->parameters()[i].unit);
  text << "\nStates, with their initial values\n";
  const CellState initial = SingleCell(model, parameters, 0.01).state();
  add_row("V", format_number(initial.V), model->dimensionless() ? "1" : "V");
  for (unsigned i = 0; i < initial.states.size(); ++i)
    add_row(model->states()[i].name, format_number(initial.states[i]), model->states()[i].unit);
  text << "\nOutputs\n";
  for (const auto &output : model->outputs())
    add_row(output.name, "", output.unit);
  return text.str();
}

} // namespace bidomain_dg
