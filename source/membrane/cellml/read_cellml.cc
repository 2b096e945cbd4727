#include "bidomain_dg/membrane/cellml.h"

#include "protocols.h"
#include "roles.h"
#include "stimuli.h"
#include "voltage.h"

#include "bidomain_dg/base/text.h"

#include <cmath>
#include <utility>

namespace bidomain_dg {
namespace cellml {
namespace {

/// The Jacobian's size is the square of this.
constexpr std::size_t max_states = 300;

/// Turns a system into the equations of a membrane.
class Assembler {
public:
  Assembler(const Network &network, const CellmlOptions &options, Findings &findings)
      : network_(network), system_(network), quantities_(system_.quantities), findings_(findings) {
    if (system_.states().size() > max_states + 1)
      throw network_.model().error("the model has more than " + std::to_string(max_states) +
                                   " states. Give a smaller one.");
    hold_given_protocols(system_, options.parameters);
    const Voltage voltage = find_voltage(system_, options, findings);
    voltage_ = voltage.index;
    current_ = find_current(system_, options.current, voltage_);
    quantities_[voltage_].kind = Quantity::state;
    for (std::size_t i = 0; i < quantities_.size(); ++i)
      if (quantities_[i].kind == Quantity::undefined ||
          (quantities_[i].kind == Quantity::state && !quantities_[i].number))
        undefined_.push_back(i);
    sum_ = current_ ? *current_ : *quantities_[voltage_].derivative;
    states_ = only(system_.states(), [&](std::size_t i) { return i != voltage_; });
    read_time_unit();

    // Each step judges the model as the steps before have left it.
    OwnStimuli stimuli(system_, options, voltage_, sum_, findings);
    stimuli.switch_off_declared_and_pulses();
    find_needed();
    refuse_undefined();
    frozen_time_ = freeze_time(system_, options, voltage_, sum_, findings);
    const VoltageUnit unit = find_voltage_unit(system_, voltage_, options, findings);
    stimuli.switch_off_constant_stimulus(unit.beat_height());
    set_voltage_unit(unit);
    find_needed();
    refuse_undefined();
    choose_quantities(stimuli.inputs());

    CellmlChoices choices = {{"Voltage", quantities_[voltage_].name() + " is the potential, " +
                                             voltage.reason + "; " + unit.describe()}};
    if (current_)
      choices.emplace_back("Current", quantities_[*current_].name() + " is the total ionic current");
    choices.emplace_back("Stimulus", stimuli.describe());
    findings.choices.insert(findings.choices.begin(), choices.begin(), choices.end());
  }

  Equations assemble() {
    const std::map<std::size_t, std::string> names = users_names();
    const auto unit = [&](std::size_t i) { return quantities_[i].variable->unit_name(); };
    const std::vector<Expr> numbers = system_.evaluate({}, true);
    const auto initial_number = [&](std::size_t i) {
      if (!std::isfinite(numbers[i].value()))
        throw quantities_[i].element().error("the value of " + in_quotes(quantities_[i].name()) +
                                             " is not a finite number. Correct it.");
      return numbers[i].value();
    };

    equations_.name = network_.model().document().path().stem().string();
    equations_.initial_V = initial_number(voltage_);
    std::map<std::size_t, Expr> given = {{voltage_, Equations::V()}};
    for (const auto &[i, name] : names)
      if (quantities_[i].kind == Quantity::constant && !quantities_[i].initial)
        given[i] = equations_.add_parameter(name, unit(i), initial_number(i));

    const std::vector<Expr> initial = system_.evaluate(given, true);
    for (const std::size_t i : states_) {
      initial_number(i);
      given[i] = equations_.add_state(names.at(i), unit(i), initial[i]);
    }

    // The gates must see V itself, or their 0/0 points and tables would go unnoticed.
    std::map<std::size_t, Expr> with_copies = given;
    for (const std::size_t i : frozen_time_ ? frozen_time_->copies_of_voltage : Indices())
      with_copies[i] = Equations::V();
    const std::vector<Expr> values = system_.evaluate(with_copies, false);
    const auto rate_of = [&](std::size_t state) {
      const std::size_t rate = *quantities_[state].derivative;
      return values[rate] * network_.conversion(*time_, *quantities_[rate].per);
    };
    for (const std::size_t i : states_)
      equations_.set_derivative(given[i], rate_of(i));
    equations_.dV_dt = !current_ ? rate_of(voltage_)
                                 : -current_factor_ * values[*current_] /
                                       (capacitance_ ? values[*capacitance_] : tissue_capacitance_);
    for (const auto &[i, name] : names) {
      if (quantities_[i].kind == Quantity::constant && (values[i].dependence() & ~on_parameters) != 0)
        throw quantities_[i].element().error(
            "the constant " + in_quotes(name) +
            " takes its value from something that varies. Give it a number.");
      equations_.aliases[quantities_[i].name()] = name;
      if (given.count(i) == 0)
        equations_.add_output(name, unit(i), values[i]);
    }
    return equations_;
  }

private:
  void read_time_unit() {
    const Quantity &V = quantities_[voltage_];
    // Rates come last. A model with none has no time, and any unit will do.
    time_ = (V.derivative ? quantities_[*V.derivative] : quantities_.back()).per;
    if (time_ && network_.unit(*time_).converts_to(standard_unit("second")))
      equations_.time_unit = network_.unit(*time_).factor;
    else if (time_ && network_.unit(*time_).converts_to(Unit()))
      findings_.warn(quantities_[time_->quantity], "time is dimensionless, and is taken to be in ms.");
    else if (time_)
      throw time_->element.error(in_quotes(time_->full_name()) + ", in " + time_->unit_name() +
                                 ", is not a time. Correct its unit.");
  }

  void set_voltage_unit(const VoltageUnit &unit) {
    equations_.dimensionless = !unit.volts;
    equations_.voltage_unit = unit.volts.value_or(1);
    equations_.activation_threshold = unit.activation_threshold;
    if (current_)
      read_current_unit();
  }

  /// Finds the capacitance that turns the current into a rate of V.
  void read_current_unit() {
    const Variable &current = *quantities_[*current_].variable;
    // A current per time is in the file's numbers for V, whichever unit these turned out to have.
    const bool in_volts = !equations_.dimensionless &&
                          !(network_.has_dimension(current, "hertz") &&
                            network_.has_dimension(*quantities_[voltage_].variable, "dimensionless"));
    Unit rate = (in_volts ? standard_unit("volt") : Unit()).per(standard_unit("second"));
    rate.factor = (in_volts ? equations_.voltage_unit : 1) / equations_.time_unit;
    const Unit needed = network_.unit(current).per(rate), &farad = standard_unit("farad");
    const bool per_area = needed.converts_to(farad.times(standard_unit("metre"), -2));
    if (per_area || needed.converts_to(farad))
      capacitance_ = find_capacitance(system_, needed);
    current_factor_ = needed.factor;
    if (capacitance_)
      current_factor_ /= network_.unit(*quantities_[*capacitance_].variable).factor;
    else if (per_area)
      tissue_capacitance_ = Equations::Cm();
    else if (!needed.exponents.empty())
      throw current.element.error(
          in_quotes(current.full_name()) + ", in " + current.unit_name() +
          ", is not a current per capacitance or per area, nor that of a cell whose " +
          "capacitance Cm is given. Correct 'Cell model/Current variable'.");
  }

  void find_needed() {
    Indices roots = system_.rates(voltage_, sum_);
    roots.push_back(capacitance_.value_or(voltage_));
    running_ = system_.upstream(roots);
    roots.insert(roots.end(), states_.begin(), states_.end());
    roots.push_back(voltage_);
    needed_ = system_.upstream(roots, true);
  }

  /// Keeps what the rates need, and those other intermediates that can be computed without the stimulus.
  void choose_quantities(const std::vector<bool> &fed_stimulus) {
    const auto is_changing = [&](std::size_t i) { return frozen_time_ && frozen_time_->changing[i]; };
    std::vector<bool> available(quantities_.size());
    Indices kept = states_;
    for (const std::size_t i : system_.order(false)) {
      const Quantity &quantity = quantities_[i];
      available[i] = (quantity.kind != Quantity::time || frozen_time_) &&
                     quantity.kind != Quantity::undefined &&
                     (needed_[i] || !fed_stimulus[i] || quantity.kind == Quantity::switched_off);
      for (const std::size_t used : quantity.needs(false))
        available[i] = available[i] && available[used];
      if (running_[i] || (available[i] && quantity.kind == Quantity::algebraic && !is_changing(i)))
        kept.push_back(i);
    }
    // The initial V is a number, so a constant that gives nothing else is no parameter.
    const auto initial_V = std::exchange(quantities_[voltage_].initial, std::nullopt);
    kept_ = system_.upstream(kept, true);
    quantities_[voltage_].initial = initial_V;
    for (std::size_t i = 0; i < quantities_.size(); ++i)
      kept_[i] = kept_[i] && available[i] && !is_changing(i);
  }

  /// One that matters is refused, and then the message lists them all.
  void refuse_undefined() const {
    for (const std::size_t i : undefined_) {
      if (!needed_[i] || quantities_[i].kind == Quantity::switched_off)
        continue;
      std::vector<std::string> names;
      for (const std::size_t j : undefined_)
        names.push_back(quantities_[j].name());
      throw quantities_[i].element().error(
          "the model leaves these variables undefined: " + join(names, ", ") +
          ". Give each an initial_value or an equation.");
    }
  }

  /// Of the states, parameters and outputs: bare where that is unambiguous.
  std::map<std::size_t, std::string> users_names() const {
    std::map<std::size_t, std::string> names;
    std::map<std::string, unsigned> count = {{"V", 1}, {"phi_e", 1}, {"phi_i", 1}, {"time", 1}};
    for (std::size_t i = 0; i < network_.n_quantities(); ++i)
      if (kept_[i] && i != voltage_ && quantities_[i].kind != Quantity::switched_off)
        ++count[names[i] = quantities_[i].variable->name];
    for (auto &[i, name] : names)
      if (count[name] > 1)
        name = quantities_[i].name();
    return names;
  }

  const Network &network_;
  System system_;
  std::vector<Quantity> &quantities_;
  Findings &findings_;
  Equations equations_;

  /// The sum is the rate of V, or else the total current.
  std::size_t voltage_ = 0, sum_ = 0;
  std::optional<std::size_t> current_, capacitance_;
  double current_factor_ = 1;
  Expr tissue_capacitance_ = 1;
  const Variable *time_ = nullptr;
  Indices states_, undefined_;
  /// What the rates need; that and what the initial values need; what users see.
  std::vector<bool> running_, needed_, kept_;
  std::optional<FrozenTime> frozen_time_;
};

} // namespace
} // namespace cellml

Equations read_cellml(const std::filesystem::path &path, const CellmlOptions &options,
                      std::vector<std::string> &warnings) {
  CellmlChoices choices;
  return read_cellml(path, options, warnings, choices);
}

Equations read_cellml(const std::filesystem::path &path, const CellmlOptions &options,
                      std::vector<std::string> &warnings, CellmlChoices &choices) {
  const cellml::Network network(path);
  cellml::Findings findings;
  Equations equations = cellml::Assembler(network, options, findings).assemble();
  warnings.insert(warnings.end(), findings.warnings.begin(), findings.warnings.end());
  choices = std::move(findings.choices);
  return equations;
}

} // namespace bidomain_dg
