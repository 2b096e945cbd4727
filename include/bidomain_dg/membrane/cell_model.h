// Ionic models of the cell membrane, built in or compiled at run time.
#pragma once

#include <bidomain_dg/compiler/equations.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace bidomain_dg {

struct CompiledStep;

/// A model's equations with their compiled kernel. `Membrane` binds it to parameter values and runs it.
class CellModel {
public:
  CellModel(Equations equations, std::shared_ptr<const CompiledStep> step);

  const Equations &equations() const { return equations_; }
  const std::string &name() const { return equations_.name; }
  /// Of the equations and the order of the states, but not of the parameters' values or the SIMD width.
  std::uint64_t fingerprint() const;

  const std::vector<Equations::State> &states() const { return equations_.states; }
  const std::vector<Equations::Parameter> &parameters() const { return equations_.parameters; }
  const std::vector<Equations::Output> &outputs() const { return equations_.outputs; }
  std::optional<unsigned> find_state(const std::string &name) const;
  std::optional<unsigned> find_parameter(const std::string &name) const;
  std::optional<unsigned> find_output(const std::string &name) const;
  std::vector<double> default_parameters() const { return equations_.default_parameters(); }
  /// Whether the state's equation is linear in the state, so that Rush-Larsen applies.
  bool is_gate(unsigned state) const { return gates_[state]; }

  bool dimensionless() const { return equations_.dimensionless; }
  /// These two are in volts, or unscaled if V is dimensionless.
  double initial_V() const { return equations_.initial_V * equations_.voltage_unit; }
  double activation_threshold() const { return equations_.activation_threshold * equations_.voltage_unit; }

  const CompiledStep &step() const { return *step_; }

private:
  Equations equations_;
  std::shared_ptr<const CompiledStep> step_;
  std::vector<bool> gates_;
};

std::vector<std::string> builtin_model_names();

/// Letter case and spacing do not matter. An unknown name is an input error.
std::shared_ptr<const CellModel> builtin_model(const std::string &name);

/// Takes the kernel from the cache, compiling it first if it is not there. Not collective.
std::shared_ptr<const CellModel> compile_model(Equations equations);

} // namespace bidomain_dg
