// The fields for ParaView.
#include <bidomain_dg/analysis/lattice.h>
#include <bidomain_dg/analysis/schedule.h>
#include <bidomain_dg/analysis/solution_view.h>
#include <bidomain_dg/io/field_series.h>
#include <bidomain_dg/observers/observer.h>
#include <bidomain_dg/output/summary.h>

namespace bidomain_dg {
namespace {
/// A grid that follows the wave makes a whole heart affordable, and its snapshots must not then fill the
/// disk.
unsigned choose_subdivisions(const Case &settings, const SolutionView &solution) {
  constexpr double most_bytes = 2e9;
  const CellShape shape = solution.mesh.shape;
  const double n_fields = (solution.is_bidomain() ? 3 : 1) + settings.output.variables.size(),
               n_snapshots = 1 + settings.time.end / settings.output.field_interval;
  const auto bytes = [&](unsigned n) {
    const double per_cell = 4 * (3 + n_fields) * lattice_points(shape, n).size() +
                            (4 * shape.n_vertices() + 13) * std::pow(n, shape.dim);
    return n_snapshots * solution.mesh.n_global_cells * per_cell;
  };
  unsigned n = solution.space.element.degree;
  while (!solution.grid().is_fixed() && settings.output.field_interval > 0 && n > 1 && bytes(n) > most_bytes)
    --n;
  return settings.output.field_subdivisions.value_or(n);
}

class Snapshots final : public Observer {
public:
  explicit Snapshots(const ObserverContext &context);

  void restore(const Origin &origin, Diagnostics &errors) override;
  void start(const std::filesystem::path &directory) override;
  double next_time() const override { return schedule_.at(next_); }
  void step_done() override;
  void save(Record &record, std::vector<ItemArray> &) const override {
    record.set_numbers("fields/times", regular_times_);
  }
  void finish(Results &results) override;

private:
  void take(bool with_phi_e);

  const Case &settings_;
  const SolutionView &solution_;
  const OutputGrid own_grid_, &grid_; ///< the latter is shared with the maps if it can be
  Schedule schedule_;
  std::uint64_t next_ = 0;
  std::optional<FieldSeries> series_;
  /// Without the one at the end, which a continued run replaces.
  std::vector<double> regular_times_;
};

Snapshots::Snapshots(const ObserverContext &context)
    : settings_(context.settings), solution_(context.solution),
      own_grid_(solution_, choose_subdivisions(settings_, solution_)),
      grid_(own_grid_.lattice.intervals == context.grid.lattice.intervals ? context.grid : own_grid_),
      schedule_{settings_.output.field_interval} {}

void Snapshots::restore(const Origin &origin, Diagnostics &) {
  if (origin.same_run && origin.has("fields/times"))
    regular_times_ = origin.record().numbers("fields/times");
}

void Snapshots::start(const std::filesystem::path &directory) {
  series_.emplace(solution_.ranks, directory, regular_times_);
  if (!regular_times_.empty())
    next_ = schedule_.count_by(solution_.time());
  step_done();
}

void Snapshots::step_done() {
  const std::uint64_t due = schedule_.count_by(solution_.time());
  if (due <= next_)
    return;
  next_ = due;
  take(true);
  regular_times_.push_back(solution_.time());
}

void Snapshots::finish(Results &results) {
  const std::vector<double> &times = series_->times();
  if (schedule_.interval > 0 && (times.empty() || times.back() < solution_.time()))
    take(!results.failed());
}

void Snapshots::take(bool with_phi_e) {
  std::vector<VtkPointArray> arrays{
      {"V", grid_.lattice.sample_where(solution_.V_on_grid(), solution_.is_tissue)}};
  if (solution_.is_bidomain()) {
    std::vector<float> phi_e(grid_.lattice.size(), not_known), phi_i = arrays[0].values;
    if (with_phi_e)
      phi_e = grid_.lattice.sample_where(solution_.phi_e_on_grid(true),
                                         std::vector<char>(solution_.mesh.n_cells(), 1));
    for (std::size_t i = 0; i < phi_i.size(); ++i)
      phi_i[i] += phi_e[i];
    arrays.push_back({"phi_e", std::move(phi_e)});
    arrays.push_back({"phi_i", std::move(phi_i)});
  }
  for (const GivenName &variable : settings_.output.variables)
    arrays.push_back({variable.name, grid_.lattice.sample_where(solution_.variable_on_grid(variable.name),
                                                                solution_.is_tissue)});
  series_->append(solution_.time(), grid_.writer(), arrays);
}
} // namespace

std::unique_ptr<Observer> make_snapshots(const ObserverContext &context) {
  return std::make_unique<Snapshots>(context);
}

} // namespace bidomain_dg
