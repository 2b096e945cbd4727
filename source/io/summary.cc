#include <bidomain_dg/output/summary.h>

#include <bidomain_dg/io/file_names.h>

#include <bidomain_dg/base/atomic_file.h>

#include <nlohmann/json.hpp>
#include <sys/resource.h>

#include <fstream>

namespace bidomain_dg {
namespace {
using Json = nlohmann::ordered_json;

double first(const std::vector<double> &beats) {
  return beats.empty() ? not_known : beats.front();
}

Json describe(double number) {
  return number;
}

Json describe(const std::string &text) {
  return text;
}

Json describe(const ProbeSummary &probe) {
  Json json = {{"activation_time", first(probe.activation_times)},
               {"activations", probe.activation_times.size()},
               {"repolarisation_time", first(probe.repolarisation_times)},
               {"apd90", first(probe.apd90s)},
               {"conduction_velocity", first(probe.conduction_velocities)},
               {"activation_times", probe.activation_times},
               {"repolarisation_times", probe.repolarisation_times},
               {"apd90s", probe.apd90s},
               {"conduction_velocities", probe.conduction_velocities}};
  // A cell model's variable may bear any name, but never displaces one of the above.
  for (const auto &[name, value] : probe.values)
    json[json.contains(name) ? "variable " + name : name] = value;
  for (const char *name : {"V", "phi_e"})
    json.emplace(name, nullptr);
  return json;
}

Json describe(const ErrorNorms &norms) {
  return {{"L2", norms.L2}, {"Linf", norms.Linf}, {"H1", norms.H1}, {"DG", norms.DG}};
}

Json describe(const Shift &shift) {
  const auto beat = [](int number) { return number > 0 ? Json(number) : Json(); };
  return {{"absolute", shift.absolute},
          {"relative", shift.relative},
          {"absolute_beat", beat(shift.absolute_beat)},
          {"relative_beat", beat(shift.relative_beat)}};
}

Json describe(const Shifts &shifts) {
  return {{"activation_time", describe(shifts.activation_time)}, {"apd90", describe(shifts.apd90)}};
}

template <typename T>
Json describe(const NamedList<T> &list) {
  Json json = Json::object();
  for (const auto &[name, value] : list)
    json[name] = describe(value);
  return json;
}

Json describe(const ErrorEstimate &estimate) {
  return {{"degree", estimate.degree},
          {"step", estimate.step},
          {"largest", describe(estimate.largest)},
          {"probes", describe(estimate.probes)},
          {"ecg", {{"largest", estimate.largest_of_leads}, {"leads", describe(estimate.leads)}}}};
}

double seconds(const timeval &time) {
  return time.tv_sec + 1e-6 * time.tv_usec;
}
} // namespace

std::string to_string(Summary::Status status) {
  constexpr std::array names{"finished", "stopped", "failed", "checked"};
  return names.at(static_cast<std::size_t>(status));
}

std::string to_json(const Summary &summary) {
  Json json;
  json["format"] = 1;
  json["status"] = to_string(summary.status);
  if (!summary.message.empty())
    json["message"] = summary.message;
  json["version"] = summary.version;
  json["commit"] = summary.commit;
  json["libraries"] = describe(summary.libraries);
  json["vector_width"] = summary.vector_width;
  json["ranks"] = summary.ranks;
  json["cells"] = summary.cells;
  json["measure"] = summary.measure;
  json["dofs_per_field"] = summary.dofs_per_field;
  json["points"] = summary.points;
  json["steps"] = summary.steps;
  json["step"] = summary.step;
  json["end_time"] = summary.end_time;
  json["wall_seconds"] = summary.wall_seconds;
  json["cpu_seconds"] = summary.cpu_seconds;
  json["peak_memory_bytes"] = {{"max", summary.peak_memory_bytes_max},
                               {"sum", summary.peak_memory_bytes_sum}};
  json["estimated_memory_bytes"] = summary.estimated_memory_bytes;
  json["activated_fraction"] = summary.activated_fraction;
  json["probes"] = describe(summary.probes);
  json["errors"] = describe(summary.errors);
  if (summary.error_estimate)
    json["error_estimate"] = describe(*summary.error_estimate);
  json["solver"] = {{"solves", summary.solver.solves},
                    {"mean_iterations", summary.solver.mean_iterations},
                    {"max_iterations", summary.solver.max_iterations}};
  json["timers"] = describe(summary.timers);
  for (const char *name : {"setup", "membrane", "diffusion", "output"})
    json["timers"].emplace(name, 0.0);
  json["statistics"] = describe(summary.statistics);
  json["warnings"] = summary.warnings;
  return json.dump(2, ' ', true, Json::error_handler_t::replace) + '\n';
}

void measure_resources(const Communicator &ranks, Summary &summary) {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const double peak_bytes = 1024.0 * usage.ru_maxrss;
  summary.ranks = ranks.size();
  summary.cpu_seconds = ranks.sum(seconds(usage.ru_utime) + seconds(usage.ru_stime));
  summary.peak_memory_bytes_max = ranks.max(peak_bytes);
  summary.peak_memory_bytes_sum = ranks.sum(peak_bytes);
}

void write_summary(const Communicator &ranks, const std::filesystem::path &directory,
                   const Summary &summary) {
  ranks.on_root([&] { write_atomically(directory / file_names::summary, to_json(summary)); });
}

bool is_check_summary(const std::filesystem::path &file) {
  if (!std::filesystem::is_regular_file(file))
    return false;
  const Json json = Json::parse(std::ifstream(file), nullptr, false);
  return json.contains("format") && json.contains("status") &&
         json["status"] == to_string(Summary::Status::checked);
}

} // namespace bidomain_dg
