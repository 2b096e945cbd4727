#include <bidomain_dg/tissue/initial_state.h>

#include <bidomain_dg/membrane/model_settings.h>

#include <cassert>

namespace bidomain_dg {

InitialState::InitialState(const FieldExpressions &initial, const Domain &domain, const Space &space,
                           const std::vector<RegionCells> &cells, MembraneField &field)
    : initial_(initial), domain_(domain), space_(space), cells_(cells), field_(field),
      values_(space.n_padded()) {
  assert(field.membranes().size() == cells.size() && "the field was made from these regions");
  for (const RegionCells &own : cells) {
    const CellModelSettings &given = domain.regions[own.region].cell_model;
    std::vector<Parameter> &varying = varying_.emplace_back();
    for (const unsigned index : varying_parameters(*own.model, given)) {
      // A region's own setting follows the one that it inherits.
      const auto sets_it = [&](const ParameterSetting &setting) {
        return own.model->find_parameter(setting.name) == index;
      };
      varying.push_back({&*std::find_if(given.parameters.rbegin(), given.parameters.rend(), sets_it),
                         own.model->default_parameters()[index]});
    }
  }
}

void InitialState::find_points(std::size_t block) {
  points_.resize(space_.points_of(block).n_points);
  for (unsigned q = 0; q < points_.size(); ++q)
    points_[q] = space_.position(block, q);
}

void InitialState::set_parameters(std::size_t block) {
  if (!field_.membrane(block) || varying_[field_.index_of(block)].empty())
    return;
  find_points(block);
  unsigned slot = field_.membrane(block)->n_states();
  for (const auto [setting, usual] : varying_[field_.index_of(block)]) {
    for (unsigned q = 0; q < points_.size(); ++q)
      values_[q] = setting->value(points_[q], usual);
    field_.set_slot(block, slot++, values_.data());
  }
}

void InitialState::set(std::size_t block, double *V) {
  const Membrane *membrane = field_.membrane(block);
  if (!membrane)
    return;
  const RegionCells &own = cells_[field_.index_of(block)];
  const PointMap &points = space_.points_of(block);
  set_parameters(block);
  if (!initial_.empty())
    find_points(block);
  for (unsigned q = 0; q < points.n_padded(); ++q)
    values_[q] = initial_.v ? (*initial_.v)(points_[std::min(q, points.n_points - 1)], 0) : own.start.V;
  points.from_points(values_.data(), V);

  field_.initialise(block, values_.data());
  for (unsigned k = 0;
       k < membrane->n_states() && domain_.regions[own.region].cell_model.pre_pacing.beats > 0; ++k) {
    std::fill(values_.begin(), values_.end(), own.start.states[k]);
    field_.set_slot(block, k, values_.data());
  }
  for (const StateExpression &state : initial_.states)
    if (const std::optional<unsigned> k = own.model->find_state(state.name)) {
      for (unsigned q = 0; q < points.n_points; ++q)
        values_[q] = state.expression(points_[q], 0);
      field_.set_slot(block, *k, values_.data());
    }
}

Vector set_initial_state(const FieldExpressions &initial, const Domain &domain, const Space &space,
                         const std::vector<RegionCells> &cells, MembraneField &field) {
  Vector V(space.size());
  InitialState state(initial, domain, space, cells, field);
  domain.mesh.comm.together([&] {
    for (std::size_t block = 0; block < space.n_blocks; ++block)
      state.set(block, &V[space.offset(block)]);
  });
  return V;
}

} // namespace bidomain_dg
