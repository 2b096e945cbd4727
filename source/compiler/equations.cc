#include <bidomain_dg/compiler/equations.h>

#include <cassert>

namespace bidomain_dg {

std::vector<double> Equations::default_parameters() const {
  std::vector<double> values(parameters.size());
  for (unsigned i = 0; i < values.size(); ++i)
    values[i] = parameters[i].value;
  return values;
}

Expr Equations::add_state(const std::string &name, const std::string &unit, Expr initial) {
  states.push_back({name, unit, initial, 0});
  return Expr::leaf(Op::state, states.size() - 1);
}

Expr Equations::add_parameter(const std::string &name, const std::string &unit, double value) {
  parameters.push_back({name, unit, value});
  return Expr::leaf(Op::parameter, parameters.size() - 1);
}

Expr Equations::add_output(const std::string &name, const std::string &unit, Expr value) {
  outputs.push_back({name, unit, value});
  return value;
}

void Equations::set_derivative(Expr state, Expr derivative) {
  assert(state.op() == Op::state && "only a state has a differential equation");
  states.at(state.index()).derivative = derivative;
}

Expr Equations::add_gate(const std::string &name, Expr initial, Expr steady, Expr tau) {
  const Expr gate = add_state(name, "1", initial);
  set_derivative(gate, (steady - gate) / tau);
  return gate;
}

} // namespace bidomain_dg
