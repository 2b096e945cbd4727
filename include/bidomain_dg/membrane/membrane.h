#pragma once

#include "bidomain_dg/membrane/cell_model.h"

#include <cstddef>
#include <memory>
#include <vector>

namespace bidomain_dg {

/// A cell model bound to parameter values, acting on `n_packs` packs of `lanes<double>` points.
///
/// V is in volts (unscaled if dimensionless), time in seconds, and `rate` is dV/dt = -I_ion / Cm. States and
/// parameters are in the model's own units. All arrays are aligned to a pack, and padding lanes must hold
/// sane values. `states` is [pack][slot][lane]: the model's states, then the values of the parameters that
/// vary from point to point, which the caller fills in. One object serves one thread.
class Membrane {
public:
  /// `varying` lists the parameters that have a slot, in the order of their slots. Cm is in F/m^2.
  Membrane(std::shared_ptr<const CellModel> model, const std::vector<double> &parameters, double Cm,
           const std::vector<unsigned> &varying = {});
  Membrane(Membrane &&) noexcept;
  Membrane &operator=(Membrane &&) noexcept;
  ~Membrane();

  const CellModel &model() const { return *model_; }
  unsigned n_states() const { return model_->states().size(); }
  unsigned n_slots() const { return n_slots_; }

  /// Sets the states to the model's initial ones. The varying parameters must be in their slots already.
  void initialise(std::size_t n_packs, const double *V, double *states) const;

  /// Moves the states over `dt` to second order, with V fixed at its value in the middle of the step, and
  /// writes the mean rate. Returns an error estimate: the relative difference between this update and a
  /// first-order one, in the 2-norm over the states, at the worst point. That is infinite if the update is
  /// not finite. It is fastest when `dt` keeps to a dozen values or fewer, because it holds a table for each.
  template <typename Number>
  double advance(std::size_t n_packs, const Number *V_mid, Number *states, Number *rate, double dt) const;

  /// `advance` under error control. `V_mid` and `V_change` give V over the step as a straight line. Takes the
  /// step in parts of dt / 2^k, none shorter than `shortest`, and writes the mean rate. A part is halved if
  /// its error is too large, if V moves too far in it, or if V passes a switch of the model. All points take
  /// the same parts, so padding lanes should repeat a real point.
  ///
  /// `part` is the caller's memory for this block of points: the length of part that the last call found to
  /// suit (0 = unknown), updated on return. `strictness`, normally at most 1, scales the tolerance. Returns
  /// the number of kernel evaluations a point.
  template <typename Number>
  unsigned advance_in_parts(std::size_t n_packs, const Number *V_mid, const Number *V_change, Number *states,
                            Number *rate, double dt, double shortest, double strictness, double &part) const;

  /// Whether those two may also be called with floats, in packs of `lanes<float>`, for steps of at least this
  /// length. It is tried on a beat. Each slot then holds its value less its level.
  bool suits_single_precision(double dt) const;
  double level(unsigned slot) const;

  /// The values of V, rising, at which the equations jump, as at a Heaviside function. The rate jumps there
  /// too, so a straight line through one is a poor guess of V, and a long step should end where it reaches
  /// one. Varying parameters count with their values in `parameters`.
  const std::vector<double> &switch_voltages() const;

  /// The right-hand sides. `dstates` and `diagonal`, which is d(dstate)/d(state) and may be null, are
  /// [pack][state][lane].
  void derivatives(std::size_t n_packs, const double *V, const double *states, double *rate, double *dstates,
                   double *diagonal = nullptr) const;

  /// d(rate, dstates)/d(V, states), as [pack][row][column][lane] with 1 + n_states() rows and columns.
  void jacobian(std::size_t n_packs, const double *V, const double *states, double *J) const;

  /// One of the model's outputs, in its own unit.
  void output(unsigned index, std::size_t n_packs, const double *V, const double *states,
              double *values) const;

  /// Whether there is one state w, with rate = -c(V) V + k w and w' linear in V and w, as in FitzHugh's
  /// models.
  bool has_secant_form() const;
  /// c(V), in 1/s. `states` is read for varying parameters only.
  void secant(std::size_t n_packs, const double *V, const double *states, double *c) const;

private:
  struct Implementation;
  std::shared_ptr<const CellModel> model_;
  unsigned n_slots_;
  std::unique_ptr<Implementation> implementation_;
};

} // namespace bidomain_dg
