#pragma once

#include <algorithm>
#include <array>
#include <limits>

namespace bidomain_dg {

/// What all the trackers of one tissue share.
struct BeatLevels {
  /// The resting level follows V down no faster than from threshold to rest in this time, so that an
  /// undershoot ahead of a front hardly moves it.
  static constexpr double dip_time = 0.1;

  double threshold;
  /// The cell model's resting V.
  double rest;
  /// While a front crosses a coarse cell, V at a point can swing through the whole height of a beat. So for
  /// this long after its activation a beat neither ends nor lets another start.
  double ringing_time = 0;
  /// The highest V of a resolved front.
  double front_peak = std::numeric_limits<double>::infinity();

  double height() const { return std::max(threshold - rest, 0.); }
  /// A beat can follow another once V has fallen below this.
  double rearming() const { return threshold - height() / 2; }
  /// The most that counts as a peak while V rings, in a cell with this mean. A stimulus or a collision lifts
  /// the whole cell above a front's peak, but an overshoot of the polynomial does not.
  double highest_peak(double mean_V) const { return std::max(front_peak, mean_V + (front_peak - rest) / 20); }
};

/// The rule that finds beats in samples of V, without their times. `Values` is a `Number` or a SIMD pack of
/// them, so it has no branches.
template <typename Number, typename Values = Number>
struct BeatPhase {
  using Mask = decltype(Values() < Values());
  struct Events {
    Mask activated, repolarised;
    Values level; ///< that V crossed, where it did
  };

  Values V;
  Values lowest;       ///< before the beat under way, or since the last one
  Values peak;         ///< of the latest beat, or the first V
  Values armed;        ///< 1 or 0
  Values repolarising; ///< 0, or in a beat 1 plus the ringing time that is left

  static BeatPhase starting_at(Values V, const BeatLevels &levels) {
    return {V, V < all(levels.rearming()) ? V : all(levels.rest), V,
            V < all(levels.threshold) ? all(1) : all(0), all(0)};
  }

  Events advance(Values next, double elapsed, const BeatLevels &levels, double cell_mean) {
    const Mask activated = armed > 0 && next >= all(levels.threshold), in_beat = repolarising > 0;
    const Values left = repolarising - all(elapsed);
    const Mask rings = left > 1;
    const Values highest = all(levels.highest_peak(cell_mean));
    const Values believed = (activated || rings) && next > highest ? highest : next;
    peak = activated || (in_beat && believed > peak) ? believed : peak;
    const Values level = repolarisation_level();
    const Mask repolarised = in_beat && !activated && !rings && next <= level;

    const Values floor = lowest - all(levels.height() * elapsed / BeatLevels::dip_time);
    const Values followed = next > lowest ? lowest : next > floor ? next : floor;
    lowest = repolarised ? next : in_beat || activated ? lowest : followed;
    armed = activated ? all(0) : !rings && next < all(levels.rearming()) ? all(1) : armed;
    repolarising = activated                 ? all(1 + levels.ringing_time)
                   : rings                   ? left
                   : in_beat && !repolarised ? all(1)
                                             : all(0);
    V = next;
    return {activated, repolarised, activated ? all(levels.threshold) : level};
  }

  /// How far V can rise, and fall, before a beat starts or ends, can follow, or has a higher peak by `slack`.
  Values room_above(const BeatLevels &levels, double slack) const {
    return armed > 0 ? all(levels.threshold) - V : repolarising > 0 ? peak + all(slack) - V : far();
  }
  Values room_below(const BeatLevels &levels) const {
    const Values to_end = repolarising > 0 ? V - repolarisation_level() : far();
    const Values to_rearm = armed > 0 ? far() : V - all(levels.rearming());
    return to_end < to_rearm ? to_end : to_rearm;
  }

private:
  static Values all(double value) { return static_cast<Number>(value) - Values(); }
  static Values far() { return all(std::numeric_limits<float>::max()); }
  Values repolarisation_level() const { return lowest + all(0.1) * (peak - lowest); }
};

/// When the line between two samples passes the level; the first one's time, if it had passed by then.
inline double crossing_time(double t0, double V0, double t1, double V1, double level) {
  return V0 == V1 || (level - V0) * (level - V1) > 0 ? t0 : t0 + (t1 - t0) * (level - V0) / (V1 - V0);
}

enum class BeatEvent { none, activated, repolarised };

/// Measures the latest beat at one point from samples of V. Trivially copyable. What is not yet known is NaN.
class BeatTracker {
public:
  /// Times must increase. To keep an earlier beat's figures, copy them when an event is returned.
  BeatEvent sample(double t, double V, const BeatLevels &levels) { return sample(t, V, levels, V); }
  /// At a point of a cell in which V has this mean.
  BeatEvent sample(double t, double V, const BeatLevels &levels, double cell_mean) {
    const double t0 = time_, V0 = phase_.V;
    time_ = t;
    if (t0 == never) {
      phase_ = BeatPhase<double>::starting_at(V, levels);
      return BeatEvent::none;
    }
    const auto events = phase_.advance(V, t - t0, levels, cell_mean);
    if (events.activated) {
      ++activations_;
      activation_time_ = crossing_time(t0, V0, t, V, events.level);
      apd90_ = unknown;
      rest_ = phase_.lowest;
      return BeatEvent::activated;
    }
    if (!events.repolarised)
      return BeatEvent::none;
    apd90_ = crossing_time(t0, V0, t, V, events.level) - activation_time_;
    return BeatEvent::repolarised;
  }

  unsigned activations() const { return static_cast<unsigned>(activations_); }
  /// The upward crossing of the threshold, interpolated in time.
  double activation_time() const { return activation_time_; }
  /// From activation to the fall through rest + 0.1 (peak - rest).
  double apd90() const { return apd90_; }
  double repolarisation_time() const { return activation_time_ + apd90_; }
  /// The lowest V before the beat, brief dips apart.
  double rest() const { return rest_; }
  double peak() const { return activations_ > 0 ? phase_.peak : unknown; }

  /// All that it knows, in the order of a checkpoint.
  std::array<double *, 10> memory() {
    return {
        &time_,        &phase_.V,         &phase_.lowest, &phase_.peak, &phase_.armed, &phase_.repolarising,
        &activations_, &activation_time_, &apd90_,        &rest_};
  }

private:
  static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
  static constexpr double never = -std::numeric_limits<double>::infinity();

  BeatPhase<double> phase_{};
  double time_ = never, activations_ = 0, activation_time_ = unknown, apd90_ = unknown, rest_ = unknown;
};

} // namespace bidomain_dg
