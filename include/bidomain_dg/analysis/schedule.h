#pragma once

#include <cmath>
#include <cstdint>

namespace bidomain_dg {

/// Output times: the multiples of an interval, from time 0 on. An interval of 0 has none.
struct Schedule {
  /// Times closer than this many intervals count as one.
  static constexpr double same_time = 1e-5;

  double interval = 0;

  double at(std::uint64_t number) const {
    if (interval == 0)
      return HUGE_VAL;
    // Dividing gives 0.0003 where multiplying gives 0.00030000000000000003.
    const double rate = std::round(1 / interval);
    return std::abs(rate * interval - 1) < 1e-15 ? number / rate : number * interval;
  }
  /// How many have come by time t, which is the number of the next.
  std::uint64_t count_by(double t) const {
    return interval == 0 ? 0 : std::floor(t / interval + same_time) + 1;
  }
  bool has_one_between(double after, double until) const { return count_by(until) > count_by(after); }
  bool has_one_at(double t) const { return has_one_between(t - 2 * same_time * interval, t); }
};

} // namespace bidomain_dg
