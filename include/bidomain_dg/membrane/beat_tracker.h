// Detects action potentials in samples of V, and measures their activation times and durations (APD90).
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <limits>

namespace bidomain_dg {

/// The voltages and times that define a beat in one tissue. "Ringing" is the oscillation of the DG solution
/// about a front that the cells do not resolve.
struct BeatLevels {
  /// The resting level follows V no faster than from threshold to rest in this time, so that ringing ahead of
  /// a front hardly moves it.
  static constexpr double dip_time = 0.1;

  double threshold;
  /// The cell model's resting V.
  double rest;
  /// While a front crosses a coarse cell, V at a point can swing through the whole height of a beat. So for
  /// this long after its activation a beat neither ends nor lets another start.
  double ringing_time = 0;
  /// The highest V of a resolved front.
  double front_peak = std::numeric_limits<double>::infinity();
  /// The most that ever counts as a peak. Only a stimulus takes V higher.
  double cell_peak = std::numeric_limits<double>::infinity();
  /// V is at rest while it changes more slowly than this, and only then can the resting level rise.
  double still_rate = 0;
  /// Ringing ahead of a front can cross a low threshold. A crossing is withdrawn if V falls back during the
  /// ringing time without having reached this level.
  double sure_level = -std::numeric_limits<double>::infinity();
  /// An upstroke that spends longer than this between `rearming()` and the threshold is too weak for it.
  double lingering_time = std::numeric_limits<double>::infinity();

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
    Mask withdrawn, lingered;
  };

  Values V;
  Values lowest;       ///< the resting level
  Values peak;         ///< of the latest beat, or the first V
  Values armed;        ///< 0 while no beat can start, or else 1 plus the time that V has lingered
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
    const Values rung = (activated || rings) && next > highest ? highest : next;
    const Values believed = rung > all(levels.cell_peak) ? all(levels.cell_peak) : rung;
    const Mask withdrawn = rings && next < all(levels.threshold) && peak < all(levels.sure_level);
    peak = activated || withdrawn || (in_beat && believed > peak) ? believed : peak;
    const Values level = repolarisation_level();
    const Mask repolarised = in_beat && !activated && !rings && next <= level;
    lowest = repolarised ? next : in_beat || activated ? lowest : followed_rest(next, elapsed, levels);

    const Values rearming = all(levels.rearming()), patience = all(1 + levels.lingering_time);
    const Mask lingers = armed > 0 && !activated && V > rearming && next > rearming;
    const Mask lingered = lingers && armed <= patience && armed + all(elapsed) > patience;
    armed = activated                                  ? all(0)
            : withdrawn || (!rings && next < rearming) ? all(1)
            : lingers                                  ? armed + all(elapsed)
                                                       : armed;
    repolarising = activated                 ? all(1 + levels.ringing_time)
                   : withdrawn               ? all(0)
                   : rings                   ? left
                   : in_beat && !repolarised ? all(1)
                                             : all(0);
    V = next;
    return {activated, repolarised, activated ? all(levels.threshold) : level, withdrawn, lingered};
  }

  /// How far V can rise, and fall, before a beat starts or ends, can follow, or has a higher peak by `slack`.
  Values margin_above(const BeatLevels &levels, double slack) const {
    return armed > 0 ? all(levels.threshold) - V : repolarising > 0 ? peak + all(slack) - V : far();
  }
  Values margin_below(const BeatLevels &levels) const {
    const Mask unsure = repolarising > 1 && peak < all(levels.sure_level);
    const Values to_end = unsure             ? V - all(levels.threshold)
                          : repolarising > 0 ? V - repolarisation_level()
                                             : far();
    const Values to_rearm = armed > 0 ? far() : V - all(levels.rearming());
    return to_end < to_rearm ? to_end : to_rearm;
  }

private:
  static Values all(double value) { return static_cast<Number>(value) - Values(); }
  static Values far() { return all(std::numeric_limits<float>::max()); }
  Values repolarisation_level() const { return lowest + all(0.1) * (peak - lowest); }
  /// Between beats the resting level moves toward V, except while V rises, as at the foot of an upstroke.
  Values followed_rest(Values next, double elapsed, const BeatLevels &levels) const {
    const double height = std::max(levels.height(), levels.sure_level - levels.rest);
    const Values most = all(height * elapsed / BeatLevels::dip_time),
                 still = all(levels.still_rate * elapsed);
    const Mask may_fall = next - V <= still;
    const Mask may_rise = may_fall && V - next < still && next < all(levels.rearming());
    const Values floor = may_fall ? lowest - most : lowest, ceiling = may_rise ? lowest + most : lowest;
    return next < floor ? floor : next > ceiling ? ceiling : next;
  }
};

/// When the line between two samples passes the level; the first one's time, if it had passed by then.
inline double crossing_time(double t0, double V0, double t1, double V1, double level) {
  return V0 == V1 || (level - V0) * (level - V1) > 0 ? t0 : t0 + (t1 - t0) * (level - V0) / (V1 - V0);
}

/// The last two come only with a `sure_level` and a `lingering_time`.
enum class BeatEvent { none, activated, repolarised, withdrawn, lingered };

/// Measures the latest beat at one point from samples of V. Trivially copyable. What is not yet known is NaN.
class BeatTracker {
public:
  /// Before the first sample: the resting level to start from, where V itself has yet to settle there.
  void expect_rest(double rest) { rest_ = rest; }

  /// Times must increase. To keep an earlier beat's figures, copy them when an event is returned.
  BeatEvent sample(double t, double V, const BeatLevels &levels) { return sample(t, V, levels, V); }
  /// At a point of a cell in which V has this mean.
  BeatEvent sample(double t, double V, const BeatLevels &levels, double cell_mean) {
    const double t0 = time_, V0 = phase_.V;
    assert(t >= t0 && "samples come in the order of time");
    time_ = t;
    if (t0 == never) {
      phase_ = BeatPhase<double>::starting_at(V, levels);
      phase_.lowest = std::isnan(rest_) ? phase_.lowest : rest_;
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
    if (events.withdrawn) {
      --activations_;
      activation_time_ = unknown;
      return BeatEvent::withdrawn;
    }
    if (!events.repolarised)
      return events.lingered ? BeatEvent::lingered : BeatEvent::none;
    apd90_ = crossing_time(t0, V0, t, V, events.level) - activation_time_;
    return BeatEvent::repolarised;
  }

  unsigned activations() const { return static_cast<unsigned>(activations_); }
  /// The upward crossing of the threshold, interpolated in time.
  double activation_time() const { return activation_time_; }
  /// From activation to the fall through rest + 0.1 (peak - rest).
  double apd90() const { return apd90_; }
  double repolarisation_time() const { return activation_time_ + apd90_; }
  /// The level at which V rested before the beat.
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
