// Lie or Strang splitting into the reaction, an ODE in each block, and diffusion with the stimuli and
// sources.
#include <bidomain_dg/stepping/theta_scheme.h>

namespace bidomain_dg {
namespace {
constexpr unsigned width = lanes<double>;

/// A Runge-Kutta method in which each stage starts from the slope of the one before.
struct RungeKuttaStage {
  double time, weight;
};

std::vector<RungeKuttaStage> stages_of(ReactionIntegrator integrator) {
  if (integrator == ReactionIntegrator::rk2)
    return {{0, 0}, {0.5, 1}};
  if (integrator == ReactionIntegrator::rk4)
    return {{0, 1.0 / 6}, {0.5, 1.0 / 3}, {0.5, 1.0 / 3}, {1, 1.0 / 6}};
  return {{0, 1}};
}

/// Adds factor * slopes, which lack the slots of varying parameters, to the states.
void add_slopes(const Membrane &membrane, unsigned n_packs, double factor, const Vector &slopes,
                double *states) {
  const std::size_t n = membrane.n_states() * width;
  for (std::size_t pack = 0; pack < n_packs; ++pack)
    for_each_index(n, [&, to = states + pack * membrane.n_slots() * width](std::size_t i) {
      to[i] += factor * slopes[pack * n + i];
    });
}

/// Scales the gates' slopes so that an Euler step solves their linear equations exactly.
void rush_larsen(const Membrane &membrane, double dt, const Vector &diagonal, Vector &slopes) {
  for (std::size_t first = 0; first < slopes.size(); first += width)
    if (membrane.model().is_gate(first / width % membrane.n_states()))
      for (std::size_t i = first; i < first + width; ++i)
        if (const double z = dt * diagonal[i]; z != 0)
          slopes[i] *= std::expm1(z) / z;
}

class SplitScheme final : public ThetaScheme {
public:
  explicit SplitScheme(InitialValueProblem &start);

private:
  void advance(double dt) override;
  void react(double dt);
};

SplitScheme::SplitScheme(InitialValueProblem &start) : ThetaScheme(start, start.settings.time.theta) {}

void SplitScheme::react(double dt) {
  const Stopwatch::Lap lap(membrane_time);
  const Space &space = problem_.space;
  const ReactionIntegrator integrator = settings.time.reaction_integrator;
  const std::vector<RungeKuttaStage> stages = stages_of(integrator);
  Vector values(space.n_padded()), rates(space.n_padded()), V_start, V_stage, V_slope(space.block_size);
  Vector w_start, w_stage, w_slopes, diagonal;
  for (std::size_t block = 0; block < space.n_blocks; ++block) {
    const Membrane *membrane = problem_.membranes.membrane(block);
    if (!membrane)
      continue;
    double *V_block = &V[space.offset(block)], *w = problem_.membranes.states(block);
    V_start.assign(V_block, V_block + space.block_size);
    w_start.assign(w, w + membrane->n_slots() * space.n_padded());
    w_slopes.resize(membrane->n_states() * space.n_padded());
    diagonal.resize(integrator == ReactionIntegrator::rush_larsen ? w_slopes.size() : 0);
    for (const RungeKuttaStage &stage : stages) {
      V_stage = V_start;
      w_stage = w_start;
      if (stage.time > 0) {
        combine(V_stage, stage.time * dt, V_slope);
        add_slopes(*membrane, space.n_packs(), stage.time * dt, w_slopes, w_stage.data());
      }
      space.to_points(V_stage.data(), values.data());
      membrane->derivatives(space.n_packs(), values.data(), w_stage.data(), rates.data(), w_slopes.data(),
                            diagonal.empty() ? nullptr : diagonal.data());
      if (!diagonal.empty())
        rush_larsen(*membrane, dt, diagonal, w_slopes);
      space.from_points(rates.data(), V_slope.data());
      for_each_index(space.block_size, [&](std::size_t i) { V_block[i] += stage.weight * dt * V_slope[i]; });
      add_slopes(*membrane, space.n_packs(), stage.weight * dt, w_slopes, w);
    }
  }
}

void SplitScheme::advance(double dt) {
  const bool strang = settings.time.splitting == Splitting::strang;
  react(strang ? dt / 2 : dt);
  require_bounded(V, 1e3 * problem_.amplitude, end_time_);
  solve_for_change(dt, Vector(V.size()), {});
  combine(V, 1, change_);
  if (strang)
    react(dt / 2);
  finish_step(theta_ == 1 && !strang);
}
} // namespace

std::unique_ptr<Stepper> make_split_scheme(InitialValueProblem &start) {
  return std::make_unique<SplitScheme>(start);
}

} // namespace bidomain_dg
