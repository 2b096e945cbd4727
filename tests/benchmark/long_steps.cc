// The study behind the constants of `PartLimits`. Paces a patch for five beats at three periods, and prints
// the error in APD90 against fixed steps, and the cost: for each model, and then against each constant.
// Usage: benchmark_long_steps [NAME or FILE.cellml]...; by default, all the built-in models.
#include "../membrane/paced_patch.h"
#include "bidomain_dg/base/error.h"
#include "bidomain_dg/base/text.h"
#include "bidomain_dg/membrane/cellml.h"

#include <cstdio>

using namespace bidomain_dg;

namespace {

/// One rule, and how it has done over the models.
struct Variant {
  std::string label;
  PatchRule rule;
  double worst_error = 0, evaluations = 0;
  std::string worst_model = {};
};

/// The usual rule, and then the same with one constant changed.
std::vector<Variant> all_variants() {
  PatchRule rule;
  std::vector<Variant> variants{{"none", rule}};
  const auto vary = [&](const std::string &name, double &constant) {
    const double usual = constant;
    for (const double factor : {0.25, 0.5, 2., 4.}) {
      constant = factor * usual;
      variants.push_back({name + " = " + format_number(constant), rule});
    }
    constant = usual;
  };
  vary("state_error", rule.parts.state_error);
  vary("voltage_change", rule.parts.voltage_change);
  vary("V_tolerance", rule.V_tolerance);
  vary("careful_steps", rule.careful_steps);
  vary("largest_rise", rule.largest_rise);
  rule.stops_at_switches = false;
  variants.push_back({"stops_at_switches = false", rule});
  return variants;
}

std::shared_ptr<const CellModel> load(const std::filesystem::path &name) {
  std::vector<std::string> warnings;
  return name.extension() == ".cellml" ? compile_model(read_cellml(name, {}, warnings)) : builtin_model(name);
}

/// Prints the model's row, and adds its results to the variants. False if it cannot be paced.
bool study(const std::filesystem::path &name, std::vector<Variant> &variants) {
  const std::string label = name.extension() == ".cellml" ? name.stem() : name;
  PacedPatch patch(load(name));
  const double apd90 = patch.first_apd90();
  if (apd90 == 0) {
    std::printf("%-40s gives no beat\n", label.c_str());
    return false;
  }
  const std::vector<double> periods{std::max(1.0, 2 * apd90), 1.6 * apd90, 1.3 * apd90};
  std::printf("%-40s %5.3f", label.c_str(), 1e3 * patch.front_step());
  double fixed_error = 0, total_error = 0;
  for (const double period : periods) {
    const PatchResult fixed = patch.with_fixed_steps(period), fine = patch.with_fixed_steps(period, 8);
    fixed_error = std::max(fixed_error, fixed.error_against(fine));
    for (Variant &variant : variants) {
      const PatchResult result = patch.with_long_steps(period, variant.rule);
      const double error = result.error_against(fixed);
      if (&variant == &variants.front()) {
        std::printf(" | %5.2f %4.0f %4.0f", 100 * error, result.steps, result.evaluations);
        total_error = std::max(total_error, result.error_against(fine));
      }
      variant.evaluations += result.evaluations / static_cast<double>(periods.size());
      if (error > variant.worst_error) {
        variant.worst_error = error;
        variant.worst_model = label;
      }
    }
  }
  std::printf(" | %5.2f %5.2f\n", 100 * fixed_error, 100 * total_error);
  return true;
}

} // namespace

int main(int argc, char **argv) {
  std::puts("Columns: the model; the front's step in ms;\n"
            "at periods of 1 s, 1.6 APD90 and 1.3 APD90: the error in % against fixed front steps,\n"
            "  the steps of V a beat, and the evaluations of the kernel a beat;\n"
            "the worst error in % against steps an eighth as long: of fixed front steps, and of long ones.");
  std::vector<Variant> variants = all_variants();
  unsigned n_paced = 0;
  for (const std::string &name :
       argc > 1 ? std::vector<std::string>(argv + 1, argv + argc) : builtin_model_names())
    try {
      n_paced += study(name, variants) ? 1 : 0;
    } catch (const Error &error) {
      std::printf("%s: %s\n", name.c_str(), error.what());
    }
  if (n_paced == 0)
    return 1;

  std::printf("\n%-26s %16s  worst error in %%\n", "change", "mean evaluations");
  for (const Variant &variant : variants)
    std::printf("%-26s %16.0f %5.2f  %s\n", variant.label.c_str(), variant.evaluations / n_paced,
                100 * variant.worst_error, variant.worst_model.c_str());
}
