#pragma once

#include "bidomain_dg/membrane/cell_model.h"
#include "compiled_step.h"
#include "voltage_table.h"

#include <optional>

namespace bidomain_dg {

/// Runs a model's kernel, having prepared its constants and terms for the step at hand.
template <typename Number>
class MembraneStepper {
public:
  using P = Pack<Number>;

  /// In single precision, `fallback` takes the points whose step is not finite. It must outlive this.
  MembraneStepper(const CellModel &model, const Binding &binding,
                  MembraneStepper<double> *fallback = nullptr);
  /// See `Membrane::advance`. Unless `always_damped`, a short step is explicit in the states that allow it.
  double advance(std::size_t n_packs, const P *V, P *states, P *rate, double dt, bool always_damped = false);

private:
  /// What is kept for one length of step.
  struct Preparation {
    double dt = -1;
    std::uint64_t last_use = 0;
    /// One set, or one for each pack of a block if any of them vary.
    AlignedVector<P> constants;
    std::optional<Program> varying_constants;
    /// One of these, if the model has terms. A varying parameter in a term rules out the table.
    std::optional<VoltageTable<Number>> table;
    std::optional<Program> terms;
  };

  Preparation &prepared_for(double dt);
  Preparation &least_needed();
  /// Steps one pack again in double precision, where its rate is NaN. Returns the error estimate.
  double fall_back(const P &V, P *states, P &rate, double dt);

  const CompiledStep &step_;
  vector_maths::Kernel<Number> *kernel_;
  MembraneStepper<double> *fallback_;
  Binding binding_;
  double longest_short_step_;
  Program constants_;
  std::vector<unsigned> varying_constants_;
  std::vector<Preparation> preparations_;
  std::uint64_t uses_ = 0;
  AlignedVector<P> terms_, varying_values_;
};

} // namespace bidomain_dg
