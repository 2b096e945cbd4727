#pragma once

#include "step_history.h"

namespace bidomain_dg {

/// The cell models' part of an explicit step. They are the dear part, so they are evaluated once, at the V
/// that is predicted for the middle of the step. Within a long step their states go in parts, under their own
/// control of error.
class ReactionStep {
public:
  ReactionStep(const Problem &problem, const StepSizes &sizes, const StepHistory &history);

  /// Moves a block's states over a step of length h, and writes the V' that they give.
  void advance(std::size_t block, const double *V_mid, double h, double *rate);
  /// Says that this block comes after the next one, so that its data can be fetched meanwhile.
  void expect(std::size_t block) const;

  /// How often this rank has advanced the states of a point.
  double point_steps() const { return point_steps_; }
  void add_to(StepperMemory &memory) { memory.block_values["state step"] = &part_lengths_; }

private:
  template <typename Number>
  struct Work {
    explicit Work(const Space &space)
        : coefficients(space.block_size), V(whole_packs<Number>(space.n_points)), change(V), rate(V) {}
    AlignedVector<Number> coefficients, V, change, rate; ///< the last three at the points
  };
  template <typename Number>
  void advance_in(Work<Number> &work, std::size_t block, const double *V_mid, double h, double *rate);

  const Problem &problem_;
  const StepSizes &sizes_;
  const StepHistory &history_;
  Vector part_lengths_; ///< per block, what suited its cell model in the last step
  Work<double> in_double_;
  Work<float> in_single_;
  double point_steps_ = 0;
};

} // namespace bidomain_dg
