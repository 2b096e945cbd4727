#pragma once

#include <bidomain_dg/compiler/expr.h>

#include <array>
#include <vector>

namespace bidomain_dg::cellml {

/// Evaluates the formulas of a `BoundSystem` on plain numbers, long before there is a kernel.
class Evaluator {
public:
  struct Range {
    double lowest, highest;
  };

  explicit Evaluator(const std::vector<Expr> &formulas);

  /// `quantities` has a value for each quantity of the system, and `time` is in seconds.
  const std::vector<double> &operator()(const std::vector<double> &quantities, double time = 0);
  /// Bounds of the first formula, which must depend on time alone, by interval arithmetic. They hold at every
  /// instant of the span, so that no pulse is too short to show, but they may be too wide.
  Range bounds(Range times) const;
  std::size_t n_operations() const { return operations_.size(); }

private:
  struct Operation {
    Expr formula;
    Op op;
    std::array<std::size_t, 3> arguments;
  };

  std::vector<Operation> operations_;
  std::vector<std::size_t> roots_;
  std::vector<double> values_, results_;
};

} // namespace bidomain_dg::cellml
