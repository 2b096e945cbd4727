// Degree = auto: a grid that follows the wave, in cell size and in degree.
#pragma once

#include <bidomain_dg/adaptivity/ladder.h>
#include <bidomain_dg/fem/patch_transfer.h>

namespace bidomain_dg {

/// A tissue whose mesh only describes its shape. All that this refers to must outlive its users.
struct PatchedTissue {
  const Domain &domain;
  /// The equations on the mesh's own cells, the patches. Its membranes need have no states.
  const Problem &problem;
  const std::vector<RegionCells> &cells;
  const std::vector<RegionFronts> &fronts;
  const FieldExpressions &initial;
  SchemeSettings scheme;
  StepSizes sizes;
  double accuracy;
  bool has_gentle_fibres = false; ///< as in Problem; the adaptation finds it
};

struct Discretisation;
class Foresight;
class Indicators;
class PatchMultigrid;

/// Owns the solution on its present grid, and moves it to a new one between steps. All is collective.
class Adaptation {
public:
  /// Makes a grid that resolves the initial state, and the first fronts.
  Adaptation(const PatchedTissue &tissue, PatchSizes sizes);
  ~Adaptation();

  /// Before a step that ends by `limit`. If it returns true, all that the next three gave is gone.
  bool adapt(double limit);

  const PatchGrid &grid() const;
  const Problem &problem() const;
  Stepper &stepper() const;

  /// Those of the stepper, over all grids so far, and what the grids have cost.
  std::map<std::string, double> statistics() const;
  /// The most that there have been at one time, over all ranks.
  double most_points() const { return most_points_; }
  double most_dofs() const { return most_dofs_; }
  /// In choosing and making grids.
  Stopwatch time;

  /// For a checkpoint: all that is not in the stepper's memory or the states.
  struct Memory {
    std::map<std::string, double> numbers;
    std::vector<std::vector<double>> of_patches;
  };
  Memory memory();
  /// Of the case, since the checkpoint was written.
  enum class Change { none, stimuli, equations };
  /// Makes that grid, on which V and the states are yet to be set. False, on all ranks, if it does not fit.
  bool restore(const Memory &memory, Change change);

private:
  struct Choice;
  void start();
  Choice choose(const Vector &rate, double horizon, bool may_coarsen);
  /// The level at which an error that is so many times the tolerance would be well within it.
  Level level_for(std::size_t patch, double excess) const;
  void move_to(std::vector<Level> levels);
  void set_parameters(const std::vector<std::uint32_t> &earlier_cells);
  void note_range_of(const Vector &V);
  void count_points();
  std::map<std::string, double *> numbers();

  PatchedTissue tissue_;
  const Ladder ladder_;
  PatchSizes sizes_;
  const FrontLevels front_levels_;
  const std::unique_ptr<const Foresight> foresight_;
  const std::unique_ptr<const Indicators> indicators_;
  const std::unique_ptr<PatchMultigrid> multigrid_;

  Heritage heritage_;
  std::unique_ptr<Discretisation> present_;
  std::vector<Level> least_levels_; ///< per patch; higher where parameters vary in space
  std::vector<char> front_patches_;
  double V_scale_; ///< the widest range that V has had, within limits
  double foreseen_until_ = 0, checked_at_ = 0, coarsened_at_ = 0, coarsened_at_step_ = 0;
  double most_points_ = 0, most_dofs_ = 0, n_grids_ = 1;
  std::map<std::string, double> earlier_counts_;
};

} // namespace bidomain_dg
