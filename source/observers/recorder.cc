#include <bidomain_dg/observers/recorder.h>

#include <cassert>

namespace bidomain_dg {

Recorder::Recorder(const Case &settings, const SolutionView &solution, const std::vector<double> &thicknesses,
                   std::vector<std::string> &warnings)
    : grid_(solution, solution.space.element.degree) {
  assert(thicknesses.size() == solution.mesh.n_cells() && "one thickness a cell");
  const Stopwatch::Lap lap(time);
  Diagnostics errors;
  for (ObserverFactory *make : observer_factories())
    if (std::unique_ptr<Observer> observer = make({settings, solution, grid_, thicknesses, errors, warnings}))
      observers_.push_back(std::move(observer));
  errors.throw_if_any();
}

void Recorder::start(const std::filesystem::path &directory, const Origin &origin) {
  assert((origin.checkpoint || !origin.same_run) && "a run continues from a checkpoint");
  const Stopwatch::Lap lap(time);
  Diagnostics errors;
  for (const auto &observer : observers_)
    observer->restore(origin, errors);
  errors.throw_if_any();
  for (const auto &observer : observers_)
    observer->start(directory);
}

double Recorder::next_time() const {
  double next = HUGE_VAL;
  for (const auto &observer : observers_)
    next = std::min(next, observer->next_time());
  return next;
}

void Recorder::cells_advanced(const std::vector<std::uint32_t> *cells, double t) {
  const Stopwatch::Lap lap(time);
  for (const auto &observer : observers_)
    observer->cells_advanced(cells, t);
}

void Recorder::step_done() {
  const Stopwatch::Lap lap(time);
  for (const auto &observer : observers_)
    observer->step_done();
}

void Recorder::grid_changed() {
  const Stopwatch::Lap lap(time);
  for (const auto &observer : observers_)
    observer->grid_changed();
}

void Recorder::save(Record &record, std::vector<ItemArray> &arrays) const {
  for (const auto &observer : observers_)
    observer->save(record, arrays);
}

Results Recorder::finish(Summary summary) {
  const Stopwatch::Lap lap(time);
  Results results;
  results.summary = std::move(summary);
  for (const auto &observer : observers_)
    observer->finish(results);
  return results;
}

} // namespace bidomain_dg
