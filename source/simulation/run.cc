#include "run.h"
#include "bare_numbers.h"
#include "console.h"
#include "grid_choice.h"
#include "saved_state.h"
#include "timed_barrier.h"
#include <bidomain_dg/analysis/resolution.h>

#include <bidomain_dg/base/atomic_file.h>
#include <bidomain_dg/io/progress.h>
#include <bidomain_dg/simulation/version.h>

#include <malloc.h>

namespace bidomain_dg {
namespace {
std::string two_digits(double value) {
  const double unit = std::max(1.0, std::pow(10, std::floor(std::log10(value)) - 1));
  return std::to_string(std::llround(std::ceil(value / unit) * unit));
}
} // namespace

Run::Run(const Communicator &comm, const Case &settings, bool restart)
    : summary(describe_build()), comm_(comm), restart_(restart), started_(MPI_Wtime()),
      setup_(set_up(comm, settings, restart)) {
  recorder_ = std::make_unique<Recorder>(setup_->settings, *setup_->solution, setup_->domain.thicknesses(),
                                         setup_->warnings);

  summary.cells = setup_->n_cells();
  summary.measure = setup_->domain.summary.measure;
  count_unknowns();
  summary.step = setup_->sizes.step;
  summary.estimated_memory_bytes =
      setup_->forecast ? setup_->forecast->bytes : setup_->domain.estimated_memory;
  for (const auto &[name, value] : setup_->describe())
    say(comm, (name + ":").append(12 - name.size(), ' ').append(value));
  if (const auto &forecast = setup_->forecast) {
    say(comm, "Points:      up to about " + two_digits(forecast->points));
    say(comm, "Time:        about " + two_digits(forecast->cpu_seconds) + " CPU seconds");
    summary.statistics = {{"estimated_points", forecast->points},
                          {"estimated_cpu_seconds", forecast->cpu_seconds}};
  } else {
    say(comm, "Unknowns:    " + std::to_string(summary.dofs_per_field) + " a field");
  }
  say_warnings();
#ifdef __GLIBC__
  malloc_trim(0); // gives back what held the whole mesh
#endif
  setup_seconds_ = MPI_Wtime() - started_;
}

void Run::count_unknowns() {
  if (const Adaptation *adaptation = setup_->adaptation.get()) {
    summary.dofs_per_field = adaptation->most_dofs();
    summary.points = adaptation->most_points();
    return;
  }
  std::vector<double> counts(2);
  for (const Space::Site &site : setup_->space->sites()) {
    counts[0] += site.n_coefficients;
    counts[1] += setup_->membranes.membrane(site.block) ? site.n_points : 0;
  }
  comm_.sum(counts);
  summary.dofs_per_field = counts[0];
  summary.points = counts[1];
}

void Run::say_warnings() {
  summary.warnings = setup_->warnings;
  summary.warnings.insert(summary.warnings.end(), setup_->changes.begin(), setup_->changes.end());
  for (; n_warnings_said_ < summary.warnings.size(); ++n_warnings_said_)
    say(comm_, "Warning: " + summary.warnings[n_warnings_said_]);
}

void Run::warn(const std::vector<std::string> &warnings) {
  for (const std::string &warning : warnings) {
    summary.warnings.push_back(warning);
    say(comm_, "Warning: " + warning);
  }
}

void Run::report(const Resolution &resolution) {
  warn(resolution.warnings);
  if (resolution.speed_error)
    summary.statistics.emplace_back("front_speed_error", *resolution.speed_error);
}

void Run::check() {
  const Case &settings = setup_->settings;
  if (const std::filesystem::path &source = settings.checkpoint.start_from; !source.empty()) {
    if (const auto checkpoint = CheckpointStore(comm_, source).load())
      restore_state(*setup_, *checkpoint, source.string(), false);
    else
      setup_->warnings.push_back("Checkpoint/Start from: " + source.string() + " holds no checkpoint yet.");
  }
  say_warnings();
  if (!setup_->tissue_in_doubt)
    report(foresee_resolution(setup_->discretised()));
  say(comm_, "\n" + setup_->domain.summary.text());
  summary.status = Summary::Status::checked;
  summary.timers = {{"setup", setup_seconds_}};
  summary.wall_seconds = MPI_Wtime() - started_;
  measure_resources(comm_, summary);
  const std::filesystem::path &directory = settings.output.directory;
  say(comm_, write_check_summary(comm_, directory, summary)
                 ? "The case is sound. See " + (directory / "summary.json").string()
                 : "The case is sound. " + directory.string() + " holds a run, which is left as it is.");
}

bool Run::open() {
  const Case &settings = setup_->settings;
  const std::filesystem::path &path = settings.output.directory, &source = settings.checkpoint.start_from;
  const auto restore = [&](CheckpointStore &store, const std::filesystem::path &origin, bool same_run) {
    std::optional<Checkpoint> checkpoint = store.load();
    if (checkpoint) {
      setup_->warnings.insert(setup_->warnings.end(), checkpoint->warnings().begin(),
                              checkpoint->warnings().end());
      restore_state(*setup_, *checkpoint, (origin / "checkpoint").string(), same_run);
    }
    return checkpoint;
  };
  const auto take_directory = [&](RunDirectory::Purpose purpose) {
    directory_.emplace(comm_, path, purpose, settings.file);
    for (const std::string &note : directory_->notes())
      say(comm_, note);
    checkpoints_.emplace(comm_, path);
  };

  std::optional<Checkpoint> checkpoint;
  if (restart_) {
    take_directory(RunDirectory::Purpose::restart);
    checkpoint = restore(*checkpoints_, path, true);
    if (!checkpoint)
      say(comm_, "There is no checkpoint in " + path.string() + " yet, so the run starts afresh.");
  }
  const bool same_run = checkpoint.has_value(), borrows = !same_run && !source.empty();
  const auto borrow = [&](const std::filesystem::path &origin) {
    CheckpointStore store(comm_, origin);
    if (!(checkpoint = restore(store, origin, false)))
      throw settings.place_of("Checkpoint/Start from")
          .error(
              source.string() +
              " holds no checkpoint. Name the output directory of a run that had Checkpoint/Interval set.");
    if (setup_->stepper().time >= settings.time.end)
      throw settings.place_of("Time/End")
          .error("The run starts from a checkpoint at " + in_ms(setup_->stepper().time) +
                 ". Set a later end.");
  };
  if (borrows)
    borrow(source); // before anything is moved aside, so that a refusal changes nothing
  if (!restart_)
    take_directory(RunDirectory::Purpose::new_run);
  if (std::error_code absent; borrows && comm_.any(std::filesystem::equivalent(source, path, absent)))
    borrow(directory_->previous());

  const double time = setup_->stepper().time;
  if (time > settings.time.end + 1e-6 * setup_->sizes.step) {
    say(comm_, "The checkpoint is at " + in_ms(time) + ", past the end, so there is nothing to do.");
    return false;
  }
  if (checkpoint)
    say(comm_, "Continuing from the checkpoint at " + in_ms(time) + ".");
  say_warnings();
  recorder_->start(path, {checkpoint ? &*checkpoint : nullptr, same_run});
  setup_->stepper().on_cells_advanced = [this](const auto *cells, double t) {
    recorder_->cells_advanced(cells, t);
  };
  comm_.on_root([&] { write_atomically(path / "parameters.prm", settings.parameters, false); });
  saved_at_ = same_run ? time : -1;
  return true;
}

void Run::save_checkpoint() {
  if (saved_at_ == setup_->stepper().time)
    return;
  const Stopwatch::Lap lap(checkpoint_time_);
  Record record;
  std::vector<ItemArray> arrays;
  save_state(*setup_, record, arrays);
  save_grid_choice(*setup_, record);
  recorder_->save(record, arrays);
  checkpoints_->save(record, arrays);
  saved_at_ = setup_->stepper().time;
}

void Run::step_to_end(StopRequest &stop) {
  const Case &settings = setup_->settings;
  const double end = settings.time.end, slack = 1e-6 * setup_->sizes.step;
  const double interval = settings.checkpoint.interval.value_or(HUGE_VAL);
  const auto interval_of = [&](double t) { return std::floor((t + slack) / interval); };
  bool owes_last_checkpoint = restart_ || settings.checkpoint.interval || settings.checkpoint.wall_time_limit;
  bool on_course = true;
  stop.set_wall_time_limit(settings.checkpoint.wall_time_limit.value_or(0));

  Progress progress(comm_, setup_->stepper().time, end);
  while (setup_->stepper().time < end - slack) {
    const double before = setup_->stepper().time;
    const double limit =
        settings.time.step && !setup_->problem.local_stepping ? HUGE_VAL : recorder_->next_time();
    stepping_ = false; // a failure between two grids leaves no solution to record
    if (setup_->adapt(limit))
      recorder_->grid_changed();
    stepping_ = true;
    Stepper &stepper = setup_->stepper();
    // The last checkpoint comes before the first step that the end cuts short. A run that goes on from it
    // then takes exactly the steps of one that never stopped.
    if (on_course && stepper.end_of_step(limit) > end + slack) {
      if (owes_last_checkpoint)
        save_checkpoint();
      on_course = owes_last_checkpoint = false;
    }
    stepper.step(std::min(limit, end));
    recorder_->step_done();
    progress.update(stepper.time);
    if (!on_course || stepper.time >= end - slack)
      continue;
    if (const auto reason = static_cast<StopReason>(comm_.max(static_cast<int>(stop.reason())));
        reason != StopReason::none) {
      summary.status = Summary::Status::stopped;
      summary.message = "Stopped by " + to_string(reason) + " at " + in_ms(stepper.time) +
                        ", with a checkpoint. Continue with --restart.";
      return save_checkpoint();
    }
    if (interval_of(stepper.time) > interval_of(before))
      save_checkpoint();
  }
  if (owes_last_checkpoint)
    save_checkpoint();
}

bool Run::go(StopRequest &stop) {
  TimedBarrier barrier(comm_);
  try {
    if (!open())
      return false;
    stepping_ = true;
    step_to_end(stop);
    conclude();
  } catch (const Error &error) {
    if (!directory_ || (error.status == ExitStatus::bad_input && !stepping_) || !barrier.all_arrive())
      throw;
    summary.status = Summary::Status::failed;
    summary.message = error.what();
    if (error.status == ExitStatus::numerical_failure)
      summary.message = setup_->settings.file.string() + ": " + summary.message;
    try {
      if (stepping_ && error.status != ExitStatus::cannot_write) {
        conclude();
        write_summary_and_report();
      } else {
        write_summary(comm_, directory_->path(), summary);
      }
    } catch (const Error &) { // the first failure is the one to tell
    }
    throw Error(error.status, summary.message);
  }
  return true;
}

void Run::conclude() {
  const Stepper &stepper = setup_->stepper();
  const Adaptation *adaptation = setup_->adaptation.get();
  count_unknowns();
  warn(stepper.warnings());
  results_ = recorder_->finish(summary);
  results_.first_beat.clear(); // it is drawn, and large
  summary = std::move(results_.summary);
  if (summary.status == Summary::Status::finished) {
    const Stopwatch::Lap lap(recorder_->time);
    for (const std::string &finding : results_.findings)
      if (!setup_->has_impossible_voltages && !repeats_place(finding, setup_->settings, summary.warnings))
        warn({finding});
    report(judge_resolution(setup_->discretised(), results_.arrivals, stepper.time));
  }
  summary.steps = stepper.steps;
  summary.end_time = std::abs(stepper.time / setup_->settings.time.end - 1) < 1e-9 ? setup_->settings.time.end
                                                                                   : stepper.time;
  const SolverStatistics &solver = stepper.solver.statistics;
  summary.solver = {solver.solves, solver.most_iterations,
                    solver.solves > 0 ? 1.0 * solver.iterations / solver.solves : 0};
  for (const auto &entry : adaptation ? adaptation->statistics() : stepper.statistics())
    summary.statistics.emplace_back(entry);
  const auto mean = [&](double seconds) { return comm_.sum(seconds) / comm_.size(); };
  summary.timers = {{"setup", mean(setup_seconds_)},
                    {"membrane", mean(stepper.membrane_time.seconds)},
                    {"diffusion", mean(stepper.diffusion_time.seconds)},
                    {"output", mean(recorder_->time.seconds + checkpoint_time_.seconds)}};
  if (adaptation)
    summary.timers.emplace_back("adaptation", mean(adaptation->time.seconds));
}

void Run::write_summary_and_report() {
  summary.wall_seconds = MPI_Wtime() - started_;
  measure_resources(comm_, summary);
  write_summary(comm_, directory_->path(), summary);
  if (!setup_->settings.output.report)
    return;
  results_.report.title = setup_->settings.file.filename().string();
  results_.report.setup = setup_->describe();
  results_.report.summary = summary;
  write_report(comm_, directory_->path(), results_.report);
}

} // namespace bidomain_dg
