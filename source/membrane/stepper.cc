#include "stepper.h"

#include <bidomain_dg/base/transpose.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstring>

namespace bidomain_dg {

namespace {

constexpr std::size_t most_preparations = 16;
constexpr std::size_t block = VoltageTable<double>::block;

/// To 32 bits, so that steps which differ by round-off share a table.
double rounded(double dt) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &dt, sizeof bits);
  bits = (bits + (1U << 19)) >> 20 << 20;
  std::memcpy(&dt, &bits, sizeof bits);
  return dt;
}

/// The states' stiffness is measured anew, because it depends on the parameters.
double longest_short_step(const CellModel &model, const Binding &binding) {
  const KernelPlan &plan = model.step().plan;
  if (plan.terms.empty() || !binding.varying.empty())
    return 0;
  const std::vector<StateSurvey> surveys = survey_states(model.equations(), binding.parameters);
  double longest = 0.25e-3;
  for (unsigned i = 0; i < surveys.size(); ++i)
    if (plan.is_explicit[i])
      longest = std::min(longest, surveys[i].explicit_step);
  return longest;
}

template <typename Number>
vector_maths::Kernel<Number> *kernel_for(const CellModel &model) {
  if constexpr (std::is_same_v<Number, double>)
    return model.step().kernel;
  else
    return kernel_of<float>(model.step().plan.single_source, model.name());
}

} // namespace

template <typename Number>
MembraneStepper<Number>::MembraneStepper(const CellModel &model, const Binding &binding,
                                         MembraneStepper<double> *fallback)
    : step_(model.step()), kernel_(kernel_for<Number>(model)), fallback_(fallback), binding_(binding),
      longest_short_step_(longest_short_step(model, binding)), constants_(step_.plan.constants, binding),
      terms_(block * VoltageTable<Number>::stride(step_.plan.terms.size())) {
  for (unsigned i = 0; i < step_.plan.constants.size(); ++i)
    if (binding.varies(step_.plan.constants[i]))
      varying_constants_.push_back(i);
  varying_values_.resize(block * varying_constants_.size());
}

template <typename Number>
typename MembraneStepper<Number>::Preparation &MembraneStepper<Number>::least_needed() {
  if (preparations_.size() == most_preparations)
    return *std::min_element(
        preparations_.begin(), preparations_.end(),
        [](const Preparation &a, const Preparation &b) { return a.last_use < b.last_use; });
  const KernelPlan &plan = step_.plan;
  Preparation &fresh = preparations_.emplace_back();
  fresh.constants.resize(plan.constants.size() * (varying_constants_.empty() ? 1 : block));
  if (!varying_constants_.empty()) {
    std::vector<Expr> formulas;
    for (const unsigned i : varying_constants_)
      formulas.push_back(plan.constants[i]);
    fresh.varying_constants.emplace(formulas, binding_);
  }
  if (std::any_of(plan.terms.begin(), plan.terms.end(), [&](Expr term) { return binding_.varies(term); }))
    fresh.terms.emplace(plan.terms, binding_);
  else if (!plan.terms.empty())
    fresh.table.emplace(plan.terms, binding_);
  return fresh;
}

template <typename Number>
typename MembraneStepper<Number>::Preparation &MembraneStepper<Number>::prepared_for(double dt) {
  for (Preparation &preparation : preparations_)
    if (preparation.dt == dt)
      return preparation;
  Preparation &preparation = least_needed();
  preparation.dt = dt;
  const std::size_t n = step_.plan.constants.size();
  const AlignedVector<P> no_values(block * binding_.n_slots());
  constants_.set_step(dt);
  constants_.run(varying_constants_.empty() ? 1 : block, nullptr, no_values.data(),
                 {{preparation.constants.data(), n, n}});
  if (preparation.varying_constants)
    preparation.varying_constants->set_step(dt);
  if (preparation.table)
    preparation.table->set_step(dt);
  if (preparation.terms)
    preparation.terms->set_step(dt);
  return preparation;
}

template <typename Number>
double MembraneStepper<Number>::fall_back(const P &V, P *states, P &rate, double dt) {
  const std::size_t n_slots = binding_.n_slots();
  const auto level = [&](std::size_t slot) {
    return slot < binding_.n_states ? step_.plan.surveys[slot].level : 0;
  };
  AlignedVector<Real> y(n_slots);
  double error = 0;
  for (unsigned lane = 0; lane < lanes<Number>; ++lane) {
    if (!std::isnan(rate[lane]))
      continue;
    for (std::size_t slot = 0; slot < n_slots; ++slot)
      y[slot] = vector_maths::broadcast(states[slot][lane] + level(slot));
    Real own_V = vector_maths::broadcast(V[lane]), own_rate;
    error = std::max(error, fallback_->advance(1, &own_V, y.data(), &own_rate, dt, /*always_damped=*/true));
    rate[lane] = own_rate[0];
    for (std::size_t slot = 0; slot < binding_.n_states; ++slot)
      states[slot][lane] = y[slot][0] - level(slot);
  }
  return error;
}

template <typename Number>
double MembraneStepper<Number>::advance(std::size_t n_packs, const P *V, P *states, P *rate, double dt,
                                        bool always_damped) {
  assert(dt >= 0 && "the states move forward in time");
  const std::size_t n_terms = step_.plan.terms.size(), n_slots = binding_.n_slots();
  Preparation &preparation = prepared_for(n_terms > 0 ? rounded(dt) : dt);
  preparation.last_use = ++uses_;
  const std::size_t n_varying = varying_constants_.size();
  const std::size_t constants_stride = n_varying > 0 ? step_.plan.constants.size() : 0;
  const std::size_t terms_stride = n_terms > 0 ? VoltageTable<Number>::stride(n_terms) : 1;
  const std::size_t most_packs = n_terms + n_varying > 0 ? block : n_packs;

  P squared_error{};
  for (std::size_t first = 0; first < n_packs; first += most_packs) {
    const std::size_t n = std::min(most_packs, n_packs - first);
    P *const y = states + first * n_slots;
    if (preparation.varying_constants) {
      preparation.varying_constants->run(n, nullptr, y, {{varying_values_.data(), n_varying, n_varying}});
      for (std::size_t p = 0; p < n; ++p)
        for (std::size_t i = 0; i < n_varying; ++i)
          preparation.constants[p * constants_stride + varying_constants_[i]] =
              varying_values_[p * n_varying + i];
    }
    if (preparation.table)
      preparation.table->look_up(n, V + first, terms_.data());
    else if (preparation.terms)
      preparation.terms->run(n, V + first, y, {{terms_.data(), n_terms, terms_stride}});
    kernel_(n, !always_damped && dt <= longest_short_step_, preparation.constants.data(), constants_stride,
            n_terms > 0 ? terms_.data() : V + first, terms_stride, y, n_slots, rate + first, &squared_error);
  }
  double largest = largest_lane(vector_maths::max(P{}, squared_error));
  if (largest_lane(squared_error >= 0 ? P{} : P{} + 1) == 0)
    return std::sqrt(largest);
  if (!fallback_)
    return HUGE_VAL;
  largest = std::sqrt(largest);
  for (std::size_t p = 0; p < n_packs; ++p)
    largest = std::max(largest, fall_back(V[p], states + p * n_slots, rate[p], dt));
  return largest;
}

template class MembraneStepper<float>;
template class MembraneStepper<double>;

} // namespace bidomain_dg
