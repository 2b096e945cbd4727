#include <bidomain_dg/analysis/point_traces.h>

#include <cassert>
#include <cstdio>
#include <numeric>
#include <tuple>
#include <utility>

namespace bidomain_dg {
namespace {
/// At the times of all of the parts.
Trace mean(const std::vector<Trace> &parts) {
  Trace result;
  for (const Trace &part : parts)
    result.times.insert(result.times.end(), part.times.begin(), part.times.end());
  std::sort(result.times.begin(), result.times.end());
  result.times.erase(std::unique(result.times.begin(), result.times.end()), result.times.end());
  for (const double t : result.times) {
    double sum = 0, count = 0;
    for (const Trace &part : parts)
      if (const double value = part.at(t); !std::isnan(value)) {
        sum += value;
        ++count;
      }
    result.values.push_back(count > 0 ? sum / count : NAN);
  }
  return result;
}
} // namespace

double Trace::at(double t) const {
  assert(values.size() == times.size() && "one value for each time");
  if (times.empty())
    return NAN;
  const std::size_t k = std::upper_bound(times.begin(), times.end(), t) - times.begin();
  if (k == 0 || k == times.size())
    return k == 0 ? values.front() : values.back();
  return values[k - 1] + (values[k] - values[k - 1]) * (t - times[k - 1]) / (times[k] - times[k - 1]);
}

std::vector<double> rows_at(const std::vector<double> &times, const std::vector<Trace> &traces) {
  std::vector<double> rows;
  for (const double t : times)
    for (const Trace &trace : traces)
      rows.push_back(trace.at(t));
  return rows;
}

void PointTraces::add(const std::string &field, const Location &location) {
  Source *source = &phi_e_;
  if (field == "phi_e") {
    assert(solution_.is_bidomain() && "a monodomain has no phi_e");
    needs_phi_e_ = true;
  } else {
    const auto found =
        std::find_if(sources_.begin(), sources_.end(), [&](auto &s) { return s.name == field; });
    source = found != sources_.end() ? &*found : &sources_.emplace_back(Source{field, {}, {}});
  }
  for (const PointInCell &place : location.cells)
    if (source == &phi_e_ || solution_.is_tissue[place.cell]) {
      place_on_grid(source->taps.emplace_back(Tap{static_cast<std::uint32_t>(n_traces_), place}));
      if (source == &phi_e_)
        V_beside_phi_e_.taps.push_back(source->taps.back());
    }
  ++n_traces_;
}

void PointTraces::add_cell_mean(const Location &location) {
  add("V", location);
  for (Source &source : sources_)
    for (auto tap = source.taps.rbegin(); tap != source.taps.rend() && tap->trace + 1 == n_traces_; ++tap) {
      tap->takes_mean = true;
      place_on_grid(*tap);
    }
}

void PointTraces::place_on_grid(Tap &tap) const {
  const auto [cell, xi] = solution_.grid().in_cell(tap.place);
  const Element &element = solution_.space_on_grid().elements.of(cell);
  tap.cell = cell;
  tap.basis = element.mean;
  if (!tap.takes_mean)
    element.evaluate(xi, tap.basis.data());
}

void PointTraces::grid_changed() {
  const auto move = [&](Source &source) {
    source.field = nullptr;
    for (Tap &tap : source.taps)
      place_on_grid(tap);
  };
  std::for_each(sources_.begin(), sources_.end(), move);
  move(phi_e_);
  move(V_beside_phi_e_);
}

void PointTraces::sample(Source &source, const std::vector<char> *chosen, double t) {
  std::vector<double> coefficients(solution_.space_on_grid().element.n_dofs);
  for (Tap &tap : source.taps) {
    if (chosen && !(*chosen)[tap.cell])
      continue;
    source.field(tap.cell, coefficients.data());
    // A scheme may still correct the values that it reported for the end of a step.
    if (!tap.samples.empty() && tap.samples.back().time >= t)
      tap.samples.pop_back();
    tap.samples.push_back(
        {tap.trace, solution_.mesh.cell_ids[tap.place.cell], t,
         std::inner_product(tap.basis.begin(), tap.basis.end(), coefficients.begin(), 0.0)});
  }
}

void PointTraces::sample_membrane(const std::vector<char> *chosen, double t) {
  for (Source &source : sources_) {
    if (!source.field || !solution_.fields_follow_stepper())
      source.field =
          (source.name == "V" ? solution_.V_on_grid() : solution_.variable_on_grid(source.name)).on_cells;
    sample(source, chosen, t);
  }
  if (needs_phi_e_ && solution_.has_local_stepping()) {
    V_beside_phi_e_.field = solution_.V_on_grid().on_cells;
    sample(V_beside_phi_e_, chosen, t);
  }
}

// A front passes a point within a few solves for phi_e, and straight lines between them would flatten its
// steepest slope. But there phi_e falls in proportion to V, which is known at every short step. A V
// that rings in a coarse cell is no guide.
void PointTraces::fill_in_phi_e() {
  assert(V_beside_phi_e_.taps.size() == phi_e_.taps.size() && "V is sampled wherever phi_e is");
  const auto is_lower = [](const Sample &a, const Sample &b) { return a.value < b.value; };
  for (std::size_t k = 0; k < phi_e_.taps.size(); ++k) {
    std::vector<Sample> &phi_e = phi_e_.taps[k].samples, &V = V_beside_phi_e_.taps[k].samples;
    if (phi_e.size() == 2 && V.size() > 2 && V.front().time == phi_e.front().time &&
        std::is_sorted(V.begin(), V.end(), is_lower)) {
      const Sample first = phi_e.front(), last = phi_e.back();
      const double rise = V.back().value - V.front().value, slight = 0.02 * solution_.amplitude(),
                   ratio = std::clamp((first.value - last.value) * rise / (rise * rise + slight * slight),
                                      0.0, 1.0);
      for (std::size_t j = 1; j + 1 < V.size(); ++j) {
        const double part = (V[j].time - first.time) / (last.time - first.time);
        phi_e.insert(phi_e.end() - 1, V[j])->value = first.value + part * (last.value - first.value) -
                                                     ratio * (V[j].value - V.front().value - part * rise);
      }
    }
    if (!V.empty())
      V.erase(V.begin(), V.end() - 1);
  }
}

void PointTraces::sample_phi_e(bool precise) {
  phi_e_.field = solution_.phi_e_on_grid(precise).on_cells;
  sample(phi_e_, nullptr, solution_.time());
}

void PointTraces::cells_advanced(const std::vector<std::uint32_t> *cells, double t) {
  if (n_traces_ == 0)
    return;
  if (!cells) {
    sample_membrane(nullptr, t);
    return;
  }
  advanced_.resize(solution_.grid().cells().n_cells());
  for (const std::uint32_t cell : *cells)
    advanced_[cell] = 1;
  sample_membrane(&advanced_, t);
  for (const std::uint32_t cell : *cells)
    advanced_[cell] = 0;
}

std::vector<Trace> PointTraces::step_done() {
  sample_membrane(nullptr, solution_.time());
  // phi_e jumps when a current through the tissue switches, and no line may join its values across that.
  const Forcing &forcing = solution_.forcing;
  std::vector<char> switches = forcing.switches(solution_.forcing_time());
  for (std::size_t k = 0; k < forcing.stimuli.size(); ++k)
    switches[k] = switches[k] && !forcing.stimuli[k].is_transmembrane();
  if (switches != std::exchange(switches_, switches))
    for (Tap &tap : phi_e_.taps)
      tap.samples.clear();
  // phi_e may cost a solve, so it is sampled only at the ends of steps that hold a row.
  const bool starting = step_start_ < 0;
  if (needs_phi_e_ && (starting || rows_.has_one_between(step_start_, solution_.end_of_next_step())))
    sample_phi_e(false);
  fill_in_phi_e();
  step_start_ = solution_.time();
  return gather();
}

std::vector<double> PointTraces::final_values(bool with_phi_e) {
  sample_membrane(nullptr, solution_.time());
  for (Tap &tap : phi_e_.taps)
    tap.samples.clear();
  if (needs_phi_e_ && with_phi_e)
    sample_phi_e(true);
  std::vector<double> values;
  for (const Trace &trace : gather())
    values.push_back(trace.at(HUGE_VAL));
  return values;
}

std::vector<Trace> PointTraces::gather() {
  std::vector<Sample> samples;
  const auto hand_over = [&](Source &source) {
    for (Tap &tap : source.taps)
      if (!tap.samples.empty()) {
        samples.insert(samples.end(), tap.samples.begin(), tap.samples.end());
        tap.samples.erase(tap.samples.begin(), tap.samples.end() - 1);
      }
  };
  std::for_each(sources_.begin(), sources_.end(), hand_over);
  hand_over(phi_e_);
  samples = solution_.ranks.gather(samples);
  // Sums in the order of the cells' ids do not depend on the partition.
  std::sort(samples.begin(), samples.end(), [](const Sample &a, const Sample &b) {
    return std::tie(a.trace, a.cell_id, a.time) < std::tie(b.trace, b.cell_id, b.time);
  });

  std::vector<std::vector<Trace>> parts(n_traces_);
  for (std::size_t k = 0; k < samples.size(); ++k) {
    assert(samples[k].trace < n_traces_ && "all ranks have added the same traces");
    std::vector<Trace> &of_cells = parts[samples[k].trace];
    if (of_cells.empty() || samples[k].cell_id != samples[k - 1].cell_id)
      of_cells.emplace_back();
    of_cells.back().times.push_back(samples[k].time);
    of_cells.back().values.push_back(samples[k].value);
  }
  std::vector<Trace> traces(n_traces_);
  std::transform(parts.begin(), parts.end(), traces.begin(), mean);
  return traces;
}

} // namespace bidomain_dg
