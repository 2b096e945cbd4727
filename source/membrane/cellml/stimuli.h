#pragma once

#include "findings.h"
#include "terms.h"

namespace bidomain_dg::cellml {

/// Finds the stimuli that a file has of its own, and sets them to 0 in its system.
class OwnStimuli {
public:
  /// `sum` is the rate of V, or else the total current.
  OwnStimuli(System &system, const CellmlOptions &options, std::size_t voltage, std::size_t sum,
             Findings &findings);

  /// Those that the case, an annotation or a name points to, and then all pulses that are added to the sum.
  void switch_off_declared_and_pulses();
  /// A constant that is added to dV/dt, and makes a resting cell fire. `height` is that of a typical beat.
  void switch_off_constant_stimulus(double height);

  /// Marks the stimuli, and all that their formulas needed.
  const std::vector<bool> &inputs() const { return inputs_; }
  /// For the line that a run prints.
  std::string describe() const;

private:
  bool can_be_zero(std::size_t i) const;
  bool is_set_by_case(Expr formula) const;
  bool acts_only_as_current(std::size_t i) const;
  /// Whether its effect on the sum depends on the states, as that of a conductance does.
  bool scales_a_current(std::size_t i) const;
  /// Marks what the terms of the sum are made of.
  std::vector<bool> in_terms(const BoundSystem &bound, bool plain_only) const;

  void switch_off(std::size_t i);
  void switch_off_constant(std::size_t i, const std::string &reason);
  void warn_of_constant_stimulus(const Term &term);
  void switch_off_chosen();
  void switch_off_named(const Indices &clocks);
  void switch_off_pulses(const Indices &clocks);

  System &system_;
  const CellmlOptions &options_;
  std::size_t voltage_, sum_;
  Findings &findings_;
  std::vector<bool> inputs_;
  std::vector<std::string> off_, left_on_;
};

} // namespace bidomain_dg::cellml
