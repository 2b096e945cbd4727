#include "voltage.h"

#include "evaluator.h"
#include "roles.h"

#include <algorithm>
#include <cmath>

namespace bidomain_dg::cellml {
namespace {

const std::string key = "Voltage variable";

/// The fastest that a state feeds on itself, per second, as it rises while the others keep their values.
double self_excitation(const BoundSystem &bound, std::size_t state) {
  Evaluator slope({differentiate(bound.rate(state), System::leaf(state))});
  std::vector<double> values = bound.start;
  const double initial = values[state], span = 2 * std::max(1., std::abs(initial));
  double fastest = 0;
  for (const double origin : {initial, 0.})
    for (int k = 0; k < 40; ++k) {
      values[state] = origin + span * std::pow(0.85, k);
      if (const double growth = slope(values)[0]; std::isfinite(growth))
        fastest = std::max(fastest, growth);
    }
  return fastest;
}

/// What the equations say about each state that could be the potential. A gate relaxes towards a nonlinear
/// function of the potential, and is linear in itself. So a state scores 1 for each gate that it controls, 1
/// if it is nonlinear in itself, and 2 more if it also excites itself, as a potential does in an upstroke.
class Evidence {
public:
  /// A gate can reach 1, where the potential is linear in itself and so looks like the gate's gate.
  static constexpr int convincing = 2;

  explicit Evidence(const System &system) : system_(system) {
    const BoundSystem bound(system);
    const Indices states = system.states();
    std::vector<Expr> rates;
    for (const std::size_t i : states)
      rates.push_back(bound.rate(i));
    std::vector<std::vector<Degree>> in_state;
    for (const std::size_t i : states)
      in_state.push_back(degrees(rates, {System::leaf(i)}));

    std::map<std::size_t, double> growth;
    double fastest = 0;
    for (std::size_t k = 0; k < states.size(); ++k) {
      int &score = scores_[states[k]];
      for (std::size_t j = 0; j < states.size(); ++j)
        score += in_state[k][j] == Degree::other && (j == k || in_state[j][j] == Degree::affine);
      if (in_state[k][k] == Degree::other && (is_in(states[k], "volt") || is_in(states[k], "dimensionless")))
        fastest = std::max(fastest, growth[states[k]] = self_excitation(bound, states[k]));
    }
    for (const auto &[i, rate] : growth)
      if (rate > 0.5 * fastest)
        scores_[i] += 2;
  }

  int score(std::size_t i) const { return scores_.count(i) != 0 ? scores_.at(i) : 0; }

  /// By a state in any unit.
  bool is_outdone(std::size_t i) const {
    return std::any_of(scores_.begin(), scores_.end(),
                       [&](const auto &other) { return other.second > score(i); });
  }

  /// The states with a convincing score, the best first: those in volts, or else the dimensionless ones.
  Indices candidates() const {
    Indices found = convincing_in("volt");
    return found.empty() && !has_plain_voltage() ? convincing_in("dimensionless") : found;
  }

private:
  bool is_in(std::size_t i, const char *unit) const {
    return system_.network.has_dimension(*system_.quantities[i].variable, unit);
  }

  Indices convincing_in(const char *unit) const {
    Indices found;
    for (const auto &[i, score] : scores_)
      if (score >= convincing && is_in(i, unit))
        found.push_back(i);
    std::stable_sort(found.begin(), found.end(), [&](auto i, auto j) { return score(i) > score(j); });
    return found;
  }

  /// A V in volts is not passed over for a dimensionless state, unless it is a constant that no gate follows.
  bool has_plain_voltage() const {
    const auto is_named = [](const Variable &v) { return has_name(v, {"v", "vm"}); };
    for (const std::size_t i : matching(system_, is_named)) {
      if (!is_in(i, "volt"))
        continue;
      if (system_.quantities[i].kind == Quantity::state)
        return true;
      if (system_.quantities[i].kind != Quantity::constant)
        continue;
      for (const auto &[state, score] : scores_)
        if (score < convincing && system_.upstream({*system_.quantities[state].derivative})[i])
          return true;
    }
    return false;
  }

  const System &system_;
  std::map<std::size_t, int> scores_;
};

bool has_usual_name(const Variable &v) {
  return has_name(v, {"v", "vm", "e", "em", "u", "voltage"});
}

bool is_of_membrane(const System &system, std::size_t i) {
  return fold_case(system.quantities[i].variable->component->name) == "membrane";
}

Indices states_in(const System &system, const char *unit, bool with_usual_name) {
  return matching(system, [&](const Variable &v) {
    return system.quantities[v.quantity].kind == Quantity::state && system.network.has_dimension(v, unit) &&
           (!with_usual_name || has_usual_name(v));
  });
}

/// For a model whose equations show nothing, such as a passive membrane.
Voltage guess_from_names(const System &system, const Evidence &evidence, Findings &findings) {
  const Indices scaled = states_in(system, "dimensionless", true);
  const Indices constant = matching(system, [&](const Variable &v) {
    return has_name(v, {"v", "vm"}) && system.quantities[v.quantity].kind == Quantity::constant &&
           system.network.has_dimension(v, "volt");
  });
  const std::pair<Indices, const char *> guesses[] = {
      {states_in(system, "volt", true), "by its unit and name"},
      {states_in(system, "volt", false), "by its unit"},
      {only(scaled, [&](std::size_t i) { return is_of_membrane(system, i) && !evidence.is_outdone(i); }),
       "by its name"},
      {constant, "by its unit and name"}};
  for (const auto &[indices, reason] : guesses)
    if (const auto found = at_most_one(system, indices, key))
      return {*found, reason};

  const auto found = at_most_one(system, scaled, key);
  if (!found)
    throw system.network.model().error("no state is a membrane voltage, by its annotation, equation, unit or "
                                       "name. Name it with 'Cell model/Voltage variable'.");
  const Quantity &V = system.quantities[*found];
  findings.warn(V, in_quotes(V.name()) +
                       " is taken as the voltage, by its name alone. If another state is, " +
                       "name that with 'Cell model/Voltage variable'; if this one is, name it.");
  return {*found, "by its name"};
}

Voltage guess_voltage(const System &system, Findings &findings) {
  const Evidence evidence(system);
  // A likely potential must not be passed over for a flaw in its unit, so that flaw is an error.
  for (const std::size_t i : system.states())
    if (const Variable &state = *system.quantities[i].variable;
        has_usual_name(state) || (evidence.score(i) >= Evidence::convincing && !evidence.is_outdone(i)))
      system.network.unit(state);
  const Indices candidates = evidence.candidates();
  if (candidates.empty())
    return guess_from_names(system, evidence, findings);

  // Names only decide between states that both act as potentials, as those of two compartments do.
  const int best = evidence.score(candidates[0]);
  const Indices close = only(candidates, [&](std::size_t i) { return 2 * evidence.score(i) > best; });
  const Indices usual = matching(system, has_usual_name);
  const auto is_usual = [&](std::size_t i) { return std::binary_search(usual.begin(), usual.end(), i); };
  const Indices named = only(close, is_usual);
  const Indices preferred = only(named, [&](std::size_t i) { return is_of_membrane(system, i); });
  const std::size_t index = *at_most_one(system,
                                         !preferred.empty() ? preferred
                                         : !named.empty()   ? named
                                                            : close,
                                         key);

  const Indices rivals = only(candidates, [&](std::size_t i) {
    return is_usual(index) ? evidence.score(i) > evidence.score(index) + 1 : is_usual(i);
  });
  if (const Quantity &V = system.quantities[index]; !rivals.empty())
    findings.warn(V, in_quotes(V.name()) + " is taken as the voltage, but " +
                         in_quotes(system.quantities[rivals[0]].name()) + " acts like one too. Name the " +
                         "membrane potential with 'Cell model/Voltage variable'.");
  return {index, close.size() == 1 ? "by its equations" : "by its equations and name"};
}

/// A file may compute its voltage from a state, to rescale it or to pass it through a clamp that is off.
std::optional<std::size_t> state_behind(const BoundSystem &bound, std::size_t index) {
  const Expr value = BoundSystem::at_time_zero(bound.values[index]);
  const Indices states = leaves_in(value);
  if (states.size() == 1 && is_affine(value, {System::leaf(states[0])}))
    return states[0];
  // Under a clamp that is on, the formula still names the state. The check of protocols then says what to do.
  const Indices named = only(bound.system.quantities[index].uses, [&](std::size_t i) {
    return bound.system.quantities[i].kind == Quantity::state;
  });
  return states.empty() && named.size() == 1 ? std::optional(named[0]) : std::nullopt;
}

/// The case's or the file's own word is taken, but questioned where the equations speak against it.
Voltage accept_declared(const System &system, Voltage voltage, const CellmlOptions &options,
                        Findings &findings) {
  const Quantity &declared = system.quantities[voltage.index];
  if (declared.kind == Quantity::algebraic)
    if (const auto state = state_behind(BoundSystem(system, options.parameters), voltage.index))
      voltage = {*state, voltage.reason + ", as the state behind " + declared.name()};

  const Quantity &V = system.quantities[voltage.index];
  if (V.kind != Quantity::state || states_in(system, "volt", false) == Indices{voltage.index})
    return voltage;
  const Evidence evidence(system);
  const Indices candidates = evidence.candidates();
  if (evidence.score(voltage.index) < Evidence::convincing && !candidates.empty())
    findings.warn(V, in_quotes(V.name()) + " is taken as the voltage, " + voltage.reason + ", but it is " +
                         in_quotes(system.quantities[candidates[0]].name()) + " that acts like a membrane " +
                         "potential. Check 'Cell model/Voltage variable'.");
  return voltage;
}

} // namespace

Voltage find_voltage(const System &system, const CellmlOptions &options, Findings &findings) {
  const bool is_set = !options.voltage.empty();
  const std::optional<std::size_t> declared =
      is_set ? chosen(system, options.voltage, key)
             : at_most_one(system, matching(system, annotated("membrane_voltage")), key);
  Voltage voltage =
      declared ? accept_declared(system, {*declared, is_set ? "as the case says" : "by its annotation"},
                                 options, findings)
               : guess_voltage(system, findings);

  const Quantity &V = system.quantities[voltage.index];
  const Unit unit = system.network.unit(*V.variable);
  if (V.kind != Quantity::state && V.kind != Quantity::constant)
    throw V.element().error(in_quotes(V.name()) + " cannot be the voltage, because it is not a state. Name " +
                            "one with 'Cell model/Voltage variable'.");
  if (!unit.converts_to(standard_unit("volt")) && !unit.converts_to(Unit()))
    throw V.element().error(
        in_quotes(V.name()) + ", in " + V.variable->unit_name() +
        ", is neither a voltage nor dimensionless. Correct 'Cell model/Voltage variable'.");
  return voltage;
}

} // namespace bidomain_dg::cellml
