#include "console.h"
#include "error_estimate.h"
#include "run.h"

#include <bidomain_dg/case/read_case.h>
#include <bidomain_dg/membrane/model_settings.h>
#include <bidomain_dg/simulation/commands.h>

namespace bidomain_dg {
namespace {
Case read(const Communicator &comm, const Request &request) {
  // The root goes first, so that it alone compiles a CellML model.
  Case settings;
  const auto read_here = [&] {
    settings = read_case(request.case_file, request.overrides, Purpose::tissue, check_cell_models);
  };
  comm.on_root(read_here);
  comm.together([&] {
    if (!comm.is_root())
      read_here();
  });
  if (request.estimate_error && settings.probes.empty() && settings.ecg.leads.empty())
    throw settings.place_of("Probes").error("--estimate-error compares the results at the probes and ECG "
                                            "leads, and the case has none. Add some.");
  if (request.estimate_error && !settings.checkpoint.start_from.empty())
    throw settings.place_of("Checkpoint/Start from")
        .error("--estimate-error changes the degree, which a checkpoint does not allow. Start from time 0.");
  return settings;
}

double first_of(const std::vector<double> &beats) {
  return beats.empty() ? not_known : beats[0];
}

void say_results(const Communicator &comm, const Summary &summary, const Case &settings) {
  for (const auto &[name, probe] : summary.probes) {
    const double activation = first_of(probe.activation_times), apd90 = first_of(probe.apd90s);
    say(comm, "Probe " + name + ": " +
                  (std::isnan(activation) ? "not activated" : "activated at " + in_ms(activation)) +
                  (std::isnan(apd90) ? "" : ", APD90 " + in_ms(apd90)));
  }
  for (const auto &[name, error] : summary.errors)
    say(comm, "Error of " + name + ": L2 " + rounded(error.L2) + ", Linf " + rounded(error.Linf) + ", H1 " +
                  rounded(error.H1) + ", DG " + rounded(error.DG));
  say(comm,
      (summary.status == Summary::Status::stopped ? summary.message
                                                  : "Finished in " + rounded(summary.wall_seconds) + " s.") +
          " The results are in " + settings.output.directory.string());
}

/// Runs to the end or a stop, and writes everything. False if there was nothing to do.
bool complete(const Communicator &comm, Run &run, StopRequest &stop) {
  if (!run.go(stop))
    return false;
  run.write_summary_and_report();
  say_results(comm, run.summary, run.setup().settings);
  return true;
}
} // namespace

ExitStatus run_case(const Communicator &comm, const Request &request, StopRequest &stop) {
  Run run(comm, read(comm, request), request.restart);
  if (!complete(comm, run, stop))
    return ExitStatus::finished;
  if (run.summary.status == Summary::Status::stopped)
    return ExitStatus::stopped;
  if (!request.estimate_error)
    return ExitStatus::finished;

  say(comm, "\nThe finer run:");
  Request finer_request = request;
  for (const std::string &change : finer_overrides(run.setup()))
    finer_request.overrides.push_back(change);
  Run finer(comm, read(comm, finer_request), request.restart);
  if (!complete(comm, finer, stop))
    return ExitStatus::finished;
  if (finer.summary.status == Summary::Status::stopped)
    return ExitStatus::stopped;
  std::vector<std::string> warnings;
  run.summary.error_estimate = estimate_error(run, finer, warnings);
  for (const std::string &warning : warnings) {
    run.summary.warnings.push_back(warning);
    say(comm, "Warning: " + warning);
  }
  say(comm, describe(*run.summary.error_estimate));
  run.write_summary_and_report();
  return ExitStatus::finished;
}

void check_case(const Communicator &comm, const Request &request) {
  Run(comm, read(comm, request), false).check();
}

} // namespace bidomain_dg
