#include <bidomain_dg/stepping/theta_scheme.h>

#include <bidomain_dg/solver/multigrid.h>

#include <limits>

namespace bidomain_dg {

ThetaScheme::ThetaScheme(InitialValueProblem &start, double theta)
    : Stepper(start), theta_(theta), change_(problem_.space.size()), phi_(std::move(start.phi_e_guess)),
      phi_e_(phi_) {
  for (std::size_t i = 0; i < problem_.space.size(); ++i)
    capacity_.push_back(problem_.capacity(i));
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

  std::vector<double> weights = problem_.cell_capacity;
  least_capacity_ =
      1e-6 * problem_.comm().max(weights.empty() ? 0 : *std::max_element(weights.begin(), weights.end()));
  if (diffusion().assembled())
    return;
  for (double &weight : weights)
    weight = std::max(weight, least_capacity_) / (theta * sizes_.step);
  multigrid_ = [&problem = problem_,
                cycle = make_multigrid(problem_.space, {metric, problem_.penalty, weights, {}, {}})](
                   const double *in, double *out) {
    cycle(in, out);
    for (std::size_t i = 0; i < problem.inverse_capacity.size(); ++i)
      if (problem.inverse_capacity[i] == 0)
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

/// Adds C (1 / (theta dt) + c) u on one block.
void ThetaScheme::add_reaction(std::size_t block, double dt, const Vector &c, const double *u, double *out,
                               Vector &values) const {
  const Space &space = problem_.space;
  values.resize(space.n_padded() + space.block_size);
  double *weighted = &values[space.n_padded()];
  if (!c.empty()) {
    space.to_points(u, values.data());
    for (unsigned q = 0; q < space.n_points; ++q)
      values[q] *= c[block * space.n_padded() + q];
    space.from_points(values.data(), weighted);
  }
  for_each_index(space.block_size, [=, scale = 1 / (theta_ * dt), C = &capacity_[space.offset(block)]](
                                       std::size_t i) { out[i] += C[i] * (scale * u[i] + weighted[i]); });
}

void ThetaScheme::add_reaction(double dt, const Vector &c, const double *u, double *out) const {
  const Space &space = problem_.space;
  Vector values;
  for (std::size_t block = 0; block < space.n_blocks; ++block)
    add_reaction(block, dt, c, u + space.offset(block), out + space.offset(block), values);
}

Matrix ThetaScheme::reaction_matrix(std::size_t cell, double dt, const Vector &c) const {
  const Space &space = problem_.space;
  Matrix columns(space.block_size, space.block_size);
  if (problem_.cell_capacity[cell] == 0) {
    const double measure = MappedCell(space.mesh, cell).jacobian(cell_centre(space.mesh.shape)).measure;
    for (unsigned i = 0; i < space.block_size; ++i)
      columns(i, i) =
          (least_capacity_ > 0 ? least_capacity_ : 1) * measure * space.element.mass[i] / (theta_ * dt);
    return columns;
  }
  Vector unit(space.block_size), values;
  for (unsigned j = 0; j < space.block_size; ++j) {
    unit[j] = 1;
    add_reaction(cell, dt, c, unit.data(), &columns(j, 0), values);
    unit[j] = 0;
  }
  return transpose(columns);
}

const LibrarySolver *ThetaScheme::library_solver(double dt, const Vector &c) {
  if (!diffusion().assembled())
    return nullptr;
  const unsigned connections = extracellular_ ? extracellular_->n_connections : 1;
  if (std::exchange(library_connections_, connections) != connections) {
    library_.reset();
    BlockSolver::Blocks blocks = extracellular_
                                     ? extracellular_->blocks()
                                     : BlockSolver::Blocks{monodomain_.get(),
                                                           nullptr,
                                                           {},
                                                           {},
                                                           problem_.is_symmetric(),
                                                           coercive_stiffness(problem_, problem_.monodomain)};
    blocks.mass = [&](std::size_t cell) { return reaction_matrix(cell, sizes_.step, {}); };
    library_ = BlockSolver::make(blocks);
  }
  library_->set_reaction([&](std::size_t cell) { return reaction_matrix(cell, dt, c); });
  return library_.get();
}

void ThetaScheme::solve_monodomain(double dt, const Vector &c, const Vector &load, Vector &u) {
  const LinearMap matrix = [&](const double *in, double *out) {
    monodomain_->apply(in, out);
    add_reaction(dt, c, in, out);
  };
  solver.solve({matrix, multigrid_, {}, problem_.is_symmetric(), library_solver(dt, c)}, load, u,
               settings.solver.tolerance);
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
                problem_.is_symmetric(), library_solver(dt, c)},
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
  for_each_index(n, [&](std::size_t i) { loads.membrane[i] += capacity_[i] * rate[i]; });

  Vector potential = V, current(n);
  if (extracellular_) {
    extracellular_->connect_electrodes(shortly_after());
    if (theta_ == 0) {
      extracellular_->solve(solver, V, loads.total, phi_, settings.solver.tolerance);
      combine(potential, 1, phi_);
    }
  }
  diffusion().apply(potential.data(), current.data());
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
  for_each_index(
      n, [&](std::size_t i) { change_[i] = problem_.inverse_capacity[i] > 0 ? 1 / theta_ * u[i] : 0; });
}

} // namespace bidomain_dg
