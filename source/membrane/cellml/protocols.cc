#include "protocols.h"

#include "roles.h"
#include "time_course.h"

#include <algorithm>
#include <set>

namespace bidomain_dg::cellml {
namespace {

/// A largest part of a formula that depends on time alone, and when it first changes.
struct Change {
  Expr part;
  double time;
};

/// Whether a system's protocols stand still, at one set of parameters.
class ProtocolCheck {
public:
  ProtocolCheck(const System &system, const Settings &settings, double duration, std::size_t voltage,
                std::size_t sum)
      : bound(system, settings), duration_(duration), voltage_(voltage), sum_(sum) {}

  /// The earliest.
  std::optional<Change> change_in(Expr formula) {
    if (!BoundSystem::has_time(formula))
      return std::nullopt;
    if (const auto known = changes_.find(formula); known != changes_.end())
      return known->second;
    std::optional<Change> earliest;
    if (formula.dependence() != on_step)
      for (unsigned i = 0; i < formula.n_arguments(); ++i)
        keep_earlier(earliest, change_in(formula.argument(i)));
    else if (const std::optional<double> time = first_change(formula, duration_))
      earliest = {formula, *time};
    return changes_[formula] = earliest;
  }

  std::optional<Change> change_in_rates() {
    std::optional<Change> earliest;
    for (const std::size_t i : bound.system.rates(voltage_, sum_))
      keep_earlier(earliest, change_in(bound.values[i]));
    return earliest;
  }

  /// Under a clamp, the gates have no say in V, or else they see the command in its place.
  bool is_clamped() const {
    const Indices read = leaves_in(BoundSystem::at_time_zero(bound.values[sum_]));
    const bool reads_V = std::count(read.begin(), read.end(), voltage_) != 0;
    const bool has_gates = bound.system.states().size() > 1;
    return has_gates && (read.size() == (reads_V ? 1 : 0) || !reads_V);
  }

  BoundSystem bound;

private:
  static void keep_earlier(std::optional<Change> &earliest, const std::optional<Change> &other) {
    if (other && (!earliest || other->time < earliest->time))
      earliest = other;
  }

  double duration_;
  std::size_t voltage_, sum_;
  ExprMap<std::optional<Change>> changes_;
};

/// Marks the quantities whose formulas lead to time, whatever the constants are.
std::vector<bool> downstream_of_time(const System &system) {
  std::vector<bool> marked(system.quantities.size());
  for (const std::size_t i : system.order(false)) {
    const Indices needs = system.quantities[i].needs(false);
    marked[i] = system.quantities[i].kind == Quantity::time ||
                std::any_of(needs.begin(), needs.end(), [&](std::size_t j) { return marked[j]; });
  }
  return marked;
}

/// The constants that these quantities compare with a number, as in `clamp == 1`.
std::set<std::size_t> switches_in(const System &system, const Indices &quantities) {
  std::set<std::size_t> found;
  for (const std::size_t i : quantities)
    for (const Expr e : subexpressions({system.quantities[i].expression})) {
      if (e.op() != Op::equal && e.op() != Op::less && e.op() != Op::less_equal)
        continue;
      for (const unsigned side : {0, 1})
        if (const Expr leaf = e.argument(side); leaf.op() == Op::state && e.argument(1 - side).is_constant())
          if (const Quantity &q = system.quantities[leaf.index()]; q.kind == Quantity::constant && !q.initial)
            found.insert(leaf.index());
    }
  return found;
}

/// A remedy that has been tried: a value of a switch with which the model can run.
std::optional<std::string> switch_that_helps(const System &system, const CellmlOptions &options,
                                             const Indices &timed, std::size_t voltage, std::size_t sum) {
  constexpr int most_tries = 16;
  int tries = 0;
  for (const std::size_t i : switches_in(system, timed))
    for (const double value : {0, 1}) {
      if (++tries > most_tries)
        return std::nullopt;
      Settings settings = options.parameters;
      settings.push_back({system.quantities[i].name(), [value](double) { return value; }});
      if (ProtocolCheck check(system, settings, options.duration, voltage, sum);
          !check.is_clamped() && !check.change_in_rates())
        return "To switch that off, set " + parameter_key(system.quantities[i]) + " to " + in_short(value) +
               " in all of the tissue.";
    }
  return std::nullopt;
}

/// The variable that brings the change about: a function of time alone if there is one, or else the first
/// formula in which it shows.
std::size_t source_of(const BoundSystem &bound, const Change &change, const Indices &timed, double duration) {
  const std::vector<Expr> all = subexpressions({change.part});
  const ExprSet parts(all.begin(), all.end());
  const auto is_source = [&](std::size_t i) {
    const Expr value = bound.values[i];
    return bound.system.quantities[i].kind == Quantity::algebraic && parts.count(value) != 0 &&
           BoundSystem::has_time(value) && !value.same_as(BoundSystem::time()) &&
           !BoundSystem::has_time(substitute(change.part, {{value, 1}})) && first_change(value, duration);
  };
  if (const auto source = std::find_if(timed.begin(), timed.end(), is_source); source != timed.end())
    return *source;
  const auto shows_it = [&](std::size_t i) {
    return contains(bound.values[i], [&](Expr e) { return e.same_as(change.part); });
  };
  return *std::find_if(timed.begin(), timed.end() - 1, shows_it);
}

/// Only a pulse is ever offered as a stimulus: anything else would be changed by setting it to 0.
std::string remedy_for(const BoundSystem &bound, std::size_t source, double duration) {
  const Quantity &quantity = bound.system.quantities[source];
  const Expr value = bound.values[source];
  const bool is_variable = quantity.kind == Quantity::algebraic;
  const std::vector<bool> needed = bound.system.upstream({source});
  const Indices states = only(bound.system.states(), [&](std::size_t i) { return needed[i]; });
  const std::string hold = is_variable && states.empty()
                               ? "hold it at one value by setting " + parameter_key(quantity) +
                                     "; it starts at " + in_short(bound.start[source]) + "."
                               : "take time out of this formula.";
  if (is_variable && bound.system.network.has_dimension(*quantity.variable, "volt"))
    return "If it is the command of a voltage clamp, remove the clamp from the file. Otherwise " + hold;
  if (is_variable && shape_in_time(bound, value, duration) == Shape::pulses)
    return "If these pulses are the model's own stimulus, name it with 'Cell model/Stimulus variable'. "
           "Otherwise " +
           hold;
  return "To run the model, " + hold;
}

} // namespace

void hold_given_protocols(System &system, const Settings &settings) {
  const std::vector<bool> timed = downstream_of_time(system);
  const Indices states = system.states();
  std::vector<Expr> at_start;
  for (std::size_t i = 0; i < timed.size(); ++i) {
    if (!timed[i] || system.quantities[i].kind != Quantity::algebraic ||
        !setting_of(system.quantities[i], settings))
      continue;
    const std::vector<bool> needed = system.upstream({i});
    if (std::any_of(states.begin(), states.end(), [&](std::size_t state) { return needed[state]; }))
      continue;
    if (at_start.empty())
      at_start = system.evaluate({}, true);
    system.replace(i, Quantity::constant, at_start[i].value());
  }
}

std::optional<FrozenTime> freeze_time(const System &system, const CellmlOptions &options, std::size_t voltage,
                                      std::size_t sum, Findings &findings) {
  const std::vector<bool> running = system.upstream(system.rates(voltage, sum)),
                          marked = downstream_of_time(system);
  const Indices timed = only(system.order(false), [&](std::size_t i) {
    return running[i] && marked[i] && system.quantities[i].kind != Quantity::time;
  });
  if (timed.empty())
    return std::nullopt;

  ProtocolCheck check(system, options.parameters, options.duration, voltage, sum);
  const auto helpful_switch = [&] { return switch_that_helps(system, options, timed, voltage, sum); };
  if (const Quantity &V = system.quantities[voltage]; check.is_clamped())
    throw system.quantities[sum].element().error(
        "the file holds " + in_quotes(V.name()) + " in a voltage clamp, so no wave can travel. " +
        helpful_switch().value_or("Remove the clamp from the file."));
  if (const std::optional<Change> change = check.change_in_rates()) {
    const std::size_t source = source_of(check.bound, *change, timed, options.duration);
    const std::string when = change->time > 1e-6 ? " from " + in_short(1e3 * change->time) + " ms on" : "";
    throw system.quantities[source].element().error(
        in_quotes(system.quantities[source].name()) + " changes with time" + when +
        ", and a cell model in tissue cannot follow a protocol. " +
        helpful_switch().value_or(remedy_for(check.bound, source, options.duration)));
  }

  FrozenTime frozen;
  for (std::size_t i = 0; i < system.quantities.size(); ++i) {
    frozen.changing.push_back(check.change_in(check.bound.values[i]).has_value());
    if (marked[i] && check.bound.values[i].same_as(System::leaf(voltage)))
      frozen.copies_of_voltage.push_back(i);
  }
  std::vector<std::string> names;
  for (const std::size_t i : timed)
    for (const std::size_t used : system.quantities[i].uses)
      if (system.quantities[used].kind == Quantity::time &&
          (names.empty() || names.back() != system.quantities[i].name()))
        names.push_back(system.quantities[i].name());
  findings.choices.emplace_back("Protocol", "the one in " + join(names, ", ") +
                                                " does not act in this run, and is left out");
  return frozen;
}

} // namespace bidomain_dg::cellml
