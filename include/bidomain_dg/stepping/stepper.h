#pragma once

#include <bidomain_dg/base/stopwatch.h>
#include <bidomain_dg/solver/krylov.h>
#include <bidomain_dg/tissue/problem.h>

#include <map>

namespace bidomain_dg {

/// The time steps that suit the cell models.
struct StepSizes {
  double step = 0;    ///< the given or the chosen one; with local stepping, that at a front
  double stable = 0;  ///< a given step that is longer is taken in parts
  double longest = 0; ///< in quiet tissue
  /// The largest second derivative of V in a normal front. An automatic step shrinks where it is far
  /// exceeded.
  double curvature = 0;
  double speed = 0;               ///< of the fastest plane front, over the root of the diffusivity
  double behind_front = HUGE_VAL; ///< the longest step that is stable just behind a front
  /// Scales the errors that longer steps may make, so that they fall with a given step as its own does.
  double strictness = 1;
  bool is_given = false; ///< by the case, which has then chosen its own accuracy
  /// For each cell model, or for none: how far past the middle of a step at a front it sees V. See
  /// Cable::lead.
  std::vector<double> leads = {};

  /// The usual length of a step at a front.
  double at_front() const { return std::min(step, stable); }
};

/// All that a scheme needs, beside the cell states, to go on as if it had never stopped.
struct StepperMemory {
  std::map<std::string, Vector *> vectors;      ///< one value a coefficient
  std::map<std::string, Vector *> block_values; ///< one value a block, or none
  std::map<std::string, double *> numbers;
};

/// What a case says of how to step.
struct SchemeSettings {
  TimeSettings time;
  SolverSettings solver;
  bool tolerance_is_given = false; ///< otherwise a scheme may solve only as finely as it needs
};

/// All that a time scheme starts from. The problem must outlive the scheme.
struct InitialValueProblem {
  const Problem &problem;
  SchemeSettings settings;
  StepSizes sizes;
  Vector V, phi_e_guess;
};

class LinkCurrents;

/// A time scheme with its solution. All is collective.
///
/// A new scheme derives from this, or from ThetaScheme if its diffusion is implicit. It writes `advance`,
/// which ends by calling `on_cells_advanced`, and lists in `memory` whatever else must survive a restart. One
/// line in source/stepping/schemes.cc then gives it its name.
class Stepper {
public:
  /// Takes `start.V` away.
  explicit Stepper(InitialValueProblem &start);
  virtual ~Stepper() = default;

  /// Brings all of the tissue to a later time, which is at most `limit`. If the solution blows up it throws a
  /// numerical error that says when and where.
  void step(double limit);
  /// Where step(limit) would end.
  double end_of_step(double limit) const;

  /// The potential that belongs to V and `time`, in the bidomain, up to its free constant. Unless `precise`,
  /// it may be only as accurate as the scheme itself needs it.
  virtual const Vector &phi_e(bool precise) = 0;
  /// A moment within the last step, or at the start the first: phi_e belongs to the stimuli that were on
  /// then.
  double forcing_time() const { return time == 0 ? shortly_after() : 2 * time - shortly_after(); }
  virtual StepperMemory memory();
  /// For when the memory came from another case or scheme: nothing but V and the states is trusted.
  void forget_history() { forgotten_at_ = time; }
  /// For when the memory came from a stepper on another grid.
  virtual void resume_on_new_grid() {}
  /// Whether the scheme gives this block more mass than the others, as it may to a few stiff ones.
  virtual bool weighs_down(std::size_t /*block*/) const { return false; }

  const SchemeSettings settings;
  Vector V;
  double time = 0;
  double steps = 0; ///< a count, kept as the checkpoint keeps it

  /// Called on every rank, perhaps many times a step, when some cells have reached time t; null means all.
  /// It must not communicate if cells are given. Other cells may then be ahead or behind.
  std::function<void(const std::vector<std::uint32_t> *cells, double t)> on_cells_advanced;

  KrylovSolver solver;
  Stopwatch membrane_time, diffusion_time;
  /// Counts of work, for the summary.
  virtual std::map<std::string, double> statistics() const { return {}; }
  /// Doubts about the result so far, the same on all ranks.
  virtual std::vector<std::string> warnings() const { return {}; }

protected:
  /// The length of the next step, if nothing limits it. The default keeps to multiples of the step size.
  virtual double wanted_length(double time_left) const;
  virtual void advance(double length) = 0;
  /// Whether steps had to end at `time`, as something switches, or the run starts.
  bool must_start_afresh() const;
  /// A moment after `time`, by which whatever switches now has done so.
  double shortly_after() const { return time + 1e-6 * sizes_.step; }
  /// Throws if a coefficient is not finite or exceeds `bound`.
  void require_bounded(const Vector &values, double bound, double t) const;

  const Problem &problem_;
  StepSizes sizes_;
  bool has_history() const { return time != forgotten_at_; }

  double end_time_ = 0; ///< of the step under way
  /// Stimuli that drive V far out of its usual range. They count as shocks, even if they are transmembrane.
  std::vector<Timing> violent_stimuli_;

private:
  double time_until(double limit) const;
  /// The next switch that concerns all cells, even under local stepping.
  double next_jump(double t) const;

  double forgotten_at_ = 0;
  std::shared_ptr<const LinkCurrents> links_; ///< null if the mesh has none
};

using SchemeFactory = std::unique_ptr<Stepper>(InitialValueProblem &start);

/// Makes `name` a choice of Time/Scheme, for the cases that are read from now on.
void add_time_scheme(const std::string &name, SchemeFactory *make);

/// Collective. The scheme that the settings name.
std::unique_ptr<Stepper> make_stepper(InitialValueProblem start);

} // namespace bidomain_dg
