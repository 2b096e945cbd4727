#include <bidomain_dg/compiler/kernel_plan.h>

#include "operations.h"
#include "schedule.h"
#include <bidomain_dg/compiler/calculus.h>
#include <bidomain_dg/compiler/regroup.h>
#include <bidomain_dg/compiler/safe_voltage.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstdio>

namespace bidomain_dg {

namespace {

bool is_transcendental(Expr e) {
  return !is_fixed(e) && (e.op() == Op::exp || e.op() == Op::expm1 || e.op() == Op::log || e.op() == Op::pow);
}

/// A conductance times a term is left to the kernel, so that the table serves where the conductance varies.
bool is_term(Expr e) {
  const auto is_parameter_factor = [&](unsigned i) { return e.argument(i).dependence() == on_parameters; };
  if (!is_voltage_only(e) || e.op() == Op::negate ||
      (e.op() == Op::multiply && (is_parameter_factor(0) || is_parameter_factor(1))))
    return false;
  return e.op() == Op::voltage || contains(e, is_transcendental);
}

std::vector<Expr> terms_of(const std::vector<Expr> &results) {
  std::vector<Expr> terms = subexpressions(results, is_term);
  terms.erase(std::remove_if(terms.begin(), terms.end(), std::not_fn(is_term)), terms.end());
  return terms;
}

/// Small models are as fast without a table, and then exact.
bool is_worth_a_table(const std::vector<Expr> &terms) {
  const std::vector<Expr> parts = subexpressions(terms);
  return std::count_if(parts.begin(), parts.end(), is_transcendental) > 12;
}

std::string function_name(Op op) {
#define NAME(name)                                                                                           \
  case Op::name:                                                                                             \
    return #name;
  switch (op) {
    BIDOMAIN_DG_UNARY_OPERATIONS(NAME)
    BIDOMAIN_DG_BINARY_OPERATIONS(NAME)
  default:
    return "select";
  }
}

std::string literal(double value) {
  if (!std::isfinite(value))
    return std::isnan(value) ? "__builtin_nan(\"\")" : value > 0 ? "__builtin_inf()" : "-__builtin_inf()";
  char text[32];
  std::snprintf(text, sizeof text, "%a", value);
  return text;
}

std::string element(const char *array, std::size_t index) {
  return array + ("[" + std::to_string(index) + "]");
}

/// A step as one kernel computes it.
struct Results {
  Results(const MidpointStep &step, const std::vector<StateSurvey> &surveys, bool single)
      : single(single), formulas(step.states) {
    for (unsigned i = 0; i < formulas.size(); ++i)
      if (levels.emplace_back(single ? surveys[i].level : 0) != 0)
        formulas[i] = step.changes[i];
    formulas.insert(formulas.end(), {step.rate, step.squared_error});
    formulas = regroup(formulas);
  }
  /// A pack of this value. A tiny one, which keeps a state from underflow, must do so in single precision
  /// too.
  std::string pack_of(double value) const {
    return single ? "single(" + literal(value > 0 ? std::max(value, 1e-30) : value) + ")"
                  : "broadcast(" + literal(value) + ")";
  }

  bool single;
  std::vector<Expr> formulas; ///< each state, or its change if it has a level; then the rate and the error
  std::vector<double> levels;
};

std::string write_stores(const Results &results, const ExprMap<std::string> &names) {
  const unsigned n_states = results.levels.size();
  const std::string &rate = names.at(results.formulas[n_states]),
                    &error = names.at(results.formulas[n_states + 1]);
  // A difference is 0 unless the number is not finite, which `max` alone would forget.
  std::string text = "    const auto flaw = (" + error + " - " + error + ")" +
                     (results.single ? " + (" + rate + " - " + rate + ");\n" : ";\n");
  for (unsigned i = 0; i < n_states; ++i) {
    const std::string state = element("states", i),
                      next = (results.levels[i] != 0 ? state + " + " : "") + names.at(results.formulas[i]);
    text.append("    ")
        .append(state)
        .append(results.single ? " = flaw == 0 ? " : " = ")
        .append(next)
        .append(results.single ? " : " + state : "")
        .append(";\n");
  }
  return text + "    *rate++ = " + rate + (results.single ? " + flaw" : "") + ";\n    *error = max(*error, " +
         error + ") + flaw;\n";
}

/// Appends the constants that the kernel reads.
std::string write_loop(const Results &results, const std::vector<Expr> &terms, std::vector<Expr> &constants,
                       bool long_steps) {
  ExprMap<std::string> names;
  for (unsigned i = 0; i < terms.size(); ++i)
    names[terms[i]] = element("terms", i);
  std::vector<Expr> operations;
  const auto is_given = [&](Expr e) { return is_fixed(e) || names.count(e) > 0; };
  for (const Expr e : subexpressions(results.formulas, is_given)) {
    if (e.is_constant())
      names[e] = results.pack_of(e.value());
    else if (is_fixed(e)) {
      const auto found =
          std::find_if(constants.begin(), constants.end(), [&](Expr c) { return c.same_as(e); });
      names[e] = element("constants", found - constants.begin());
      if (found == constants.end())
        constants.push_back(e);
    } else if (!is_given(e))
      operations.push_back(e);
  }
  std::string body;
  const unsigned n_states = results.levels.size();
  std::size_t n_written = 0, n_fetched = 0;
  for (const Expr e : interleave_chains(operations)) {
    // The body is too long for the processor to see the next pack's loads coming.
    // A long step first saves all of a cell's states, so the next cell's must have arrived by then.
    if (n_states > 3 && n_written++ * n_states >= n_fetched * operations.size()) {
      const std::string slot = std::to_string(n_fetched++);
      body += "    __builtin_prefetch(states + 2 * n_slots + " + slot + ");\n";
      if (long_steps)
        body += "    __builtin_prefetch(states + 64 * sizeof states[0][0] / sizeof *states * n_slots + " +
                slot + ", 0, 2);\n";
    }
    std::string value = e.op() == Op::state ? element("states", e.index()) : function_name(e.op()) + "(";
    for (unsigned i = 0; i < e.n_arguments(); ++i)
      value += names.at(e.argument(i)) + (i + 1 < e.n_arguments() ? ", " : ")");
    if (e.op() == Op::state && results.levels[e.index()] != 0)
      value += " + " + results.pack_of(results.levels[e.index()]);
    const std::string name = "x" + std::to_string(names.size());
    body.append("    const auto ").append(name).append(" = ").append(value).append(";\n");
    names[e] = name;
  }
  return "  for (; n > 0; --n, constants += constants_stride, terms += terms_stride, states += n_slots) {\n" +
         body + write_stores(results, names) + "  }\n";
}

std::string parameter_list(const std::string &pack) {
  const std::string array = pack + " *__restrict ";
  return "(std::size_t n, bool short_step, const " + array +
         "constants, std::size_t constants_stride,\n    const " + array +
         "terms, std::size_t terms_stride, " + array + "states,\n    std::size_t n_slots, " + array +
         "rate, " + array + "error) {\n";
}

} // namespace

KernelPlan::KernelPlan(const Equations &equations)
    : KernelPlan(equations, survey_states(equations, equations.default_parameters())) {}

KernelPlan::KernelPlan(const Equations &equations, std::vector<StateSurvey> surveys_of_states)
    : surveys(std::move(surveys_of_states)), is_explicit(equations.states.size()) {
  assert(surveys.size() == equations.states.size() && "one survey for each state");
  const MidpointStep damped_step = midpoint_step(equations, surveys, is_explicit);
  Results damped(damped_step, surveys, false);
  const ExprMap<Expr> safe{{Equations::V(), safe_voltage(equations)}};
  if (equations.dimensionless || !is_worth_a_table(terms_of(damped.formulas))) {
    damped.formulas = substitute(damped.formulas, safe);
    source = parameter_list("Real") + "  (void)short_step;\n" +
             write_loop(damped, {Equations::V()}, constants, false) + "}\n";
    return;
  }

  constexpr double step_in_a_front = 5e-5;
  for (unsigned i = 0; i < surveys.size(); ++i)
    is_explicit[i] =
        surveys[i].explicit_step >= step_in_a_front && !is_voltage_gate(equations.states[i].derivative, i);
  const MidpointStep cheap_step = midpoint_step(equations, surveys, is_explicit);
  const Results cheap(cheap_step, surveys, false), single_damped(damped_step, surveys, true),
      single_cheap(cheap_step, surveys, true);
  std::vector<Expr> all = damped.formulas;
  for (const Results *results : {&cheap, &single_damped, &single_cheap})
    all.insert(all.end(), results->formulas.begin(), results->formulas.end());
  terms = terms_of(all);
  const auto write_kernel = [&](const std::string &pack, const Results &if_short, const Results &otherwise) {
    const std::string start =
        parameter_list(pack) + "  if (short_step)\n" + write_loop(if_short, terms, constants, false);
    return start + "  else\n" + write_loop(otherwise, terms, constants, true) + "}\n";
  };
  source = write_kernel("Real", cheap, damped);
  single_source = write_kernel("Single", single_cheap, single_damped);
  terms = substitute(terms, safe);
}

std::uint64_t hash_of_text(const std::string &text) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const unsigned char c : text)
    hash = (hash ^ c) * 0x100000001b3;
  return hash;
}

} // namespace bidomain_dg
