// probes.csv, and the beats at each probe.
#include "named_points.h"
#include "time_table.h"

#include <bidomain_dg/analysis/point_traces.h>
#include <bidomain_dg/observers/observer.h>

namespace bidomain_dg {
namespace {
const std::string threshold_key = "probes/threshold";

std::string key(const NamedPoint &probe, const std::string &what) {
  return "probe/" + probe.name + '/' + what;
}

class Probes final : public Observer {
public:
  explicit Probes(const ObserverContext &context);

  void restore(const Origin &origin, Diagnostics &errors) override;
  void start(const std::filesystem::path &directory) override;
  void cells_advanced(const std::vector<std::uint32_t> *cells, double t) override {
    traces_.cells_advanced(cells, t);
  }
  void step_done() override;
  void grid_changed() override { traces_.grid_changed(); }
  void save(Record &record, std::vector<ItemArray> &arrays) const override;
  void finish(Results &results) override;

private:
  struct Beats {
    BeatTracker tracker;
    std::vector<double> activation_times, apd90s;
    bool lingered = false;
  };
  std::vector<std::string> with_weak_beats() const;
  /// All but the conduction velocities.
  NamedList<ProbeSummary> summaries(bool failed);
  /// On the root: one for each field.
  std::vector<Traces> traces() const;
  void check_locations(Diagnostics &errors) const;
  void track(Beats &beats, const Trace &V, const Trace &cell_mean) const;

  const Case &settings_;
  const SolutionView &solution_;
  const std::vector<NamedPoint> &points_;
  std::vector<Location> locations_;
  std::vector<std::string> fields_;
  TimeTable table_;
  PointTraces traces_;       ///< the columns of the table, and then the mean of V in the cells of each probe
  std::vector<Beats> beats_; ///< they count on the root only
};

Probes::Probes(const ObserverContext &context)
    : settings_(context.settings), solution_(context.solution), points_(settings_.probes),
      locations_(locate(solution_.mesh, positions(points_),
                        solution_.is_bidomain() ? std::vector<char>() : solution_.is_tissue)),
      fields_{"V"}, table_(context, "probes", "Probes"), traces_(solution_, table_.schedule),
      beats_(points_.size()) {
  check_locations(context.errors);
  if (solution_.is_bidomain())
    fields_.emplace_back("phi_e");
  for (const GivenName &variable : settings_.output.variables)
    fields_.push_back(variable.name);
  for (std::size_t k = 0; k < points_.size(); ++k)
    for (const std::string &field : fields_) {
      table_.add_column(points_[k].name + '.' + field, field + " at " + exact_text(points_[k].point));
      traces_.add(field, locations_[k]);
    }
  for (const Location &location : locations_)
    traces_.add_cell_mean(location);

  std::vector<double> rests(points_.size(), -HUGE_VAL);
  for (std::size_t k = 0; k < points_.size(); ++k)
    for (const PointInCell &place : locations_[k].cells)
      rests[k] = std::fmax(rests[k], solution_.beat_rule.settled_V[place.cell]);
  solution_.ranks.max(rests);
  for (std::size_t k = 0; k < points_.size(); ++k)
    if (std::isfinite(rests[k]))
      beats_[k].tracker.expect_rest(rests[k]);
}

void Probes::check_locations(Diagnostics &errors) const {
  const std::vector<Location> in_mesh = locate(solution_.mesh, positions(points_));
  for (std::size_t k = 0; k < points_.size(); ++k) {
    check_coordinates(points_[k], solution_.mesh, errors);
    if (locations_[k].n_touching > 0)
      continue;
    const std::string lies = "This probe lies about " + distance_text(locations_[k].distance) + " outside ";
    errors.add(points_[k].place,
               lies + (in_mesh[k].n_touching == 0
                           ? "the mesh. Move it, or check its unit: a bare number is in metres."
                           : "the tissue, where a monodomain has no potential. Move it into the tissue."));
  }
}

void Probes::restore(const Origin &origin, Diagnostics &errors) {
  const std::vector<char> kept = table_.restore(origin, errors);
  if (!origin.has(threshold_key))
    return;
  if (origin.record().number(threshold_key) != solution_.beat_rule.levels.threshold) {
    origin.reject(settings_.place_of("Output/Activation threshold"),
                  "The run so far found its beats with another threshold.", errors);
    return;
  }
  for (std::size_t k = 0; k < points_.size(); ++k) {
    if (!kept[k * fields_.size()]) {
      origin.reject(points_[k].place, "This probe is new or has moved, so its beats so far are unknown.",
                    errors);
      continue;
    }
    const std::vector<double> &numbers = origin.record().numbers(key(points_[k], "tracker"));
    const auto memory = beats_[k].tracker.memory();
    for (std::size_t i = 0; i < memory.size(); ++i)
      *memory[i] = numbers.at(i);
    beats_[k].activation_times = origin.record().numbers(key(points_[k], "activation times"));
    beats_[k].apd90s = origin.record().numbers(key(points_[k], "apd90s"));
    beats_[k].lingered = origin.has(key(points_[k], "lingered"));
  }
}

void Probes::start(const std::filesystem::path &directory) {
  table_.open(directory);
  grid_changed(); // a checkpoint has its own
  step_done();
}

void Probes::track(Beats &beats, const Trace &V, const Trace &cell_mean) const {
  // The sample at the step's start was the last of the step before.
  for (std::size_t i = V.times.size() > 1 ? 1 : 0; i < V.times.size(); ++i) {
    const BeatEvent event =
        beats.tracker.sample(V.times[i], V.values[i], solution_.beat_rule.levels, cell_mean.values[i]);
    if (event == BeatEvent::activated) {
      beats.activation_times.push_back(beats.tracker.activation_time());
      beats.apd90s.push_back(not_known);
    } else if (event == BeatEvent::repolarised) {
      beats.apd90s.back() = beats.tracker.apd90();
    } else if (event == BeatEvent::withdrawn) {
      beats.activation_times.pop_back();
      beats.apd90s.pop_back();
    } else if (event == BeatEvent::lingered) {
      beats.lingered = true;
    }
  }
}

void Probes::step_done() {
  if (points_.empty())
    return;
  std::vector<Trace> traces = traces_.step_done();
  const std::size_t n_columns = points_.size() * fields_.size();
  for (std::size_t k = 0; k < points_.size(); ++k)
    track(beats_[k], traces[k * fields_.size()], traces[n_columns + k]);
  traces.resize(n_columns);
  const double now = solution_.time();
  table_.append(now, rows_at(table_.due_by(now), traces));
}

void Probes::save(Record &record, std::vector<ItemArray> &) const {
  table_.save(record);
  record.set_number(threshold_key, solution_.beat_rule.levels.threshold);
  for (std::size_t k = 0; k < points_.size(); ++k) {
    BeatTracker tracker = beats_[k].tracker;
    std::vector<double> numbers;
    for (const double *number : tracker.memory())
      numbers.push_back(*number);
    record.set_numbers(key(points_[k], "tracker"), std::move(numbers));
    record.set_numbers(key(points_[k], "activation times"), beats_[k].activation_times);
    record.set_numbers(key(points_[k], "apd90s"), beats_[k].apd90s);
    if (beats_[k].lingered)
      record.set_number(key(points_[k], "lingered"), 1);
  }
}

std::vector<std::string> Probes::with_weak_beats() const {
  std::vector<double> lingered(points_.size());
  for (std::size_t k = 0; k < points_.size(); ++k)
    lingered[k] = beats_[k].lingered ? 1 : 0;
  solution_.ranks.broadcast(lingered);
  std::vector<std::string> names;
  for (std::size_t k = 0; k < points_.size(); ++k)
    if (lingered[k] > 0)
      names.push_back(points_[k].name);
  return names;
}

NamedList<ProbeSummary> Probes::summaries(bool failed) {
  if (points_.empty())
    return {};
  std::vector<double> values = traces_.final_values(!failed);
  values.resize(points_.size() * fields_.size());
  solution_.ranks.broadcast(values);
  if (failed)
    table_.flush();
  else
    table_.finish(solution_.time(), values);

  NamedList<ProbeSummary> summaries;
  for (std::size_t k = 0; k < points_.size(); ++k) {
    ProbeSummary probe;
    probe.activation_times = beats_[k].activation_times;
    probe.apd90s = beats_[k].apd90s;
    solution_.ranks.broadcast(probe.activation_times);
    solution_.ranks.broadcast(probe.apd90s);
    for (std::size_t beat = 0; beat < probe.apd90s.size(); ++beat)
      probe.repolarisation_times.push_back(probe.activation_times[beat] + probe.apd90s[beat]);
    for (std::size_t f = 0; f < fields_.size(); ++f)
      probe.values.emplace_back(fields_[f], values[k * fields_.size() + f]);
    summaries.emplace_back(points_[k].name, std::move(probe));
  }
  return summaries;
}

std::vector<Traces> Probes::traces() const {
  std::vector<Traces> plots;
  for (std::size_t f = 0; f < fields_.size() && !points_.empty(); ++f) {
    const DisplayUnit unit = fields_[f] == "V" || fields_[f] == "phi_e"
                                 ? potential_unit(solution_)
                                 : DisplayUnit{solution_.unit_of(fields_[f])};
    Traces &plot = plots.emplace_back(Traces{fields_[f], unit, table_.times(), {}});
    for (std::size_t k = 0; k < points_.size(); ++k)
      plot.curves.emplace_back(points_[k].name, table_.column(k * fields_.size() + f));
  }
  return plots;
}

void Probes::finish(Results &results) {
  results.summary.probes = summaries(results.failed());
  results.report.probes = traces();
  results.probes = locations_;
  results.probes_of_weak_beats = with_weak_beats();
  for (const Location &location : locations_)
    for (const PointInCell &place : location.cells)
      results.arrivals.probe_cells.push_back(place.cell);
}
} // namespace

std::unique_ptr<Observer> make_probes(const ObserverContext &context) {
  return std::make_unique<Probes>(context);
}

} // namespace bidomain_dg
