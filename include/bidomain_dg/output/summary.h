#pragma once

#include <bidomain_dg/base/communicator.h>

#include <cstdint>
#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace bidomain_dg {

/// Written as null, like every number that is not finite.
inline constexpr double not_known = std::numeric_limits<double>::quiet_NaN();

/// Keeps the order in which it was filled.
template <typename T>
using NamedList = std::vector<std::pair<std::string, T>>;

struct ProbeSummary {
  /// One entry a beat. The first beat's and the number of activations are written on their own too.
  std::vector<double> activation_times, repolarisation_times, apd90s, conduction_velocities;
  /// At the end: V, phi_e and any other variable.
  NamedList<double> values;
};

struct ErrorNorms {
  double L2 = not_known, Linf = not_known, H1 = not_known, DG = not_known;
};

/// The most that a result moved in the finer run, over all beats: in seconds, and as a fraction of the finer
/// run's value. For the fraction, an activation time counts from the start of the latest pulse before it.
struct Shift {
  double absolute = not_known, relative = not_known;
  /// The beat in which each is largest, from 1; 0 if it is unknown.
  int absolute_beat = 0, relative_beat = 0;
};

struct Shifts {
  Shift activation_time, apd90;
};

struct ErrorEstimate {
  /// Of the finer run.
  int degree = 0;
  double step = not_known;
  Shifts largest;
  NamedList<Shifts> probes;
  /// For each column of ecg.csv, the root mean square of its change over that of the finer run's trace.
  NamedList<double> leads = {};
  double largest_of_leads = not_known;
};

/// The content of summary.json, in SI.
struct Summary {
  enum class Status { finished, stopped, failed, checked };
  Status status = Status::finished;
  /// Why the run failed or stopped.
  std::string message;

  std::string version, commit;
  NamedList<std::string> libraries;
  /// Doubles in a SIMD register.
  int vector_width = 0;

  int ranks = 1;
  std::uint64_t cells = 0, dofs_per_field = 0, points = 0, steps = 0;
  double measure = not_known, step = not_known, end_time = not_known, activated_fraction = not_known;

  double wall_seconds = not_known, cpu_seconds = not_known;
  double peak_memory_bytes_max = not_known, peak_memory_bytes_sum = not_known;
  double estimated_memory_bytes = not_known;

  NamedList<ProbeSummary> probes;
  NamedList<ErrorNorms> errors;
  struct {
    std::uint64_t solves = 0, max_iterations = 0;
    double mean_iterations = 0;
  } solver;
  /// Seconds. Those of setup, membrane, diffusion and output are written as 0 if absent.
  NamedList<double> timers;
  NamedList<double> statistics;
  std::optional<ErrorEstimate> error_estimate;
  std::vector<std::string> warnings;
};

std::string to_string(Summary::Status status);
std::string to_json(const Summary &summary);

/// Collective. Fills in ranks, cpu_seconds and the peak memory.
void measure_resources(const Communicator &ranks, Summary &summary);

/// Collective. Replaces summary.json in the directory with the root's summary.
void write_summary(const Communicator &ranks, const std::filesystem::path &directory, const Summary &summary);

/// Whether the file is a summary left by --check.
bool is_check_summary(const std::filesystem::path &file);

} // namespace bidomain_dg
