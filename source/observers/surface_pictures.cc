// The report's pictures of the tissue's surface. Those of V are taken at the ends of the steps that pass a
// sixth of the run, so they change no step. Pictures are on the root only.
#include <bidomain_dg/analysis/lattice.h>
#include <bidomain_dg/analysis/schedule.h>
#include <bidomain_dg/analysis/solution_view.h>
#include <bidomain_dg/fem/integration.h>
#include <bidomain_dg/observers/observer.h>
#include <bidomain_dg/report/report.h>
#include <bidomain_dg/report/surface_view.h>

namespace bidomain_dg {
namespace {
constexpr int n_snapshots = 6;
const std::string times_key = "report/times";

std::string picture_key(std::size_t number) {
  return "report/picture " + std::to_string(number);
}

class SurfacePictures final : public Observer {
public:
  explicit SurfacePictures(const ObserverContext &context);

  void restore(const Origin &origin, Diagnostics &errors) override;
  void step_done() override;
  void save(Record &record, std::vector<ItemArray> &arrays) const override;
  void finish(Results &results) override;

private:
  SurfaceView make_view();
  Snapshot snapshot() const;
  /// From a value at each node of the lattice.
  Picture draw(const std::vector<float> &values) const;

  const Case &settings_;
  const SolutionView &solution_;
  const Lattice &lattice_;
  std::vector<std::uint32_t> cells_; ///< those at the surface, whose nodes are the view's vertices
  std::optional<SurfaceView> view_;
  Schedule schedule_;
  std::uint64_t next_ = 0;
  std::vector<Snapshot> snapshots_;
};

SurfacePictures::SurfacePictures(const ObserverContext &context)
    : settings_(context.settings), solution_(context.solution),
      lattice_(context.grid.lattice), schedule_{settings_.time.end / n_snapshots} {}

void SurfacePictures::restore(const Origin &origin, Diagnostics &) {
  view_.emplace(make_view());
  next_ = schedule_.count_by(solution_.time());
  if (!origin.same_run || !origin.has(times_key))
    return;
  // If the run has been made longer, one picture stays of each sixth.
  const std::vector<double> &times = origin.record().numbers(times_key);
  for (std::size_t k = 0; k < times.size(); ++k)
    if (schedule_.has_one_between(k == 0 ? 0 : times[k - 1], times[k]))
      snapshots_.push_back({times[k], Picture::from_bytes(origin.record().text(picture_key(k)))});
}

SurfaceView SurfacePictures::make_view() {
  const LocalMesh &mesh = solution_.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  std::vector<std::uint32_t> sides;
  if (mesh.shape.dim == 3)
    sides = border_sides(mesh, solution_.is_tissue);
  else
    for (std::uint32_t cell = 0; cell < mesh.n_cells(); ++cell)
      if (solution_.is_tissue[cell])
        sides.push_back(cell * n_faces);

  std::vector<std::vector<std::uint32_t>> corners(n_faces);
  for (unsigned face = 0; face < n_faces; ++face)
    corners[face] = lattice_.triangles(face);
  std::vector<Point> vertices;
  std::vector<SurfaceView::Triangle> triangles;
  vertices.reserve(sides.size() * lattice_.n_nodes());
  triangles.reserve(sides.size() * corners[0].size() / 3);
  for (const std::uint32_t side : sides) {
    if (cells_.empty() || cells_.back() != side / n_faces) {
      vertices.resize(vertices.size() + lattice_.n_nodes());
      lattice_.get_positions(cells_.emplace_back(side / n_faces), &*(vertices.end() - lattice_.n_nodes()));
    }
    const std::uint32_t first = vertices.size() - lattice_.n_nodes();
    const std::vector<std::uint32_t> &nodes = corners[side % n_faces];
    for (std::size_t k = 0; k < nodes.size(); k += 3)
      triangles.push_back({first + nodes[k], first + nodes[k + 1], first + nodes[k + 2]});
  }
  return {solution_.ranks, vertices, triangles};
}

Snapshot SurfacePictures::snapshot() const {
  return {solution_.time(), view_->render(lattice_.sample(solution_.V_on_grid(), cells_))};
}

void SurfacePictures::step_done() {
  if (const std::uint64_t due = schedule_.count_by(solution_.time()); due > next_) {
    next_ = due;
    snapshots_.push_back(snapshot());
  }
}

void SurfacePictures::save(Record &record, std::vector<ItemArray> &) const {
  std::vector<double> times;
  for (const Snapshot &snapshot : snapshots_) {
    record.set_text(picture_key(times.size()), snapshot.picture.to_bytes());
    times.push_back(snapshot.time);
  }
  record.set_numbers(times_key, std::move(times));
}

void SurfacePictures::finish(Results &results) {
  ReportData &report = results.report;
  report.snapshots = snapshots_;
  if (!results.failed() && (snapshots_.empty() || snapshots_.back().time < solution_.time()))
    report.snapshots.push_back(snapshot());
  report.snapshot_unit = potential_unit(solution_);

  const auto is_known = [](float value) { return !std::isnan(value); };
  const auto add_map = [&](const std::string &array, const std::string &title, bool isochrones) {
    for (const VtkPointArray &map : results.first_beat)
      if (map.name == array &&
          solution_.ranks.any(std::any_of(map.values.begin(), map.values.end(), is_known)))
        report.maps.push_back({title, {"ms", 1e3}, draw(map.values), isochrones});
  };
  add_map("activation_time", "activation time", true);
  add_map("repolarisation_time", "repolarisation time", true);
  add_map("apd90", "APD90", false);
}

Picture SurfacePictures::draw(const std::vector<float> &values) const {
  std::vector<float> at_vertices;
  for (const std::size_t cell : cells_)
    at_vertices.insert(at_vertices.end(), values.begin() + cell * lattice_.n_nodes(),
                       values.begin() + (cell + 1) * lattice_.n_nodes());
  return view_->render(at_vertices);
}
} // namespace

std::unique_ptr<Observer> make_surface_pictures(const ObserverContext &context) {
  return context.settings.output.report ? std::make_unique<SurfacePictures>(context) : nullptr;
}

} // namespace bidomain_dg
