#include "bidomain_dg/membrane/membrane.h"

#include "single_precision.h"
#include "step_control.h"
#include <bidomain_dg/compiler/calculus.h>
#include <bidomain_dg/compiler/regroup.h>
#include <bidomain_dg/compiler/safe_voltage.h>

#include <algorithm>
#include <cassert>
#include <stdexcept>

namespace bidomain_dg {

namespace {

template <typename Number>
auto *packs(Number *values) {
  using P = Pack<std::remove_const_t<Number>>;
  assert(reinterpret_cast<std::uintptr_t>(values) % alignof(P) == 0 && "arrays are aligned to a pack");
  return reinterpret_cast<std::conditional_t<std::is_const_v<Number>, const P, P> *>(values);
}

/// The rate and then the states' derivatives, per second.
std::vector<Expr> right_hand_sides(const Equations &equations) {
  std::vector<Expr> f{equations.dV_dt * (equations.voltage_unit / equations.time_unit)};
  for (const auto &state : equations.states)
    f.push_back(state.derivative / equations.time_unit);
  return regroup(f);
}

std::vector<Expr> with_diagonal(std::vector<Expr> f) {
  for (unsigned i = 0, n_states = f.size() - 1; i < n_states; ++i)
    f.push_back(differentiate(f[1 + i], state_leaf(i)));
  return f;
}

std::vector<Expr> jacobian_formulas(const Equations &equations) {
  const std::vector<Expr> f = right_hand_sides(equations);
  std::vector<Expr> J(f.size() * f.size());
  for (unsigned column = 0; column < f.size(); ++column) {
    const std::vector<Expr> slopes = differentiate(f, column == 0 ? Equations::V() : state_leaf(column - 1));
    for (unsigned row = 0; row < f.size(); ++row)
      J[row * f.size() + column] = slopes[row] * (column == 0 ? safe_voltage_slope(equations) : 1);
  }
  return J;
}

} // namespace

struct Membrane::Implementation {
  Implementation(const CellModel &model, const Binding &binding)
      : model(model), equations(model.equations()), binding(binding), in_double(model, binding),
        outputs(model.outputs().size()) {}

  /// A run uses few of the programs, so each is made when it is first needed.
  template <typename Formulas>
  Program &program(std::optional<Program> &slot, Formulas formulas) {
    if (!slot)
      slot.emplace(substitute(formulas(), {{Equations::V(), safe_voltage(equations)}}), binding);
    return *slot;
  }

  template <typename Number>
  MembraneStepper<Number> &stepper() {
    if constexpr (std::is_same_v<Number, double>)
      return in_double;
    else
      return in_single ? *in_single : in_single.emplace(model, binding, &in_double);
  }
  VoltageSwitches &switches() {
    return known_switches ? *known_switches : known_switches.emplace(equations, binding);
  }
  template <typename Number>
  StepControl<Number> &step_control() {
    auto &control = std::get<std::optional<StepControl<Number>>>(controls);
    return control ? *control : control.emplace(equations, binding, stepper<Number>(), switches());
  }

  const CellModel &model;
  const Equations &equations;
  Binding binding;
  MembraneStepper<double> in_double;
  std::optional<MembraneStepper<float>> in_single;
  std::optional<VoltageSwitches> known_switches;
  std::tuple<std::optional<StepControl<double>>, std::optional<StepControl<float>>> controls;
  std::optional<Program> initial, derivatives, derivatives_with_diagonal, jacobian, secant;
  std::vector<std::optional<Program>> outputs;
};

Membrane::Membrane(std::shared_ptr<const CellModel> model, const std::vector<double> &parameters, double Cm,
                   const std::vector<unsigned> &varying)
    : model_(std::move(model)), n_slots_(n_states() + varying.size()) {
  if (parameters.size() != model_->parameters().size())
    throw std::invalid_argument("A membrane needs one value for each parameter of its model.");
  assert(std::all_of(varying.begin(), varying.end(), [&](unsigned i) { return i < parameters.size(); }) &&
         "the varying parameters are the model's");
  implementation_ = std::make_unique<Implementation>(*model_, Binding{parameters, Cm, n_states(), varying});
}

Membrane::Membrane(Membrane &&) noexcept = default;
Membrane &Membrane::operator=(Membrane &&) noexcept = default;
Membrane::~Membrane() = default;

void Membrane::initialise(std::size_t n_packs, const double *V, double *states) const {
  const auto formulas = [&] {
    std::vector<Expr> initial;
    for (const auto &state : model_->states())
      initial.push_back(state.initial);
    return initial;
  };
  implementation_->program(implementation_->initial, formulas)
      .run(n_packs, packs(V), packs(states), {{packs(states), n_states(), n_slots_}});
}

template <typename Number>
double Membrane::advance(std::size_t n_packs, const Number *V_mid, Number *states, Number *rate,
                         double dt) const {
  [[maybe_unused]] const WithoutSubnormals<Number> guard;
  return implementation_->stepper<Number>().advance(n_packs, packs(V_mid), packs(states), packs(rate), dt);
}
template double Membrane::advance(std::size_t, const float *, float *, float *, double) const;
template double Membrane::advance(std::size_t, const double *, double *, double *, double) const;

template <typename Number>
unsigned Membrane::advance_in_parts(std::size_t n_packs, const Number *V_mid, const Number *V_change,
                                    Number *states, Number *rate, double dt, double shortest,
                                    double strictness, double &part) const {
  [[maybe_unused]] const WithoutSubnormals<Number> guard;
  return implementation_->step_control<Number>().advance(
      n_packs, packs(V_mid), packs(V_change), packs(states), packs(rate), dt, shortest, strictness, part);
}
template unsigned Membrane::advance_in_parts(std::size_t, const float *, const float *, float *, float *,
                                             double, double, double, double &) const;
template unsigned Membrane::advance_in_parts(std::size_t, const double *, const double *, double *, double *,
                                             double, double, double, double &) const;

bool Membrane::suits_single_precision(double dt) const {
  return !model_->step().plan.single_source.empty() &&
         error_of_single_precision(*this, implementation_->binding, dt) < 1;
}

double Membrane::level(unsigned slot) const {
  assert(slot < n_slots_);
  return slot < n_states() ? model_->step().plan.surveys[slot].level : 0;
}

const std::vector<double> &Membrane::switch_voltages() const {
  return implementation_->switches().voltages();
}

void Membrane::derivatives(std::size_t n_packs, const double *V, const double *states, double *rate,
                           double *dstates, double *diagonal) const {
  const auto formulas = [&] {
    const std::vector<Expr> f = right_hand_sides(model_->equations());
    return diagonal ? with_diagonal(f) : f;
  };
  const std::size_t n = n_states();
  implementation_
      ->program(diagonal ? implementation_->derivatives_with_diagonal : implementation_->derivatives,
                formulas)
      .run(n_packs, packs(V), packs(states),
           {{packs(rate), 1, 1}, {packs(dstates), n, n}, {packs(diagonal), diagonal ? n : 0, n}});
}

void Membrane::jacobian(std::size_t n_packs, const double *V, const double *states, double *J) const {
  const std::size_t size = (1 + n_states()) * (1 + n_states());
  implementation_->program(implementation_->jacobian, [&] { return jacobian_formulas(model_->equations()); })
      .run(n_packs, packs(V), packs(states), {{packs(J), size, size}});
}

void Membrane::output(unsigned index, std::size_t n_packs, const double *V, const double *states,
                      double *values) const {
  implementation_
      ->program(implementation_->outputs.at(index),
                [&] { return std::vector{model_->outputs()[index].value}; })
      .run(n_packs, packs(V), packs(states), {{packs(values), 1, 1}});
}

bool Membrane::has_secant_form() const {
  return model_->equations().secant.has_value();
}

void Membrane::secant(std::size_t n_packs, const double *V, const double *states, double *c) const {
  assert(has_secant_form() && "only a model of FitzHugh's kind has c(V)");
  const Equations &equations = model_->equations();
  implementation_
      ->program(implementation_->secant,
                [&] { return regroup({equations.secant.value() / equations.time_unit}); })
      .run(n_packs, packs(V), packs(states), {{packs(c), 1, 1}});
}

} // namespace bidomain_dg
