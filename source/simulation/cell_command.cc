#include "bare_numbers.h"
#include "console.h"
#include <bidomain_dg/stepping/region_fronts.h>

#include <bidomain_dg/base/atomic_file.h>
#include <bidomain_dg/case/read_case.h>
#include <bidomain_dg/io/csv_table.h>
#include <bidomain_dg/io/run_directory.h>
#include <bidomain_dg/membrane/model_settings.h>
#include <bidomain_dg/membrane/pacing.h>
#include <bidomain_dg/simulation/commands.h>
#include <bidomain_dg/simulation/version.h>

namespace bidomain_dg {
namespace {
void start_cell(const Case &settings, SingleCell &cell, bool pre_paced, std::vector<std::string> &warnings) {
  const FieldExpressions &initial = settings.initial_conditions;
  CellState state = initial.v ? cell.initial_state((*initial.v)({}, 0)) : cell.state();
  if (pre_paced && settings.cell_model.pre_pacing.beats > 0)
    state = pre_pace(cell, settings.cell_model.pre_pacing, warnings);
  if (initial.v)
    state.V = (*initial.v)({}, 0);
  for (const StateExpression &given : initial.states)
    if (const std::optional<unsigned> k = cell.model().find_state(given.name))
      state.states[*k] = given.expression({}, 0);
  cell.start_from(state, settings.output.activation_threshold);
}

/// A tissue's case runs here too. Its mesh and probes plainly play no part, but these might seem to.
void warn_of_unused_keys(const Case &settings, std::vector<std::string> &warnings) {
  const auto warn = [&](const Place &place, const std::string &message) {
    warnings.push_back(place.describe() + ": " + message);
  };
  if (settings.time.scheme != Scheme::automatic)
    warn(settings.place_of("Time/Scheme"), "A single cell always takes the steps of Scheme = auto.");
  for (const char *section : {"Regions", "Sources", "Exact solution", "Checkpoint"})
    if (const auto key = settings.places.lower_bound(section + std::string("/"));
        key != settings.places.end() && key->first.rfind(section + std::string("/"), 0) == 0)
      warn(key->second, std::string("The cell command does not use the subsection ") + section + ".");

  const std::string at_origin = "It varies in space, and the single cell takes its value at the origin.";
  for (const ParameterSetting &parameter : settings.cell_model.parameters)
    if (parameter.varies_in_space())
      warn(parameter.place, at_origin);
  const FieldExpressions &initial = settings.initial_conditions;
  if (initial.v && initial.v->depends_on_space())
    warn(settings.place_of("Initial conditions/V"), at_origin);
  for (const StateExpression &state : initial.states)
    if (state.expression.depends_on_space())
      warn(state.place, at_origin);
}

/// The case's step, in as many parts as keep it stable, as in tissue.
std::optional<double> stable_step(const Case &settings, Membrane membrane, const CellState &start,
                                  std::vector<std::string> &warnings) {
  if (!settings.time.step)
    return {};
  const double step = *settings.time.step, stable = make_cable(std::move(membrane), start)->steps().stable;
  if (std::min(step, settings.output.probe_interval) <= stable)
    return step;
  warnings.push_back("Time/Step is too long for the cell model, so each step is taken in parts of at most " +
                     in_ms(stable) + ", and the upstroke is still inexact. Step = auto follows it closely.");
  return step / std::ceil(step / stable);
}

void pace_and_record(const Communicator &self, const Case &settings, std::optional<double> step,
                     SingleCell &cell, Summary &summary) {
  std::vector<CellStimulus> stimuli;
  stimuli.reserve(settings.stimuli.size());
  for (const StimulusSettings &stimulus : settings.stimuli)
    stimuli.push_back({stimulus.timing, stimulus.amplitude});
  std::vector<std::string> names{"time", "V"};
  for (const auto &state : cell.model().states())
    names.push_back(state.name);
  std::vector<unsigned> outputs;
  for (const GivenName &variable : settings.output.variables)
    if (const auto k = cell.model().find_output(variable.name);
        k && !cell.model().find_state(variable.name)) {
      outputs.push_back(*k);
      names.push_back(variable.name);
    }

  CsvTable table(self, settings.output.directory / "cell.csv", names);
  const double end = settings.time.end, interval = settings.output.probe_interval;
  std::vector<double> rows;
  for (std::uint64_t row = 0; row == 0 || cell.time() < end; ++row) {
    const double t = row * interval > end - 1e-6 * interval ? end : row * interval;
    try {
      cell.pace(stimuli, t, step, [&](const SingleCell &) { ++summary.steps; });
    } catch (const Error &error) {
      table.append(rows);
      throw Error(error.status, settings.file.string() + ": " + error.what());
    }
    const CellState state = cell.state();
    rows.insert(rows.end(), {t, state.V});
    rows.insert(rows.end(), state.states.begin(), state.states.end());
    for (const unsigned k : outputs)
      rows.push_back(cell.output(k));
    if (rows.size() > 100000 || t == end)
      table.append(std::exchange(rows, {}));
  }

  const bool plain = cell.model().dimensionless();
  const auto voltage = [&](double V) { return plain ? rounded(V) : rounded(1e3 * V) + " mV"; };
  ProbeSummary &probe = summary.probes.emplace_back("cell", ProbeSummary()).second;
  probe.values = {{"V", cell.V()}};
  for (const Beat &beat : cell.beats()) {
    probe.activation_times.push_back(beat.activation_time);
    probe.repolarisation_times.push_back(beat.activation_time + beat.apd90);
    probe.apd90s.push_back(beat.apd90);
    say(self, "Beat " + std::to_string(probe.apd90s.size()) + " at " + in_ms(beat.activation_time) +
                  ": resting potential " + voltage(beat.rest) + ", peak " + voltage(beat.peak) +
                  ", upstroke velocity " + rounded(beat.max_upstroke_velocity) + (plain ? " /s" : " V/s") +
                  ", APD90 " + (std::isnan(beat.apd90) ? "not reached" : in_ms(beat.apd90)));
  }
  if (cell.beats().empty())
    say(self, "The cell did not fire. It ends at " + voltage(cell.V()) + ".");
  if (const auto first = std::find_if(settings.stimuli.begin(), settings.stimuli.end(),
                                      [&](const auto &stimulus) {
                                        return stimulus.amplitude > 0 &&
                                               stimulus.timing.start + stimulus.timing.duration < end;
                                      });
      cell.beats().empty() && first != settings.stimuli.end())
    say(self, "Warning: " + summary.warnings.emplace_back(
                                first->place.describe() +
                                ": This stimulus started no beat: V did not reach the activation threshold. "
                                "Raise its Amplitude or Duration, or lower Output/Activation threshold."));
  summary.end_time = end;
}

/// The S1 train is the pre-pacing, or else the case's first train of stimuli.
PrePacingSettings s1_train(const Case &settings) {
  if (settings.cell_model.pre_pacing.beats > 0)
    return settings.cell_model.pre_pacing;
  for (const StimulusSettings &stimulus : settings.stimuli)
    if (const Timing &timing = stimulus.timing; timing.count > 1) {
      const double beats =
          std::min(timing.count, std::ceil((settings.time.end - timing.start) / timing.period));
      return {static_cast<int>(std::max(beats, 1.0)), timing.period, stimulus.amplitude, timing.duration,
              stimulus.place};
    }
  throw settings.place_of("Cell model/Pre-pacing")
      .error("A restitution curve needs an S1 train. Set Beats and Period here.");
}

void record_restitution(const Communicator &self, const Case &settings, const SingleCell &cell) {
  CsvTable table(self, settings.output.directory / "restitution.csv",
                 {"coupling_interval", "diastolic_interval", "apd90"});
  for (const RestitutionPoint &point : restitution_curve(cell, s1_train(settings))) {
    table.append({point.coupling_interval, point.diastolic_interval, point.apd90});
    say(self, "S2 after " + in_ms(point.coupling_interval) + ": diastolic interval " +
                  in_ms(point.diastolic_interval) + ", APD90 " + in_ms(point.apd90));
  }
}
} // namespace

void run_cell(const Communicator &comm, const Request &request, CellTask task) {
  comm.on_root([&] {
    const Communicator self(MPI_COMM_SELF);
    const double started = MPI_Wtime();
    const Case settings =
        read_case(request.case_file, request.overrides, Purpose::single_cell, check_cell_models);
    Summary summary = describe_build();
    summary.warnings = settings.warnings;
    LoadedModel loaded = load_cell_model(settings, settings.cell_model, summary.warnings);
    const std::vector<double> parameters = parameter_values(*loaded.model, settings.cell_model);
    suit_to_parameters(loaded, {parameters}, settings.cell_model.place, summary.warnings);
    const auto model = loaded.model;
    if (task == CellTask::list)
      say(self, describe_model(model, parameters));
    for (const auto &[title, choice] : loaded.describe())
      say(self, (title + ": ").append(choice));
    if (task == CellTask::list)
      return;
    if (task == CellTask::restitution)
      s1_train(settings); // refuses before an earlier run is moved aside

    warn_of_bare_numbers(settings, *model, 0, summary.warnings);
    SingleCell cell(model, parameters, settings.tissue.capacitance);
    start_cell(settings, cell, task == CellTask::pace, summary.warnings);
    warn_of_unused_keys(settings, summary.warnings);
    const std::optional<double> step =
        task == CellTask::pace
            ? stable_step(settings, Membrane(model, parameters, settings.tissue.capacitance), cell.state(),
                          summary.warnings)
            : std::nullopt;
    for (const std::string &warning : summary.warnings)
      say(self, "Warning: " + warning);
    const RunDirectory directory(self, settings.output.directory, RunDirectory::Purpose::new_run,
                                 settings.file);
    for (const std::string &note : directory.notes())
      say(self, note);
    write_atomically(directory.path() / "parameters.prm", settings.parameters, false);
    if (task == CellTask::pace)
      pace_and_record(self, settings, step, cell, summary);
    else
      record_restitution(self, settings, cell);
    summary.wall_seconds = MPI_Wtime() - started;
    measure_resources(self, summary);
    write_summary(self, directory.path(), summary);
    say(self, "The results are in " + directory.path().string());
  });
}

} // namespace bidomain_dg
