// The symbolic formulas in which cell models are written, and from which their kernels are generated.
#pragma once

#include <cstddef>
#include <cstdint>

namespace bidomain_dg {

/// Comparisons and logic give 1 or 0, and any non-zero condition is true.
enum class Op : std::uint8_t {
  // No argument
  constant,
  voltage,
  state,
  parameter,
  capacitance,
  step,
  // One
  negate,
  exp,
  expm1,
  log,
  sqrt,
  abs,
  floor,
  sin,
  cos,
  atan,
  // Two
  add,
  subtract,
  multiply,
  divide,
  pow,
  min,
  max,
  less,
  less_equal,
  equal,
  // Three
  select
};

/// What an expression depends on, as bits.
enum Dependence : unsigned { on_parameters = 1, on_step = 2, on_voltage = 4, on_states = 8 };

/// An immutable formula in a cell model's variables. Equal formulas share one node, so a copy is a pointer
/// and a common subexpression is computed once. Constants are folded as the formula is built.
class Expr {
public:
  Expr(double value = 0);
  /// A variable; states and parameters are told apart by their index.
  static Expr leaf(Op op, unsigned index = 0);
  static Expr apply(Op op, Expr a, Expr b = {}, Expr c = {});

  Op op() const;
  unsigned n_arguments() const;
  Expr argument(unsigned i) const;
  /// Of a constant.
  double value() const;
  /// Of a state or parameter.
  unsigned index() const;
  bool is_constant() const { return op() == Op::constant; }
  bool is(double constant) const { return is_constant() && value() == constant; }
  bool same_as(Expr other) const { return node_ == other.node_; }
  unsigned dependence() const;
  /// Of the formula alone: the same in every run.
  std::uint64_t hash() const;

  struct Hash {
    std::size_t operator()(Expr e) const { return e.hash(); }
  };
  struct Same {
    bool operator()(Expr a, Expr b) const { return a.same_as(b); }
  };

private:
  struct Node;
  explicit Expr(const Node &node);
  const Node *node_;
};

Expr operator-(Expr a);
Expr operator+(Expr a, Expr b);
Expr operator-(Expr a, Expr b);
Expr operator*(Expr a, Expr b);
Expr operator/(Expr a, Expr b);
Expr operator<(Expr a, Expr b);
Expr operator<=(Expr a, Expr b);
Expr operator>(Expr a, Expr b);
Expr operator>=(Expr a, Expr b);
Expr operator!(Expr a);
Expr operator&&(Expr a, Expr b);
Expr operator||(Expr a, Expr b);
Expr equal(Expr a, Expr b);
Expr select(Expr condition, Expr if_true, Expr if_false);
Expr min(Expr a, Expr b);
Expr max(Expr a, Expr b);
Expr square(Expr a);
Expr pow(Expr base, Expr exponent);
Expr exp(Expr a);
Expr expm1(Expr a);
Expr log(Expr a);
Expr sqrt(Expr a);
Expr abs(Expr a);
Expr floor(Expr a);
Expr sin(Expr a);
Expr cos(Expr a);
Expr tan(Expr a);
Expr asin(Expr a);
Expr acos(Expr a);
Expr atan(Expr a);
Expr sinh(Expr a);
Expr cosh(Expr a);
Expr tanh(Expr a);

/// One operation on plain numbers.
double evaluate(Op op, double a, double b, double c);

} // namespace bidomain_dg
