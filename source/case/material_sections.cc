// Tissue, Fibre rule, Cell model and Regions.
#include "sections.h"

#include <algorithm>

namespace bidomain_dg::prm {
namespace {

void read_monodomain_conductivity(const Values &values, const Values &top, Model model,
                                  TissueSettings &tissue) {
  const KeyNames both{"Intracellular conductivity", "Extracellular conductivity"};
  // A bidomain keeps this mean even where the case, which may serve both models, has a Conductivity too.
  std::string note;
  for (int axis = 0; axis < 3; ++axis) {
    const double inside = tissue.intracellular[axis], outside = tissue.extracellular[axis];
    tissue.conductivity[axis] = inside * outside / (inside + outside);
    note += rounded(tissue.conductivity[axis]) + (axis < 2 ? ", " : " S/m");
  }
  if (const auto given = values.conductivities("Conductivity")) {
    if (model == Model::monodomain)
      tissue.conductivity = *given;
    if (model == Model::bidomain && !(values.has(both[0]) && values.has(both[1])))
      values.refuse({"Conductivity"},
                    "Only a monodomain uses it. Set Model = monodomain, or give Intracellular conductivity "
                    "and Extracellular conductivity.",
                    top.strict_selector("Model"));
    if (model == Model::monodomain && !values.has("Conductivity"))
      values.refuse(
          both,
          "The case's own Tissue/Conductivity would hold here all the same. Set this region's Conductivity "
          "too, to a value or to auto.",
          {});
    return;
  }
  values.put_in_force("Conductivity", "auto", model == Model::monodomain ? note : "");
}

TissueSettings read_tissue(const Values &values, const Values &top, Model model) {
  constexpr Conductivities stand_in{1, 1, 1};
  TissueSettings tissue;
  tissue.chi = values.quantity("Surface to volume ratio", measure::per_length, Sign::positive).value_or(1);
  tissue.capacitance =
      values.quantity("Membrane capacitance", measure::capacitance, Sign::positive).value_or(1);
  tissue.intracellular = values.conductivities("Intracellular conductivity").value_or(stand_in);
  tissue.extracellular = values.conductivities("Extracellular conductivity").value_or(stand_in);
  read_monodomain_conductivity(values, top, model, tissue);
  tissue.fibre = values.direction("Fibre direction");
  tissue.sheet = values.direction("Sheet direction");
  tissue.thickness = values.quantity("Thickness", measure::length, Sign::positive);
  return tissue;
}

double read_helix_angle(const Values &values, std::string_view key) {
  const double angle = values.quantity(key, measure::angle).value_or(0);
  if (std::abs(angle) > M_PI * (1 + 1e-12))
    values.error(key, "It is more than half a turn. A bare number is in radians: write 'deg' after it.");
  return angle;
}

std::optional<FibreRuleSettings> read_fibre_rule(const Values &values) {
  const KeyNames surfaces{"Endocardium", "Epicardium", "Base"};
  if (!values.has_any(surfaces)) {
    values.refuse_all("It does nothing without Endocardium, Epicardium and Base. Add those, or remove it.",
                      values.selector("Endocardium"));
    return {};
  }
  values.require(surfaces);
  return FibreRuleSettings{values.tags("Endocardium"),
                           values.tags("Epicardium"),
                           values.tags("Base"),
                           read_helix_angle(values, "Endocardial angle"),
                           read_helix_angle(values, "Epicardial angle"),
                           values.place()};
}

void refuse_rival_fibres(const Values &top, const Case &settings) {
  const std::string remedy = " Keep only one source of directions.";
  if (settings.fibre_rule)
    top["Tissue"].refuse({"Fibre direction", "Sheet direction"},
                         "The Fibre rule gives this direction too." + remedy, {});
  if (!settings.mesh.fibre_array.empty() && (settings.fibre_rule || settings.tissue.fibre))
    top["Mesh"].error("Fibre array",
                      "Tissue/Fibre direction or the Fibre rule replaces these fibres." + remedy);
  if (!settings.mesh.sheet_array.empty() && (settings.fibre_rule || settings.tissue.sheet))
    top["Mesh"].error("Sheet array",
                      "Tissue/Sheet direction or the Fibre rule replaces these sheets." + remedy);
}

PrePacingSettings read_pre_pacing(const Values &values) {
  constexpr int most_beats = 1000000;
  PrePacingSettings pacing;
  pacing.place = values.place("Beats");
  const auto beats = values.integer("Beats", 0, most_beats);
  if (!beats) {
    values.refuse_all("It does nothing without Beats. Add that, or remove this key.",
                      values.selector("Beats"));
    return pacing;
  }
  pacing.beats = *beats;
  pacing.period = values.quantity("Period", measure::time, Sign::positive).value_or(Timing::endless);
  pacing.amplitude = values.quantity("Amplitude", measure::per_capacitance, Sign::positive);
  pacing.duration = values.quantity("Duration", measure::time, Sign::positive);
  if (pacing.duration && *pacing.duration >= pacing.period)
    values.error("Duration", "The pulses would leave no rest. Make Duration shorter than Period.");
  return pacing;
}

void read_parameters(const Values &values, std::vector<ParameterSetting> &parameters) {
  const auto is_set_here = [&](const ParameterSetting &inherited) { return values.has(inherited.name); };
  parameters.erase(std::remove_if(parameters.begin(), parameters.end(), is_set_here), parameters.end());
  for (const std::string &name : values.user_keys())
    if (const auto expression = values.parameter(name))
      parameters.push_back({{name, values.place(name)}, *expression});
}

/// For a region, `global` is the case's model.
CellModelSettings read_cell_model(const Values &values, const CellModelSettings *global) {
  CellModelSettings model;
  const auto group = values.one_group_of({{"Name"}, {"File"}},
                                         "The cell model has both a Name and a File. Remove one of them.");
  if (group == 1U) {
    model.file = values.path("File", true);
    model.place = values.place("File");
  } else if (group || !global) {
    model.name = values.text("Name").value_or("");
    model.place = values.place("Name");
  }
  if (global &&
      (!group || (model.file == global->file && fold_spelling(model.name) == fold_spelling(global->name))))
    model = *global;

  const std::pair<std::string_view, GivenName *> variables[] = {
      {"Voltage variable", &model.voltage_variable},
      {"Current variable", &model.current_variable},
      {"Stimulus variable", &model.stimulus_variable}};
  for (const auto &[key, variable] : variables)
    if (model.file.empty())
      values.refuse({key}, "It belongs to a CellML File, and this model is built in. Remove the key.",
                    values.selector("Name"));
    else if (values.has(key))
      *variable = {values.raw(key).value_or(""), values.place(key)};
  read_parameters(values["Parameters"], model.parameters);
  model.pre_pacing = read_pre_pacing(values["Pre-pacing"]);
  return model;
}

void read_passive_region(const Values &values, const Values &top, const Case &settings,
                         RegionSettings &region) {
  for (const char *name : {"Tissue", "Cell model"})
    values[name].refuse_all(
        "A bath or scar has no tissue or cells, only a Conductivity. Remove the key, or set Type = tissue.",
        values.selector("Type"));
  if (region.type == RegionType::bath) {
    values.require({"Conductivity"});
    if (settings.model == Model::monodomain)
      values.refuse({"Type"},
                    "A monodomain has no bath. Set Model = bidomain, or Type = scar to leave the region out.",
                    top.strict_selector("Model"));
  }
  region.conductivity = values.quantity("Conductivity", measure::conductivity, Sign::positive)
                            .value_or(settings.tissue.extracellular[1]);
}

RegionSettings read_region(const Values &values, const Values &top, const Case &settings) {
  RegionSettings region{{values.name(), values.place()},
                        read_shape(values, false, settings.purpose),
                        values.choice<RegionType>("Type", {"tissue", "bath", "scar"}),
                        0,
                        settings.tissue,
                        settings.cell_model};
  if (region.type != RegionType::tissue) {
    read_passive_region(values, top, settings, region);
    return region;
  }
  values.refuse(
      {"Conductivity"},
      "Here it belongs to a bath or scar. Set the Type, or move the key into the region's subsection Tissue.",
      values.selector("Type"));
  region.tissue = read_tissue(values["Tissue"].inheriting(top["Tissue"]), top, settings.model);
  region.cell_model =
      read_cell_model(values["Cell model"].inheriting(top["Cell model"]), &settings.cell_model);
  return region;
}

} // namespace

void read_materials(const Values &top, Case &settings) {
  constexpr std::size_t most_regions = 1000, most_parameters = 1000;
  settings.tissue = read_tissue(top["Tissue"], top, settings.model);
  settings.fibre_rule = read_fibre_rule(top["Fibre rule"]);
  refuse_rival_fibres(top, settings);
  settings.cell_model = read_cell_model(top["Cell model"], nullptr);
  const std::vector<Values> regions = top["Regions"].children();
  if (settings.cell_model.parameters.size() > most_parameters)
    return top["Cell model"]["Parameters"].error("There are more than the limit of " +
                                                 std::to_string(most_parameters) +
                                                 ". Change them in the CellML file.");
  if (regions.size() > most_regions)
    return top["Regions"].error("There are more than the limit of " + std::to_string(most_regions) +
                                ". Merge some, or vary parameters by expressions.");
  for (const Values &values : regions)
    settings.regions.push_back(read_region(values, top, settings));
}

} // namespace bidomain_dg::prm
