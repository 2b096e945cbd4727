// maps.pvtu and the activated fraction. With Output/Maps off there are only the fraction and the arrivals,
// from the cells' corners at the ends of steps.
#include "beat_warnings.h"

#include <bidomain_dg/analysis/beat_map.h>
#include <bidomain_dg/analysis/wave_speed.h>
#include <bidomain_dg/fem/locate.h>
#include <bidomain_dg/observers/observer.h>

#include <numeric>

namespace bidomain_dg {
namespace {
const std::string threshold_key = "maps/threshold", intervals_key = "maps/intervals", on_key = "maps/on",
                  lingered_key = "maps/lingered";
const std::array<std::pair<const char *, BeatMap::Part>, 3> arrays_of_trackers{
    {{"maps/trackers", BeatMap::Part::trackers},
     {"maps/beats", BeatMap::Part::beats},
     {"maps/sampling", BeatMap::Part::sampling}}};

/// Collective. For each point, the mean over the touching cells that have a value.
std::vector<double> at_points(const Communicator &ranks, const std::vector<double> &of_cells,
                              const std::vector<Location> &points) {
  std::vector<double> sums(points.size()), counts(points.size());
  for (std::size_t k = 0; k < points.size(); ++k)
    for (const PointInCell &place : points[k].cells)
      if (!std::isnan(of_cells[place.cell])) {
        sums[k] += of_cells[place.cell];
        ++counts[k];
      }
  ranks.sum(sums);
  ranks.sum(counts);
  for (std::size_t k = 0; k < points.size(); ++k)
    sums[k] = counts[k] > 0 ? sums[k] / counts[k] : not_known;
  return sums;
}

class Maps final : public Observer {
public:
  explicit Maps(const ObserverContext &context);

  /// Starts afresh where there is nothing that fits.
  void restore(const Origin &origin, Diagnostics &errors) override;
  void start(const std::filesystem::path &directory) override { directory_ = directory; }
  void cells_advanced(const std::vector<std::uint32_t> *cells, double t) override;
  void step_done() override;
  void grid_changed() override { trackers_->grid_changed(); }
  void save(Record &record, std::vector<ItemArray> &arrays) const override;
  void finish(Results &results) override;

private:
  /// A beat that has not reached this rank is made in `empty`.
  const BeatMap::Beat &beat_or_empty(std::size_t number, std::optional<BeatMap::Beat> &empty) const;
  /// Returns whether a beat that should be kept was not.
  bool restore_trackers(const Checkpoint &checkpoint);
  void add_arrivals(Arrivals &arrivals) const;
  void write(Results &results) const;
  double activated_fraction() const;
  VtkPointArray fibres() const;
  void add_beat(std::size_t number, std::vector<VtkPointArray> &arrays, std::vector<double> &speeds) const;

  const Case &settings_;
  const SolutionView &solution_;
  const OutputGrid &grid_;
  const bool on_;
  const Lattice corners_, &lattice_;
  std::optional<BeatMap> trackers_;
  std::filesystem::path directory_;
  double own_stimuli_since_ = 0; ///< earlier ones may belong to the run that this one started from
};

Maps::Maps(const ObserverContext &context)
    : settings_(context.settings), solution_(context.solution), grid_(context.grid),
      on_(settings_.output.maps), corners_(solution_.space, 1), lattice_(on_ ? grid_.lattice : corners_) {}

bool Maps::restore_trackers(const Checkpoint &checkpoint) {
  trackers_->start();
  for (const auto &[name, part] : arrays_of_trackers)
    checkpoint.read(name, solution_.mesh.cell_ids,
                    [&, part = part](std::size_t cell, const std::vector<double> &values) {
                      if (!trackers_->restore(part, cell, values))
                        throw input_error(
                            "the checkpoint's maps do not fit this mesh and degree. Start this case afresh.");
                    });
  return solution_.ranks.any(trackers_->has_lost_beats());
}

void Maps::restore(const Origin &origin, Diagnostics &errors) {
  own_stimuli_since_ = settings_.checkpoint.start_from.empty() ? 0 : solution_.time();
  trackers_.emplace(solution_, lattice_, on_ ? settings_.output.mapped_beats : 1);
  if (origin.has(on_key)) {
    const Record &record = origin.record();
    if (record.number(threshold_key) != solution_.beat_rule.levels.threshold)
      origin.reject(settings_.place_of("Output/Activation threshold"),
                    "The run so far found its beats with another threshold.", errors);
    else if ((record.number(on_key) != 0) != on_ || record.number(intervals_key) != lattice_.intervals)
      origin.reject(settings_.place_of("Output/Maps"),
                    on_ ? "The run so far has no such maps." : "The run so far has maps.", errors);
    else if (restore_trackers(*origin.checkpoint) && on_)
      origin.reject(settings_.place_of("Output/Mapped beats"),
                    "Some of these beats have passed without a map.", errors);
    else {
      if (record.has(lingered_key) && solution_.ranks.is_root())
        trackers_->n_lingered = record.number(lingered_key);
      return;
    }
  }
  trackers_->start();
}

void Maps::cells_advanced(const std::vector<std::uint32_t> *cells, double t) {
  if (on_)
    trackers_->cells_advanced(cells, t);
}

void Maps::step_done() {
  if (!on_)
    trackers_->cells_advanced(nullptr, solution_.time());
}

void Maps::save(Record &record, std::vector<ItemArray> &arrays) const {
  record.set_number(on_key, on_ ? 1 : 0);
  record.set_number(threshold_key, solution_.beat_rule.levels.threshold);
  record.set_number(intervals_key, lattice_.intervals);
  record.set_number(lingered_key, solution_.ranks.sum(trackers_->n_lingered));
  for (const auto &[name, part] : arrays_of_trackers)
    arrays.push_back(
        {name, solution_.mesh.cell_ids, [this, part = part](std::size_t cell, std::vector<double> &values) {
           trackers_->save(part, cell, values);
         }});
}

double Maps::activated_fraction() const {
  const LocalMesh &mesh = solution_.mesh;
  const Quadrature rule = gauss_rule(mesh.shape, mesh.shape.simplex ? 1 : 2);
  const std::vector<double> shares = lattice_.shares();
  std::vector<double> measures(2);
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    if (!solution_.is_tissue[cell])
      continue;
    const MappedCell geometry(mesh, cell);
    double measure = 0, active = 0, all = 0;
    for (std::size_t q = 0; q < rule.size(); ++q)
      measure += rule.weights[q] * geometry.jacobian(rule.points[q]).measure;
    for (std::size_t i = 0; i < shares.size(); ++i) {
      active += trackers_->has_been_active(cell * shares.size() + i) ? shares[i] : 0;
      all += shares[i];
    }
    measures[0] += measure * active;
    measures[1] += measure * all;
  }
  solution_.ranks.sum(measures);
  return measures[0] / measures[1];
}

const BeatMap::Beat &Maps::beat_or_empty(std::size_t number, std::optional<BeatMap::Beat> &empty) const {
  return number < trackers_->beats().size() ? trackers_->beats()[number] : empty.emplace(lattice_.size());
}

void Maps::add_arrivals(Arrivals &arrivals) const {
  std::optional<BeatMap::Beat> none;
  const AlignedVector<double> &at_nodes = beat_or_empty(0, none).activation_times;
  arrivals.slowness = wave_slowness(lattice_, at_nodes);
  for (auto first = at_nodes.begin(); first != at_nodes.end(); first += lattice_.n_nodes())
    arrivals.times.push_back(std::accumulate(first, first + lattice_.n_nodes(), 0.0) / lattice_.n_nodes());
}

VtkPointArray Maps::fibres() const {
  const ConductivityField &conductivity = solution_.intracellular;
  VtkPointArray array{"fibre", std::vector<float>(3 * lattice_.size(), not_known), 3};
  solution_.ranks.together([&] {
    for (std::size_t cell = 0; cell < solution_.mesh.n_cells(); ++cell) {
      Point fibre;
      for (std::size_t i = 0; i < lattice_.n_nodes() && solution_.is_tissue[cell]; ++i) {
        // Just inside, since a formula may have no direction on the boundary, as on an axis.
        const Point &node = lattice_.nodes[i];
        if (i == 0 || conductivity.varies_in_cells)
          fibre = conductivity.at(cell, node + 1e-6 * (cell_centre(solution_.mesh.shape) - node)).axes[0];
        std::copy(fibre.begin(), fibre.end(), &array.values[3 * (cell * lattice_.n_nodes() + i)]);
      }
    }
  });
  return array;
}

void Maps::add_beat(std::size_t number, std::vector<VtkPointArray> &arrays,
                    std::vector<double> &speeds) const {
  const std::size_t size = lattice_.size();
  std::optional<BeatMap::Beat> none;
  const BeatMap::Beat &beat = beat_or_empty(number, none);

  speeds = wave_speeds(lattice_, beat.activation_times);
  std::vector<float> activation(size), repolarisation(size), speed;
  for (std::size_t node = 0; node < size; ++node) {
    activation[node] = beat.activation_times[node];
    repolarisation[node] = beat.activation_times[node] + beat.apd90s[node];
  }
  speed.reserve(size);
  for (const double in_cell : speeds)
    speed.insert(speed.end(), lattice_.n_nodes(), in_cell);

  const std::string suffix = number == 0 ? "" : '_' + std::to_string(number + 1);
  arrays.push_back({"activation_time" + suffix, std::move(activation)});
  arrays.push_back({"repolarisation_time" + suffix, std::move(repolarisation)});
  arrays.push_back({"apd90" + suffix, {beat.apd90s.begin(), beat.apd90s.end()}});
  arrays.push_back({"conduction_velocity" + suffix, std::move(speed)});
}

void Maps::finish(Results &results) {
  results.summary.activated_fraction = activated_fraction();
  for (auto &[name, probe] : results.summary.probes)
    probe.conduction_velocities.assign(probe.activation_times.size(), not_known);
  if (on_)
    write(results);
  if (results.summary.status != Summary::Status::finished)
    return;
  add_arrivals(results.arrivals);
  for (std::string &warning :
       judge_beats(settings_, solution_, *trackers_, results.probes_of_weak_beats, own_stimuli_since_))
    results.findings.push_back(std::move(warning));
}

/// Also fills in the conduction velocities at the probes.
void Maps::write(Results &results) const {
  const std::vector<Location> &probes = results.probes;
  // First, so that the arrays reuse the memory that making the grid needs.
  const VtkWriter &writer = grid_.writer();
  const AlignedVector<float> &counts = trackers_->activations();
  const std::size_t most_here = counts.empty() ? 0 : *std::max_element(counts.begin(), counts.end());
  const std::size_t n_beats = solution_.ranks.max(std::min(trackers_->beats().size(), most_here));
  std::vector<VtkPointArray> arrays;
  std::vector<double> speeds;
  for (std::size_t beat = 0; beat < std::max<std::size_t>(n_beats, 1); ++beat) {
    add_beat(beat, arrays, speeds);
    const std::vector<double> at_probes = at_points(solution_.ranks, speeds, probes);
    for (std::size_t k = 0; k < probes.size(); ++k)
      if (std::vector<double> &list = results.summary.probes[k].second.conduction_velocities;
          beat < list.size())
        list[beat] = at_probes[k];
  }
  arrays.push_back({"activations", {trackers_->activations().begin(), trackers_->activations().end()}});
  arrays.push_back(fibres());
  writer.write(directory_ / "maps.pvtu", arrays);
  arrays.resize(n_beats > 0 ? 4 : 0);
  results.first_beat = std::move(arrays);
}
} // namespace

std::unique_ptr<Observer> make_maps(const ObserverContext &context) {
  return std::make_unique<Maps>(context);
}

} // namespace bidomain_dg
