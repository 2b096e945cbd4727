#pragma once

#include "bidomain_dg/membrane/single_cell.h"
#include <bidomain_dg/compiler/calculus.h>

#include <gtest/gtest.h>

#include <cmath>

namespace bidomain_dg {

constexpr unsigned width = lanes<double>;
constexpr double Cm = 0.01;

inline SingleCell default_cell(const std::shared_ptr<const CellModel> &model) {
  return {model, model->default_parameters(), Cm};
}

/// A pulse of 1 ms at time 0 that excites any model.
inline std::vector<CellStimulus> pulse_for(const CellModel &model) {
  return {{{0, 1e-3}, 800 * (model.activation_threshold() - model.initial_V())}};
}

inline CellState state_during_beat(const std::shared_ptr<const CellModel> &model, double time) {
  SingleCell cell = default_cell(model);
  cell.pace(pulse_for(*model), time);
  return cell.state();
}

/// The right-hand sides of V and the states in SI time, by scalar arithmetic on the equations as written.
inline std::vector<double> plain_derivatives(const Equations &equations, const CellState &at) {
  ExprMap<Expr> values{{Equations::V(), at.V / equations.voltage_unit}, {Equations::Cm(), Cm}};
  std::vector<Expr> formulas{equations.dV_dt * equations.voltage_unit};
  for (unsigned i = 0; i < equations.parameters.size(); ++i)
    values[Expr::leaf(Op::parameter, i)] = equations.parameters[i].value;
  for (unsigned i = 0; i < equations.states.size(); ++i) {
    values[state_leaf(i)] = at.states[i];
    formulas.push_back(equations.states[i].derivative);
  }
  std::vector<double> results;
  for (const Expr formula : substitute(formulas, values))
    results.push_back(formula.value() / equations.time_unit);
  return results;
}

/// Points in the layout of a membrane, which all start with the same states.
struct Points {
  Points(const Membrane &membrane, const std::vector<double> &voltages, const std::vector<double> &start)
      : membrane(membrane), n_packs((voltages.size() + width - 1) / width),
        V(voltages.begin(), voltages.end()), rate(n_packs * width), states(rate.size() * membrane.n_slots()) {
    V.resize(rate.size(), voltages.back());
    for (unsigned point = 0; point < V.size(); ++point)
      for (unsigned i = 0; i < start.size(); ++i)
        slot(point, i) = start[i];
  }

  static std::size_t position(unsigned point, unsigned i, unsigned per_point) {
    return (point / width * per_point + i) * width + point % width;
  }
  double &slot(unsigned point, unsigned i) { return states[position(point, i, membrane.n_slots())]; }
  double advance(double dt) { return membrane.advance(n_packs, V.data(), states.data(), rate.data(), dt); }

  /// Of V and the states, at each point.
  std::vector<std::vector<double>> derivatives() {
    const unsigned n = membrane.n_states();
    AlignedVector<double> dstates(V.size() * n);
    membrane.derivatives(n_packs, V.data(), states.data(), rate.data(), dstates.data());
    std::vector<std::vector<double>> all(V.size());
    for (unsigned point = 0; point < V.size(); ++point) {
      all[point] = {rate[point]};
      for (unsigned i = 0; i < n; ++i)
        all[point].push_back(dstates[position(point, i, n)]);
    }
    return all;
  }

  const Membrane &membrane;
  std::size_t n_packs;
  AlignedVector<double> V, rate, states;
};

} // namespace bidomain_dg
