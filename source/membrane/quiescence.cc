// Where a cell rests and how high it beats, which the definition of APD90 needs.
#include "bidomain_dg/membrane/single_cell.h"

#include "bidomain_dg/base/error.h"

namespace bidomain_dg {
namespace {
/// Long enough for a beat to end and for a pacemaker to fire.
constexpr double waiting_time = 2;
/// V counts as still once it has less than this part of a beat's height left to go.
constexpr double stillness = 1.5e-3;

/// Leaves the cell alone for the waiting time, or until `done`. False if it blows up, or is so stiff that
/// this would take long.
bool leave_alone(SingleCell &cell, const std::function<bool()> &done, double &highest_V) {
  constexpr unsigned most_steps = 100000;
  unsigned steps = 0;
  try {
    while (cell.time() < waiting_time && steps < most_steps && !done())
      cell.pace({}, cell.time() + 5e-3, {}, [&](const SingleCell &) {
        ++steps;
        highest_V = std::max(highest_V, cell.V());
      });
  } catch (const Error &) { // the run itself will tell
    return false;
  }
  return steps < most_steps;
}

/// d(rate)/dV at fixed states.
double membrane_slope(const Membrane &membrane, const CellState &state) {
  const std::size_t n = state.states.size(), width = lanes<double>;
  AlignedVector<double> V(width, state.V), states, jacobian((n + 1) * (n + 1) * width);
  for (const double value : state.states)
    states.insert(states.end(), width, value);
  membrane.jacobian(1, V.data(), states.data(), jacobian.data());
  return jacobian[0];
}
} // namespace

void Quiescence::calibrate(BeatLevels &levels) const {
  levels.still_rate = stillness * (peak - V) / time_constant;
  // The margin covers an ordinary pacing pulse, and a peak that grows from beat to beat.
  levels.cell_peak = std::max(peak + (peak - V) / 4, levels.threshold);
}

std::optional<Quiescence> SingleCell::quiescence() const {
  if (!*quiescence_)
    quiescence_->emplace(find_quiescence());
  return **quiescence_;
}

std::optional<Quiescence> SingleCell::find_quiescence() const {
  SingleCell cell = *this;
  const auto restart = [&](const CellState &state) {
    cell.start_from(state);
    cell.quiescence_->emplace(); // or else it would ask for its own
  };
  restart(start_);
  constexpr double first_beat = 0.05; // may come from the starting state
  const auto fires = [&] {
    return !cell.beats().empty() && cell.beats().back().activation_time > first_beat;
  };
  const double threshold = model().activation_threshold();
  if (double unused = 0; !leave_alone(cell, fires, unused) || fires() || cell.V() >= threshold)
    return {};
  const CellState rested = cell.state();
  const double drift = std::abs(cell.rate_);

  Quiescence found{rested.V, -1 / membrane_slope(*membrane_, rested), threshold};
  restart({threshold, rested.states});
  const auto is_over = [&] { return cell.V() < (rested.V + threshold) / 2; };
  if (!leave_alone(cell, is_over, found.peak) ||
      !(found.time_constant > 0 && drift * found.time_constant < stillness * (found.peak - found.V)))
    return {};
  return found;
}

} // namespace bidomain_dg
