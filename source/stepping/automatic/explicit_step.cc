#include "lifted_step.h"
#include "penalty_step.h"

#include <bidomain_dg/fem/side_exchange.h>

namespace bidomain_dg {
namespace {
/// Each class has half the stiffness of the one before, and so saves three stages in ten.
unsigned class_of_share(double share) {
  constexpr double softest = 12;
  return std::clamp(std::floor(-std::log2(share)), 0.0, softest);
}
} // namespace

ExplicitStep::ExplicitStep(const Problem &problem, const Form &form, const StepSizes &sizes, Stepper &owner)
    : source_term(problem), R(problem.space.size()), last_step(problem.space.n_blocks), mean_rate(last_step),
      curvature(last_step), state_step(last_step),
      mean_weights(problem.space.block_size, 1.0 / problem.space.block_size), problem_(problem),
      sizes_(sizes), owner_(owner), n_(problem.space.block_size), block_time_(problem.space.n_blocks),
      one_(n_, 1), V_points_(problem.space.n_padded()), change_points_(V_points_), rate_points_(V_points_) {
  const Space &space = problem.space;
  if (dynamic_cast<const DiscontinuousSpace *>(&space)) {
    stiff_cells = StiffCells(problem, form, sizes.at_front());
    one_ = space.element.constant;
    const double measure = gauss_rule(space.mesh.shape, 1).weights[0];
    for (unsigned i = 0; i < n_; ++i)
      mean_weights[i] = space.element.mass[i] / measure;
  }
  for (unsigned i = 0; i < n_ && one_[i] != 0; ++i)
    means_.push_back(mean_weights[i] * one_[i]);
  if (problem.local_stepping) {
    std::vector<double> capacities(space.n_blocks);
    for (std::size_t i = 0; i < space.size(); ++i)
      capacities[i / n_] += problem.capacity[i] * std::pow(space.element.constant[i % n_], 2);
    side_capacity_ = values_on_sides(space.mesh, capacities);
    outflow_.resize(space.mesh.n_sides());
  }
}

double ExplicitStep::root_mean_square(const double *block) const {
  double squares = 0;
  for (unsigned i = 0; i < n_; ++i)
    squares += mean_weights[i] * block[i] * block[i];
  return std::sqrt(squares);
}

double ExplicitStep::mean(const double *block) const {
  return local_dot(means_.data(), block, means_.size());
}

unsigned ExplicitStep::class_of(const std::vector<std::uint32_t> &cells) const {
  double share = 0;
  for (const std::uint32_t cell : cells)
    share = std::max(share, stiff_cells.share(cell));
  return class_of_share(problem_.comm().max(share));
}

// The operator on some cells is a principal submatrix of that on more cells, so its eigenvalues are smaller.
double ExplicitStep::eigenvalue_of_class(unsigned number, const StiffCells &mass) {
  const auto [entry, is_new] = class_eigenvalues_.try_emplace({number, &mass});
  if (!is_new)
    return entry->second;
  const Space &space = problem_.space;
  const LinearMap A = [&](const double *in, double *out) { apply_stiffness(in, out); };
  Vector start(space.size());
  for (const Space::Site &site : space.sites())
    for (unsigned i = 0; i < site.n_coefficients; ++i)
      start[site.block * n_ + site.first + i] = scattered(site.id * site.n_coefficients + i);
  const LinearMap to_rate = [&](const double *in, double *out) {
    for_each_index(space.size(), [=, scale = problem_.inverse_capacity.data()](std::size_t i) {
      out[i] = scale[i] * in[i];
    });
    for (std::size_t block = 0; block < space.n_blocks; ++block) {
      for (unsigned i = 0; i < mass.lightness().size(); ++i)
        out[block * n_ + i] *= mass.lightness()[i];
      if (number > 0 && class_of_share(mass.share(block)) < number)
        std::fill_n(out + block * n_, n_, 0);
      else if (mass.contains(block))
        mass.relax(block, out + block * n_);
    }
  };
  const LinearMap both = [&](const double *in, double *out) {
    A(in, out);
    to_rate(out, out);
  };
  // Both estimates come from below.
  return entry->second =
             problem_.is_symmetric()
                 ? 1.04 * bidomain_dg::largest_eigenvalue(problem_.comm(), A, to_rate, std::move(start), 30)
                 : 1.2 * spectral_radius(problem_.comm(), both, std::move(start), 60);
}

void ExplicitStep::react(std::size_t block, const double *V_mid, double h, double *rate) {
  const Space &space = problem_.space;
  const Membrane &membrane = *problem_.membranes.membrane(block);
  double *states = problem_.membranes.states(block);
  space.to_points(V_mid, V_points_.data());
  // Behind a front, parts shorter than the second level of steps gain nothing that a later beat shows.
  const double shortest =
      sizes_.at_front() * (h > 1.5 * sizes_.at_front() && is_depolarised(mean_V(block)) ? step_ratio : 1);
  if (h < 1.5 * shortest) {
    membrane.advance(space.n_packs(), V_points_.data(), states, rate_points_.data(), h);
    state_step[block] = 0;
    point_steps += space.n_points;
  } else {
    for_each_index(n_, [=, slope = &R[block * n_]](std::size_t i) { rate[i] = h * slope[i]; });
    space.to_points(rate, change_points_.data());
    point_steps +=
        space.n_points * membrane.advance_in_parts(space.n_packs(), V_points_.data(), change_points_.data(),
                                                   states, rate_points_.data(), h, shortest,
                                                   sizes_.strictness, state_step[block]);
  }
  space.from_points(rate_points_.data(), rate);
}

template <typename Number>
void ExplicitStep::conclude(std::size_t block, const Number *values, double scale, double kept, double t,
                            double h) {
  double *V = &owner_.V[block * n_], *rate = &R[block * n_], sum = 0, squares = 0;
  const double *weights = mean_weights.data(), *one = one_.data();
  const std::size_t n = n_;
#pragma omp simd reduction(+ : sum, squares)
  for (std::size_t i = 0; i < n; ++i) {
    const double new_rate = scale * values[i] + kept * rate[i], change = new_rate - rate[i];
    sum += weights[i] * one[i] * new_rate;
    squares += weights[i] * change * change;
    rate[i] = new_rate;
    V[i] += h * new_rate;
  }
  curvature[block] = 2 * std::sqrt(squares) / (h + last_step[block]);
  mean_rate[block] = sum;
  last_step[block] = h;
  block_time_[block] = t + h;
}

template void ExplicitStep::conclude(std::size_t, const float *, double, double, double, double);
template void ExplicitStep::conclude(std::size_t, const double *, double, double, double, double);

double ExplicitStep::balance_fluxes() {
  const LocalMesh &mesh = problem_.space.mesh;
  const unsigned n_faces = mesh.shape.n_faces();
  append_remote_sides(mesh, outflow_);
  double largest = 0;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    double rise = 0;
    for (std::size_t side = cell * n_faces; side < (cell + 1) * n_faces; ++side)
      if (const std::uint32_t other = mesh.opposite_side[side];
          other != LocalMesh::boundary && outflow_[side] != 0)
        rise += (outflow_[side] + outflow_[other]) / (side_capacity_[side] + side_capacity_[other]);
    // Behind a front the tolerance is wider, and so is the mismatch, but it delays nothing.
    const bool later = is_depolarised(mean_V(cell));
    source_term.owed[cell] = later ? rise : 0;
    if (later)
      continue;
    for_each_index(
        n_, [rise, V = &owner_.V[cell * n_], one = one_.data()](std::size_t i) { V[i] += rise * one[i]; });
    if (!stiff_cells.contains(cell))
      largest = std::max(largest, std::abs(rise));
  }
  outflow_.assign(mesh.n_sides(), 0);
  std::fill(block_time_.begin(), block_time_.end(), 0);
  return largest;
}

std::unique_ptr<ExplicitStep> make_explicit_step(const Problem &problem,
                                                 const ConductivityField &conductivity,
                                                 const StepSizes &sizes, Stepper &owner) {
  const Form form = problem.form(conductivity);
  if (form.lifted)
    return std::make_unique<LiftedStep>(problem, form, sizes, owner);
  return std::make_unique<PenaltyStep>(problem, form, conductivity, sizes, owner);
}

} // namespace bidomain_dg
