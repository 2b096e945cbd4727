#include "bidomain_dg/membrane/cell_model.h"

#include "bidomain_dg/base/error.h"
#include "bidomain_dg/base/text.h"
#include "compiled_step.h"
#include "models/models.h"
#include <bidomain_dg/compiler/calculus.h>

#include <algorithm>
#include <cassert>
#include <map>

namespace bidomain_dg {

namespace {

template <typename Variable>
std::optional<unsigned> find_by_name(const std::vector<Variable> &variables, const Equations &equations,
                                     const std::string &given) {
  const std::string &name = equations.aliases.count(given) != 0 ? equations.aliases.at(given) : given;
  for (unsigned i = 0; i < variables.size(); ++i)
    if (variables[i].name == name)
      return i;
  return std::nullopt;
}

std::string without_case_and_spacing(const std::string &name) {
  std::string key = fold_case(name);
  const auto is_spacing = [](char c) { return c == ' ' || c == '\t' || c == '-' || c == '_'; };
  key.erase(std::remove_if(key.begin(), key.end(), is_spacing), key.end());
  return key;
}

} // namespace

CellModel::CellModel(Equations equations, std::shared_ptr<const CompiledStep> step)
    : equations_(std::move(equations)), step_(std::move(step)) {
  for (unsigned i = 0; i < states().size(); ++i)
    gates_.push_back(is_affine(states()[i].derivative, {state_leaf(i)}));
}

std::uint64_t CellModel::fingerprint() const {
  const auto of = [](Expr formula) { return std::to_string(formula.hash()) + ' '; };
  std::string text = of(equations_.time_unit) + of(equations_.voltage_unit) + of(equations_.dV_dt);
  for (const auto &state : states())
    text += of(state.derivative);
  return hash_of_text(text);
}

std::optional<unsigned> CellModel::find_state(const std::string &name) const {
  return find_by_name(states(), equations_, name);
}

std::optional<unsigned> CellModel::find_parameter(const std::string &name) const {
  return find_by_name(parameters(), equations_, name);
}

std::optional<unsigned> CellModel::find_output(const std::string &name) const {
  return find_by_name(outputs(), equations_, name);
}

std::vector<std::string> builtin_model_names() {
  std::vector<std::string> names;
  for (const Equations &equations : builtin_equations())
    names.push_back(equations.name);
  return names;
}

std::shared_ptr<const CellModel> builtin_model(const std::string &name) {
  static std::map<std::string, std::shared_ptr<const CellModel>> loaded;
  const std::string key = without_case_and_spacing(name);
  if (const auto found = loaded.find(key); found != loaded.end())
    return found->second;
  for (Equations &equations : builtin_equations())
    if (without_case_and_spacing(equations.name) == key)
      return loaded[key] = compile_model(std::move(equations));
  const std::vector<std::string> names = builtin_model_names();
  throw input_error("There is no built-in cell model " + in_quotes(name) + "." + did_you_mean(name, names) +
                    " Choose from " + join(names, ", ") + ", or set File to a CellML file.");
}

std::shared_ptr<const CellModel> compile_model(Equations equations) {
  KernelPlan plan(equations);
  return compile_model(std::move(equations), std::move(plan));
}

template <typename Number>
vector_maths::Kernel<Number> *kernel_of(const std::string &source, const std::string &model_name) {
  AnyKernel kernel = builtin_kernel(hash_of_text(source));
  if (!kernel)
    kernel = cached_kernel(source, model_name);
  assert(kernel && "a kernel that cannot be had is an error before this");
  return reinterpret_cast<vector_maths::Kernel<Number> *>(kernel);
}
template vector_maths::Kernel<float> *kernel_of<float>(const std::string &, const std::string &);

std::shared_ptr<const CellModel> compile_model(Equations equations, KernelPlan plan) {
  auto *kernel = kernel_of<double>(plan.source, equations.name);
  return std::make_shared<const CellModel>(
      std::move(equations), std::make_shared<const CompiledStep>(CompiledStep{std::move(plan), kernel}));
}

} // namespace bidomain_dg
