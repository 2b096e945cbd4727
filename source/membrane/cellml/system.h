// A CellML model flattened into one system of ODEs and algebraic equations.
#pragma once

#include "mathml.h"
#include "network.h"

#include <bidomain_dg/compiler/calculus.h>

namespace bidomain_dg::cellml {

using Indices = std::vector<std::size_t>;

/// A set of connected variables, or the derivative of one.
struct Quantity {
  enum Kind { undefined, time, constant, algebraic, state, rate, switched_off };
  Kind kind = undefined;
  /// The variable whose name and unit it has; for a rate, that of its state.
  const Variable *variable = nullptr;
  /// Of an algebraic quantity or a rate, in the names of `variable`'s component, and the quantities in it.
  std::optional<Element> formula;
  Indices uses;
  /// The same formula, in which `System::leaf(i)` stands for quantity i in its own unit.
  Expr expression;
  /// Of a constant, or at the start: the value is `number`, times the quantity `initial` if there is one.
  std::optional<double> number;
  std::optional<std::size_t> initial;
  /// Of a state: its rate.
  std::optional<std::size_t> derivative;
  /// Of a rate: the time in whose unit it is.
  const Variable *per = nullptr;

  /// What its value needs. That of a state needs something only at the start.
  Indices needs(bool at_start) const;
  std::string name() const {
    return kind == rate ? "d(" + variable->full_name() + ")/dt" : variable->full_name();
  }
  Element element() const { return formula.value_or(variable->element); }
};

/// A part of an `expression`, with `values[i]` in place of quantity i. `known` remembers the results.
Expr with_values(Expr part, const std::vector<Expr> &values, ExprMap<Expr> &known);

/// Refuses a formula that is too deep or too large for the algebra, which recurses through it.
class SizeLimit {
public:
  void check(Expr value, const Quantity &quantity);

private:
  unsigned depth(Expr value, unsigned above);

  ExprMap<unsigned> depths_;
};

/// Which equation defines what, and in which order they can be evaluated.
class System {
public:
  explicit System(const Network &network);

  static Expr leaf(std::size_t quantity) { return Expr::leaf(Op::state, quantity); }
  /// The quantities that have a differential equation.
  Indices states() const;
  /// What a cell model computes: `sum`, which stands in for the equation of the voltage, and the other rates.
  Indices rates(std::size_t voltage, std::size_t sum) const;

  /// Gives a quantity a number in place of its definition.
  void replace(std::size_t quantity, Quantity::Kind kind, double number);
  /// Puts 0 in place of a part of a quantity's `expression`.
  void remove_part(std::size_t quantity, Expr part);

  /// Marks the roots and all that their formulas need; `at_start`, what initial values need too.
  std::vector<bool> upstream(const Indices &roots, bool at_start = false) const;
  /// All quantities, each after those that it needs. Refuses loops.
  Indices order(bool at_start) const;
  /// Gives each quantity its value: that from `given` if there is one, else that of its formula, else its
  /// initial value. Unless `at_start`, all states must be given.
  std::vector<Expr> evaluate(const std::map<std::size_t, Expr> &given, bool at_start) const;

  const Network &network;
  std::vector<Quantity> quantities;

private:
  struct Side {
    Element element;
    const Component *component;
  };
  using Equation = std::pair<Side, Side>;

  std::vector<Equation> collect_equations() const;
  void assign(const std::vector<Equation> &equations);
  void define(Side symbol, Element formula);
  void read_initial_values();
  void read_formulas();
  /// The quantity that a symbol stands for, and the factor that takes it to the symbol's unit.
  std::pair<std::size_t, double> resolve(const Symbol &symbol, const Component &component) const;

  /// For each quantity that has one, the variable with the `initial_value` attribute.
  std::map<std::size_t, const Variable *> initialised_;
};

} // namespace bidomain_dg::cellml
