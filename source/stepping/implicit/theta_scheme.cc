#include "theta_scheme.h"

#include <bidomain_dg/solver/multigrid.h>

#include <limits>

namespace bidomain_dg {

ThetaScheme::ThetaScheme(InitialValueProblem &start, double theta)
    : Stepper(start), theta_(theta), change_(problem_.space.size()), phi_(std::move(start.phi_e_guess)),
      phi_e_(phi_) {
  std::shared_ptr<const Metric> metric;
  if (problem_.is_bidomain()) {
    extracellular_.emplace(problem_);
    metric = extracellular_->combined_metric(std::pow(1 - problem_.kappa, 2), std::pow(problem_.kappa, 2));
  } else {
    const Form form = problem_.form(problem_.monodomain);
    monodomain_ = problem_.make_stiffness(form, problem_.monodomain);
    metric = form.metric;
  }
  if (theta == 0)
    return;

  // Where there is no membrane V is not an unknown, and a slight mass keeps the block regular.
  std::vector<double> weights = problem_.cell_capacity;
  const double slight =
      1e-6 * problem_.comm().max(weights.empty() ? 0 : *std::max_element(weights.begin(), weights.end()));
  for (double &weight : weights)
    weight = std::max(weight, slight) / (theta * sizes_.step);
  multigrid_ = [&problem = problem_,
                cycle = make_multigrid(problem_.space, {metric, problem_.penalty, weights, {}, {}})](
                   const double *in, double *out) {
    cycle(in, out);
    for (std::size_t i = 0; i < problem.capacity.size(); ++i)
      if (problem.capacity[i] == 0)
        out[i] = 0;
  };
}

StepperMemory ThetaScheme::memory() {
  StepperMemory memory = Stepper::memory();
  memory.vectors["change"] = &change_;
  if (extracellular_) {
    memory.vectors.insert({{"phi", &phi_}, {"phi_e", &phi_e_}});
    memory.numbers["phi_e time"] = &phi_e_time_;
  }
  return memory;
}

const Vector &ThetaScheme::phi_e(bool) {
  if (phi_e_time_ != time) {
    const Stopwatch::Lap lap(diffusion_time);
    Loads loads{{}, Vector(V.size())};
    problem_.forcing.add_stimuli(forcing_time(), loads);
    problem_.forcing.add_sources(time, 1, loads);
    extracellular_->connect_electrodes(forcing_time());
    phi_e_ = phi_;
    extracellular_->solve(solver, V, std::move(loads.total), phi_e_, settings.solver.tolerance);
    phi_e_time_ = time;
  }
  return phi_e_;
}

void ThetaScheme::finish_step(bool phi_is_current) {
  if (extracellular_ && phi_is_current) {
    phi_e_ = phi_;
    phi_e_time_ = end_time_;
  }
  if (on_cells_advanced)
    on_cells_advanced(nullptr, end_time_);
}

/// Adds C (1 / (theta dt) + c) u.
void ThetaScheme::add_reaction(double dt, const Vector &c, const double *u, double *out) const {
  const Space &space = problem_.space;
  Vector values(space.n_padded()), weighted(space.block_size);
  for (std::size_t block = 0; block < space.n_blocks; ++block) {
    const std::size_t first = block * space.block_size;
    if (!c.empty()) {
      space.to_points(u + first, values.data());
      for (unsigned q = 0; q < space.n_points; ++q)
        values[q] *= c[block * space.n_padded() + q];
      space.from_points(values.data(), weighted.data());
    }
    for_each_index(space.block_size, [&, scale = 1 / (theta_ * dt)](std::size_t i) {
      out[first + i] += problem_.capacity[first + i] * (scale * u[first + i] + weighted[i]);
    });
  }
}

void ThetaScheme::solve_monodomain(double dt, const Vector &c, const Vector &load, Vector &u) {
  const LinearMap matrix = [&](const double *in, double *out) {
    monodomain_->apply(in, out);
    add_reaction(dt, c, in, out);
  };
  solver.solve({matrix, multigrid_, {}, problem_.is_symmetric()}, load, u, settings.solver.tolerance);
}

// The preconditioner is block diagonal in u and phi + kappa u, which are nearly uncoupled.
void ThetaScheme::solve_bidomain(double dt, const Vector &c, const Loads &loads, Vector &u) {
  const std::size_t n = u.size();
  const Extracellular &elliptic = *extracellular_;
  Vector work(n);
  const LinearMap matrix = [&](const double *in, double *out) {
    for_each_index(n, [&](std::size_t i) { work[i] = in[i] + in[n + i]; });
    elliptic.A_i->apply(work.data(), out);
    elliptic.A_e->apply(in + n, out + n);
    for_each_index(n, [&](std::size_t i) { out[n + i] += out[i]; });
    add_reaction(dt, c, in, out);
  };
  const LinearMap preconditioner = [&, kappa = problem_.kappa](const double *in, double *out) {
    for_each_index(n, [&](std::size_t i) { work[i] = in[i] - kappa * in[n + i]; });
    multigrid_(work.data(), out);
    elliptic.multigrid(in + n, out + n);
    for_each_index(n, [&](std::size_t i) { out[n + i] -= kappa * out[i]; });
  };

  Vector b = loads.membrane, x = u;
  b.insert(b.end(), loads.total.begin(), loads.total.end());
  x.insert(x.end(), phi_.begin(), phi_.end());
  solver.solve({matrix, preconditioner, [&](Vector &r) { elliptic.constants.make_compatible(r.data() + n); },
                problem_.is_symmetric()},
               b, x, settings.solver.tolerance, elliptic.noise);
  std::copy_n(x.begin(), n, u.begin());
  std::copy_n(x.begin() + n, n, phi_.begin());
  elliptic.constants.remove_mean(phi_.data());
}

void ThetaScheme::solve_for_change(double dt, const Vector &rate, const Vector &c) {
  require_bounded(rate, std::sqrt(std::numeric_limits<double>::max()), time);
  const Stopwatch::Lap lap(diffusion_time);
  const std::size_t n = V.size();
  Loads loads = problem_.forcing.zero_loads();
  problem_.forcing.add_stimuli(shortly_after(), loads);
  problem_.forcing.add_sources(time, 1 - theta_, loads);
  problem_.forcing.add_sources(end_time_, theta_, loads);
  for_each_index(n, [&](std::size_t i) { loads.membrane[i] += problem_.capacity[i] * rate[i]; });

  Vector potential = V, current(n);
  if (extracellular_) {
    extracellular_->connect_electrodes(shortly_after());
    if (theta_ == 0) {
      extracellular_->solve(solver, V, loads.total, phi_, settings.solver.tolerance);
      combine(potential, 1, phi_);
    }
  }
  (extracellular_ ? extracellular_->A_i : monodomain_)->apply(potential.data(), current.data());
  combine(loads.membrane, -1, current);
  if (theta_ == 0)
    return for_each_index(
        n, [&](std::size_t i) { change_[i] = dt * problem_.inverse_capacity[i] * loads.membrane[i]; });

  // The unknown is u = theta d, which makes the system symmetric. The last step's is the first guess.
  Vector u(n);
  combine(u, theta_, change_);
  if (extracellular_) {
    combine(loads.total, -1, current);
    extracellular_->add_electrode_load(loads.total);
    solve_bidomain(dt, c, loads, u);
  } else {
    solve_monodomain(dt, c, loads.membrane, u);
  }
  combine(change_, 1 / theta_, u, 0);
}

} // namespace bidomain_dg
