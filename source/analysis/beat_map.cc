#include <bidomain_dg/analysis/beat_map.h>

#include <cassert>

#ifdef __AVX512DQ__
#include <immintrin.h>
#endif

namespace bidomain_dg {
namespace {
constexpr unsigned width = lanes<float>;
/// As parts of the height from rest to threshold: what may be missed of a beat's peak, and of the resting
/// level.
constexpr double peak_slack = 5e-3, rest_slack = 1e-3;
/// The resting level moves slowly, so it is not read more often than this.
constexpr double rest_interval = BeatLevels::dip_time / 400;

Pack<float> lane_numbers() {
  Pack<float> numbers{};
  for (unsigned lane = 0; lane < width; ++lane)
    numbers[lane] = lane;
  return numbers;
}

/// The least of the lanes, by halving.
template <unsigned block = width / 2>
float least(Pack<float> pack) {
  if constexpr (block == 0) {
    return pack[0];
  } else {
    const Pack<float> upper = interleave<block, 1>(pack, pack, std::make_index_sequence<width>());
    return least<block / 2>(upper < pack ? upper : pack);
  }
}

/// A bit for each lane in which a comparison held.
template <typename Mask>
unsigned chosen_lanes(const Mask &mask) {
#ifdef __AVX512DQ__
  if constexpr (width == 16)
    return _mm512_movepi32_mask(reinterpret_cast<__m512i>(mask));
#endif
  unsigned bits = 0;
  for (unsigned lane = 0; lane < width; ++lane)
    bits |= mask[lane] & (1U << lane);
  return bits;
}

/// Where something has happened.
BeatEvent event_of(bool activated, bool repolarised, bool withdrawn) {
  return activated     ? BeatEvent::activated
         : repolarised ? BeatEvent::repolarised
         : withdrawn   ? BeatEvent::withdrawn
                       : BeatEvent::lingered;
}

/// Between two steps the scheme pushes all of this out of the cache.
void prefetch(const float *values, std::size_t count) {
  constexpr std::size_t per_line = 64 / sizeof(float);
  for (std::size_t i = 0; i < count + per_line - 1; i += per_line)
    __builtin_prefetch(values + i);
}
} // namespace

BeatMap::Beat::Beat(std::size_t n_nodes) : activation_times(n_nodes, NAN), apd90s(n_nodes, NAN) {}

BeatMap::BeatMap(const SolutionView &solution, const Lattice &lattice, unsigned most_beats)
    : solution_(solution), lattice_(lattice), most_beats_(most_beats), n_dofs_(solution.space.element.n_dofs),
      n_nodes_(lattice.n_nodes()), activations_(lattice.size()), watches_(solution.mesh.n_cells()),
      tracked_(watches_.size() * n_dofs_ + width), seen_(tracked_.size()), reaches_(n_dofs_ + width),
      coefficients_(std::max<std::size_t>(n_dofs_, solution.space_on_grid().block_size)),
      present_(n_dofs_ + width), queued_coefficients_(width * n_dofs_),
      queued_values_(width * n_nodes_ + width) {
  assert(&lattice.mesh == &solution.mesh && lattice.from_coefficients.n_in() == n_dofs_ &&
         "the lattice is of the solution's space");
  for (AlignedVector<float> &member : phases_)
    member.resize(lattice.size() + width);
  const Matrix values = solution.space.element.values(lattice.nodes);
  for (std::size_t node = 0; node < n_nodes_; ++node)
    for (std::size_t i = 0; i < n_dofs_; ++i)
      reaches_[i] = std::max<float>(reaches_[i], std::abs(values(node, i)));
}

void BeatMap::start() {
  const double t = solution_.time();
  const std::vector<float> values = lattice_.sample_where(solution_.V_on_grid(), solution_.is_tissue);
  std::copy(values.begin(), values.end(), phases_[0].begin());
  for (std::size_t node = 0; node < lattice_.size(); node += width) {
    const Phase phase = Phase::starting_at(load_pack(&phases_[0][node]), solution_.beat_rule.levels);
    for (std::size_t m = 0; m < members.size(); ++m)
      store_pack(&phases_[m][node], phase.*members[m]);
  }
  constexpr std::size_t resting_level = 1;
  static_assert(members[resting_level] == &Phase::lowest);
  for (std::size_t cell = 0; cell < watches_.size(); ++cell)
    if (!std::isnan(solution_.beat_rule.settled_V[cell]))
      std::fill_n(&phases_[resting_level][cell * n_nodes_], n_nodes_, solution_.beat_rule.settled_V[cell]);
  // With no margin, every cell is tracked at its first step.
  std::fill(watches_.begin(), watches_.end(), Watch{t, t, 0, 0});
  std::fill(activations_.begin(), activations_.end(), 0);
  beats_.clear();
  follow_grid();
}

void BeatMap::follow_grid() {
  const PatchGrid &grid = solution_.grid();
  parts_.assign(watches_.size(), nullptr);
  for (std::size_t patch = 0; patch < parts_.size(); ++patch)
    if (!lattice_.contains(grid.resolution(patch)))
      parts_[patch] = &lattice_.nodes_in(grid.subdivision(patch),
                                         solution_.space_on_grid().elements.of(grid.first_cell(patch)));
  part_times_.assign(grid.is_fixed() ? 0 : grid.cells().n_cells(), solution_.time());
}

// A patch that is split has no margin, and all of its nodes have been tracked up to now.
void BeatMap::grid_changed() {
  const std::vector<const Lattice::NodesInCells *> before = parts_;
  follow_grid();
  for (std::size_t patch = 0; patch < parts_.size(); ++patch)
    if (const Watch &watch = watches_[patch];
        parts_[patch] && !before[patch] && watch.seen_at > watch.tracked_at)
      enqueue(patch, watch.seen_at, &seen_[patch * n_dofs_]);
  track_queue();
  for (std::size_t patch = 0; patch < parts_.size(); ++patch)
    if (parts_[patch] || before[patch])
      watches_[patch] = {solution_.time(), solution_.time(), 0, 0};
}

bool BeatMap::needs_tracking(std::size_t cell, double t) const {
  const float *tracked = &tracked_[cell * n_dofs_];
  float rise = 0, fall = 0;
  if (solution_.mesh.shape.simplex) {
    Floats bound{};
    for (std::size_t i = 0; i < n_dofs_; i += width) {
      const Floats change = (load_pack(&present_[i]) - load_pack(tracked + i)) * load_pack(&reaches_[i]);
      bound += change < 0 ? -change : change;
    }
    rise = fall = sum_of_lanes(bound);
  } else {
    // The coefficients are values at the Gauss points. The strict bound on what the nodes beyond them do is
    // far too wide; this one lets them overshoot by twice the spread.
    Floats lowest{}, highest{};
    for (std::size_t i = 0; i < n_dofs_; i += width) {
      const Floats change =
          load_pack(&reaches_[i]) > 0 ? load_pack(&present_[i]) - load_pack(tracked + i) : 0;
      lowest = change < lowest ? change : lowest;
      highest = change > highest ? change : highest;
    }
    const float up = -least(-highest), down = -least(lowest);
    rise = 3 * up + 2 * down;
    fall = 3 * down + 2 * up;
  }
  const Watch &watch = watches_[cell];
  return rise >= watch.margin_above || fall >= watch.margin_below ||
         (fall > rest_slack * solution_.beat_rule.levels.height() && t - watch.tracked_at > rest_interval);
}

void BeatMap::cells_advanced(const std::vector<std::uint32_t> *cells, double t) {
  const GridField on_grid = solution_.V_on_grid();
  const CellField V = on_grid.on_patches(lattice_.degree);
  // Each cell is seen one turn late, while the next one's values are on their way.
  std::optional<std::size_t> waiting;
  for_each_cell(solution_.grid(), cells, [&](std::size_t stepped) {
    const std::size_t cell = solution_.grid().patch_of(stepped);
    if (!solution_.is_tissue[cell] || t <= watches_[cell].seen_at)
      return;
    if (parts_[cell])
      return see_part(on_grid, stepped, t);
    prefetch(&tracked_[cell * n_dofs_], n_dofs_);
    if (watches_[cell].seen_at > watches_[cell].tracked_at)
      prefetch(&seen_[cell * n_dofs_], n_dofs_);
    if (waiting)
      see(V, *waiting, t);
    waiting = cell;
  });
  if (waiting)
    see(V, *waiting, t);
  track_queue();
}

void BeatMap::see(const CellField &V, std::size_t cell, double t) {
  const double *coefficients = coefficients_.data();
  float *present = present_.data();
  const std::size_t n = n_dofs_;
  V(cell, coefficients_.data());
#pragma omp simd
  for (std::size_t i = 0; i < n; ++i)
    present[i] = coefficients[i];
  Watch &watch = watches_[cell];
  if (needs_tracking(cell, t)) {
    // A crossing is interpolated between the cell's last two steps.
    if (watch.seen_at > watch.tracked_at)
      enqueue(cell, watch.seen_at, &seen_[cell * n]);
    enqueue(cell, t, present);
    std::copy_n(present, n, &tracked_[cell * n]);
  } else {
    std::copy_n(present, n, &seen_[cell * n]);
  }
  watch.seen_at = t;
}

void BeatMap::see_part(const GridField &V, std::size_t cell, double t) {
  const std::size_t patch = V.grid->patch_of(cell), child = cell - V.grid->first_cell(patch);
  const Lattice::NodesInCells &inside = *parts_[patch];
  const double before = std::exchange(part_times_[cell], t);
  if (inside.first[child] == inside.first[child + 1] || t <= before)
    return;
  const Element &element = V.elements->of(cell);
  V.on_cells(cell, coefficients_.data());
  const double mean = element.mean_of(coefficients_.data());
  for (std::size_t k = inside.first[child]; k < inside.first[child + 1]; ++k) {
    const std::size_t node = patch * n_nodes_ + inside.nodes[k];
    BeatPhase<float> phase{phases_[0][node], phases_[1][node], phases_[2][node], phases_[3][node],
                           phases_[4][node]};
    const float old_V = phase.V;
    const auto events = phase.advance(
        local_dot(&inside.basis.entries[k * element.n_dofs], coefficients_.data(), element.n_dofs),
        t - before, solution_.beat_rule.levels, mean);
    const std::array values{phase.V, phase.lowest, phase.peak, phase.armed, phase.repolarising};
    for (std::size_t m = 0; m < members.size(); ++m)
      phases_[m][node] = values[m];
    if (events.activated || events.repolarised || events.withdrawn || events.lingered)
      note({node, event_of(events.activated, events.repolarised, events.withdrawn),
            crossing_time(before, old_V, t, phase.V, events.level)});
  }
}

void BeatMap::enqueue(std::size_t cell, double t, const float *coefficients) {
  assert(queue_.size() < width && "a full queue has been tracked");
  std::copy_n(coefficients, n_dofs_, &queued_coefficients_[queue_.size() * n_dofs_]);
  if (queue_.empty() || queue_.back().cell != cell)
    for (const AlignedVector<float> &member : phases_)
      prefetch(&member[cell * n_nodes_], n_nodes_);
  queue_.push_back({cell, t});
  if (queue_.size() == width)
    track_queue();
}

void BeatMap::track_queue() {
  lattice_.from_coefficients.apply(queue_.size(), queued_coefficients_.data(), queued_values_.data());
  for (std::size_t k = 0; k < queue_.size(); ++k) {
    const float *coefficients = &queued_coefficients_[k * n_dofs_];
    const float mean = solution_.space.element.mean_of(coefficients);
    track(queue_[k].cell, queue_[k].time, &queued_values_[k * n_nodes_], mean);
  }
  queue_.clear();
  for (const Crossing &crossing : crossings_)
    note(crossing);
  crossings_.clear();
}

void BeatMap::track(std::size_t cell, double t, const float *values, double mean) {
  const BeatLevels levels = solution_.beat_rule.levels;
  const double before = watches_[cell].tracked_at;
  const std::size_t first = cell * n_nodes_, n = n_nodes_;
  // Read once: for all the compiler knows, each store below could move the arrays.
  std::array<float *, members.size()> arrays{};
  for (std::size_t m = 0; m < members.size(); ++m)
    arrays[m] = &phases_[m][first];
  const Floats numbers = lane_numbers();
  Floats margin_above = Floats() + HUGE_VALF, margin_below = margin_above;
  for (std::size_t i = 0; i < n; i += width) {
    const auto in_cell = numbers < static_cast<float>(n - i);
    Phase old{};
#pragma GCC unroll 8
    for (std::size_t m = 0; m < members.size(); ++m)
      old.*members[m] = load_pack(arrays[m] + i);
    Phase phase = old;
    const Phase::Events events = phase.advance(load_pack(values + i), t - before, levels, mean);
#pragma GCC unroll 8
    for (std::size_t m = 0; m < members.size(); ++m)
      store_pack(arrays[m] + i, in_cell ? phase.*members[m] : old.*members[m]);

    const Floats above = phase.margin_above(levels, peak_slack * levels.height()),
                 below = phase.margin_below(levels);
    margin_above = in_cell && above < margin_above ? above : margin_above;
    margin_below = in_cell && below < margin_below ? below : margin_below;

    const auto eventful = events.activated || events.repolarised || events.withdrawn || events.lingered;
    for (unsigned left = chosen_lanes(in_cell && eventful); left != 0; left &= left - 1) {
      const unsigned lane = __builtin_ctz(left);
      const std::size_t node = first + i + lane;
      // Noting it later gives these time to reach the cache.
      __builtin_prefetch(&activations_[node]);
      if (!beats_.empty())
        __builtin_prefetch(&beats_.back().activation_times[node]);
      const BeatEvent event =
          event_of(events.activated[lane] != 0, events.repolarised[lane] != 0, events.withdrawn[lane] != 0);
      crossings_.push_back(
          {node, event, crossing_time(before, old.V[lane], t, phase.V[lane], events.level[lane])});
    }
  }
  watches_[cell].tracked_at = t;
  watches_[cell].margin_above = least(margin_above);
  watches_[cell].margin_below = least(margin_below);
}

void BeatMap::note(const Crossing &crossing) {
  const auto [node, event, t] = crossing;
  if (event == BeatEvent::lingered) {
    ++n_lingered;
    return;
  }
  const std::size_t count = activations_[node] += event == BeatEvent::activated ? 1 : 0;
  activations_[node] -= event == BeatEvent::withdrawn ? 1 : 0;
  if (count > most_beats_)
    return;
  assert(count > 0 && "a beat starts before it ends or is withdrawn");
  keep_beats(count);
  Beat &beat = beats_[count - 1];
  if (event == BeatEvent::repolarised)
    beat.apd90s[node] = t - beat.activation_times[node];
  else
    beat.activation_times[node] = event == BeatEvent::activated ? t : NAN;
}

void BeatMap::keep_beats(std::size_t count) {
  while (beats_.size() < count)
    beats_.emplace_back(lattice_.size());
}

bool BeatMap::has_been_active(std::size_t node) const {
  assert(node < activations_.size() && "one of this rank's nodes");
  constexpr std::size_t peak = 2;
  static_assert(members[peak] == &Phase::peak);
  return activations_[node] > 0 ||
         phases_[peak][node] >= static_cast<float>(solution_.beat_rule.levels.threshold);
}

void BeatMap::save(Part part, std::size_t cell, std::vector<double> &values) const {
  assert(cell < watches_.size() && "one of this rank's cells");
  assert(queue_.empty() && "no sample is waiting to be tracked");
  if (!solution_.is_tissue[cell])
    return;
  const auto append = [&](const auto &array, std::size_t n) {
    values.insert(values.end(), array.begin() + cell * n, array.begin() + (cell + 1) * n);
  };
  if (part == Part::trackers) {
    for (const AlignedVector<float> &member : phases_)
      append(member, n_nodes_);
    append(activations_, n_nodes_);
  } else if (part == Part::beats) {
    for (std::size_t k = 0; k < n_beats_in(cell); ++k) {
      append(beats_[k].activation_times, n_nodes_);
      append(beats_[k].apd90s, n_nodes_);
    }
  } else {
    const Watch &watch = watches_[cell];
    values.insert(values.end(), {watch.tracked_at, watch.seen_at, watch.margin_above, watch.margin_below});
    append(tracked_, n_dofs_);
    if (watch.seen_at > watch.tracked_at)
      append(seen_, n_dofs_);
  }
}

bool BeatMap::restore(Part part, std::size_t cell, const std::vector<double> &values) {
  assert(cell < watches_.size() && "one of this rank's cells");
  if (!solution_.is_tissue[cell] || values.empty())
    return true;
  std::size_t next = 0;
  const auto take = [&](auto *target, std::size_t n) {
    if (next + n <= values.size())
      std::copy_n(&values[next], n, target);
    next += n;
  };
  if (part == Part::trackers) {
    for (AlignedVector<float> &member : phases_)
      take(&member[cell * n_nodes_], n_nodes_);
    take(&activations_[cell * n_nodes_], n_nodes_);
    keep_beats(n_beats_in(cell));
  } else if (part == Part::beats) {
    for (std::size_t k = 0; k < beats_.size() && next < values.size(); ++k) {
      take(&beats_[k].activation_times[cell * n_nodes_], n_nodes_);
      take(&beats_[k].apd90s[cell * n_nodes_], n_nodes_);
    }
  } else {
    std::array<double, 4> watch{};
    take(watch.data(), watch.size());
    watches_[cell] = {watch[0], watch[1], static_cast<float>(watch[2]), static_cast<float>(watch[3])};
    take(&tracked_[cell * n_dofs_], n_dofs_);
    if (next < values.size())
      take(&seen_[cell * n_dofs_], n_dofs_);
  }
  return next <= values.size();
}

std::size_t BeatMap::n_beats_in(std::size_t cell) const {
  const float *counts = &activations_[cell * n_nodes_];
  return std::min<std::size_t>(*std::max_element(counts, counts + n_nodes_), most_beats_);
}

bool BeatMap::has_lost_beats() const {
  for (std::size_t node = 0; node < activations_.size(); ++node)
    for (std::size_t k = 0; k < std::min<std::size_t>(activations_[node], most_beats_); ++k)
      if (std::isnan(beats_[k].activation_times[node]))
        return true;
  return false;
}

} // namespace bidomain_dg
