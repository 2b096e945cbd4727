// The named formulas of a case's Definitions subsection, which its other expressions may use.
#pragma once

#include "units.h"

#include <bidomain_dg/case/expression.h>

#include <map>

namespace bidomain_dg::prm {

/// What an expression may depend on, as bits.
enum Input : unsigned { uses_space = 1, uses_time = 2, uses_normal = 4, uses_default = 8 };

struct Workspace;

/// The case's Definitions, and the compiler of the expressions that use them.
class Definitions {
public:
  struct Source {
    std::string name, text;
    Place place;
  };

  Definitions(const std::vector<Source> &sources, Diagnostics &diagnostics);

  /// A formula in the allowed inputs, or a plain number in a unit of the measure. Throws BadValue.
  Expression compile(const std::string &text, const Place &place, unsigned allowed, const Measure &measure);

private:
  struct Definition {
    Source source;
    bool started = false;
    Expression::Program *program = nullptr; ///< Once compiled. The workspace owns it.
  };

  void define(Definition &definition);
  Expression::Program &translate(const std::string &text, const Measure *measure);
  void bind(const std::string &name, Expression::Program &program);
  bool is_plain_quantity(const std::string &text) const;

  Diagnostics &diagnostics_;
  std::shared_ptr<Workspace> workspace_;
  std::map<std::string, Definition> definitions_;
  std::vector<std::string> open_definitions_; ///< Being compiled, outermost first.
};

} // namespace bidomain_dg::prm
