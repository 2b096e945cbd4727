#include <bidomain_dg/stepping/extracellular.h>

#include <cassert>

namespace bidomain_dg {

std::unique_ptr<Stiffness> coercive_stiffness(const Problem &problem, const ConductivityField &conductivity,
                                              const std::vector<std::uint32_t> &dirichlet_sides) {
  if (!problem.penalty.alpha)
    return nullptr;
  const Space &space = problem.space;
  Form form(space.mesh, space.element, std::make_shared<Metric>(space.mesh, space.element, conductivity),
            problem.penalty.definite());
  form.set_dirichlet_sides(dirichlet_sides);
  return problem.make_stiffness(form, conductivity);
}

Extracellular::Extracellular(const Problem &problem)
    : constants(problem.space), problem_(problem),
      extracellular_(problem.space.mesh, problem.space.elements,
                     problem.metric(problem.extracellular, "extracellular"), problem.extracellular_penalty) {
  assert(problem.space.elements.is_uniform() && "the elliptic solver has one degree in all cells");
  const Form form = problem.form(problem.intracellular, "intracellular");
  intracellular_ = form.metric;
  A_i = problem.make_stiffness(form, problem.intracellular);

  Vector product(problem.space.size());
  A_i->apply(constants.constant.data(), product.data());
  noise = 2 * problem.amplitude * norm(problem.comm(), product);
}

std::shared_ptr<Metric> Extracellular::combined_metric(double a, double b) const {
  auto metric = std::make_shared<Metric>(*intracellular_);
  metric->combine(a, b, *extracellular_.metric);
  return metric;
}

void Extracellular::connect_electrodes(double t) {
  const Forcing &forcing = problem_.forcing;
  std::vector<char> on = forcing.switches(t);
  on.erase(on.begin(), on.begin() + forcing.stimuli.size());
  if (connected_ == on)
    return;
  connected_ = on;

  // The form gives 0 for a constant, but for the terms of the Dirichlet sides, which are then the load.
  electrode_load_.clear();
  for (std::size_t k = 0; k < on.size(); ++k)
    if (const double potential = forcing.electrodes[k].settings->potential; on[k] && potential != 0) {
      extracellular_.set_dirichlet_sides(forcing.electrodes[k].sides);
      Vector load(problem_.space.size());
      make_matrix_free(extracellular_)->apply(constants.constant.data(), load.data());
      electrode_load_.resize(load.size());
      combine(electrode_load_, potential, load);
    }

  const std::vector<std::uint32_t> dirichlet = forcing.dirichlet_sides(t);
  extracellular_.set_dirichlet_sides(dirichlet);
  constants.set_dirichlet_sides(dirichlet);
  ++n_connections;
  library_.reset();
  A_e.reset();
  multigrid = nullptr;
  A_e = problem_.make_stiffness(extracellular_, problem_.extracellular);
  if (!A_e->assembled())
    multigrid =
        problem_.make_preconditioner(problem_.space, {combined_metric(1, 1), problem_.penalty,
                                                      std::vector<double>(problem_.space.mesh.n_cells()),
                                                      dirichlet, constants.floating()});
}

BlockSolver::Blocks Extracellular::blocks() const {
  return {A_i.get(),
          A_e.get(),
          {},
          constants.floating(),
          problem_.is_symmetric(),
          coercive_stiffness(problem_, problem_.intracellular),
          coercive_stiffness(problem_, problem_.extracellular, extracellular_.dirichlet_sides)};
}

void Extracellular::add_electrode_load(Vector &load) const {
  if (!electrode_load_.empty())
    combine(load, 1, electrode_load_);
}

void Extracellular::solve(KrylovSolver &solver, const Vector &V, Vector load, Vector &phi_e, double tolerance,
                          double reduction) const {
  assert(A_e && "the electrodes have been connected");
  if (A_e->assembled() && !library_)
    library_ = BlockSolver::make(blocks());
  Vector work(V.size());
  A_i->apply(V.data(), work.data());
  combine(load, -1, work);
  add_electrode_load(load);
  const LinearSystem system{[&](const double *in, double *out) {
                              A_e->apply(in, out);
                              A_i->apply(in, work.data());
                              for_each_index(work.size(),
                                             [out, part = work.data()](std::size_t i) { out[i] += part[i]; });
                            },
                            multigrid, [&](Vector &residual) { constants.make_compatible(residual.data()); },
                            problem_.is_symmetric(), library_.get()};
  solver.solve(system, load, phi_e, tolerance, noise, reduction);
  constants.remove_mean(phi_e.data());
}

} // namespace bidomain_dg
