// The formulas in x, y, z and t that a case gives for sources, fibres and initial conditions.
#pragma once

#include <bidomain_dg/base/point.h>
#include <bidomain_dg/case/diagnostics.h>

#include <array>
#include <memory>

namespace bidomain_dg {

/// A formula from the case file, in SI. Copies are cheap. The expressions of one case share their working
/// memory, so only one thread may evaluate them. A value that is not finite throws an input_error.
class Expression {
public:
  struct Program;

  explicit Expression(double constant = 0, Place place = {});
  Expression(std::shared_ptr<const Program> program, Place place);

  double operator()(const Point &x, double t, const Point &normal = {}) const;
  /// The value where `default` stands for the given number.
  double with_default(const Point &x, double default_value) const;

  bool depends_on_time() const;
  /// On x, y, z or the normal.
  bool depends_on_space() const;
  bool uses_normal() const;
  const Place &place() const { return place_; }

private:
  double evaluate(const Point &x, double t, const Point &normal, double default_value) const;

  std::shared_ptr<const Program> program_; ///< Null for a constant.
  double constant_ = 0;
  Place place_;
};

/// A direction in space, not normalised and perhaps zero. Where two entries were given, the third is 0.
struct VectorExpression {
  std::array<Expression, 3> components;
  int entries = 3;

  Point operator()(const Point &x) const {
    return {components[0](x, 0), components[1](x, 0), components[2](x, 0)};
  }
  bool depends_on_space() const {
    return components[0].depends_on_space() || components[1].depends_on_space() ||
           components[2].depends_on_space();
  }
  const Place &place() const { return components[0].place(); }
};

} // namespace bidomain_dg
