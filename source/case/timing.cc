#include <bidomain_dg/case/timing.h>

#include <algorithm>
#include <cassert>
#include <cmath>

namespace bidomain_dg {
namespace {

/// Pulses that abut are one long pulse, so that round-off opens no gaps between them.
bool is_one_pulse(const Timing &timing) {
  return timing.count == 1 || timing.duration >= timing.period;
}

double start_of(const Timing &timing, double k) {
  return timing.start + k * timing.period;
}

double length_of_pulse(const Timing &timing) {
  return is_one_pulse(timing) ? timing.count * timing.duration : timing.duration;
}

double last_pulse(const Timing &timing) {
  return is_one_pulse(timing) ? 0 : timing.count - 1;
}

double end_of(const Timing &timing, double k) {
  return start_of(timing, k) + length_of_pulse(timing);
}

/// The last pulse to have started by t, or -1.
double latest_pulse(const Timing &timing, double t) {
  if (t < timing.start)
    return -1;
  if (is_one_pulse(timing))
    return 0;
  assert(timing.period > 0 && "separate pulses have a period");
  // The quotient may round to either side of a start.
  double k = std::floor((t - timing.start) / timing.period);
  if (start_of(timing, k) > t)
    --k;
  else if (start_of(timing, k + 1) <= t)
    ++k;
  return std::min(k, last_pulse(timing));
}

} // namespace

bool Timing::is_on(double t) const {
  const double k = latest_pulse(*this, t);
  return k >= 0 && t < end_of(*this, k);
}

double Timing::next_switch(double t) const {
  const double k = latest_pulse(*this, t);
  if (is_on(t))
    return end_of(*this, k);
  return k < last_pulse(*this) ? start_of(*this, k + 1) : endless;
}

double Timing::mean(double t0, double t1) const {
  assert(t0 <= t1 && "the interval runs forward in time");
  if (next_switch(t0) >= t1)
    return is_on(t0) ? 1 : 0;
  const auto overlap = [&](double k) {
    return std::max(0.0, std::min(t1, end_of(*this, k)) - std::max(t0, start_of(*this, k)));
  };
  const double first = std::max(0.0, latest_pulse(*this, t0)), last = latest_pulse(*this, t1);
  const double later = last > first ? (last - first - 1) * duration + overlap(last) : 0;
  return (overlap(first) + later) / (t1 - t0);
}

} // namespace bidomain_dg
