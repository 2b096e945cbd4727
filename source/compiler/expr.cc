#include <bidomain_dg/compiler/expr.h>

#include <array>
#include <cassert>
#include <cmath>
#include <cstring>
#include <unordered_set>

namespace bidomain_dg {

struct Expr::Node {
  Op op;
  /// A constant's bits, or a variable's index.
  std::uint64_t payload = 0;
  std::array<const Node *, 3> arguments{};
  unsigned dependence = 0;
  std::uint64_t hash = 0;

  bool operator==(const Node &other) const {
    return op == other.op && payload == other.payload && arguments == other.arguments;
  }
  struct Hash {
    std::size_t operator()(const Node &node) const { return node.hash; }
  };
};

namespace {

std::uint64_t mix(std::uint64_t seed, std::uint64_t value) {
  std::uint64_t x = (seed ^ (value + 0x9e3779b97f4a7c15U)) * 0xbf58476d1ce4e5b9U;
  x = (x ^ (x >> 31)) * 0x94d049bb133111ebU;
  return x ^ (x >> 29);
}

std::uint64_t bits_of(double value) {
  value = value == 0 ? 0 : value;
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

unsigned arity(Op op) {
  return op < Op::negate ? 0 : op < Op::add ? 1 : op < Op::select ? 2 : 3;
}

} // namespace

Expr::Expr(const Node &node) {
  static std::unordered_set<Node, Node::Hash> pool;
  Node complete = node;
  complete.hash = mix(mix(0, static_cast<std::uint64_t>(node.op)), node.payload);
  for (unsigned i = 0; i < arity(node.op); ++i) {
    complete.hash = mix(complete.hash, node.arguments[i]->hash);
    complete.dependence |= node.arguments[i]->dependence;
  }
  node_ = &*pool.insert(complete).first;
}

Expr::Expr(double value) : Expr(Node{Op::constant, bits_of(value)}) {}

Expr Expr::leaf(Op op, unsigned index) {
  assert(arity(op) == 0 && op != Op::constant && "a leaf is a variable");
  const Dependence dependence = op == Op::voltage ? on_voltage
                                : op == Op::state ? on_states
                                : op == Op::step  ? on_step
                                                  : on_parameters;
  return Expr(Node{op, index, {}, dependence});
}

Expr Expr::apply(Op op, Expr a, Expr b, Expr c) {
  assert(arity(op) > 0 && "variables are made by leaf()");
  if (a.is_constant() && b.is_constant() && c.is_constant())
    return evaluate(op, a.value(), b.value(), c.value());
  if ((op == Op::add || op == Op::multiply) && b.hash() < a.hash())
    std::swap(a, b);
  switch (op) {
  case Op::negate:
    if (a.op() == Op::negate)
      return a.argument(0);
    break;
  case Op::add:
    if (a.is(0) || b.is(0))
      return a.is(0) ? b : a;
    break;
  case Op::subtract:
    if (a.is(0) || b.is(0))
      return a.is(0) ? -b : a;
    break;
  case Op::multiply:
    if (a.is(0) || b.is(0))
      return 0;
    if (a.is(1) || b.is(1))
      return a.is(1) ? b : a;
    if (a.is(-1) || b.is(-1))
      return a.is(-1) ? -b : -a;
    break;
  case Op::divide:
    if (a.is(0) || b.is(1))
      return a;
    break;
  case Op::select:
    if (a.is_constant() || b.same_as(c))
      return a.is(0) ? c : b;
    break;
  default:
    break;
  }
  return Expr(Node{op, 0, {a.node_, b.node_, c.node_}});
}

Op Expr::op() const {
  return node_->op;
}
unsigned Expr::n_arguments() const {
  return arity(node_->op);
}
Expr Expr::argument(unsigned i) const {
  Expr result = *this;
  result.node_ = node_->arguments[i];
  return result;
}
double Expr::value() const {
  assert(is_constant() && "only a constant has a value");
  double value = 0;
  std::memcpy(&value, &node_->payload, sizeof value);
  return value;
}
unsigned Expr::index() const {
  return node_->payload;
}
unsigned Expr::dependence() const {
  return node_->dependence;
}
std::uint64_t Expr::hash() const {
  return node_->hash;
}

double evaluate(Op op, double a, double b, double c) {
  switch (op) {
  case Op::negate:
    return -a;
  case Op::exp:
    return std::exp(a);
  case Op::expm1:
    return std::expm1(a);
  case Op::log:
    return std::log(a);
  case Op::sqrt:
    return std::sqrt(a);
  case Op::abs:
    return std::abs(a);
  case Op::floor:
    return std::floor(a);
  case Op::sin:
    return std::sin(a);
  case Op::cos:
    return std::cos(a);
  case Op::atan:
    return std::atan(a);
  case Op::add:
    return a + b;
  case Op::subtract:
    return a - b;
  case Op::multiply:
    return a * b;
  case Op::divide:
    return a / b;
  case Op::pow:
    return std::pow(a, b);
  case Op::min:
    return b < a ? b : a;
  case Op::max:
    return b > a ? b : a;
  case Op::less:
    return a < b;
  case Op::less_equal:
    return a <= b;
  case Op::equal:
    return a == b;
  case Op::select:
    return a != 0 ? b : c;
  default:
    return a;
  }
}

} // namespace bidomain_dg
