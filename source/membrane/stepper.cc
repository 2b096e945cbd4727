#include "stepper.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstring>

namespace bidomain_dg {

namespace {

constexpr std::size_t most_preparations = 16;
constexpr std::size_t block = VoltageTable::block;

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

} // namespace

MembraneStepper::MembraneStepper(const CellModel &model, const Binding &binding)
    : step_(model.step()), binding_(binding), longest_short_step_(longest_short_step(model, binding)),
      constants_(step_.plan.constants, binding),
      terms_(block * VoltageTable::stride(step_.plan.terms.size())) {
  for (unsigned i = 0; i < step_.plan.constants.size(); ++i)
    if (binding.varies(step_.plan.constants[i]))
      varying_constants_.push_back(i);
  varying_values_.resize(block * varying_constants_.size());
}

MembraneStepper::Preparation &MembraneStepper::least_needed() {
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

MembraneStepper::Preparation &MembraneStepper::prepared_for(double dt) {
  for (Preparation &preparation : preparations_)
    if (preparation.dt == dt)
      return preparation;
  Preparation &preparation = least_needed();
  preparation.dt = dt;
  const std::size_t n = step_.plan.constants.size();
  const AlignedVector<Real> no_values(block * binding_.n_slots());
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

double MembraneStepper::advance(std::size_t n_packs, const Real *V, Real *states, Real *rate, double dt,
                                bool always_damped) {
  assert(dt >= 0 && "the states move forward in time");
  const std::size_t n_terms = step_.plan.terms.size(), n_slots = binding_.n_slots();
  Preparation &preparation = prepared_for(n_terms > 0 ? rounded(dt) : dt);
  preparation.last_use = ++uses_;
  const std::size_t n_varying = varying_constants_.size();
  const std::size_t constants_stride = n_varying > 0 ? step_.plan.constants.size() : 0;
  const std::size_t terms_stride = n_terms > 0 ? VoltageTable::stride(n_terms) : 1;
  const std::size_t most_packs = n_terms + n_varying > 0 ? block : n_packs;

  Real squared_error{};
  for (std::size_t first = 0; first < n_packs; first += most_packs) {
    const std::size_t n = std::min(most_packs, n_packs - first);
    Real *const y = states + first * n_slots;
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
    step_.kernel(n, !always_damped && dt <= longest_short_step_, preparation.constants.data(),
                 constants_stride, n_terms > 0 ? terms_.data() : V + first, terms_stride, y, n_slots,
                 rate + first, &squared_error);
  }
  double largest = 0;
  for (unsigned lane = 0; lane < lanes<double>; ++lane)
    largest = std::isnan(squared_error[lane]) ? HUGE_VAL : std::max(largest, squared_error[lane]);
  return std::sqrt(largest);
}

} // namespace bidomain_dg
