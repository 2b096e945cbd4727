#include <bidomain_dg/tissue/forcing.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {

StimulusLoad::StimulusLoad(const Space &space, const StimulusSettings &settings, const Vector &load)
    : settings(&settings) {
  assert(load.size() == space.size() && "the load has been tested with the basis of this space");
  for (std::uint32_t block = 0; block < space.n_blocks; ++block)
    add_block(space, block, &load[space.offset(block)]);
}

void StimulusLoad::add_block(const Space &space, std::uint32_t block, const double *load) {
  assert((blocks.empty() || blocks.back() < block) && "blocks come in rising order");
  const double *end = load + space.size_of(block);
  if (std::all_of(load, end, [](double value) { return value == 0; }))
    return;
  blocks.push_back(block);
  offsets_.push_back(space.offset(block));
  values.insert(values.end(), load, end);
  starts.push_back(values.size());
}

const double *StimulusLoad::find(std::uint32_t block) const {
  const auto found = std::lower_bound(blocks.begin(), blocks.end(), block);
  return found != blocks.end() && *found == block ? &values[starts[found - blocks.begin()]] : nullptr;
}

void StimulusLoad::add_to(Vector &load, double factor) const {
  assert((blocks.empty() || offsets_.back() < load.size()) &&
         "the load has every block that the stimulus touches");
  for (std::size_t k = 0; k < blocks.size(); ++k)
    for (std::size_t i = starts[k]; i < starts[k + 1]; ++i)
      load[offsets_[k] + i - starts[k]] += factor * values[i];
}

Forcing::Forcing(const Space &space, Model model, const SourceSettings &sources, Place sources_place,
                 const std::vector<char> &is_tissue, std::vector<StimulusLoad> stimuli,
                 std::vector<ElectrodeSides> electrodes)
    : stimuli(std::move(stimuli)), electrodes(std::move(electrodes)), space_(space), model_(model),
      sources_place_(std::move(sources_place)), is_tissue_(is_tissue), all_cells_(is_tissue.size(), true) {
  assert(is_tissue.size() == space.mesh.n_cells() && "one mark for each cell");
  const auto add = [&](const std::optional<Expression> &expression, bool flux, bool in_membrane,
                       bool in_total) {
    if (!expression)
      return;
    assert(!space.elements.mortars && "sources need a fixed grid");
    if (sources_.empty()) {
      tissue_border_ = border_sides(space.mesh, is_tissue);
      outer_border_ = border_sides(space.mesh, all_cells_);
    }
    sources_.push_back({&*expression, flux, in_membrane, in_total});
    source_points_.push_back(points_of(sources_.back(), 0));
  };
  add(sources.transmembrane, false, true, false);
  add(sources.transmembrane_flux, true, true, false);
  add(sources.intracellular, false, true, true);
  add(sources.intracellular_flux, true, true, true);
  add(sources.extracellular, false, false, true);
  add(sources.extracellular_flux, true, false, true);

  if (std::any_of(sources_.begin(), sources_.end(), [](const Source &source) { return source.in_total; }) ||
      !std::all_of(this->stimuli.begin(), this->stimuli.end(), std::mem_fn(&StimulusLoad::is_transmembrane)))
    constants_.emplace(space);
}

/// With n Gauss points an axis, or for n = 0 with the rule of the scheme.
IntegrationPoints Forcing::points_of(const Source &source, unsigned n) const {
  if (source.flux)
    return IntegrationPoints::on_sides(space_, source.everywhere() ? outer_border_ : tissue_border_,
                                       n > 0 ? n : space_.element.degree + 1);
  return IntegrationPoints::in_cells(space_, source.everywhere() ? all_cells_ : is_tissue_,
                                     n > 0 ? gauss_rule(space_.mesh.shape, n) : space_.element.rule);
}

double Forcing::next_switch(double t) const {
  double next = next_jump(t);
  for (const StimulusLoad &stimulus : stimuli)
    next = std::min(next, stimulus.settings->timing.next_switch(t));
  return next;
}

double Forcing::next_jump(double t) const {
  double next = Timing::endless;
  for (const StimulusLoad &stimulus : stimuli)
    if (!stimulus.is_transmembrane())
      next = std::min(next, stimulus.settings->timing.next_switch(t));
  for (const ElectrodeSides &electrode : electrodes)
    next = std::min(next, electrode.settings->timing.next_switch(t));
  return next;
}

std::vector<char> Forcing::switches(double t) const {
  std::vector<char> on;
  on.reserve(stimuli.size() + electrodes.size());
  for (const StimulusLoad &stimulus : stimuli)
    on.push_back(stimulus.settings->timing.is_on(t));
  for (const ElectrodeSides &electrode : electrodes)
    on.push_back(electrode.settings->timing.is_on(t));
  return on;
}

bool Forcing::sources_depend_on_time() const {
  return std::any_of(sources_.begin(), sources_.end(),
                     [](const Source &s) { return s.expression->depends_on_time(); });
}

Loads Forcing::zero_loads() const {
  return {Vector(space_.size()), Vector(model_ == Model::bidomain ? space_.size() : 0)};
}

void Forcing::add_stimuli(double t, Loads &loads) const {
  for (const StimulusLoad &stimulus : stimuli) {
    if (!stimulus.settings->timing.is_on(t))
      continue;
    if (!loads.membrane.empty())
      stimulus.add_to(loads.membrane, stimulus.in_membrane());
    if (!loads.total.empty())
      stimulus.add_to(loads.total, stimulus.in_total());
  }
}

std::vector<std::uint32_t> Forcing::dirichlet_sides(double t) const {
  std::vector<std::uint32_t> sides;
  for (const ElectrodeSides &electrode : electrodes)
    if (electrode.settings->timing.is_on(t))
      sides.insert(sides.end(), electrode.sides.begin(), electrode.sides.end());
  return sides;
}

Forcing::SourceLoads Forcing::evaluate_sources(double t) const {
  SourceLoads found{t, zero_loads(), zero_loads()};
  for (std::size_t k = 0; k < sources_.size(); ++k) {
    Vector load(space_.mesh.n_cells() * space_.element.n_dofs);
    space_.mesh.comm.together([&] {
      source_points_[k].add_load(
          [&](const Point &x, const Point &normal) { return (*sources_[k].expression)(x, t, normal); }, load);
    });
    load = space_.from_cell_load(std::move(load));
    for (Loads *loads : {&found.all, sources_[k].flux ? nullptr : &found.in_volume}) {
      if (loads && sources_[k].in_membrane)
        combine(loads->membrane, 1, load);
      if (loads && sources_[k].in_total)
        combine(loads->total, 1, load);
    }
  }
  return found;
}

void Forcing::add_sources(double t, double factor, Loads &loads) const {
  add_sources(&SourceLoads::all, t, factor, loads);
}

void Forcing::add_volume_sources(double t, double factor, Loads &loads) const {
  add_sources(&SourceLoads::in_volume, t, factor, loads);
}

void Forcing::add_sources(Loads SourceLoads::*kind, double t, double factor, Loads &loads) const {
  if (!has_sources() || factor == 0)
    return;
  if (!last_sources_ || (last_sources_->t != t && sources_depend_on_time())) {
    last_sources_ = evaluate_sources(t);
    if (const Vector &total = last_sources_->all.total; constants_ && sources_depend_on_time()) {
      // The careful test is slow, so it runs only when the load is less balanced than any that passed it.
      double net = 0;
      for (const double of_piece : constants_->dot_by_piece(total.data(), constants_->constant.data()))
        net += std::abs(of_piece);
      const double size = norm(space_.mesh.comm, total);
      if (net > std::max(2 * accepted_imbalance_, 1e-5) * size) {
        require_balance(t);
        accepted_imbalance_ = net / size;
      }
    }
  }
  if (!loads.membrane.empty())
    combine(loads.membrane, factor, (*last_sources_.*kind).membrane);
  if (!loads.total.empty())
    combine(loads.total, factor, (*last_sources_.*kind).total);
}

} // namespace bidomain_dg
