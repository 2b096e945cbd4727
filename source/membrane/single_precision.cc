#include "single_precision.h"

#include "compiled_step.h"

#include <cmath>

namespace bidomain_dg {

double error_of_single_precision(const Membrane &membrane, const Binding &binding, double dt) {
  // A state's mean miss over the range that it covers, which for a slow one is its drift; and the missed
  // charge over that which moves in either direction.
  constexpr double state_tolerance = 1e-3, charge_tolerance = 1e-4;
  constexpr double most_steps = 1e5;
  if (dt * most_steps < GenericBeat::duration)
    return HUGE_VAL;
  const unsigned n_states = membrane.n_states(), n_slots = membrane.n_slots();
  AlignedVector<double> V(lanes<double>, membrane.model().initial_V()), rate(V),
      states(n_slots * lanes<double>);
  AlignedVector<float> single_V(lanes<float>), single_rate(single_V), single_states(n_slots * lanes<float>);
  for (unsigned k = 0; k < binding.varying.size(); ++k)
    std::fill_n(&states[(n_states + k) * lanes<double>], lanes<double>,
                binding.parameters[binding.varying[k]]);
  membrane.initialise(1, V.data(), states.data());
  for (std::size_t slot = 0; slot < n_slots; ++slot)
    std::fill_n(&single_states[slot * lanes<float>], lanes<float>,
                states[slot * lanes<double>] - membrane.level(slot));

  std::vector<double> lowest(n_states, HUGE_VAL), highest(n_states, -HUGE_VAL), misses(n_states);
  double charge = 0, missed_charge = 0;
  for (unsigned k = 0; k * dt < GenericBeat::duration; ++k) {
    single_V.assign(single_V.size(), GenericBeat::voltage(membrane.model().equations(), k * dt));
    V.assign(V.size(), single_V[0]);
    membrane.advance(1, V.data(), states.data(), rate.data(), dt);
    membrane.advance(1, single_V.data(), single_states.data(), single_rate.data(), dt);
    charge += std::abs(rate[0]);
    missed_charge += std::abs(single_rate[0] - rate[0]);
    for (std::size_t i = 0; i < n_states; ++i) {
      const double value = states[i * lanes<double>];
      lowest[i] = std::min(lowest[i], value);
      highest[i] = std::max(highest[i], value);
      misses[i] +=
          dt / GenericBeat::duration * std::abs(single_states[i * lanes<float>] + membrane.level(i) - value);
    }
  }
  double error = missed_charge / (charge_tolerance * charge);
  for (unsigned i = 0; i < n_states; ++i) {
    const double range = highest[i] - lowest[i] + 1e-4 * std::abs(highest[i]) + 1e-20;
    error = std::max(error, misses[i] / (state_tolerance * range));
  }
  return std::isfinite(error) ? error : HUGE_VAL;
}

} // namespace bidomain_dg
