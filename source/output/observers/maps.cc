#include "maps.h"

#include "wave_speed.h"

#include <numeric>

namespace bidomain_dg {
namespace {
const std::string threshold_key = "maps/threshold", intervals_key = "maps/intervals", on_key = "maps/on",
                  lingered_key = "maps/lingered";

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
} // namespace

Maps::Maps(const Subject &subject, const Lattice &lattice)
    : subject_(subject), on_(subject.settings.output.maps), corners_(subject.space, 1),
      lattice_(on_ ? lattice : corners_) {}

void Maps::restore(const Origin &origin, Diagnostics &errors) {
  const Case &settings = subject_.settings;
  trackers_.emplace(subject_, lattice_, on_ ? settings.output.mapped_beats : 1);
  if (origin.has(on_key)) {
    const Record &record = origin.record();
    if (record.number(threshold_key) != subject_.levels.threshold)
      origin.reject(settings.place_of("Output/Activation threshold"),
                    "The run so far found its beats with another threshold.", errors);
    else if ((record.number(on_key) != 0) != on_ || record.number(intervals_key) != lattice_.intervals)
      origin.reject(settings.place_of("Output/Maps"),
                    on_ ? "The run so far has no such maps." : "The run so far has maps.", errors);
    else if (trackers_->restore(*origin.checkpoint) && on_)
      origin.reject(settings.place_of("Output/Mapped beats"),
                    "Some of these beats have passed without a map.", errors);
    else {
      if (record.has(lingered_key) && subject_.ranks.is_root())
        trackers_->n_lingered = record.number(lingered_key);
      return;
    }
  }
  trackers_->start(subject_.V(), subject_.stepper.time);
}

void Maps::cells_advanced(const std::vector<std::uint32_t> *cells, double t) {
  if (on_)
    trackers_->cells_advanced(subject_.V(), cells, t);
}

void Maps::step_done() {
  if (!on_)
    trackers_->cells_advanced(subject_.V(), nullptr, subject_.stepper.time);
}

void Maps::save(Record &record, std::vector<ItemArray> &arrays) const {
  record.set_number(on_key, on_ ? 1 : 0);
  record.set_number(threshold_key, subject_.levels.threshold);
  record.set_number(intervals_key, lattice_.intervals);
  record.set_number(lingered_key, subject_.ranks.sum(trackers_->n_lingered));
  trackers_->save(arrays);
}

bool Maps::has_many_weak_beats() const {
  const AlignedVector<float> &activations = trackers_->activations();
  const double n_cells = std::count(subject_.is_tissue.begin(), subject_.is_tissue.end(), 1);
  std::vector<double> sums{trackers_->n_lingered, n_cells * lattice_.n_nodes(),
                           std::accumulate(activations.begin(), activations.end(), 0.0)};
  subject_.ranks.sum(sums);
  return sums[0] > 0.2 * sums[1] && sums[0] > 0.05 * sums[2];
}

double Maps::activated_fraction() const {
  const LocalMesh &mesh = subject_.mesh;
  const Quadrature rule = gauss_rule(mesh.shape, mesh.shape.simplex ? 1 : 2);
  const std::vector<double> shares = lattice_.shares();
  std::vector<double> measures(2);
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    if (!subject_.is_tissue[cell])
      continue;
    const MappedCell geometry(mesh, cell);
    double measure = 0, active = 0, all = 0;
    for (std::size_t q = 0; q < rule.size(); ++q)
      measure += rule.weights[q] * geometry.frame(rule.points[q]).measure;
    for (std::size_t i = 0; i < shares.size(); ++i) {
      active += trackers_->has_been_active(cell * shares.size() + i) ? shares[i] : 0;
      all += shares[i];
    }
    measures[0] += measure * active;
    measures[1] += measure * all;
  }
  subject_.ranks.sum(measures);
  return measures[0] / measures[1];
}

const BeatMap::Beat &Maps::beat_or_empty(std::size_t number, std::optional<BeatMap::Beat> &empty) const {
  return number < trackers_->beats().size() ? trackers_->beats()[number] : empty.emplace(lattice_.size());
}

Arrivals Maps::arrivals() const {
  std::optional<BeatMap::Beat> none;
  const AlignedVector<double> &at_nodes = beat_or_empty(0, none).activation_times;
  Arrivals arrivals{{}, wave_slowness(lattice_, at_nodes), {}};
  for (auto first = at_nodes.begin(); first != at_nodes.end(); first += lattice_.n_nodes())
    arrivals.times.push_back(std::accumulate(first, first + lattice_.n_nodes(), 0.0) / lattice_.n_nodes());
  return arrivals;
}

VtkPointArray Maps::fibres() const {
  const ConductivityField &conductivity = subject_.problem.intracellular;
  VtkPointArray array{"fibre", std::vector<float>(3 * lattice_.size(), not_known), 3};
  subject_.ranks.together([&] {
    for (std::size_t cell = 0; cell < subject_.mesh.n_cells(); ++cell) {
      Point fibre;
      for (std::size_t i = 0; i < lattice_.n_nodes() && subject_.is_tissue[cell]; ++i) {
        // Just inside, since a formula may have no direction on the boundary, as on an axis.
        const Point &node = lattice_.nodes[i];
        if (i == 0 || conductivity.varies_in_cells)
          fibre = conductivity.at(cell, node + 1e-6 * (cell_centre(subject_.mesh.shape) - node)).axes[0];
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

void Maps::finish(const std::filesystem::path &directory, const std::vector<Location> &probes,
                  Summary &summary) {
  summary.activated_fraction = activated_fraction();
  for (auto &[name, probe] : summary.probes)
    probe.conduction_velocities.assign(probe.activation_times.size(), not_known);
  if (!on_)
    return;

  // First, so that the arrays reuse the memory that making the grid needs.
  const VtkWriter &writer = lattice_.writer(subject_.is_tissue);
  const AlignedVector<float> &counts = trackers_->activations();
  const std::size_t most_here = counts.empty() ? 0 : *std::max_element(counts.begin(), counts.end());
  const std::size_t n_beats = subject_.ranks.max(std::min(trackers_->beats().size(), most_here));
  std::vector<VtkPointArray> arrays;
  std::vector<double> speeds;
  for (std::size_t beat = 0; beat < std::max<std::size_t>(n_beats, 1); ++beat) {
    add_beat(beat, arrays, speeds);
    const std::vector<double> at_probes = at_points(subject_.ranks, speeds, probes);
    for (std::size_t k = 0; k < probes.size(); ++k)
      if (std::vector<double> &list = summary.probes[k].second.conduction_velocities; beat < list.size())
        list[beat] = at_probes[k];
  }
  arrays.push_back({"activations", {trackers_->activations().begin(), trackers_->activations().end()}});
  arrays.push_back(fibres());
  writer.write(directory / "maps.pvtu", arrays);
  arrays.resize(n_beats > 0 ? 4 : 0);
  first_beat_ = std::move(arrays);
}

} // namespace bidomain_dg
