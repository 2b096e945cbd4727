#include <bidomain_dg/compiler/midpoint_step.h>

#include "chains.h"
#include "pool_step.h"
#include "rapid_buffer.h"
#include <bidomain_dg/compiler/regroup.h>

#include <algorithm>
#include <cassert>
#include <optional>

namespace bidomain_dg {

namespace {

enum class Kind {
  /// y' = c + A y with c and A functions of V: solved exactly.
  voltage_gate,
  /// Too slow to need a value of its own in the middle of the step.
  slow,
  /// Linear in itself, with coefficients that depend on other states.
  linear,
  /// Nonlinear in itself, or stepped explicitly.
  general,
  /// Several states that are linear in each other, as in a Markov chain.
  chain,
  /// States that exchange fluxes and are not linear in each other. See `PoolStep`.
  pool
};

/// States that are stepped together; only a chain or a pool has more than one.
struct Group {
  Kind kind;
  std::vector<unsigned> members;
  std::vector<Expr> y;
  /// Where the group is not linear, c is the derivative and A is empty.
  ChainSystem system;
  /// Of a pool only. Its c holds the fluxes; see `BufferedEquation`.
  std::vector<Expr> capacities = {};
  std::optional<PoolStep> pool = {};
};

/// For y' = f with z = h df/dy, the steps y + half f and y + full f reach h/2 and h. They come from the Pade
/// approximant 1/(1 - z + z^2/2) of exp z, which is positive and L-stable and costs one division.
struct DampedSteps {
  DampedSteps(Expr h, Expr z) {
    const Expr scale = h * (1 / (1 - z * (1 - 0.5 * z)));
    half = (0.5 - 0.5 * z) * scale;
    full = (1 - 0.5 * z) * scale;
  }
  Expr half, full;
};

class StepBuilder {
public:
  StepBuilder(const Equations &equations, const std::vector<StateSurvey> &surveys,
              const std::vector<bool> &is_explicit)
      : h_(Expr::leaf(Op::step) / equations.time_unit), surveys_(surveys), is_explicit_(is_explicit),
        rate_(equations.dV_dt * (equations.voltage_unit / equations.time_unit)) {
    form_groups(equations);
    regroup_formulas();
    step_.states.resize(equations.states.size());
    step_.changes.resize(equations.states.size());
  }

  MidpointStep build() {
    for (const Group &group : groups_)
      if (group.kind == Kind::voltage_gate)
        step_voltage_gate(group);
    // The predictor sees the gates in the middle of the step already, so both stages share their products.
    start_ = middle_;
    for (Group &group : groups_)
      if (group.kind == Kind::pool)
        predict_pool(group);
    // A fast gate follows the concentrations closely, so it is predicted from theirs in the middle.
    const ExprMap<Expr> with_pools = middle_;
    for (const Group &group : groups_)
      if (group.kind == Kind::chain)
        predict_chain(group, with_pools);
      else if (group.kind == Kind::linear)
        predict(group, with_pools);
      else if (group.kind == Kind::general)
        predict(group, start_);
    for (Group &group : groups_)
      if (group.kind == Kind::pool)
        correct_pool(group);
      else if (group.kind == Kind::chain)
        correct_chain(group);
      else if (is_moving(group))
        correct(group);
    for (const Group &group : groups_)
      if (group.kind == Kind::slow)
        step_slow_state(group);
    step_.rate = mean_over_step(rate_);
    return step_;
  }

private:
  static bool is_moving(const Group &group) {
    return group.kind != Kind::voltage_gate && group.kind != Kind::slow;
  }

  /// Whether a state of a pool has a column in W. The partners of a stiff exchange all need one.
  bool is_stiff(unsigned i) const { return !is_explicit_[i] || !surveys_[i].partners.empty(); }

  void form_groups(const Equations &equations) {
    std::vector<Expr> f;
    for (const auto &state : equations.states)
      f.push_back(state.derivative);
    std::vector<bool> in_block(f.size());
    for (const std::vector<unsigned> &members : find_blocks(f, surveys_)) {
      for (const unsigned i : members)
        in_block[i] = true;
      add_block(members, f, equations.default_parameters());
    }
    for (unsigned i = 0; i < f.size(); ++i)
      if (!in_block[i])
        groups_.push_back(single_group(i, f[i]));
  }

  void add_block(const std::vector<unsigned> &members, const std::vector<Expr> &f,
                 const std::vector<double> &parameters) {
    std::vector<Expr> y, derivatives;
    for (const unsigned i : members) {
      y.push_back(state_leaf(i));
      derivatives.push_back(f[i]);
    }
    if (is_linear_system(derivatives, y))
      return groups_.push_back({Kind::chain, members, y, ChainSystem::of(derivatives, y)});
    // Slow states follow the pool's fluxes through `mean_over_step`, so they need not be solved for.
    Group pool{Kind::pool, {}, {}, {}};
    for (const unsigned i : members)
      if (surveys_[i].slow)
        groups_.push_back({Kind::slow, {i}, {state_leaf(i)}, {{}, {f[i]}}});
      else {
        pool.members.push_back(i);
        pool.y.push_back(state_leaf(i));
        // An explicit step is too short for a buffer's capacity to change much.
        const BufferedEquation equation =
            is_stiff(i) ? split_off_buffer(f[i], state_leaf(i), surveys_[i].typical, parameters)
                        : BufferedEquation{1, f[i]};
        pool.capacities.push_back(equation.capacity);
        pool.system.c.push_back(equation.flux);
      }
    groups_.push_back(pool);
  }

  Group single_group(unsigned i, Expr f) const {
    const Expr y = state_leaf(i);
    if (!is_affine(f, {y}) || is_explicit_[i])
      return {surveys_[i].slow ? Kind::slow : Kind::general, {i}, {y}, {{}, {f}}};
    return {is_voltage_gate(f, i) ? Kind::voltage_gate : Kind::linear, {i}, {y}, ChainSystem::of({f}, {y})};
  }

  void regroup_formulas() {
    std::vector<Expr *> places{&rate_};
    ExprSet moving;
    for (Group &group : groups_) {
      for (auto *formulas : {&group.system.A, &group.system.c, &group.capacities})
        for (Expr &formula : *formulas)
          places.push_back(&formula);
      if (is_moving(group))
        moving.insert(group.y.begin(), group.y.end());
    }
    std::vector<Expr> formulas(places.size());
    std::transform(places.begin(), places.end(), formulas.begin(), [](const Expr *place) { return *place; });
    formulas = regroup(formulas, moving);
    for (unsigned i = 0; i < places.size(); ++i)
      *places[i] = formulas[i];
  }

  void step_voltage_gate(const Group &group) {
    const Expr y = group.y[0], z = 0.5 * h_ * group.system.A[0], loss = expm1(z);
    // A closed gate stops short of the subnormal numbers, which are slow on many processors.
    const Expr gain = group.system.c[0] * select(equal(z, 0), 0.5 * h_, loss / group.system.A[0]) + 1e-60;
    const Expr middle = middle_[y] = (y + gain) + loss * y;
    step_.states[group.members[0]] = (middle + gain) + loss * middle;
    step_.changes[group.members[0]] = (gain + loss * y) + (gain + loss * middle);
  }

  static ChainSystem at(const ChainSystem &system, const ExprMap<Expr> &states) {
    return {substitute(system.A, states), substitute(system.c, states)};
  }

  /// A single state's derivative, and the stabilising part of its slope.
  std::pair<Expr, Expr> derivative_and_slope(const Group &group, const ExprMap<Expr> &states) const {
    const Expr y = group.y[0], c = group.system.c[0];
    if (group.kind == Kind::general)
      return {substitute(c, states),
              is_explicit_[group.members[0]] ? 0 : min(substitute(differentiate(c, y), states), 0)};
    const ChainSystem system = at(group.system, states);
    return {system.c[0] + system.A[0] * y, system.A[0]};
  }

  /// An overshoot must not take a concentration through zero, where its logarithm ends.
  Expr kept_positive(unsigned i, Expr next) const {
    const Expr y = state_leaf(i);
    const auto is_log_of_state = [&](Expr e) {
      return (e.op() == Op::log || e.op() == Op::pow || e.op() == Op::sqrt) &&
             contains(e.argument(0), [&](Expr part) { return part.same_as(y); });
    };
    return surveys_[i].never_negative && contains(rate_, is_log_of_state) ? max(next, steepest_fall * y)
                                                                          : next;
  }

  /// Beyond a pole, the term that should stop a store from emptying changes sign. Only the prediction is kept
  /// back, so that what leaves one compartment still enters the other.
  Expr kept_from_pole(unsigned i, Expr middle) const {
    return surveys_[i].never_negative && surveys_[i].is_divisor ? max(middle, steepest_fall * state_leaf(i))
                                                                : kept_positive(i, middle);
  }

  /// A step along the tangent can take a fast buffer below zero. A state that is held back step after step
  /// must not underflow.
  Expr kept_above_zero(unsigned i, Expr next) const {
    return surveys_[i].never_negative && !surveys_[i].partners.empty()
               ? select(next < 0, steepest_fall * state_leaf(i) + 1e-60, next)
               : next;
  }

  /// `next` is the state plus the change, unless a limit holds it back.
  void move(unsigned i, Expr change, Expr next) {
    const Expr y = state_leaf(i), unlimited = y + change;
    step_.states[i] = next;
    step_.changes[i] = next.same_as(unlimited) ? change : select(equal(next, unlimited), change, next - y);
  }

  void predict(const Group &group, const ExprMap<Expr> &states) {
    const auto [f, J] = derivative_and_slope(group, states);
    const Expr y = group.y[0], middle = y + DampedSteps(h_, h_ * J).half * f;
    middle_[y] = group.kind == Kind::general ? kept_from_pole(group.members[0], middle) : middle;
  }

  /// The exponential midpoint rule. It is of second order with any J, so a nonlinear state keeps its first
  /// one.
  void correct(const Group &group) {
    const Expr y = group.y[0];
    const auto [f0, J0] = derivative_and_slope(group, start_);
    const auto [f, J] = derivative_and_slope(group, middle_);
    const Expr first = DampedSteps(h_, h_ * J0).full;
    const Expr change = group.kind == Kind::linear ? DampedSteps(h_, h_ * J).full * f
                                                   : first * (f - J0 * (middle_.at(y) - y));
    move(group.members[0], change,
         group.kind == Kind::general ? kept_positive(group.members[0], y + change) : y + change);
    add_error(group.members[0], J0.is(0) ? first * (f - f0) : change - first * f0);
  }

  void predict_chain(const Group &group, const ExprMap<Expr> &states) {
    const std::vector<Expr> middle = at(group.system, states).backward_euler(group.y, 0.5 * h_);
    for (unsigned k = 0; k < middle.size(); ++k)
      middle_[group.y[k]] = middle[k];
  }

  /// Where the second-order step would make an occupancy negative, two backward Euler steps replace it.
  void correct_chain(const Group &group) {
    const ChainSystem system = at(group.system, middle_);
    const std::vector<Expr> second = system.sdirk2(group.y, h_);
    const std::vector<Expr> first = system.backward_euler(substitute(group.y, middle_), 0.5 * h_);
    Expr lowest = 0;
    for (unsigned k = 0; k < second.size(); ++k)
      if (surveys_[group.members[k]].never_negative)
        lowest = min(second[k], lowest);
    for (unsigned k = 0; k < second.size(); ++k) {
      step_.states[group.members[k]] = select(lowest < 0, first[k], second[k]);
      step_.changes[group.members[k]] = step_.states[group.members[k]] - group.y[k];
      add_error(group.members[k], second[k] - first[k]);
    }
  }

  void predict_pool(Group &group) {
    std::vector<bool> has_column;
    for (const unsigned i : group.members)
      has_column.push_back(is_stiff(i));
    const PoolStep &pool =
        group.pool.emplace(group.y, group.capacities, group.system.c, has_column, h_, start_);
    for (unsigned k = 0; k < group.y.size(); ++k) {
      const unsigned i = group.members[k];
      middle_[group.y[k]] = kept_from_pole(i, kept_above_zero(i, pool.predicted(k)));
    }
  }

  void correct_pool(Group &group) {
    PoolStep &pool = group.pool.value();
    pool.correct(middle_);
    for (unsigned k = 0; k < group.y.size(); ++k) {
      const unsigned i = group.members[k];
      move(i, pool.change(k), kept_positive(i, kept_above_zero(i, group.y[k] + pool.change(k))));
      add_error(i, pool.error(k));
    }
  }

  /// The other equations saw the state as it was at the start, half of its change from the middle.
  void step_slow_state(const Group &group) {
    const Expr change = h_ * mean_over_step(group.system.c[0]);
    move(group.members[0], change, group.y[0] + change);
    step_.squared_error = step_.squared_error + square(change * (0.25 / surveys_[group.members[0]].typical));
  }

  Expr mean_over_step(Expr formula) const {
    Expr mean = substitute(formula, middle_);
    for (const Group &group : groups_)
      if (group.pool)
        mean = mean + group.pool->correction_to_mean(formula);
    return mean;
  }

  void add_error(unsigned i, Expr difference) {
    const Expr size = abs(state_leaf(i)) + surveys_[i].typical;
    step_.squared_error = step_.squared_error + square(difference * (1 / size));
  }

  Expr h_;
  const std::vector<StateSurvey> &surveys_;
  const std::vector<bool> &is_explicit_;
  Expr rate_;
  std::vector<Group> groups_;
  ExprMap<Expr> start_, middle_;
  MidpointStep step_;
};

} // namespace

bool is_voltage_gate(Expr derivative, unsigned i) {
  return is_affine(derivative, {state_leaf(i)}) &&
         !contains(derivative, [i](Expr e) { return e.op() == Op::state && e.index() != i; });
}

MidpointStep midpoint_step(const Equations &equations, const std::vector<StateSurvey> &surveys,
                           const std::vector<bool> &is_explicit) {
  assert(surveys.size() == equations.states.size() && is_explicit.size() == surveys.size() &&
         "a survey and a choice of method for each state");
  return StepBuilder(equations, surveys, is_explicit).build();
}

} // namespace bidomain_dg
