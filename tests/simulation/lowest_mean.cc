// An example of an observer: the lowest mean of V, in volts, that any cell has had, as a figure in
// summary.json.
#include <bidomain_dg/observers/observer.h>

namespace bidomain_dg {
namespace {
class LowestMean final : public Observer {
public:
  explicit LowestMean(const SolutionView &solution) : solution_(solution) {}

  void restore(const Origin &origin, Diagnostics &) override {
    if (origin.has(name))
      lowest_ = origin.record().number(name);
  }
  void step_done() override {
    const CellField V = solution_.V();
    const Element &element = solution_.space.element;
    std::vector<double> coefficients(element.n_dofs);
    for (std::size_t cell = 0; cell < solution_.mesh.n_cells(); ++cell) {
      if (!solution_.is_tissue[cell]) // V means nothing in a bath or scar
        continue;
      V(cell, coefficients.data());
      lowest_ = std::min(lowest_, local_dot(element.mean.data(), coefficients.data(), element.n_dofs));
    }
    lowest_ = solution_.ranks.min(lowest_);
  }
  void save(Record &record, std::vector<ItemArray> &) const override { record.set_number(name, lowest_); }
  void finish(Results &results) override { results.summary.statistics.emplace_back(name, lowest_); }

private:
  static constexpr const char *name = "lowest_mean";
  const SolutionView &solution_;
  double lowest_ = HUGE_VAL;
};
} // namespace

std::unique_ptr<Observer> make_lowest_mean(const ObserverContext &context) {
  return std::make_unique<LowestMean>(context.solution);
}

} // namespace bidomain_dg
