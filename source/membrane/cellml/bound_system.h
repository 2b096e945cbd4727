// A CellML model at the case's parameter values, for finding out what its variables do.
#pragma once

#include "system.h"

#include "bidomain_dg/membrane/cellml.h"

namespace bidomain_dg::cellml {

using Settings = std::vector<CellmlOptions::Parameter>;

/// The last of the case's settings that names the quantity, or null.
const CellmlOptions::Parameter *setting_of(const Quantity &quantity, const Settings &settings);

/// A system with numbers in place of its constants, so that whatever these switch off drops out of the
/// formulas. What is left are `System::leaf(i)` for state i, `time()`, and a parameter of index i for a
/// constant i that varies in space. The roles of variables are judged on these formulas.
class BoundSystem {
public:
  /// The `clocks` are states with a constant rate, which are then written in terms of time.
  explicit BoundSystem(const System &system, const Settings &settings = {}, const Indices &clocks = {});

  /// In seconds.
  static Expr time() { return Expr::leaf(Op::step); }
  static bool has_time(Expr e) { return (e.dependence() & on_step) != 0; }
  static bool has_states(Expr e) { return (e.dependence() & on_states) != 0; }
  static Expr at_time_zero(Expr e) { return substitute(e, {{time(), 0}}); }

  /// Of a part of a quantity's `expression`.
  Expr value_of(Expr part) const { return with_values(part, values, known_); }
  /// Of a state that has an equation, per second.
  Expr rate(std::size_t state) const;
  /// The factor that takes the value of that equation to a rate per second.
  double per_second(std::size_t state) const;

  const System &system;
  std::vector<Expr> values;
  /// The value of each quantity at time 0. A constant that varies in space has that of the file.
  std::vector<double> start;

private:
  mutable ExprMap<Expr> known_;
};

/// The states in a formula of a `BoundSystem`, or the quantities in an `expression`.
Indices leaves_in(Expr formula);

} // namespace bidomain_dg::cellml
