// Turns a cell model's equations into the C++ source of the SIMD kernel that advances its states.
#pragma once

#include <bidomain_dg/compiler/midpoint_step.h>

#include <string>

namespace bidomain_dg {

/// A model's step, divided between its compiled kernel and the values that are prepared for that kernel.
struct KernelPlan {
  /// For the model's default parameters.
  explicit KernelPlan(const Equations &equations);
  KernelPlan(const Equations &equations, std::vector<StateSurvey> surveys_of_states);

  /// What the kernel takes for granted about each state.
  std::vector<StateSurvey> surveys;
  /// The formulas in the parameters and the step alone.
  std::vector<Expr> constants;
  /// The costly formulas in V alone (in volts), which come from a table. If there are none, the kernel gets
  /// V.
  std::vector<Expr> terms;
  /// The states that the kernel steps explicitly, and so more cheaply, when it is told that the step is
  /// short.
  std::vector<bool> is_explicit;
  /// The body of a `vector_maths::Kernel`, with its parameter list. No text of the model's is in it.
  std::string source;
  /// The same in single precision, on states less their `level`. It is empty without terms: such a model is
  /// cheap, and would meet its removable singularities with too few digits.
  std::string single_source;
};

/// FNV-1a, to tell one kernel's source from another's.
std::uint64_t hash_of_text(const std::string &text);

} // namespace bidomain_dg
