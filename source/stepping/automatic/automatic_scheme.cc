// Scheme = auto: explicit second-order steps, which each cell takes as long as its own state allows. One
// step of the Stepper brings all cells to the same time.
#include "bidomain_correction.h"
#include "finest_step.h"
#include "step_limits.h"

#include <bidomain_dg/fem/fitted.h>

namespace bidomain_dg {
namespace {
/// What the extrapolation of the bidomain's correction may miss in one step, as a part of V's amplitude.
constexpr double correction_tolerance = 1e-2;
/// phi_e follows V, and its traces are straight between solves. So even where the correction is exact, as in
/// a plane wave, a solve follows once a cell's V has moved by this part of its amplitude, or four front steps
/// if that is longer.
constexpr double largest_move_between_solves = 0.15;
/// Neighbours with different steps disagree by this part of V's amplitude only if a front has met a long
/// step. That starts to slow it.
constexpr double worrying_mismatch = 0.1;
/// How many times the steps it is worth, that all cells take the same one.
constexpr double cost_of_smoothness = 2;

double power_of_two_below(double x) {
  return std::exp2(std::floor(std::log2(x) + 1e-6));
}

class AutomaticScheme final : public Stepper {
public:
  explicit AutomaticScheme(InitialValueProblem &start);

  const Vector &phi_e(bool precise) override { return correction_->phi_e(precise, has_history()); }
  StepperMemory memory() override;
  std::map<std::string, double> statistics() const override;
  std::vector<std::string> warnings() const override;
  void resume_on_new_grid() override;
  bool weighs_down(std::size_t block) const override { return explicit_->stiff_cells.contains(block); }

private:
  double wanted_length(double time_left) const override;
  void advance(double length) override;
  void start_afresh();
  void advance_all(double start, double end, double length);
  /// Steps these cells from t over a length, longest steps first.
  void advance_locally(std::vector<std::uint32_t> cells, double t, double length, double finest);
  void take(const std::vector<std::uint32_t> &cells, double t, double length, unsigned count);
  void choose_next_length(double length);
  double longest_multirate() const { return std::min(stable_multirate_, trusted_length_); }

  std::unique_ptr<ExplicitStep> explicit_;
  FinestStep finest_;
  std::optional<StepLimits> limits_; ///< with local stepping
  std::optional<BidomainCorrection> correction_;

  std::vector<std::uint32_t> tissue_;
  bool all_chosen_ = false;
  double next_length_ = 0;
  /// Limits on a step within which cells differ: from stability, and from what has gone wrong.
  double stable_multirate_, trusted_length_;
  const double correction_tolerance_;
  /// What cells with different steps disagreed on, as a part of V's amplitude: in the last step, and ever.
  double mismatch_ = 0, worst_mismatch_ = 0;
};

AutomaticScheme::AutomaticScheme(InitialValueProblem &start)
    : Stepper(start), explicit_(make_explicit_step(problem_, stepped_conductivity(problem_), sizes_, *this)),
      finest_(problem_, sizes_, explicit_->history), tissue_(problem_.tissue_cells()),
      trusted_length_(sizes_.longest),
      correction_tolerance_(fitted("correction_tolerance", correction_tolerance)) {
  // Cells with different steps are coupled explicitly, which is sound while diffusion crosses only about a
  // cell in one step.
  stable_multirate_ = 1.2 * explicit_->crossing_time();
  violent_stimuli_ = finest_.violent_stimuli();
  if (problem_.local_stepping)
    limits_.emplace(problem_, sizes_, explicit_->history);
  if (problem_.is_bidomain()) {
    correction_.emplace(problem_, *explicit_, *this, std::move(start.phi_e_guess));
    explicit_->source_term.include(correction_->value, correction_->slope);
  }
}

StepperMemory AutomaticScheme::memory() {
  StepperMemory memory = Stepper::memory();
  explicit_->add_to(memory);
  memory.numbers.insert({{"next length", &next_length_},
                         {"trusted length", &trusted_length_},
                         {"worst mismatch", &worst_mismatch_}});
  finest_.add_to(memory);
  if (correction_)
    correction_->add_to(memory);
  return memory;
}

std::map<std::string, double> AutomaticScheme::statistics() const {
  const Communicator &comm = problem_.comm();
  const auto [messages, bytes] = explicit_->messages_and_bytes();
  return {{"point_steps", comm.sum(explicit_->reaction.point_steps())},
          {"point_steps_of_busiest_rank", comm.max(explicit_->reaction.point_steps())},
          {"point_stages", comm.sum(explicit_->point_stages())},
          {"level_mismatch", worst_mismatch_},
          {"implicit_cells", comm.sum(explicit_->stiff_cells.size())},
          {"largest_eigenvalue", explicit_->largest_eigenvalue()},
          {"diffusion_messages", comm.sum(messages)},
          {"diffusion_bytes", comm.sum(bytes)}};
}

std::vector<std::string> AutomaticScheme::warnings() const {
  if (worst_mismatch_ < 3 * worrying_mismatch)
    return {};
  return {"A front reached cells that were taking long steps, and may have been delayed there. Set "
          "Time/Local stepping = false to see how much."};
}

double AutomaticScheme::wanted_length(double time_left) const {
  if (!limits_)
    return Stepper::wanted_length(time_left);
  if (must_start_afresh())
    return std::min(finest_.first_length(), finest_.length(time, time + finest_.first_length()));
  // A stimulus that switches needs shorter steps in its own cells.
  const double finest = finest_.length(), quiet = problem_.forcing.next_switch(time - 0.999 * finest) - time;
  const double wanted = std::min({next_length_, time_left, std::max(quiet, longest_multirate())});
  double length = finest * power_of_two_below(std::max(1.0, wanted / finest));
  // A strong stimulus makes steps differ even within the usual finest one, which may be too long for that.
  while (length > longest_multirate() && finest_.length(time, time + length) < 0.9 * std::min(finest, length))
    length /= 2;
  return length;
}

void AutomaticScheme::resume_on_new_grid() {
  next_length_ = std::min(next_length_, longest_multirate());
  if (correction_ && !must_start_afresh())
    correction_->renew(time, shortly_after());
}

/// What was learnt of the past says nothing of the time after a switch.
void AutomaticScheme::start_afresh() {
  finest_.start_afresh();
  next_length_ = 0;
  if (limits_)
    explicit_->history.forget_lengths();
  if (correction_)
    correction_->update(time, shortly_after(), 0);
}

void AutomaticScheme::take(const std::vector<std::uint32_t> &cells, double t, double length, unsigned count) {
  const double n_here = cells.size();
  std::vector<double> most{n_here, tissue_.size() - n_here};
  problem_.comm().max(most);
  if (most[0] == 0)
    return;
  if (const bool all = most[1] == 0; !(std::exchange(all_chosen_, all) && all))
    explicit_->choose(cells);
  for (unsigned k = 0; k < count; ++k) {
    const double end = t + (k + 1) * length;
    explicit_->take(t + k * length, length);
    if (on_cells_advanced)
      on_cells_advanced(&cells, end > end_time_ - time - 1e-6 * length ? end_time_ : time + end);
  }
}

void AutomaticScheme::advance_locally(std::vector<std::uint32_t> cells, double t, double length,
                                      double finest) {
  if (length < 1.5 * finest)
    return take(cells, t, length, 1);
  std::vector<std::uint32_t> busy;
  limits_->sort_out(cells, busy, time + t, length, finest);
  take(cells, t, length, 1);

  // Lengths below the first are the finest step times a power of 4.
  const unsigned parts = std::lround(std::log2(length / finest)) % 2 ? 2 : 4;
  const double part = length / parts;
  if (part < 1.5 * finest)
    take(busy, t, part, parts);
  else if (problem_.comm().any(!busy.empty()))
    for (unsigned k = 0; k < parts; ++k)
      advance_locally(busy, t + k * part, part, finest);
}

void AutomaticScheme::advance_all(double start, double end, double length) {
  explicit_->source_term.start_step(start, end);
  if (limits_) {
    // A step that a switch or the end cuts short has its own powers of two.
    const double halvings = std::ceil(std::log2(length / finest_.length(start, end)) - 1e-6);
    advance_locally(tissue_, 0, length, length / std::exp2(std::max(0.0, halvings)));
    mismatch_ = explicit_->synchronise() / problem_.amplitude;
  } else {
    explicit_->take(0, length);
    if (on_cells_advanced)
      on_cells_advanced(nullptr, end);
  }
  if (correction_) {
    require_bounded(V, 1e3 * problem_.amplitude, end);
    correction_->update(end, shortly_after(), length);
  }
}

void AutomaticScheme::advance(double length) {
  if (must_start_afresh())
    start_afresh();
  if (limits_) {
    advance_all(time, end_time_, length);
    finest_.adapt(explicit_->stiff_cells);
    return choose_next_length(length);
  }
  for (double left = length, parts = 2; parts > 1;) {
    parts = std::ceil(left / finest_.length(time, end_time_) - 1e-6);
    const double start = time + (length - left), part = parts > 1 ? left / parts : left;
    advance_all(start, parts > 1 ? start + part : end_time_, part);
    finest_.adapt(explicit_->stiff_cells);
    left -= part;
  }
}

void AutomaticScheme::choose_next_length(double length) {
  std::vector<double> worst{correction_ ? correction_->error : 0, mismatch_, 0};
  for (std::size_t block = 0; correction_ && block < problem_.space.n_blocks; ++block)
    if (!explicit_->stiff_cells.contains(block))
      worst[2] =
          std::max(worst[2], explicit_->history.root_mean_square(block, explicit_->history.rate(block)));
  problem_.comm().max(worst);
  worst_mismatch_ = std::max(worst_mismatch_, worst[1]);
  if (worst[1] > worrying_mismatch)
    trusted_length_ = std::max(length / 2, step_ratio * sizes_.at_front());
  // Neighbours with different steps have different errors. Where V is nearly flat, as in a T wave, the ECG
  // shows that as noise. So cells keep one step unless that costs much.
  const double multirate = std::min(longest_multirate(), sizes_.longest);
  const auto [common, cost] = limits_->common_limit(multirate);
  const bool together =
      common >= multirate || (common >= step_ratio * sizes_.at_front() && cost < cost_of_smoothness);
  next_length_ =
      std::min({std::max(step_ratio * length, next_length_), sizes_.longest, together ? common : multirate});
  if (correction_) {
    const double accurate = length * std::cbrt(std::pow(sizes_.strictness, 1.5) * correction_tolerance_ *
                                               problem_.amplitude / worst[0]);
    const double traced =
        std::max(largest_move_between_solves * problem_.amplitude / worst[2], step_ratio * sizes_.at_front());
    next_length_ = std::min({next_length_, 2 * length, accurate, traced});
  }
  next_length_ = finest_.length() * power_of_two_below(std::max(1.0, next_length_ / finest_.length()));
}
} // namespace

std::unique_ptr<Stepper> make_automatic_scheme(InitialValueProblem &start) {
  return std::make_unique<AutomaticScheme>(start);
}

} // namespace bidomain_dg
