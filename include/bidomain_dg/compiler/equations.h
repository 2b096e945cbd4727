#pragma once

#include <bidomain_dg/compiler/expr.h>

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace bidomain_dg {

/// A cell model as published, in its own units: the one source of its kernels, gates and Jacobian.
/// Time does not appear, nor does a stimulus. Write 0/0 forms as they stand: they are removed later.
struct Equations {
  struct State {
    std::string name, unit;
    /// May depend on the parameters and on the initial V.
    Expr initial;
    /// Per `time_unit`.
    Expr derivative;
  };
  struct Parameter {
    std::string name, unit;
    double value;
  };
  struct Output {
    std::string name, unit;
    Expr value;
  };

  std::string name;
  /// The model's unit of time, in seconds.
  double time_unit = 1e-3;
  /// The model's unit of V, in volts; 1 if V is dimensionless.
  double voltage_unit = 1e-3;
  bool dimensionless = false;
  /// These two are in `voltage_unit`.
  double initial_V = 0, activation_threshold = 0;
  /// -I_ion / Cm, in `voltage_unit` per `time_unit`.
  Expr dV_dt;
  /// c(V), if there is one state w, dV_dt = -c(V) V + k w, and the equation of w is linear in V and w.
  std::optional<Expr> secant;
  std::vector<State> states;
  std::vector<Parameter> parameters;
  std::vector<Output> outputs;
  /// Other names by which these three are found, each with the usual one.
  std::map<std::string, std::string> aliases;

  /// In `voltage_unit`.
  static Expr V() { return Expr::leaf(Op::voltage); }
  /// The tissue's Cm in F/m^2, for models that give a current per area and have no capacitance of their own.
  static Expr Cm() { return Expr::leaf(Op::capacitance); }

  std::vector<double> default_parameters() const;

  Expr add_state(const std::string &name, const std::string &unit, Expr initial);
  Expr add_parameter(const std::string &name, const std::string &unit, double value);
  /// Names an intermediate, such as a current, so that users can record it. Returns `value`.
  Expr add_output(const std::string &name, const std::string &unit, Expr value);
  void set_derivative(Expr state, Expr derivative);
  /// Adds a state with y' = (steady - y) / tau.
  Expr add_gate(const std::string &name, Expr initial, Expr steady, Expr tau);
};

} // namespace bidomain_dg
