#include <bidomain_dg/compiler/expr.h>

#include <cmath>

namespace bidomain_dg {

Expr operator-(Expr a) {
  return Expr::apply(Op::negate, a);
}
Expr operator+(Expr a, Expr b) {
  return Expr::apply(Op::add, a, b);
}
Expr operator-(Expr a, Expr b) {
  return Expr::apply(Op::subtract, a, b);
}
Expr operator*(Expr a, Expr b) {
  return Expr::apply(Op::multiply, a, b);
}
Expr operator/(Expr a, Expr b) {
  return Expr::apply(Op::divide, a, b);
}
Expr operator<(Expr a, Expr b) {
  return Expr::apply(Op::less, a, b);
}
Expr operator<=(Expr a, Expr b) {
  return Expr::apply(Op::less_equal, a, b);
}
Expr equal(Expr a, Expr b) {
  return Expr::apply(Op::equal, a, b);
}
Expr min(Expr a, Expr b) {
  return Expr::apply(Op::min, a, b);
}
Expr max(Expr a, Expr b) {
  return Expr::apply(Op::max, a, b);
}
Expr operator>(Expr a, Expr b) {
  return b < a;
}
Expr operator>=(Expr a, Expr b) {
  return b <= a;
}
Expr operator!(Expr a) {
  return select(a, 0, 1);
}
Expr operator&&(Expr a, Expr b) {
  return select(a, select(b, 1, 0), 0);
}
Expr operator||(Expr a, Expr b) {
  return select(a, 1, select(b, 1, 0));
}
Expr select(Expr condition, Expr if_true, Expr if_false) {
  return Expr::apply(Op::select, condition, if_true, if_false);
}
Expr square(Expr a) {
  return a * a;
}
Expr exp(Expr a) {
  return Expr::apply(Op::exp, a);
}
Expr expm1(Expr a) {
  return Expr::apply(Op::expm1, a);
}
Expr log(Expr a) {
  return Expr::apply(Op::log, a);
}
Expr sqrt(Expr a) {
  return Expr::apply(Op::sqrt, a);
}
Expr abs(Expr a) {
  return Expr::apply(Op::abs, a);
}
Expr floor(Expr a) {
  return Expr::apply(Op::floor, a);
}
Expr sin(Expr a) {
  return Expr::apply(Op::sin, a);
}
Expr cos(Expr a) {
  return Expr::apply(Op::cos, a);
}
Expr atan(Expr a) {
  return Expr::apply(Op::atan, a);
}
Expr tan(Expr a) {
  return sin(a) / cos(a);
}
Expr asin(Expr a) {
  return 2 * atan(a / (1 + sqrt(1 - a * a)));
}
Expr acos(Expr a) {
  return M_PI / 2 - asin(a);
}
Expr sinh(Expr a) {
  return (expm1(a) - expm1(-a)) / 2;
}
Expr cosh(Expr a) {
  return (exp(a) + exp(-a)) / 2;
}
Expr tanh(Expr a) {
  return 1 - 2 / (1 + exp(2 * a));
}

Expr pow(Expr base, Expr exponent) {
  const double n = exponent.is_constant() ? exponent.value() : 0;
  const bool small_multiple_of_half =
      exponent.is_constant() && std::abs(n) <= 16 && 2 * n == std::floor(2 * n);
  if (!small_multiple_of_half || base.is_constant())
    return Expr::apply(Op::pow, base, exponent);
  if (n < 0)
    return 1 / pow(base, -n);
  if (n < 1)
    return n == 0 ? 1 : sqrt(base);
  return std::fmod(n, 2) == 0 ? square(pow(base, n / 2)) : base * pow(base, n - 1);
}

} // namespace bidomain_dg
