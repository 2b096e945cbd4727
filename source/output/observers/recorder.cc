#include <bidomain_dg/output/recorder.h>

#include "capture.h"
#include "ecg.h"
#include "errors.h"
#include "gallery.h"
#include "maps.h"
#include "probes.h"
#include "snapshots.h"

#include <bidomain_dg/base/text.h>

namespace bidomain_dg {
namespace {
BeatRule plain_rule(const Problem &problem, double resting_V) {
  const std::vector<Membrane> &membranes = problem.membranes.membranes();
  const double threshold = problem.settings.output.activation_threshold.value_or(
      membranes.empty() ? 0 : membranes.front().model().activation_threshold());
  return {{threshold, resting_V, problem.ringing_time, problem.resting_V + problem.amplitude}, {}, 0};
}
} // namespace

struct Recorder::Observers {
  Observers(const Problem &problem, Stepper &stepper, BeatRule rule, std::vector<double> thicknesses,
            Diagnostics &errors)
      : subject(problem, stepper, std::move(rule)), lattice(problem.space, problem.space.element.degree),
        probes(subject, errors), ecg(subject, std::move(thicknesses), errors), snapshots(subject, lattice),
        maps(subject, lattice) {}

  Subject subject;
  Lattice lattice;
  Probes probes;
  Ecg ecg;
  Snapshots snapshots;
  Maps maps;
  std::optional<Gallery> gallery;
  std::filesystem::path directory;
};

Recorder::Recorder(const Problem &problem, Stepper &stepper, double resting_V,
                   std::vector<double> thicknesses)
    : Recorder(problem, stepper, plain_rule(problem, resting_V), std::move(thicknesses)) {}

Recorder::Recorder(const Problem &problem, Stepper &stepper, BeatRule rule, std::vector<double> thicknesses) {
  const Stopwatch::Lap lap(time);
  Diagnostics errors;
  observers_ = std::make_unique<Observers>(problem, stepper, std::move(rule), std::move(thicknesses), errors);
  errors.throw_if_any();
}

Recorder::~Recorder() {
  observers_->subject.stepper.on_cells_advanced = nullptr;
}

std::vector<std::string> Recorder::warnings() const {
  return observers_->ecg.warnings;
}

void Recorder::start(const std::filesystem::path &directory, const Checkpoint *checkpoint, bool same_run) {
  const Stopwatch::Lap lap(time);
  Observers &all = *observers_;
  const Origin origin{checkpoint, same_run};
  Diagnostics errors;
  all.probes.restore(origin, errors);
  all.ecg.restore(origin, errors);
  all.maps.restore(origin, errors);
  errors.throw_if_any();

  all.directory = directory;
  if (all.subject.settings.output.report)
    all.gallery.emplace(all.subject, all.lattice, origin);
  all.probes.start(directory);
  all.ecg.start(directory);
  all.snapshots.start(directory, origin);
  all.subject.stepper.on_cells_advanced = [this, &all](const std::vector<std::uint32_t> *cells, double t) {
    const Stopwatch::Lap within_step(time);
    all.probes.cells_advanced(cells, t);
    all.ecg.cells_advanced(cells, t);
    all.maps.cells_advanced(cells, t);
  };
}

double Recorder::next_snapshot_time() const {
  return observers_->snapshots.next_time();
}

void Recorder::step_done() {
  const Stopwatch::Lap lap(time);
  Observers &all = *observers_;
  all.probes.step_done();
  all.ecg.step_done();
  all.maps.step_done();
  if (all.gallery)
    all.gallery->step_done();
  all.snapshots.step_done();
}

void Recorder::save(Record &record, std::vector<ItemArray> &arrays) const {
  const Observers &all = *observers_;
  all.probes.save(record);
  all.ecg.save(record);
  all.maps.save(record, arrays);
  all.snapshots.save(record);
  if (all.gallery)
    all.gallery->save(record);
}

void Recorder::finish(Summary &summary) {
  const Stopwatch::Lap lap(time);
  Observers &all = *observers_;
  const bool failed = summary.status == Summary::Status::failed;
  summary.probes = all.probes.finish(failed);
  all.ecg.finish(failed);
  all.snapshots.finish(failed);
  all.maps.finish(all.directory, all.probes.locations(), summary);
  if (!failed)
    summary.errors = measure_errors(all.subject);
}

Arrivals Recorder::arrivals() const {
  Arrivals arrivals = observers_->maps.arrivals();
  for (const Location &probe : observers_->probes.locations())
    for (const PointInCell &place : probe.cells)
      arrivals.probe_cells.push_back(place.cell);
  return arrivals;
}

std::vector<std::string> Recorder::findings(double since) const {
  const Observers &all = *observers_;
  const std::vector<std::string> probes = all.probes.with_weak_beats();
  const bool widespread = all.maps.has_many_weak_beats();
  std::vector<std::string> found =
      widespread ? std::vector<std::string>() : failed_stimuli(all.subject, all.maps.trackers(), since);
  if (widespread || (!probes.empty() && found.empty())) {
    const auto in_mV = [](double V) { return format_number(std::round(1e3 * V)) + " mV"; };
    const std::string where = widespread ? "In much of the tissue"
                              : probes.size() == 1
                                  ? "At the probe " + in_quotes(probes[0])
                                  : "At " + in_quotes(probes[0]) + " and " +
                                        std::to_string(probes.size() - 1) + " more of the probes";
    found.push_back(where + ", a weak upstroke stalled below the activation threshold of " +
                    in_mV(all.subject.levels.threshold) +
                    ", so its beat is timed late or not counted. Set "
                    "Output/Activation threshold lower, such as to " +
                    in_mV(all.subject.better_threshold) + ".");
  }
  return found;
}

Traces Recorder::ecg() const {
  return observers_->ecg.columns();
}

void Recorder::write_report(const Summary &summary, const NamedList<std::string> &setup) {
  const Observers &all = *observers_;
  if (!all.gallery)
    return;
  const Stopwatch::Lap lap(time);
  const Subject &subject = all.subject;
  const DisplayUnit potential =
      subject.model() && subject.model()->dimensionless() ? DisplayUnit() : DisplayUnit{"mV", 1e3};
  const DisplayUnit milliseconds{"ms", 1e3};

  ReportData data;
  data.title = subject.settings.file.filename().string();
  data.setup = setup;
  data.summary = summary;
  data.probes = all.probes.traces();
  for (Traces &plot : data.probes)
    plot.unit = plot.quantity == "V" || plot.quantity == "phi_e"
                    ? potential
                    : DisplayUnit{subject.unit_of(plot.quantity)};
  data.ecg = all.ecg.traces();
  data.ecg.unit = potential;
  data.snapshots = all.gallery->snapshots(summary.status != Summary::Status::failed);
  data.snapshot_unit = potential;

  const auto add_map = [&](const std::string &array, const std::string &title, bool isochrones) {
    for (const VtkPointArray &map : all.maps.first_beat())
      if (const auto known = [](float value) { return !std::isnan(value); };
          map.name == array && subject.ranks.any(std::any_of(map.values.begin(), map.values.end(), known)))
        data.maps.push_back({title, milliseconds, all.gallery->draw(map.values), isochrones});
  };
  add_map("activation_time", "activation time", true);
  add_map("repolarisation_time", "repolarisation time", true);
  add_map("apd90", "APD90", false);
  bidomain_dg::write_report(subject.ranks, all.directory, data);
}

} // namespace bidomain_dg
