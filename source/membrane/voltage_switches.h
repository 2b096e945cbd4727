// Finds the discontinuities in V of an ionic model, so that steps can be shortened across them.
#pragma once

#include <bidomain_dg/compiler/equations.h>
#include <bidomain_dg/compiler/program.h>

#include <optional>
#include <tuple>

namespace bidomain_dg {

/// The distance from rest to the activation threshold, in volts, against which changes of V are judged.
double voltage_scale(const Equations &equations);

/// The voltages at which a model's equations jump, as at a Heaviside function or a very steep sigmoid. A step
/// that holds V on one side of a switch is of first order, and its error estimate does not show it.
class VoltageSwitches {
public:
  VoltageSwitches(const Equations &equations, const Binding &binding);

  /// In volts, rising. A parameter that varies in space counts with its value in the binding.
  const std::vector<double> &voltages() const { return voltages_; }

  /// Whether any point meets a switch between `from` and `to`. `states` is read for varying parameters only.
  template <typename P>
  bool is_crossed(std::size_t n_packs, const P *from, const P *to, const P *states);

private:
  std::vector<double> voltages_;
  /// The comparisons of V with varying parameters, which are evaluated at each point.
  std::optional<Program> comparisons_;
  std::size_t n_comparisons_ = 0;
  std::tuple<AlignedVector<Real>, AlignedVector<Single>> outcomes_; ///< of those, before and after
};

} // namespace bidomain_dg
