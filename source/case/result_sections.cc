// Probes, ECG, Output and Checkpoint.
#include "sections.h"

namespace bidomain_dg::prm {
namespace {

std::vector<NamedPoint> read_points(const Values &values) {
  std::vector<NamedPoint> points;
  for (const std::string &name : values.user_keys())
    points.push_back({{name, values.place(name)}, values.point(name)});
  return points;
}

/// 0 if it is absent.
double read_interval(const Values &values, std::string_view key, Sign sign, double end, double most_times) {
  const double interval = values.quantity(key, measure::time, sign).value_or(0);
  if (interval > 0 && end / interval > most_times)
    values.error(key, "The run would write " + rounded(end / interval) + " times, past the limit of " +
                          rounded(most_times) +
                          ". Lengthen the interval, or check Time/End: a bare number is in seconds.");
  return interval;
}

OutputSettings read_output(const Values &values, const Case &settings) {
  constexpr double most_snapshots = 1e7, most_rows = 1e9;
  constexpr int most_mapped_beats = 1000, most_subdivisions = 16;
  OutputSettings output;
  output.directory = values.raw("Directory").value_or("output/" + settings.file.stem().string());
  values.put_in_force("Directory", output.directory.string());
  output.field_interval = read_interval(values, "Field interval", Sign::not_negative, settings.time.end,
                                        settings.purpose == Purpose::tissue ? most_snapshots : HUGE_VAL);
  output.field_subdivisions = values.integer("Field subdivisions", 1, most_subdivisions);
  output.probe_interval =
      read_interval(values, "Probe interval", Sign::positive, settings.time.end, most_rows);
  output.activation_threshold = values.quantity("Activation threshold", measure::potential);
  values.warn_of_missing_unit("Activation threshold", largest_plausible_v, "V");
  for (const std::string &name : values.names("Variables"))
    output.variables.push_back({name, values.place("Variables")});
  output.maps = values.boolean("Maps").value_or(true);
  output.mapped_beats = values.integer("Mapped beats", 1, most_mapped_beats).value_or(1);
  output.report = values.boolean("Report").value_or(true);
  return output;
}

CheckpointSettings read_checkpoint(const Values &values, double end) {
  constexpr double most_checkpoints = 1e7;
  CheckpointSettings checkpoint;
  if (const double interval = read_interval(values, "Interval", Sign::not_negative, end, most_checkpoints);
      interval > 0)
    checkpoint.interval = interval;
  checkpoint.wall_time_limit = values.wall_time("Wall time limit");
  checkpoint.start_from = values.path("Start from", false);
  return checkpoint;
}

} // namespace

void read_results(const Values &top, Case &settings) {
  settings.probes = read_points(top["Probes"]);
  settings.ecg.conductivity =
      top["ECG"].quantity("Conductivity", measure::conductivity, Sign::positive).value_or(1);
  // A bath takes the place of that medium, so parameters.prm must not state it.
  if (!top["ECG"].has("Conductivity") && settings.has_bath())
    top["ECG"].put_in_force("Conductivity", "");
  settings.ecg.leads = read_points(top["ECG"]["Leads"]);
  settings.output = read_output(top["Output"], settings);
  settings.checkpoint = read_checkpoint(top["Checkpoint"], settings.time.end);
}

} // namespace bidomain_dg::prm
