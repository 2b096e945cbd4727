// From a case's settings to a cell model and its parameters.
#pragma once

#include "bidomain_dg/case/case.h"
#include "bidomain_dg/membrane/cell_model.h"
#include "bidomain_dg/membrane/cellml.h"

#include <set>

namespace bidomain_dg {

/// A cell model as one region of a case uses it.
struct LoadedModel {
  std::shared_ptr<const CellModel> model;
  /// The roles that were given to the variables of a CellML file.
  CellmlChoices choices;
  /// The states that the case's parameters make too fast for the kernel of the default ones.
  std::set<unsigned> fast_states;

  /// What a run prints about all of this.
  CellmlChoices describe() const;
};

/// The built-in model or the CellML file, compiled if need be, and suited to its parameters unless one varies
/// in space. `settings` are those of `run` or of one of its regions. Each model is loaded once in a process,
/// and its warnings are added unless they are in the list already. Not collective.
LoadedModel load_cell_model(const Case &run, const CellModelSettings &settings,
                            std::vector<std::string> &warnings);

/// The same, for a run that has stimuli and may last for any time.
std::shared_ptr<const CellModel> load_cell_model(const CellModelSettings &settings,
                                                 std::vector<std::string> &warnings);

/// A kernel takes a cheap step for the states that are slow. This replaces it if it does not suit each of
/// these sets of parameters too. Where no other can be compiled, it warns at `place`. Not collective.
void suit_to_parameters(LoadedModel &loaded, const std::vector<std::vector<double>> &parameter_sets,
                        const Place &place, std::vector<std::string> &warnings);

/// The value of each of the model's parameters at a point.
std::vector<double> parameter_values(const CellModel &model, const CellModelSettings &settings,
                                     const Point &x = {});

/// The parameters that are set to an expression in space: `Membrane`'s `varying`.
std::vector<unsigned> varying_parameters(const CellModel &model, const CellModelSettings &settings);

/// For `read_case`: loads the models, and checks every name of a parameter, state or output against them.
void check_cell_models(const Case &settings, Diagnostics &diagnostics);

/// A plain-text table of the parameters, states and outputs, with their values and units.
std::string describe_model(const std::shared_ptr<const CellModel> &model,
                           const std::vector<double> &parameters);

} // namespace bidomain_dg
