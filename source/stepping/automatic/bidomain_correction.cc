#include "bidomain_correction.h"

namespace bidomain_dg {
namespace {
/// Of the solves for phi_e under local stepping, unless the case sets one. Ten times this shifts fronts by
/// 2%.
constexpr double loose_tolerance = 1e-2;
/// With equal steps, by how much they reduce the miss of the extrapolated guess. That miss is of the order of
/// the time error.
constexpr double sufficient_reduction = 1e-3;
} // namespace

// Extrapolating the correction is stable while it adds less than a third to the diffusion that is stepped.
// For any kappa, the bidomain's diffusion is at most that of (1 - kappa)^2 sigma_i + kappa^2 sigma_e. If S_e
// has a stiffer form than S_i, only that of sigma_i bounds it.
ConductivityField stepped_conductivity(const Problem &problem) {
  if (!problem.is_bidomain())
    return problem.monodomain;
  return {[&problem](std::size_t cell, const Point &xi) {
            ConductivityTensor S = problem.intracellular.at(cell, xi);
            const ConductivityTensor S_e = problem.extracellular.at(cell, xi);
            const double kappa = problem.cell_kappa[cell];
            for (unsigned axis = 0; axis < 3; ++axis)
              if (const double sigma_i = S.values[axis], sigma_e = S_e.values[axis]; sigma_i > 0)
                S.values[axis] = std::max(
                    {sigma_i * sigma_e / (sigma_i + sigma_e),
                     ((1 - kappa) * (1 - kappa) * sigma_i + kappa * kappa * sigma_e) / 1.15,
                     problem.penalty.lifted == problem.extracellular_penalty.lifted ? 0 : sigma_i / 1.3});
            return S;
          },
          problem.monodomain.varies_in_cells};
}

BidomainCorrection::BidomainCorrection(const Problem &problem, const ExplicitStep &steps, Stepper &owner,
                                       Vector phi_e_guess)
    : value(problem.space.size()), slope(value), problem_(problem), steps_(steps), owner_(owner),
      extracellular_(problem), always_precise_(owner.settings.tolerance_is_given),
      phi_e_(std::move(phi_e_guess)), smooth_part_(value), smooth_slope_(value) {}

void BidomainCorrection::add_to(StepperMemory &memory) {
  memory.vectors.insert({{"phi_e", &phi_e_},
                         {"correction", &value},
                         {"correction slope", &slope},
                         {"smooth part", &smooth_part_},
                         {"smooth slope", &smooth_slope_}});
}

void BidomainCorrection::solve(double t, double forcing_time, Vector &phi_e, bool precise) {
  const Stopwatch::Lap lap(owner_.diffusion_time);
  Loads loads{{}, Vector(phi_e.size())};
  problem_.forcing.add_stimuli(forcing_time, loads);
  problem_.forcing.add_sources(t, 1, loads);
  extracellular_.connect_electrodes(forcing_time);
  const double tolerance =
      !precise && problem_.local_stepping ? loose_tolerance : owner_.settings.solver.tolerance;
  extracellular_.solve(owner_.solver, owner_.V, std::move(loads.total), phi_e, tolerance,
                       precise ? 0 : sufficient_reduction);
}

const Vector &BidomainCorrection::phi_e(bool precise, bool updated) {
  if (updated && (!precise || always_precise_))
    return phi_e_;
  precise_phi_e_ = phi_e_;
  solve(owner_.time, owner_.forcing_time(), precise_phi_e_, true);
  return precise_phi_e_;
}

Vector BidomainCorrection::find_correction() const {
  Vector found = owner_.V, current(found.size());
  combine(found, 1, phi_e_);
  extracellular_.A_i->apply(found.data(), current.data());
  steps_.apply_stiffness(owner_.V.data(), found.data());
  for_each_index(found.size(),
                 [&](std::size_t i) { found[i] = problem_.inverse_capacity[i] * (found[i] - current[i]); });
  return found;
}

void BidomainCorrection::renew(double t, double forcing_time) {
  solve(t, forcing_time, phi_e_, always_precise_);
  const Stopwatch::Lap lap(owner_.diffusion_time);
  value = find_correction();
  smooth_part_ = phi_e_;
  combine(smooth_part_, problem_.kappa, owner_.V);
}

void BidomainCorrection::update(double t, double forcing_time, double length) {
  const Vector &V = owner_.V;
  const std::size_t n = V.size();
  const double kappa = problem_.kappa, per_time = length > 0 ? 1 / length : 0;
  if (length > 0)
    for_each_index(
        n, [&](std::size_t i) { phi_e_[i] = smooth_part_[i] + length * smooth_slope_[i] - kappa * V[i]; });
  solve(t, forcing_time, phi_e_, length == 0 || always_precise_);

  const Stopwatch::Lap lap(owner_.diffusion_time);
  const Vector found = find_correction();
  double worst = 0;
  const unsigned size = problem_.space.block_size;
  for (std::size_t first = 0; first < n; first += size) {
    const double *weights = steps_.history.mean_weights(first / size).data();
    double squares = 0;
#pragma omp simd reduction(+ : squares)
    for (std::size_t i = first; i < first + size; ++i) {
      const double correction = found[i], smooth = phi_e_[i] + kappa * V[i];
      const double miss = correction - value[i] - length * slope[i];
      squares += weights[i - first] * miss * miss;
      slope[i] = (correction - value[i]) * per_time;
      value[i] = correction;
      smooth_slope_[i] = (smooth - smooth_part_[i]) * per_time;
      smooth_part_[i] = smooth;
    }
    if (!steps_.stiff_cells.contains(first / size))
      worst = std::max(worst, squares);
  }
  error = length / 2 * std::sqrt(worst);
}

} // namespace bidomain_dg
