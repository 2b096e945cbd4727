#include "definitions.h"
#include "formula.h"

#include <bidomain_dg/base/text.h>

#include <muParser.h>

#include <algorithm>
#include <cassert>
#include <deque>

namespace bidomain_dg {

/// A compiled expression or definition.
struct Expression::Program {
  prm::Workspace *workspace = nullptr;
  std::unique_ptr<mu::Parser> parser; ///< Null for a constant.
  unsigned uses = 0;
  std::size_t depth = 0;        ///< Greater than that of all it needs.
  std::vector<Program *> needs; ///< The varying definitions that it uses, directly or not, by depth.
  double value = 0;             ///< Where those that use a definition read it.
};

namespace prm {

struct Workspace {
  Point x, normal;
  double t = 0, default_value = 0;
  std::deque<Expression::Program> programs;
};

namespace {

constexpr std::size_t most_definitions = 1000, most_programs = 20000;

struct InputVariable {
  double *value;
  Input input;
};

std::map<std::string, InputVariable> input_variables(Workspace &workspace) {
  Point &x = workspace.x, &n = workspace.normal;
  return {{"x", {&x[0], uses_space}},       {"y", {&x[1], uses_space}},
          {"z", {&x[2], uses_space}},       {"nx", {&n[0], uses_normal}},
          {"ny", {&n[1], uses_normal}},     {"nz", {&n[2], uses_normal}},
          {"t", {&workspace.t, uses_time}}, {"default", {&workspace.default_value, uses_default}}};
}

/// With muparser's functions, and those that deal.II adds to them.
const mu::Parser &blank_parser() {
  static const mu::Parser blank = [] {
    mu::Parser parser;
    parser.ClearConst();
    parser.DefineConst("pi", M_PI);
    parser.DefineFun(
        "pow", +[](double a, double b) { return std::pow(a, b); });
    parser.DefineFun(
        "fmod", +[](double a, double b) { return std::fmod(a, b); });
    parser.DefineFun(
        "floor", +[](double a) { return std::floor(a); });
    parser.DefineFun(
        "ceil", +[](double a) { return std::ceil(a); });
    parser.DefineFun(
        "erf", +[](double a) { return std::erf(a); });
    parser.DefineFun(
        "erfc", +[](double a) { return std::erfc(a); });
    parser.DefineFun(
        "if", +[](double condition, double a, double b) { return condition != 0 ? a : b; });
    return parser;
  }();
  return blank;
}

template <typename Map>
std::vector<std::string> names_in(const Map &map, std::vector<std::string> names = {}) {
  for (const auto &item : map)
    names.push_back(item.first);
  return names;
}

void check_functions(const Formula &formula) {
  const auto &known = blank_parser().GetFunDef();
  for (const std::string &name : formula.functions)
    if (known.count(name) == 0)
      throw BadValue(in_quotes(name) + " is not a function." + did_you_mean(name, names_in(known)) +
                     " Write a product with '*'.");
}

void check_inputs(unsigned forbidden) {
  if (forbidden & uses_normal)
    throw BadValue(
        "Only a flux can use the normal nx, ny, nz. Remove it here, and from the definitions used here.");
  if (forbidden & uses_time)
    throw BadValue("This cannot vary in time. Remove t here, and from the definitions used here.");
  if (forbidden & uses_default)
    throw BadValue("Only a cell model's parameter has a 'default'. Write the number.");
}

} // namespace

Definitions::Definitions(const std::vector<Source> &sources, Diagnostics &diagnostics)
    : diagnostics_(diagnostics), workspace_(std::make_shared<Workspace>()) {
  for (const Source &source : sources) {
    const std::string &name = source.name;
    if (!is_identifier(name))
      diagnostics.add(source.place,
                      "An expression cannot use this name. Use up to 100 letters, digits and '_', "
                      "and no digit first.");
    else if (name == "pi" || name == "none" || input_variables(*workspace_).count(name) > 0 ||
             blank_parser().GetFunDef().count(name) > 0)
      diagnostics.add(source.place,
                      in_quotes(name) + " already has a meaning in expressions. Choose another name.");
    else if (definitions_.size() == most_definitions)
      diagnostics.add(source.place, "There are more definitions than the limit of " +
                                        std::to_string(most_definitions) + ". Merge some.");
    else
      definitions_[name].source = source;
  }
  for (auto &item : definitions_)
    define(item.second);
}

void Definitions::define(Definition &definition) {
  if (definition.program)
    return;
  const Source &source = definition.source;
  if (definition.started) {
    const std::vector<std::string> cycle(
        std::find(open_definitions_.begin(), open_definitions_.end(), source.name), open_definitions_.end());
    throw BadValue("The definitions form a cycle: " + join(cycle, " uses ") + " uses " + source.name +
                   ". Write one of them without the others.");
  }
  definition.started = true;
  open_definitions_.push_back(source.name);
  try {
    definition.program = &translate(source.text, nullptr);
  } catch (const BadValue &bad) {
    diagnostics_.add(source.place, bad.what());
    definition.program = &workspace_->programs.emplace_back();
    definition.program->value = 1; // A stand-in, so that its users report only their own errors.
  }
  assert(open_definitions_.back() == source.name && "definitions are closed in the reverse order of opening");
  open_definitions_.pop_back();
}

/// "2/s" is a quotient where s is defined, and otherwise a rate.
bool Definitions::is_plain_quantity(const std::string &text) const {
  if (!as_quantity(text))
    return false;
  std::string unit = text.substr(number_length(text));
  std::replace_if(
      unit.begin(), unit.end(),
      [](char c) {
        return !is_identifier(std::string{'_', c});
      },
      ' ');
  const auto words = split_words(unit);
  return std::none_of(words.begin(), words.end(),
                      [&](std::string_view word) { return definitions_.count(std::string(word)) > 0; });
}

void Definitions::bind(const std::string &name, Expression::Program &program) {
  const auto inputs = input_variables(*workspace_);
  if (const auto input = inputs.find(name); input != inputs.end()) {
    program.parser->DefineVar(name, input->second.value);
    program.uses |= input->second.input;
  } else if (const auto found = definitions_.find(name); found != definitions_.end()) {
    define(found->second);
    Expression::Program &needed = *found->second.program;
    if (!needed.parser)
      return program.parser->DefineConst(name, needed.value);
    program.parser->DefineVar(name, &needed.value);
    program.uses |= needed.uses;
    program.depth = std::max(program.depth, needed.depth + 1);
    program.needs.insert(program.needs.end(), needed.needs.begin(), needed.needs.end());
    program.needs.push_back(&needed);
  } else if (name != "pi") {
    throw BadValue(in_quotes(name) + " is not defined." +
                   did_you_mean(name, names_in(definitions_, names_in(inputs, {"pi"}))) +
                   " Expressions see x, y, z, t, pi and the names in Definitions.");
  }
}

Expression::Program &Definitions::translate(const std::string &text, const Measure *measure) {
  if (workspace_->programs.size() >= most_programs)
    throw BadValue("The case has more expressions than the limit of " + std::to_string(most_programs) +
                   ". Merge some regions.");
  Expression::Program &program = workspace_->programs.emplace_back();
  program.workspace = workspace_.get();
  if (is_plain_quantity(text)) {
    program.value = measure ? parse_quantity(text, *measure) : as_quantity(text).value_or(Quantity{}).value;
    return program;
  }
  const Formula formula = scan_formula(text);
  check_functions(formula);
  try {
    program.parser = std::make_unique<mu::Parser>(blank_parser());
    for (const std::string &name : formula.variables)
      bind(name, program);
    program.parser->SetExpr(formula.text);
    program.value = program.parser->Eval();
  } catch (const mu::ParserError &error) {
    const std::string cause = error.GetMsg().substr(0, error.GetMsg().find(" at "));
    throw BadValue(in_quotes(text) + " is not a valid expression (" + cause +
                   "). Check its operators and arguments, and write decimal points, not decimal commas.");
  }
  auto &needs = program.needs;
  std::sort(needs.begin(), needs.end(),
            [](const auto *a, const auto *b) { return std::pair(a->depth, a) < std::pair(b->depth, b); });
  needs.erase(std::unique(needs.begin(), needs.end()), needs.end());
  needs.shrink_to_fit();
  if (program.uses == 0) {
    program.parser.reset();
    if (!std::isfinite(program.value))
      throw BadValue(in_quotes(text) +
                     " is not finite. Look for a division by zero, or the root or logarithm "
                     "of a negative number.");
  }
  return program;
}

Expression Definitions::compile(const std::string &text, const Place &place, unsigned allowed,
                                const Measure &measure) {
  const Expression::Program &program = translate(text, &measure);
  check_inputs(program.uses & ~allowed);
  if (!program.parser)
    return Expression(program.value, place);
  return {std::shared_ptr<const Expression::Program>(workspace_, &program), place};
}

} // namespace prm

Expression::Expression(double constant, Place place) : constant_(constant), place_(std::move(place)) {}

Expression::Expression(std::shared_ptr<const Program> program, Place place)
    : program_(std::move(program)), place_(std::move(place)) {}

double Expression::operator()(const Point &x, double t, const Point &normal) const {
  return evaluate(x, t, normal, 0);
}

double Expression::with_default(const Point &x, double default_value) const {
  return evaluate(x, 0, {}, default_value);
}

double Expression::evaluate(const Point &x, double t, const Point &normal, double default_value) const {
  if (!program_)
    return constant_;
  prm::Workspace &workspace = *program_->workspace;
  assert(program_->parser && "a constant formula is stored as a number, without a program");
  workspace.x = x;
  workspace.t = t;
  workspace.normal = normal;
  workspace.default_value = default_value;
  for (Program *needed : program_->needs)
    needed->value = needed->parser->Eval();
  const double value = program_->parser->Eval();
  if (!std::isfinite(value))
    throw place_.error("The value is not finite at (" + format_number(x[0]) + ", " + format_number(x[1]) +
                       ", " + format_number(x[2]) + ") m" +
                       (depends_on_time() ? " and t = " + format_number(t) + " s" : "") +
                       ". Look for a division by zero, or the root or logarithm of a negative number.");
  return value;
}

bool Expression::depends_on_time() const {
  return program_ && (program_->uses & prm::uses_time) != 0;
}

bool Expression::depends_on_space() const {
  return program_ && (program_->uses & (prm::uses_space | prm::uses_normal)) != 0;
}

bool Expression::uses_normal() const {
  return program_ && (program_->uses & prm::uses_normal) != 0;
}

} // namespace bidomain_dg
