#include "cable_diffusion.h"

#include <bidomain_dg/stepping/cable.h>

#include <cassert>

namespace bidomain_dg {
namespace {
constexpr unsigned width = lanes<double>;
/// The error in a front's speed that the automatic step may cause, by the form of the operator.
constexpr double step_error = 3e-3, lifted_step_error = 3.5e-3;
} // namespace

double round_time_step(double x) {
  const double decade = std::pow(10, std::ceil(std::log10(x)) + 1);
  for (const double parts : {10, 12, 16, 20, 25, 32, 40, 50, 64, 80})
    if (decade / parts <= x * (1 + 1e-9))
      return decade / parts;
  return decade / 100;
}

Cable::Cable(const Membrane &membrane, double V, Vector states)
    : membrane_(membrane), rest_(V), states_(std::move(states)) {
  kick_one_cell();
  fine_length_ = std::sqrt(rise_time_);
  // The single cell gives only the order of the front's width, so the first front sets the scale.
  const Front rough = run(fine_length_, 4, rise_time_ / 16);
  if (rough.speed > 0) {
    amplitude_ = rough.peak - rest_;
    rise_time_ = amplitude_ / rough.steepest;
    fine_length_ = 1.2 * rough.speed * rise_time_;
    steepest_V_ = rough.steepest_V;
    threshold_lag_ = rough.crossing_time > 0 ? rough.crossing_time - rough.steepest_time : HUGE_VAL;
    steps_.curvature = rough.curvature;
    steps_.speed = rough.speed;
    steps_.behind_front = 0.5 / std::max(rough.later_rate, 1e-30);
  } else {
    steps_.curvature = amplitude_ / (rise_time_ * rise_time_);
  }
  steps_.step = round_time_step(rise_time_ / 32);
  steps_.stable = rise_time_ / 4;
  if (rough.speed > 0)
    choose_steps();
  // The current is explicit in V, with a prediction that is stable while the step times its slope is below 1.
  const double limit = 0.8 / resting_rate_;
  steps_.step = std::min(steps_.step, round_time_step(limit / 4));
  steps_.stable = std::min(std::max(steps_.stable, steps_.step), limit);
  steps_.longest = std::min(128 * steps_.step, limit);
}

/// Lifts one cell to its activation threshold and beyond, and notes how far and how fast it then goes.
void Cable::kick_one_cell() {
  const unsigned n = membrane_.n_states();
  Vector V(width, rest_), rate(width), J((n + 1) * (n + 1) * width), w = states_;
  membrane_.jacobian(1, V.data(), w.data(), J.data());
  resting_rate_ = std::max(-J[0], 1e-30);
  for (unsigned k = 0; k <= n; ++k)
    stiffest_rate_ = std::max(stiffest_rate_, std::abs(J[k * (n + 2) * width]));

  const double threshold = membrane_.model().activation_threshold();
  const double lift = threshold > rest_ ? threshold - rest_ : std::max(std::abs(rest_), 1e-3);
  double peak = V[0] = rest_ + lift, steepest = 0, fastest = 0, step = 1e-7;
  for (unsigned k = 0; k < 400 && V[0] > rest_ + lift / 2 && V[0] < rest_ + 20 * lift; ++k) {
    std::fill(V.begin(), V.end(), V[0]);
    membrane_.advance(1, V.data(), w.data(), rate.data(), step);
    V[0] += step * rate[0];
    peak = std::max(peak, V[0]);
    steepest = std::max(steepest, rate[0]);
    fastest = std::max(fastest, std::abs(rate[0]));
    if (k % 4 == 3 && 2 * step * fastest < 0.02 * lift && step < 1)
      step *= 2;
  }
  amplitude_ = std::max(peak - rest_, 1.2 * lift);
  rise_time_ = amplitude_ / std::max({steepest, fastest / 4, amplitude_});
}

void Cable::choose_steps() {
  const double base = rise_time_ / 8;
  // At long steps the errors of a weak front can cancel, so a third speed must bear out the square law.
  double step = 2 * base, error = 0;
  std::array<double, 3> speeds{0, run(fine_length_, 4, base).speed, run(fine_length_, 4, base / 2).speed};
  if (speeds[1] == 0 || speeds[2] == 0)
    return;
  for (bool trusted = false; !trusted && step > base / 16;) {
    step /= 2;
    speeds = {speeds[1], speeds[2], run(fine_length_, 4, step / 4).speed};
    speed_ = speeds[1] + (speeds[1] - speeds[0]) / 3;
    error = std::abs(speeds[0] / speed_ - 1);
    const double from_finer = 16. / 3 * std::abs(speeds[2] - speeds[1]) / speed_;
    trusted = from_finer < std::max(2 * error, step_error) && (from_finer > error / 2 || error < step_error);
  }
  if (!propagates())
    return;
  steps_.step = round_time_step(step * std::clamp(std::sqrt(step_error / error), 0.1, 0.8));
  for (steps_.stable = base; steps_.stable < 2 * rise_time_; steps_.stable *= 2)
    if (std::abs(run(fine_length_, 4, 2 * steps_.stable).speed / speed_ - 1) > 0.15)
      break;
}

StepSizes Cable::lifted_steps() const {
  StepSizes sizes = steps_;
  if (!lifted_step_ && propagates()) {
    const double excess = std::abs(error_of_step(sizes.step, true)) / lifted_step_error;
    lifted_step_ = round_time_step(sizes.step / std::sqrt(std::clamp(excess, 1.0, 16.0)));
  }
  sizes.step = lifted_step_.value_or(sizes.step);
  return sizes;
}

double Cable::error_of_step(double step, bool lifted) const {
  assert(propagates());
  if (step < steps_.step / 4) // costly to run, and the square law holds
    return error_of_step(steps_.step, lifted) * std::pow(step / steps_.step, 2);
  return run(fine_length_, 4, step, lifted).speed / speed_ - 1;
}

double Cable::lead(double step, double aim) const {
  assert(propagates());
  if (step < steps_.step / 4)
    return lead(steps_.step, aim * std::pow(steps_.step / step, 2)) * std::pow(step / steps_.step, 2);
  const double trial = step / 16, without = run(fine_length_, 4, step, true).speed,
               gain = run(fine_length_, 4, step, true, trial).speed - without;
  return gain > 0 ? std::clamp(trial * ((1 + aim) * speed_ - without) / gain, -step / 4, step / 4) : 0;
}

double Cable::error_of_linear_elements(double length) const {
  return run(length, 0, steps_.step).speed / run(fine_length_, 4, steps_.step).speed - 1;
}

Cable::Front Cable::run(double cell_length, unsigned degree, double step, bool lifted, double lead) const {
  const Element line({1, false}, degree); // its coefficients are values at the Gauss points

  // A raised end starts the front, and its speed is taken between two cells well away from both ends.
  const std::size_t unit = std::max(1.0, std::ceil(2 * fine_length_ / cell_length - 1e-9));
  const std::size_t n_cells = 14 * unit, n = line.n_dofs, n_packs = (n_cells * n + width - 1) / width;
  const std::array<std::size_t, 2> marks{7 * unit, 11 * unit};
  Vector V(n_cells * n, rest_), R(V.size()), forcing(V.size()), V_points(n_packs * width, rest_),
      rates(V_points), w;
  std::fill_n(V.begin(), 2 * unit * n, rest_ + 0.9 * amplitude_);
  for (std::size_t pack = 0; pack < n_packs; ++pack)
    w.insert(w.end(), states_.begin(), states_.end());

  const CableDiffusion diffusion(degree, cell_length);
  const double radius = step * diffusion.largest_eigenvalue;
  const std::vector<Stage> stages =
      lifted ? damping_stages(radius, std::min(0.8, step * resting_rate_)) : stabilised_stages(radius, true);
  const double level = rest_ + amplitude_ / 2,
               patience = 100 * rise_time_ * std::max(2.0, cell_length / fine_length_);
  const double threshold = membrane_.model().activation_threshold();
  Front front{0, rest_, 0, 0};
  double steepest_here = 0;
  std::vector<double> arrivals;
  for (unsigned k = 0; arrivals.size() < 2 && k * step < patience && k < 20000; ++k) {
    Vector before = V;
    combine(before, step / 2 + lead, R);
    std::copy(before.begin(), before.end(), V_points.begin());
    membrane_.advance(n_packs, V_points.data(), w.data(), rates.data(), step);
    std::copy_n(rates.begin(), forcing.size(), forcing.begin());
    before = V;
    if (lifted)
      diffusion.damped_step(stages, step, forcing, R, V);
    else
      diffusion.step(stages, step, forcing, V);
    for (std::size_t i = 0; i < V.size(); ++i) {
      const double rate = (V[i] - before[i]) / step;
      if (i / n == marks[0]) {
        front.peak = std::max(front.peak, V[i]);
        front.steepest = std::max(front.steepest, rate);
        front.curvature = std::max(front.curvature, std::abs(rate - R[i]) / step);
      }
      if (i == marks[0] * n + n / 2) {
        if (rate > steepest_here) {
          steepest_here = rate;
          front.steepest_V = (before[i] + V[i]) / 2;
          front.steepest_time = (k + 0.5) * step;
        }
        if (front.crossing_time == 0 && V[i] >= threshold)
          front.crossing_time = (k + 0.5) * step;
      }
      R[i] = rate;
    }
    const auto mean = [&](const Vector &values) {
      return local_dot(line.mass.data(), &values[marks[arrivals.size()] * n], n);
    };
    if (!(std::abs(mean(V) - rest_) < 10 * amplitude_))
      return {};
    if (mean(V) >= level)
      arrivals.push_back((k + (level - mean(before)) / (mean(V) - mean(before))) * step);
  }
  if (arrivals.size() == 2 && arrivals[1] > arrivals[0])
    front.speed = (marks[1] - marks[0]) * cell_length / (arrivals[1] - arrivals[0]);
  const std::size_t n_variables = membrane_.n_states() + 1, point = marks[0] * n, pack = point / width;
  Vector J(n_variables * n_variables * width);
  membrane_.jacobian(1, &V_points[pack * width], &w[pack * states_.size()], J.data());
  front.later_rate = -J[point % width];
  return front;
}

} // namespace bidomain_dg
