// Symbolic operations on a cell model's formulas: traversal, substitution, differentiation and tests of
// linearity.
#pragma once

#include <bidomain_dg/compiler/expr.h>

#include <functional>
#include <unordered_map>
#include <unordered_set>
#include <vector>

namespace bidomain_dg {

template <typename Value>
using ExprMap = std::unordered_map<Expr, Value, Expr::Hash, Expr::Same>;
using ExprSet = std::unordered_set<Expr, Expr::Hash, Expr::Same>;
using ExprTest = std::function<bool(Expr)>;

inline Expr state_leaf(unsigned index) {
  return Expr::leaf(Op::state, index);
}

/// Whether it is the same at all voltages and states.
inline bool is_fixed(Expr e) {
  return (e.dependence() & (on_voltage | on_states)) == 0;
}

inline bool is_voltage_only(Expr e) {
  return (e.dependence() & (on_voltage | on_states)) == on_voltage;
}

/// Every subexpression once, each after its arguments. Those that pass `is_leaf` are not entered.
std::vector<Expr> subexpressions(const std::vector<Expr> &roots, const ExprTest &is_leaf = {});

bool contains(Expr e, const ExprTest &test);

/// The same operation on other arguments.
Expr map_arguments(Expr e, const std::function<Expr(Expr)> &function);

std::vector<Expr> substitute(const std::vector<Expr> &roots, ExprMap<Expr> replacements);
Expr substitute(Expr root, const ExprMap<Expr> &replacements);

std::vector<Expr> differentiate(const std::vector<Expr> &roots, Expr variable);
Expr differentiate(Expr root, Expr variable);

/// How a formula depends on some variables: not at all, as in `is_affine`, or in another way.
enum class Degree { constant, affine, other };
std::vector<Degree> degrees(const std::vector<Expr> &roots, const ExprSet &variables);

/// Whether it has the form a + b1 x1 + b2 x2 + ..., with none of the variables x in a or any b.
bool is_affine(Expr e, const ExprSet &variables);

} // namespace bidomain_dg
