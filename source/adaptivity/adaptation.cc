#include "foresight.h"
#include "grid_transfer.h"
#include "indicators.h"
#include "patch_multigrid.h"

#include <bidomain_dg/fem/fitted.h>
#include <bidomain_dg/tissue/initial_state.h>

#include <numeric>

namespace bidomain_dg {
namespace {
/// In steps at a front: how far ahead a grid is made, unless a single step is longer.
constexpr double least_horizon = 32;
/// While no front needs a new grid, coarsening is tried after this many steps, and must save this part of the
/// points.
constexpr double steps_between_trials = 6, least_saving = 0.2;
/// A response far below an action potential is resolved relative to itself, down to this part of one.
constexpr double least_range = 0.01;

bool is_a_count(const std::string &statistic) {
  return statistic.rfind("point_", 0) == 0 || statistic.rfind("diffusion_", 0) == 0;
}

/// Collective. Which cells are stiff is judged by those of the fronts, so it must be judged again if they
/// near a cluster of such cells, even if no patch need change.
bool fronts_meet_added_mass(const Discretisation &present, const std::vector<char> &front_patches) {
  constexpr double tolerable_share = 0.2;
  std::vector<double> counts(2);
  for (std::size_t cell = 0; cell < present.space.n_blocks; ++cell)
    if (front_patches[present.grid.patch_of(cell)]) {
      counts[0] += present.stepper->weighs_down(cell) ? 1 : 0;
      ++counts[1];
    }
  present.space.mesh.comm.sum(counts);
  return counts[0] > tolerable_share * counts[1];
}

/// Collective. A conductivity's departure from a linear one has no mean, so only its square changes a front's
/// speed. It falls as the square of a cell's size.
bool has_gentle_fibres(const PatchedTissue &tissue, const PatchSizes &sizes, const Ladder &ladder,
                       const FrontLevels &levels) {
  constexpr double part_of_accuracy = 0.1;
  std::vector<double> sums(2);
  for (const std::uint32_t patch : tissue.problem.tissue_cells()) {
    const double parts = ladder[levels(sizes.size(patch))].parts,
                 measure = std::pow(sizes.length(patch), tissue.domain.mesh.shape.dim);
    sums[0] += measure * std::pow(sizes.bend(patch) / (parts * parts), 2);
    sums[1] += measure;
  }
  tissue.domain.mesh.comm.sum(sums);
  return !tissue.problem.is_bidomain() &&
         sums[0] <= fitted("gentle_fibres", part_of_accuracy) * tissue.accuracy * sums[1];
}
} // namespace

struct Adaptation::Choice {
  std::vector<Level> levels;
  bool is_needed = false; ///< some patch is too coarse, or a front would lag
};

Adaptation::Adaptation(const PatchedTissue &tissue, PatchSizes sizes)
    : tissue_(tissue), ladder_(ladder_of(tissue.problem)), sizes_(std::move(sizes)),
      front_levels_(ladder_, tissue.domain.mesh.shape, tissue.accuracy),
      foresight_(std::make_unique<Foresight>(tissue_, sizes_, front_levels_)),
      indicators_(std::make_unique<Indicators>(tissue_, ladder_, sizes_.diagonals)),
      multigrid_(tissue.problem.is_bidomain() ? std::make_unique<PatchMultigrid>(tissue.problem) : nullptr),

      // Without a front there are no times for the accuracy to judge, so the usual degree is the least.
      least_levels_(tissue.domain.mesh.n_cells(), has_fronts(tissue.fronts) ? 0 : ladder_.whole()),
      front_patches_(least_levels_.size()), V_scale_(least_range * tissue.problem.amplitude) {
  tissue_.has_gentle_fibres = has_gentle_fibres(tissue_, sizes_, ladder_, front_levels_);
  start();
}

Adaptation::~Adaptation() = default;

const PatchGrid &Adaptation::grid() const {
  return present_->grid;
}
const Problem &Adaptation::problem() const {
  return *present_->problem;
}
Stepper &Adaptation::stepper() const {
  return *present_->stepper;
}

void Adaptation::note_range_of(const Vector &V) {
  const Space &space = present_->space;
  std::vector<double> most{-HUGE_VAL, -HUGE_VAL};
  for (std::size_t cell = 0; cell < space.n_blocks && V_scale_ < tissue_.problem.amplitude; ++cell)
    if (present_->membranes.membrane(cell)) {
      const double mean = space.elements.of(cell).mean_of(&V[space.offset(cell)]);
      most = {std::max(most[0], mean), std::max(most[1], -mean)};
    }
  space.mesh.comm.max(most);
  V_scale_ = std::clamp(most[0] + most[1], V_scale_, tissue_.problem.amplitude);
}

Level Adaptation::level_for(std::size_t patch, double excess) const {
  const Level finest = front_levels_(sizes_.size(patch));
  Level level = present_->levels[patch];
  // Far from being resolved, an error falls much more slowly than by the degree's power.
  for (; excess > 0.5 && level < finest; ++level)
    excess /=
        level < ladder_.whole() ? 3 : std::pow(1.0 * ladder_[level + 1].parts / ladder_[level].parts, 3);
  return level;
}

// The initial values are evaluated on each new patch, not carried over, until no patch asks for more.
void Adaptation::start() {
  const Domain &domain = tissue_.domain;
  const double horizon = least_horizon * tissue_.sizes.at_front();
  std::vector<Level> levels = least_levels_;
  std::vector<StimulusLoad> stimuli;
  Vector V;
  do {
    auto next = std::make_unique<Discretisation>(tissue_, ladder_, levels, sizes_.diagonals);
    const std::vector<std::uint32_t> earlier =
        present_ ? GridTransfer(*present_, *next, sizes_.diagonals).earlier_cells()
                 : std::vector<std::uint32_t>(next->space.n_blocks, Heritage::new_cell);
    Vector next_V(next->space.size());
    for (std::size_t cell = 0; cell < earlier.size(); ++cell)
      if (earlier[cell] != Heritage::new_cell) {
        next->membranes.take_over(cell, present_->membranes, earlier[cell]);
        std::copy_n(&V[present_->space.offset(earlier[cell])], next->space.size_of(cell),
                    &next_V[next->space.offset(cell)]);
      }
    for (std::size_t cell = 0; present_ && cell < present_->space.n_blocks; ++cell)
      present_->membranes.release(cell);
    present_ = std::move(next);
    V = std::move(next_V);
    InitialState initial(tissue_.initial, domain, present_->space, tissue_.cells, present_->membranes);
    domain.mesh.comm.together([&] {
      for (std::size_t cell = 0; cell < earlier.size(); ++cell)
        if (earlier[cell] == Heritage::new_cell) {
          present_->membranes.allocate(cell);
          initial.set(cell, &V[present_->space.offset(cell)]);
        }
    });
    stimuli = present_->place_stimuli(0, stimuli, earlier);
    note_range_of(V);

    const std::vector<int> foreseen = foresight_->levels(*present_, stimuli, V, {}, 0, horizon);
    for (std::size_t patch = 0; patch < levels.size(); ++patch) {
      front_patches_[patch] = foreseen[patch] != Foresight::no_front;
      levels[patch] = std::max<int>(levels[patch], foreseen[patch]);
      if (!domain.is_tissue[patch])
        continue;
      // Quadrature sees a sharp border between parameters well enough, since diffusion blurs its effect.
      if (const Level now = present_->levels[patch]; indicators_->of_parameters(*present_, patch) > 1)
        least_levels_[patch] =
            std::max<Level>(least_levels_[patch], std::min<Level>(now + 1, ladder_.whole()));
      const double excess = tissue_.initial.empty()
                                ? 0
                                : std::max(indicators_->of_V(*present_, patch, V, V_scale_),
                                           indicators_->of_states(*present_, patch));
      levels[patch] =
          std::max({levels[patch], least_levels_[patch], excess > 1 ? level_for(patch, excess) : Level{0}});
    }
  } while (domain.mesh.comm.any(levels != present_->levels));

  Vector phi_e(tissue_.problem.is_bidomain() ? V.size() : 0);
  if (const auto &guess = tissue_.initial.phi_e)
    domain.mesh.comm.together(
        [&] { phi_e = present_->space.project([&](const Point &x) { return (*guess)(x, 0); }); });
  heritage_.pass_on(std::vector<std::uint32_t>(present_->space.n_blocks, Heritage::new_cell));
  present_->pose(std::move(stimuli), front_patches_, heritage_, multigrid_.get(), std::move(V),
                 std::move(phi_e));
  foreseen_until_ = horizon;
  count_points();
}

void Adaptation::count_points() {
  std::vector<double> counts{0, static_cast<double>(present_->space.size())};
  for (std::size_t patch = 0; patch < least_levels_.size(); ++patch)
    counts[0] += tissue_.domain.is_tissue[patch] ? ladder_.n_points(present_->levels[patch]) : 0;
  tissue_.domain.mesh.comm.sum(counts);
  most_points_ = std::max(most_points_, counts[0]);
  most_dofs_ = std::max(most_dofs_, counts[1]);
}

Adaptation::Choice Adaptation::choose(const Vector &rate, double horizon, bool may_coarsen) {
  const Stepper &stepper = *present_->stepper;
  const std::vector<Level> &now = present_->levels;
  note_range_of(stepper.V);
  const std::vector<int> foreseen =
      foresight_->levels(*present_, present_->forcing->stimuli, stepper.V, rate, stepper.time, horizon);
  Choice choice{now};
  std::vector<char> is_idle(now.size());
  for (std::size_t patch = 0; patch < now.size(); ++patch) {
    Level &level = choice.levels[patch];
    front_patches_[patch] = foreseen[patch] != Foresight::no_front;
    if (front_patches_[patch]) {
      level = std::max<int>(level, foreseen[patch]);
      choice.is_needed = choice.is_needed || level > now[patch];
      continue;
    }
    const double excess =
        tissue_.domain.is_tissue[patch] ? indicators_->of_V(*present_, patch, stepper.V, V_scale_) : 0;
    // Those that will soon need it are refined along with those that do.
    if (excess > 0.7)
      level = level_for(patch, excess);
    choice.is_needed = choice.is_needed || (excess > 1 && level > now[patch]);
    is_idle[patch] = excess <= 0.7 && level > least_levels_[patch];
  }
  choice.is_needed =
      tissue_.domain.mesh.comm.any(choice.is_needed) || fronts_meet_added_mass(*present_, front_patches_);
  for (std::size_t patch = 0; patch < now.size() && (may_coarsen || choice.is_needed); ++patch)
    if (is_idle[patch])
      choice.levels[patch] =
          tissue_.domain.is_tissue[patch]
              ? indicators_->coarsest(*present_, patch, stepper.V, V_scale_, least_levels_[patch])
              : 0;
  return choice;
}

bool Adaptation::adapt(double limit) {
  const Stopwatch::Lap lap(time);
  Stepper &stepper = *present_->stepper;
  const Forcing &forcing = *present_->forcing;
  const double t = stepper.time, step = tissue_.sizes.at_front(), end = stepper.end_of_step(limit);
  // A shock can raise a thin layer anywhere, so it is watched closely at first.
  const double since_check = t - checked_at_;
  const bool follows_a_shock = since_check > 0 && forcing.next_jump(checked_at_ - since_check) < t;
  if (end <= foreseen_until_ + 1e-6 * step && !follows_a_shock)
    return false;

  const double horizon = std::max(fitted("least_horizon", least_horizon) * step, end - t);
  const bool may_coarsen =
      stepper.steps >= coarsened_at_step_ + steps_between_trials && t >= coarsened_at_ + horizon;
  // The rate is not known at the start, nor after a restart that has dropped the scheme's history.
  const Vector none, &rate = *stepper.memory().vectors.at("rate");
  const bool has_rate =
      stepper.steps > 0 &&
      tissue_.domain.mesh.comm.any(std::any_of(rate.begin(), rate.end(), [](double r) { return r != 0; }));
  Choice choice = choose(has_rate ? rate : none, horizon, may_coarsen);
  checked_at_ = t;
  foreseen_until_ = t + horizon;
  if (may_coarsen || choice.is_needed) {
    coarsened_at_ = t;
    coarsened_at_step_ = stepper.steps;
  }
  std::vector<double> points(2), most_parts(2); // now, and as chosen
  for (std::size_t patch = 0; patch < choice.levels.size(); ++patch)
    for (const unsigned k : {0, 1}) {
      const Level level = (k == 0 ? present_->levels : choice.levels)[patch];
      points[k] += ladder_.n_points(level);
      most_parts[k] = std::max<double>(most_parts[k], ladder_[level].parts);
    }
  tissue_.domain.mesh.comm.sum(points);
  tissue_.domain.mesh.comm.max(most_parts);
  // Even one split patch costs stages in all cells that share its steps.
  const bool is_less_stiff = 2 * most_parts[1] <= most_parts[0];
  if (!choice.is_needed && !is_less_stiff && points[1] > (1 - least_saving) * points[0])
    return false;
  move_to(std::move(choice.levels));
  return true;
}

void Adaptation::set_parameters(const std::vector<std::uint32_t> &earlier_cells) {
  InitialState initial(tissue_.initial, tissue_.domain, present_->space, tissue_.cells, present_->membranes);
  tissue_.domain.mesh.comm.together([&] {
    for (std::size_t cell = 0; cell < earlier_cells.size(); ++cell)
      if (earlier_cells[cell] == Heritage::new_cell)
        initial.set_parameters(cell);
  });
}

// The old equations go before the new grid comes, so that the two never take memory at once.
void Adaptation::move_to(std::vector<Level> levels) {
  std::unique_ptr<Discretisation> old = std::move(present_);
  for (const auto &[name, value] : old->stepper->statistics())
    earlier_counts_[name] += is_a_count(name) ? value : 0;
  const StepperMemory before = old->stepper->memory();
  std::map<std::string, Vector> vectors, cell_values;
  std::map<std::string, double> numbers;
  for (const auto &[name, vector] : before.vectors)
    vectors[name] = std::move(*vector);
  for (const auto &[name, values] : before.block_values)
    cell_values[name] = std::move(*values);
  for (const auto &[name, number] : before.numbers)
    numbers[name] = *number;
  const SolverStatistics solves = old->stepper->solver.statistics;
  const std::array stopwatches{old->stepper->membrane_time, old->stepper->diffusion_time};
  const auto on_cells_advanced = old->stepper->on_cells_advanced;
  old->stepper.reset();
  old->problem.reset();

  present_ = std::make_unique<Discretisation>(tissue_, ladder_, std::move(levels), sizes_.diagonals);
  const GridTransfer transfer(*old, *present_, sizes_.diagonals);
  heritage_.pass_on(transfer.earlier_cells());
  for (auto &[name, vector] : vectors)
    vector = transfer.function(vector, name == "V");
  for (auto &[name, values] : cell_values)
    values = transfer.cell_values(values);
  transfer.states(old->membranes, present_->membranes);
  set_parameters(heritage_.earlier_cells);
  std::vector<StimulusLoad> stimuli =
      present_->place_stimuli(numbers["time"], old->forcing->stimuli, heritage_.earlier_cells);
  old.reset();

  present_->pose(std::move(stimuli), front_patches_, heritage_, multigrid_.get(),
                 std::move(vectors.extract("V").mapped()), {});
  Stepper &stepper = *present_->stepper;
  const StepperMemory after = stepper.memory();
  for (auto &[name, vector] : vectors)
    *after.vectors.at(name) = std::move(vector);
  for (auto &[name, values] : cell_values)
    *after.block_values.at(name) = std::move(values);
  for (const auto &[name, number] : numbers)
    *after.numbers.at(name) = number;
  stepper.solver.statistics = solves;
  stepper.on_cells_advanced = on_cells_advanced;
  stepper.resume_on_new_grid();
  stepper.membrane_time = stopwatches[0];
  stepper.diffusion_time = stopwatches[1];
  ++n_grids_;
  count_points();
}

std::map<std::string, double> Adaptation::statistics() const {
  std::map<std::string, double> all = present_->stepper->statistics();
  for (const auto &[name, count] : earlier_counts_)
    all[name] += count;
  all["grids"] = n_grids_;
  return all;
}

std::map<std::string, double *> Adaptation::numbers() {
  return {{"scale of V", &V_scale_},
          {"foreseen until", &foreseen_until_},
          {"checked at", &checked_at_},
          {"coarsened at", &coarsened_at_},
          {"coarsened at step", &coarsened_at_step_},
          {"most points", &most_points_},
          {"most unknowns", &most_dofs_},
          {"grids", &n_grids_}};
}

Adaptation::Memory Adaptation::memory() {
  Memory memory{heritage_.present.numbers, {}};
  for (const auto &[name, number] : numbers())
    memory.numbers[name] = *number;
  for (std::size_t patch = 0; patch < least_levels_.size(); ++patch) {
    const auto [parts, degree] = present_->grid.resolution(patch);
    memory.of_patches.push_back(
        {1.0 * parts, 1.0 * degree, 1.0 * sizes_.diagonals[patch], 1.0 * front_patches_[patch]});
  }
  return memory;
}

bool Adaptation::restore(const Memory &memory, Change change) {
  assert(memory.of_patches.size() == least_levels_.size() && "numbers for each patch");
  std::vector<Level> levels;
  for (const std::vector<double> &own : memory.of_patches)
    if (own.size() == 4 && own[2] >= 0 && own[2] < 3)
      if (const auto level =
              ladder_.find({static_cast<std::uint8_t>(own[0]), static_cast<std::uint8_t>(own[1])})) {
        sizes_.diagonals[levels.size()] = own[2];
        front_patches_[levels.size()] = own[3] != 0;
        levels.push_back(*level);
      }
  if (tissue_.domain.mesh.comm.any(levels.size() < least_levels_.size()))
    return false;
  for (const auto &[name, number] : numbers())
    if (memory.numbers.count(name) > 0)
      *number = memory.numbers.at(name);
  if (change != Change::none)
    foreseen_until_ = 0;

  for (std::size_t cell = 0; cell < present_->space.n_blocks; ++cell)
    present_->membranes.release(cell);
  present_.reset();
  present_ = std::make_unique<Discretisation>(tissue_, ladder_, std::move(levels), sizes_.diagonals);
  std::vector<std::uint32_t> cells(present_->space.n_blocks, Heritage::new_cell);
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    present_->membranes.allocate(cell);
  set_parameters(cells);
  std::vector<StimulusLoad> stimuli = present_->place_stimuli(checked_at_, {}, cells);
  heritage_.present = {};
  if (change != Change::equations) { // the bounds on the eigenvalues still hold, for every cell
    std::iota(cells.begin(), cells.end(), 0);
    heritage_.present.numbers = memory.numbers;
  }
  heritage_.pass_on(std::move(cells));
  const Vector zero(present_->space.size());
  present_->pose(std::move(stimuli), front_patches_, heritage_, multigrid_.get(), zero,
                 tissue_.problem.is_bidomain() ? zero : Vector());
  return true;
}

} // namespace bidomain_dg
