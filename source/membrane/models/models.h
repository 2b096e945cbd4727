// The list of built-in ionic models, and helpers for writing one.
#pragma once

#include <bidomain_dg/compiler/equations.h>

namespace bidomain_dg {

/// The build finds each file <name>.cc in this folder, and calls its `std::vector<Equations>
/// models::<name>()`.
std::vector<Equations> builtin_equations();

namespace models {

/// 1 / (1 + exp((half - V) / slope)), which rises with V if the slope is positive.
inline Expr sigmoid(Expr half, Expr slope) {
  return 1 / (1 + exp((half - Equations::V()) / slope));
}

/// A gate with y' = alpha (1 - y) - beta y.
inline Expr add_rate_gate(Equations &model, const std::string &name, Expr initial, Expr alpha, Expr beta) {
  const Expr y = model.add_state(name, "1", initial);
  model.set_derivative(y, alpha - (alpha + beta) * y);
  return y;
}

/// A model whose V runs from 0 to about 1.
inline Equations dimensionless_model(const std::string &name, double time_unit) {
  Equations model;
  model.name = name;
  model.time_unit = time_unit;
  model.voltage_unit = 1;
  model.dimensionless = true;
  model.activation_threshold = 0.5;
  return model;
}

} // namespace models
} // namespace bidomain_dg
