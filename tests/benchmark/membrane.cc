// Prints the cost of Membrane::advance for each built-in model named, or for all of them, as lines of JSON.
#include "bidomain_dg/membrane/membrane.h"
#include "bidomain_dg/base/simd.h"

#include <algorithm>
#include <chrono>
#include <cstdio>

using namespace bidomain_dg;

namespace {

/// The best of many sweeps over 4096 points, in calls of 128, with V spread from rest to beyond the peak.
/// Neighbours are `scatter` times the least difference of V apart. The step is in seconds.
double nanoseconds_per_point(const std::shared_ptr<const CellModel> &model, std::size_t scatter, double dt) {
  constexpr std::size_t n_points = 4096, points_per_call = 128;
  const Membrane membrane(model, model->default_parameters(), 0.01);
  const double rest = model->initial_V(), height = 1.4 * (model->activation_threshold() - rest);
  AlignedVector<double> V(n_points), rate(n_points), states(n_points * membrane.n_slots());
  for (std::size_t i = 0; i < n_points; ++i)
    V[i] = rest + height * static_cast<double>(i * scatter % n_points) / n_points;
  membrane.initialise(n_points / lanes<double>, V.data(), states.data());

  std::chrono::duration<double, std::nano> best = std::chrono::hours(1);
  for (unsigned sweep = 0; sweep < 2000; ++sweep) {
    const auto start = std::chrono::steady_clock::now();
    for (std::size_t i = 0; i < n_points; i += points_per_call)
      membrane.advance(points_per_call / lanes<double>, &V[i], &states[i * membrane.n_slots()], &rate[i], dt);
    best = std::min<decltype(best)>(best, std::chrono::steady_clock::now() - start);
  }
  return best.count() / n_points;
}

} // namespace

int main(int argc, char **argv) {
  for (const std::string &name :
       argc > 1 ? std::vector<std::string>(argv + 1, argv + argc) : builtin_model_names()) {
    const auto model = builtin_model(name);
    std::printf("{\"model\": \"%s\", \"lanes\": %u, \"ns_per_point_step\": %.2f, \"inside_a_front\": %.2f, "
                "\"long_step\": %.2f}\n",
                model->name().c_str(), lanes<double>, nanoseconds_per_point(model, 1, 2e-5),
                nanoseconds_per_point(model, 37, 2e-5), nanoseconds_per_point(model, 1, 4e-4));
  }
}
