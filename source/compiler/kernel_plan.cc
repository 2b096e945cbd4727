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

/// `results` are the states, the rate and the error. Appends the constants that the kernel reads.
std::string write_loop(const std::vector<Expr> &results, const std::vector<Expr> &terms,
                       std::vector<Expr> &constants, bool long_steps) {
  ExprMap<std::string> names;
  for (unsigned i = 0; i < terms.size(); ++i)
    names[terms[i]] = element("terms", i);
  std::vector<Expr> operations;
  const auto is_given = [&](Expr e) { return is_fixed(e) || names.count(e) > 0; };
  for (const Expr e : subexpressions(results, is_given)) {
    if (e.is_constant())
      names[e] = "broadcast(" + literal(e.value()) + ")";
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
  const unsigned n_states = results.size() - 2;
  std::size_t n_written = 0, n_fetched = 0;
  for (const Expr e : interleave_chains(operations)) {
    // The body is too long for the processor to see the next pack's loads coming.
    // A long step first saves all of a cell's states, so the next cell's must have arrived by then.
    if (n_states > 3 && n_written++ * n_states >= n_fetched * operations.size()) {
      const std::string slot = std::to_string(n_fetched++);
      body += "    __builtin_prefetch(states + 2 * n_slots + " + slot + ");\n";
      if (long_steps)
        body += "    __builtin_prefetch(states + 64 / lanes<double> * n_slots + " + slot + ", 0, 2);\n";
    }
    std::string value = e.op() == Op::state ? element("states", e.index()) : function_name(e.op()) + "(";
    for (unsigned i = 0; i < e.n_arguments(); ++i)
      value += names.at(e.argument(i)) + (i + 1 < e.n_arguments() ? ", " : ")");
    const std::string name = "x" + std::to_string(names.size());
    body.append("    const Real ").append(name).append(" = ").append(value).append(";\n");
    names[e] = name;
  }
  for (unsigned i = 0; i < n_states; ++i)
    body += "    " + element("states", i) + " = " + names.at(results[i]) + ";\n";
  // The difference is 0 unless the error is not finite, which `max` alone would forget.
  const std::string &error = names.at(results[n_states + 1]);
  return "  for (; n > 0; --n, constants += constants_stride, terms += terms_stride, states += n_slots) {\n" +
         body + "    *rate++ = " + names.at(results[n_states]) + ";\n    *error = max(*error, " + error +
         ") + (" + error + " - " + error + ");\n  }\n";
}

std::vector<Expr> results_of(const MidpointStep &step) {
  std::vector<Expr> results = step.states;
  results.insert(results.end(), {step.rate, step.squared_error});
  return regroup(results);
}

} // namespace

KernelPlan::KernelPlan(const Equations &equations)
    : KernelPlan(equations, survey_states(equations, equations.default_parameters())) {}

KernelPlan::KernelPlan(const Equations &equations, std::vector<StateSurvey> surveys_of_states)
    : surveys(std::move(surveys_of_states)), is_explicit(equations.states.size()) {
  assert(surveys.size() == equations.states.size() && "one survey for each state");
  const std::vector<Expr> damped = results_of(midpoint_step(equations, surveys, is_explicit));
  const ExprMap<Expr> safe{{Equations::V(), safe_voltage(equations)}};
  source =
      "(std::size_t n, bool short_step, const Real *__restrict constants, std::size_t constants_stride,\n"
      "    const Real *__restrict terms, std::size_t terms_stride, Real *__restrict states,\n"
      "    std::size_t n_slots, Real *__restrict rate, Real *__restrict error) {\n";
  if (equations.dimensionless || !is_worth_a_table(terms_of(damped))) {
    source += "  (void)short_step;\n" +
              write_loop(substitute(damped, safe), {Equations::V()}, constants, false) + "}\n";
    return;
  }

  constexpr double step_in_a_front = 5e-5;
  for (unsigned i = 0; i < surveys.size(); ++i)
    is_explicit[i] =
        surveys[i].explicit_step >= step_in_a_front && !is_voltage_gate(equations.states[i].derivative, i);
  const std::vector<Expr> cheap = results_of(midpoint_step(equations, surveys, is_explicit));
  std::vector<Expr> both = damped;
  both.insert(both.end(), cheap.begin(), cheap.end());
  terms = terms_of(both);
  source += "  if (short_step)\n" + write_loop(cheap, terms, constants, false);
  source += "  else\n" + write_loop(damped, terms, constants, true) + "}\n";
  terms = substitute(terms, safe);
}

std::uint64_t hash_of_text(const std::string &text) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const unsigned char c : text)
    hash = (hash ^ c) * 0x100000001b3;
  return hash;
}

} // namespace bidomain_dg
