#include "link_currents.h"

#include <bidomain_dg/stepping/stepper.h>

#include <cassert>
#include <sstream>

namespace bidomain_dg {
namespace {
/// Times closer than this many steps count as one.
constexpr double same_time = 1e-6;
} // namespace

Stepper::Stepper(InitialValueProblem &start)
    : settings(start.settings), V(std::move(start.V)),
      solver(start.problem.comm(), settings.solver.maximum_iterations), problem_(start.problem),
      sizes_(start.sizes),
      links_(problem_.space.mesh.links.empty() ? nullptr : std::make_shared<LinkCurrents>(problem_)) {
  assert(V.size() == problem_.space.size() && "V has a value for each coefficient");
  assert(sizes_.step > 0 && "the steps have been chosen");
}

double Stepper::wanted_length(double) const {
  const double position = time / sizes_.step, next = std::floor(position + same_time) + 1;
  return next - position > 1 - same_time ? sizes_.step : next * sizes_.step - time;
}

double Stepper::next_jump(double t) const {
  double next = problem_.forcing.next_jump(t);
  for (const Timing &timing : violent_stimuli_)
    next = std::min(next, timing.next_switch(t));
  return next;
}

// Under local stepping a transmembrane stimulus concerns only the cells that it touches. But it bends phi_e,
// which is straight within a step.
double Stepper::time_until(double limit) const {
  const Forcing &forcing = problem_.forcing;
  const bool passes_stimuli = problem_.local_stepping && !problem_.is_bidomain();
  return std::min(limit, passes_stimuli ? next_jump(shortly_after()) : forcing.next_switch(shortly_after())) -
         time;
}

bool Stepper::must_start_afresh() const {
  const Forcing &forcing = problem_.forcing;
  const double before = time - same_time * sizes_.step;
  return !has_history() ||
         (problem_.local_stepping ? next_jump(before) : forcing.next_switch(before)) <= shortly_after();
}

double Stepper::end_of_step(double limit) const {
  const double time_left = time_until(limit);
  return time + std::min(time_left, wanted_length(time_left));
}

void Stepper::step(double limit) {
  const double time_left = time_until(limit), wanted = wanted_length(time_left);
  const double length = time_left < wanted - same_time * sizes_.step ? time_left : wanted;
  // Times are rounded to a fine lattice, so that round-off neither grows nor depends on the limit.
  const double tick = sizes_.step / 1024, ticks = (time + length) / tick;
  end_time_ =
      std::abs(ticks - std::round(ticks)) < 1024 * same_time ? std::round(ticks) * tick : time + length;
  if (links_)
    links_->exchange(V, length);
  advance(length);
  time = end_time_;
  ++steps;
  require_bounded(V, 1e3 * problem_.amplitude, time);
}

StepperMemory Stepper::memory() {
  return {{{"V", &V}}, {}, {{"time", &time}, {"steps", &steps}, {"forgotten at", &forgotten_at_}}};
}

void Stepper::require_bounded(const Vector &values, double bound, double t) const {
  std::size_t n_bad = 0;
  const double *data = values.data();
  const std::size_t n = values.size();
#pragma omp simd reduction(+ : n_bad)
  for (std::size_t i = 0; i < n; ++i)
    n_bad += std::abs(data[i]) <= bound ? 0 : 1;
  problem_.comm().together([&] {
    if (n_bad == 0)
      return;
    const auto size = [](double value) { return std::isnan(value) ? HUGE_VAL : std::abs(value); };
    const std::size_t worst =
        std::max_element(data, data + n, [&](double a, double b) { return size(a) < size(b); }) - data;
    const Space &space = problem_.space;
    std::size_t block = 0;
    while (space.offset(block + 1) <= worst)
      ++block;
    const Point x = 1e3 * space.position(block, worst - space.offset(block));
    std::ostringstream message;
    message.precision(4);
    message
        << "the solution blew up at t = " << 1e3 * t << " ms, near (" << x[0] << ", " << x[1] << ", " << x[2]
        << ") mm. Check the amplitudes and the cell model's parameters, take a smaller Time/Step, or leave "
           "Time/Scheme, Time/Step and Discretization/Penalty at auto.";
    throw numerical_error(message.str());
  });
}

} // namespace bidomain_dg
