#pragma once

#include "cell_groups.h"
#include "explicit_step.h"
#include "stabilised_stages.h"

#include <variant>

namespace bidomain_dg {

/// The explicit step for the lifted form. All of V' is evaluated once, at the predicted middle of the step,
/// which gives F. The step's mean rate is then
///
///     R + P(h C^-1 A) (F - R),
///
/// where the polynomial P stands in for 1 / (1 + z / 2), with which diffusion would be Crank and Nicolson's.
/// F - R is of first order, so any P with P(0) = 1 gives second order. That leaves all of its freedom for
/// stability, and it takes seven tenths of the stages of a one-step method. A stiff mode follows a steadily
/// changing source exactly, and after the first stage the cells that are not stepped play no part.
///
/// In long steps V is smooth, and the high modes of a simplex only follow the low ones. They then get added
/// mass, as stiff cells do, which about halves the stages.
///
/// P only stabilises, so its A may be a cheaper one that bounds the true one from above.
class LiftedStep final : public ExplicitStep {
public:
  /// `bound` is that cheaper form, or null.
  LiftedStep(const Problem &problem, const Form &form, const Form *bound, const StepSizes &sizes,
             Stepper &owner);

  void choose(const std::vector<std::uint32_t> &cells) override;
  void take(double t, double h) override;
  void apply_stiffness(const double *u, double *product) const override;
  std::pair<double, double> messages_and_bytes() const override;

private:
  template <typename Number>
  struct Work {
    using Batches = typename LiftedOperator<Number>::Batches;
    Work(const Form &form, const Form *bound)
        : exact(form), cell_major(2 * lanes<Number> * form.element.n_dofs) {
      if (bound)
        cheap.emplace(*bound);
    }
    /// That of the stages after the first.
    const LiftedOperator<Number> &stabiliser() const { return cheap ? *cheap : exact; }
    const BatchPlan &plan() const { return first->plan; }

    LiftedOperator<Number> exact;
    std::optional<LiftedOperator<Number>> cheap;
    /// The chosen cells, in the same batches: for the first stage, and for the later ones.
    std::optional<Batches> first, later;
    mutable std::optional<Batches> all; ///< for `exact`, made at the first need
    /// For the chosen batches: F - R, the last two stages, C^-1 and the charge through each face. A batch
    /// of a lower degree leaves the end of its storage unused.
    Packs<Number> defect, current, previous, inverse_capacity, outflow;
    std::vector<std::vector<Number>> mode_factors; ///< with the lightness of the step under way
    mutable AlignedVector<Number> cell_major;      ///< two batches
  };

  /// For vectors in which a cell's coefficients start at offset(cell).
  template <typename Number, typename Offset>
  void apply(const Work<Number> &work, const LiftedOperator<Number> &A,
             const typename LiftedOperator<Number>::Batches &batches, const Offset &offset, const double *u,
             double *product) const;
  /// Collective. The stabiliser as EigenvalueBounds::Restriction.
  LinearMap restrict_to(const std::vector<std::uint32_t> &cells) const;
  unsigned size_of(const BatchPlan &plan, std::size_t batch) const {
    return problem_.space.size_of(*plan.cells_of(batch));
  }
  template <typename Number>
  void predict(Work<Number> &work, double t, double h);
  template <typename Number>
  void first_stage(Work<Number> &work, const Stage &stage, double t, double h);
  template <typename Number>
  void later_stage(Work<Number> &work, const Stage &stage, bool second, bool last, double t, double h);
  /// Multiplies by C^-1.
  template <typename Number>
  void to_rate(const Work<Number> &work, std::size_t batch, Pack<Number> *product) const;
  /// Gives a batch its added mass.
  template <typename Number>
  void relax(const Work<Number> &work, std::size_t batch, Pack<Number> *change) const;
  template <typename Number>
  void conclude_batch(const Work<Number> &work, std::size_t batch, const Pack<Number> *change, double t,
                      double h);

  std::variant<std::unique_ptr<Work<double>>, std::unique_ptr<Work<float>>> work_;
  std::optional<StiffCells> in_long_steps_;
  std::optional<EigenvalueBounds> bounds_, bounds_in_long_steps_;
  const StiffCells *mass_ = nullptr;                               ///< of the step under way
  std::map<std::pair<double, double>, std::vector<Stage>> stages_; ///< by the step and the eigenvalue
  unsigned class_ = 0;                                             ///< of the chosen cells
  std::size_t n_chosen_points_ = 0;
  /// On simplices C^-1 is one number a cell times those of its kind, and else they are empty.
  std::vector<std::vector<double>> mode_factors_;
  const double long_step_;
  const CellGroups groups_;
  Vector V_mid_, rate_;
};

} // namespace bidomain_dg
