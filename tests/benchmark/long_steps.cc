// The study behind the tolerances of Membrane::advance_in_parts. Paces a patch for five beats, slowly and
// fast, and prints the error in APD90 against fixed steps, and the kernel evaluations a beat.
// Usage: benchmark_long_steps [NAME or FILE.cellml]...; by default, all the built-in models.
#include "../membrane/paced_patch.h"
#include "bidomain_dg/base/error.h"
#include "bidomain_dg/membrane/cellml.h"

#include <cstdio>

using namespace bidomain_dg;

namespace {

constexpr double Cm = 0.01;

/// d(rate)/dV at rest, which bounds the step because the current is explicit in V.
double resting_rate(const Membrane &membrane, const CellState &rest) {
  const std::size_t n = membrane.n_states(), width = lanes<double>;
  AlignedVector<double> V(width, rest.V), states, J((n + 1) * (n + 1) * width);
  for (const double value : rest.states)
    states.insert(states.end(), width, value);
  membrane.jacobian(1, V.data(), states.data(), J.data());
  return std::max(-J[0], 1e-30);
}

void study(const std::shared_ptr<const CellModel> &model, const std::string &name) {
  const Membrane membrane(model, model->default_parameters(), Cm);
  SingleCell cell(model, model->default_parameters(), Cm);
  const CellState rest = cell.state();
  const double pulse = 1e-3, amplitude = 0.7 * (model->activation_threshold() - rest.V) / pulse;
  cell.pace({{{0, pulse}, amplitude}}, 2);
  if (cell.beats().empty() || std::isnan(cell.beats()[0].apd90)) {
    std::printf("%-28.28s gives no beat\n", name.c_str());
    return;
  }
  const Beat beat = cell.beats()[0];

  // Near to the steps that the tissue would choose, and a whole number of them to a pulse.
  PatchRule rule;
  const double rise_time = (beat.peak - beat.rest) / beat.max_upstroke_velocity;
  rule.front_step = pulse / std::ceil(pulse / (rise_time / 6));
  while (rule.most_front_steps * rule.front_step * resting_rate(membrane, rest) > 0.8)
    rule.most_front_steps /= 2;
  PatchRule fixed = rule, fine = rule;
  fixed.most_front_steps = fine.most_front_steps = 1;
  fine.front_step /= 4;

  for (const double period : {std::max(1.0, 2 * beat.apd90), 1.3 * beat.apd90}) {
    const auto steps_in = [&](double time) { return static_cast<unsigned>(std::lround(time / rule.front_step)); };
    const PatchPacing pacing{steps_in(pulse), steps_in(period), 5, amplitude};
    const PatchResult reference = pace_patch(membrane, rest, pacing, fixed);
    const PatchResult finer = 
        pace_patch(membrane, rest, {4 * pacing.duration, 4 * pacing.period, pacing.beats, amplitude}, fine);
    std::printf("%-28.28s %5.3f %6.0f %6.3f", name.c_str(), 1e3 * rule.front_step, 1e3 * period,
                100 * apd90_error(reference, finer));
    double steps = 0;
    for (const double strictness : {16., 4., 1., 0.25, 0.0625}) {
      rule.strictness = strictness;
      const PatchResult result = pace_patch(membrane, rest, pacing, rule);
      std::printf(" | %6.3f %5.0f", 100 * apd90_error(result, reference), result.evaluations / pacing.beats);
      steps = result.steps / pacing.beats;
    }
    std::printf(" | %5.0f\n", steps);
  }
}

} // namespace

int main(int argc, char **argv) {
  std::printf("Columns: the model; the front's step and the period in ms; the error of fixed front steps in %%,\n"
              "against steps a quarter as long; at 16, 4, 1, 1/4 and 1/16 times the tolerance, the error in %%\n"
              "against fixed front steps and the evaluations a beat; the steps of V a beat.\n");
  for (const std::string &name :
       argc > 1 ? std::vector<std::string>(argv + 1, argv + argc) : builtin_model_names())
    try {
      const std::filesystem::path path = name;
      std::vector<std::string> warnings;
      if (path.extension() == ".cellml")
        study(compile_model(read_cellml(path, {}, warnings)), path.stem());
      else
        study(builtin_model(name), name);
    } catch (const Error &error) {
      std::printf("%s: %s\n", name.c_str(), error.what());
    }
}
