#include "stimuli.h"

#include "roles.h"
#include "time_course.h"
#include "trial.h"

#include <algorithm>
#include <cmath>

namespace bidomain_dg::cellml {
namespace {

/// Some files keep time in a state whose rate is constant.
Indices find_clocks(const System &system, std::size_t voltage) {
  const BoundSystem bound(system);
  return only(system.states(), [&](std::size_t i) {
    const Expr rate = bound.values[*system.quantities[i].derivative];
    return i != voltage && rate.is(1);
  });
}

/// Of a whole cell, or per area, volume or capacitance.
bool is_current(const System &system, std::size_t i) {
  const std::optional<Unit> unit = system.network.unit_if_sound(*system.quantities[i].variable);
  if (!unit)
    return false;
  Unit rest = unit->per(standard_unit("ampere"));
  rest.exponents.erase("metre");
  return rest.exponents.empty() || unit->converts_to(standard_unit("volt").per(standard_unit("second")));
}

bool has_usual_name(const Variable &v) {
  return has_name(v, {"istim", "ist", "istimulus", "jstim", "stim", "stimulus", "stimuluscurrent", "iapp",
                      "iapplied", "iext", "iinj", "ipulse"});
}

} // namespace

OwnStimuli::OwnStimuli(System &system, const CellmlOptions &options, std::size_t voltage, std::size_t sum,
                       Findings &findings)
    : system_(system), options_(options), voltage_(voltage), sum_(sum), findings_(findings),
      inputs_(system.quantities.size()) {}

bool OwnStimuli::can_be_zero(std::size_t i) const {
  const Quantity::Kind kind = system_.quantities[i].kind;
  return kind != Quantity::time && kind != Quantity::state && kind != Quantity::rate;
}

bool OwnStimuli::is_set_by_case(Expr formula) const {
  const std::vector<bool> needed = system_.upstream(leaves_in(formula));
  for (std::size_t i = 0; i < needed.size(); ++i)
    if (needed[i] && system_.quantities[i].kind == Quantity::constant &&
        setting_of(system_.quantities[i], options_.parameters))
      return true;
  return false;
}

/// A variable that is no current by its unit, and is used elsewhere too, may be a threshold or a factor
/// there.
bool OwnStimuli::acts_only_as_current(std::size_t i) const {
  std::size_t n_uses = 0;
  for (const Quantity &user : system_.quantities)
    n_uses += std::count(user.uses.begin(), user.uses.end(), i);
  return can_be_zero(i) && (n_uses == 1 || is_current(system_, i));
}

std::vector<bool> OwnStimuli::in_terms(const BoundSystem &bound, bool plain_only) const {
  Indices leaves;
  for_each_term(bound, sum_, voltage_, [&](const Term &term) {
    if (term.is_plain || !plain_only)
      for (const std::size_t i : leaves_in(term.formula))
        leaves.push_back(i);
    return true;
  });
  return system_.upstream(leaves);
}

bool OwnStimuli::scales_a_current(std::size_t i) const {
  System open = system_;
  open.replace(i, Quantity::constant, 1);
  Settings settings = options_.parameters;
  settings.push_back({open.quantities[i].name(), {}});
  const BoundSystem bound(open, settings, find_clocks(open, voltage_));
  return BoundSystem::has_states(differentiate(bound.values[sum_], Expr::leaf(Op::parameter, i)));
}

void OwnStimuli::switch_off(std::size_t i) {
  const std::vector<bool> needed = system_.upstream({i});
  std::transform(needed.begin(), needed.end(), inputs_.begin(), inputs_.begin(), std::logical_or<>());
  off_.push_back(system_.quantities[i].name());
  system_.replace(i, Quantity::switched_off, 0);
}

void OwnStimuli::switch_off_constant(std::size_t i, const std::string &reason) {
  const Quantity &constant = system_.quantities[i];
  const bool is_parameter = constant.kind == Quantity::constant && !constant.initial;
  findings_.warn(constant,
                 "the constant " + in_quotes(constant.name()) + " is taken as the model's own stimulus, " +
                     reason + ", and switched off. Confirm that with 'Cell model/Stimulus variable'" +
                     (is_parameter ? ", or keep it on by setting " + parameter_key(constant) : "") + ".");
  switch_off(i);
}

void OwnStimuli::switch_off_declared_and_pulses() {
  // A clock is a state like any other in a case that leaves all pacing to the file.
  const Indices clocks = options_.stimulated ? find_clocks(system_, voltage_) : Indices();
  const Indices marked = only(matching(system_, annotated("membrane_stimulus_current")),
                              [&](std::size_t i) { return can_be_zero(i); });
  if (!options_.stimulus.empty())
    switch_off_chosen();
  else if (marked.empty())
    switch_off_named(clocks);
  else
    for (const std::size_t i : marked)
      switch_off(i);
  switch_off_pulses(clocks);
}

void OwnStimuli::switch_off_chosen() {
  const std::size_t index = chosen(system_, options_.stimulus, "Stimulus variable");
  const Quantity quantity = system_.quantities[index];
  const std::string name = in_quotes(quantity.name());
  const auto uses_it = [&](const Quantity &q) {
    return std::count(q.uses.begin(), q.uses.end(), index) != 0;
  };
  if (!can_be_zero(index) || std::none_of(system_.quantities.begin(), system_.quantities.end(), uses_it))
    throw quantity.element().error(
        name + " is time, a state or unused, so not a stimulus. Correct 'Cell model/Stimulus variable'.");

  const BoundSystem before(system_, options_.parameters, find_clocks(system_, voltage_));
  const Expr value = before.values[index];
  const bool has_states = BoundSystem::has_states(value);
  const bool is_added = !has_states && ((in_terms(before, true)[index] && !scales_a_current(index)) ||
                                        (in_terms(before, false)[index] && is_current(system_, index)));
  const bool is_pulsed = shape_in_time(before, value, options_.duration) == Shape::pulses;
  const BoundSystem with_it(system_, options_.parameters);
  switch_off(index);
  const BoundSystem without(system_, options_.parameters);
  const Indices rates = system_.rates(voltage_, sum_);
  const bool has_no_effect = std::all_of(rates.begin(), rates.end(), [&](std::size_t i) {
    return with_it.values[i].same_as(without.values[i]);
  });
  if (is_added || is_pulsed || has_no_effect)
    return;

  if (BoundSystem::has_states(with_it.values[sum_]) && !BoundSystem::has_states(without.values[sum_]))
    throw quantity.element().error(name + " is no stimulus: without it the membrane has no current. Remove " +
                                   "'Cell model/Stimulus variable'.");
  const bool can_be_fixed = BoundSystem::has_time(value) && !has_states;
  findings_.warn(quantity,
                 name + " is no stimulus: it is neither a pulse nor an applied current. Setting it to 0 " +
                     "changes the model. Remove 'Cell model/Stimulus variable'" +
                     (can_be_fixed ? ", and to hold it at one value set " + parameter_key(quantity) +
                                         "; it starts at " + in_short(before.start[index])
                                   : "") +
                     ".");
}

void OwnStimuli::switch_off_named(const Indices &clocks) {
  const BoundSystem bound(system_, options_.parameters, clocks);
  const std::vector<bool> added = in_terms(bound, false),
                          running = system_.upstream(system_.rates(voltage_, sum_));
  const Indices states = only(system_.states(), [&](std::size_t i) {
    return std::find(clocks.begin(), clocks.end(), i) == clocks.end();
  });
  const auto may_be_stimulus = [&](std::size_t i) {
    // i_st is also the sustained inward current of pacemaker cells, which depends on their states.
    const std::vector<bool> needed = system_.upstream({i});
    const Quantity &quantity = system_.quantities[i];
    return can_be_zero(i) && !needed[voltage_] &&
           std::none_of(states.begin(), states.end(), [&](std::size_t state) { return needed[state]; }) &&
           !(quantity.kind == Quantity::constant && setting_of(quantity, options_.parameters));
  };
  // A level of adrenergic stimulation may be called stim too, but it is a factor that does not return to 0.
  Indices found = only(matching(system_, has_usual_name), [&](std::size_t i) {
    return may_be_stimulus(i) && (!running[i] || added[i] || is_current(system_, i) ||
                                  shape_in_time(bound, bound.values[i], options_.duration) == Shape::pulses);
  });
  for_each_term(bound, sum_, voltage_, [&](const Term &term) {
    const std::optional<std::size_t> i = term.quantity();
    if (!i || std::count(found.begin(), found.end(), *i) != 0)
      return i.has_value();
    const bool is_named = fold_case(system_.quantities[*i].variable->name).find("stim") != std::string::npos;
    if (!is_named || !options_.stimulated || !term.is_plain || !bound.values[*i].is_constant() ||
        bound.values[*i].is(0) || !may_be_stimulus(*i) || is_set_by_case(term.formula))
      return false;
    found.push_back(*i);
    return true;
  });
  for (const std::size_t i : found)
    if (bound.values[i].is_constant() && !bound.values[i].is(0) && running[i] &&
        system_.quantities[i].kind == Quantity::constant)
      switch_off_constant(i, "by its name");
    else
      switch_off(i);
}

void OwnStimuli::switch_off_pulses(const Indices &clocks) {
  const BoundSystem bound(system_, options_.parameters, clocks);
  // Pulses that stand in for all currents are the steps of a voltage clamp.
  if (!BoundSystem::has_states(bound.values[sum_]) && system_.states().size() > 1 + clocks.size())
    return;
  std::vector<std::pair<Term, Shape>> found;
  for_each_term(bound, sum_, voltage_, [&](const Term &term) {
    const Expr value = bound.value_of(term.formula);
    if (!term.is_plain || !BoundSystem::has_time(value))
      return true;
    const Shape shape = shape_in_time(bound, value, options_.duration);
    if (shape == Shape::never_zero || (shape != Shape::pulses && !clocks.empty()))
      return false;
    // The variable is set to 0 wherever it is used, so a factor is only taken off if that leaves a pure
    // stimulus.
    const Term bare = without_factors(bound, term);
    found.emplace_back(bare.quantity() && acts_only_as_current(*bare.quantity()) ? bare : term, shape);
    return true;
  });
  for (const auto &[term, shape] : found) {
    const std::optional<std::size_t> i = term.quantity();
    if (i && !(shape == Shape::pulses ? can_be_zero(*i) : acts_only_as_current(*i)))
      continue;
    const Quantity &quantity = system_.quantities[i.value_or(term.owner)];
    if (shape != Shape::pulses)
      findings_.warn(
          quantity,
          (i ? "" : "a term in ") + in_quotes(quantity.name()) + " is a current that time alone " +
              "sets, so it is taken as the model's own stimulus and switched off, though it is no " +
              "pulse. " +
              (i ? "Confirm that with 'Cell model/Stimulus variable', or hold it at one value with " +
                       parameter_key(quantity) + "."
                 : "Take time out of the formula."));
    if (i)
      switch_off(*i);
    else {
      off_.push_back("a term in " + quantity.name());
      system_.remove_part(term.owner, term.formula);
    }
  }
}

void OwnStimuli::switch_off_constant_stimulus(double height) {
  if (sum_ != system_.quantities[voltage_].derivative)
    return;
  // With the file's own constants, so that all regions of a tissue come to the same answer.
  const BoundSystem bound(system_);
  const Indices read = leaves_in(bound.values[sum_]);
  if (read.empty() || (read == Indices{voltage_} && is_affine(bound.values[sum_], {System::leaf(voltage_)})))
    return; // a passive membrane cannot fire
  const double per_second = bound.per_second(voltage_);
  std::vector<std::pair<Term, double>> offsets;
  for_each_term(bound, sum_, voltage_, [&](const Term &whole) {
    const Term term = without_factors(bound, whole);
    const Expr value = bound.value_of(term.formula);
    if (term.formula.op() == Op::add || term.formula.op() == Op::subtract)
      return false;
    if (term.is_plain && value.is_constant() && term.scale * value.value() > 0 &&
        !is_set_by_case(term.formula))
      offsets.emplace_back(term, term.scale * value.value() * per_second);
    return true;
  });
  if (offsets.empty())
    return;

  // Where nothing else starts a beat, the cell is meant as a pacemaker. The case may also have brought it to
  // rest.
  const BoundSystem of_case(system_, options_.parameters);
  Trial trial(bound, voltage_);
  const Trial::Drift with_all = trial.drift(0, height);
  bool is_explained = !options_.stimulated || !with_all.fires ||
                      (!options_.parameters.empty() && !Trial(of_case, voltage_).drift(0, height).fires);
  for (const auto &[term, offset] : offsets) {
    const Trial::Drift without = is_explained ? Trial::Drift() : trial.drift(-offset, height);
    const bool is_cause = without.stays_at_rest || (with_all.keeps_firing && without.comes_to_rest);
    const std::optional<std::size_t> i = term.quantity();
    is_explained = is_explained || is_cause;
    // It may be a pacemaker's current if the file has a stimulus besides, or its initial state is not one of
    // rest.
    if (without.stays_at_rest && off_.empty() && i && acts_only_as_current(*i)) {
      switch_off_constant(*i, "since it makes the resting cell fire");
      continue;
    }
    if (i)
      left_on_.push_back(system_.quantities[*i].name());
    if (is_cause)
      warn_of_constant_stimulus(term);
  }
}

void OwnStimuli::warn_of_constant_stimulus(const Term &term) {
  const Quantity &quantity = system_.quantities[term.quantity().value_or(term.owner)];
  const std::string cause = "the cell fires by itself, with no stimulus of the case, because of ";
  if (quantity.kind == Quantity::constant && !quantity.initial)
    findings_.warn(quantity, cause + "the constant " + in_quotes(quantity.name()) + ". Set " +
                                 parameter_key(quantity) +
                                 ": to 0 if it is the model's own stimulus, or to " +
                                 "default if the cell is meant as a pacemaker.");
  else
    findings_.warn(quantity, cause + "a constant term in " + in_quotes(quantity.name()) +
                                 ". If that is the model's own stimulus, remove it from the file.");
}

std::string OwnStimuli::describe() const {
  const auto list = [](const std::vector<std::string> &names, const char *one, const char *several) {
    return join(names, ", ") + (names.size() == 1 ? one : several);
  };
  return (off_.empty() ? "none was found in the file"
                       : "the file's own, " + list(off_, ", is switched off", ", are switched off")) +
         (left_on_.empty() ? "" : "; the constant " + list(left_on_, " stays on", " stay on"));
}

} // namespace bidomain_dg::cellml
