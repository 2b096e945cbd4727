#include <bidomain_dg/base/error.h>
#include <bidomain_dg/solver/krylov.h>

#include <cassert>

namespace bidomain_dg {

unsigned KrylovSolver::solve(const LinearSystem &system, const Vector &b, Vector &x, double tolerance,
                             double enough, double reduction) {
  assert(b.size() == x.size() && "the solution and the right-hand side are of one space");
  assert(tolerance >= 0 && "a tolerance is not negative");
  assert(system.matrix && (system.library || system.preconditioner) &&
         "the system has a matrix and a way to solve it");
  const double size = norm(comm_, b);
  if (size == 0)
    std::fill(x.begin(), x.end(), 0);
  Vector r(b.size());
  system.matrix(x.data(), r.data());
  combine(r, 1, b, -1);
  if (system.make_compatible)
    system.make_compatible(r);
  // A guess that is extrapolated step after step must always be corrected, or its smooth error would grow.
  const double first = norm(comm_, r);
  const double goal =
      std::max({std::min(tolerance * size, first / 2), reduction * first, 1e-14 * size, enough});
  const unsigned iterations = system.library     ? by_library(*system.library, r, x, goal)
                              : system.symmetric ? conjugate_gradients(system, r, x, goal)
                                                 : gmres(system, r, x, goal);
  ++statistics.solves;
  statistics.iterations += iterations;
  statistics.most_iterations = std::max<std::uint64_t>(statistics.most_iterations, iterations);
  return iterations;
}

bool KrylovSolver::converged(double residual, double goal, unsigned iterations) const {
  if (!std::isfinite(residual))
    throw numerical_error("the linear solver met numbers that are not finite. Take a smaller Time/Step.");
  if (residual > goal && iterations >= most_iterations_)
    throw numerical_error("the linear solver did not converge in " + std::to_string(iterations) +
                          " iterations. Raise Solver/Maximum iterations or Solver/Tolerance, take a smaller "
                          "Time/Step, or set Discretization/Penalty = auto.");
  return residual <= goal;
}

unsigned KrylovSolver::by_library(const LibrarySolver &library, const Vector &r, Vector &x,
                                  double goal) const {
  const double first = norm(comm_, r);
  if (converged(first, goal, 0))
    return 0;
  Vector correction(x.size());
  const auto [iterations, reduction] = library.solve(r, correction, goal / first, most_iterations_);
  converged(reduction, goal / first, most_iterations_);
  combine(x, 1, correction);
  return iterations;
}

unsigned KrylovSolver::conjugate_gradients(const LinearSystem &system, Vector &r, Vector &x,
                                           double goal) const {
  const std::size_t n = r.size();
  Vector z, direction, product;
  double curvature = 1;
  unsigned iterations = 0;
  for (; !converged(norm(comm_, r), goal, iterations); ++iterations) {
    for (Vector *vector : {&z, &direction, &product})
      vector->resize(n);
    system.preconditioner(r.data(), z.data());
    combine(direction, 1, z, iterations == 0 ? 0 : -dot(comm_, z, product) / curvature);
    system.matrix(direction.data(), product.data());
    std::vector<double> sums{local_dot(direction.data(), product.data(), n),
                             local_dot(direction.data(), r.data(), n)};
    comm_.sum(sums);
    curvature = sums[0];
    if (curvature <= 0)
      throw numerical_error("the linear system is not positive definite. Take a smaller Time/Step, or set "
                            "Discretization/Penalty = auto.");
    combine(x, sums[1] / curvature, direction);
    combine(r, -sums[1] / curvature, product);
    if (system.make_compatible)
      system.make_compatible(r);
  }
  return iterations;
}

// In the form of generalised conjugate residuals, which has the same iterates and needs no small solve.
unsigned KrylovSolver::gmres(const LinearSystem &system, Vector &r, Vector &x, double goal) const {
  constexpr unsigned restart = 40;
  std::vector<Vector> directions, products;
  unsigned iterations = 0;
  for (; !converged(norm(comm_, r), goal, iterations); ++iterations) {
    if (directions.size() == restart) {
      directions.clear();
      products.clear();
    }
    Vector direction(r.size()), product(r.size());
    system.preconditioner(r.data(), direction.data());
    system.matrix(direction.data(), product.data());
    for (std::size_t k = 0; k < directions.size(); ++k) {
      const double part = dot(comm_, products[k], product) / dot(comm_, products[k], products[k]);
      combine(product, -part, products[k]);
      combine(direction, -part, directions[k]);
    }
    const double length = dot(comm_, product, r) / dot(comm_, product, product);
    combine(x, length, direction);
    combine(r, -length, product);
    if (system.make_compatible)
      system.make_compatible(r);
    directions.push_back(std::move(direction));
    products.push_back(std::move(product));
  }
  return iterations;
}

double largest_eigenvalue(const Communicator &comm, const LinearMap &A, const LinearMap &P, Vector start,
                          unsigned iterations) {
  assert(iterations > 0 && "without a Lanczos step there is no estimate");
  Vector r(start.size()), previous(start.size()), &z = start, product(start.size());
  A(z.data(), r.data());
  std::vector<double> diagonal, beside;
  for (double last_length = 1; diagonal.size() < iterations;) {
    P(r.data(), z.data());
    const double length = std::sqrt(std::max(dot(comm, r, z), 0.0));
    if (diagonal.empty() ? length == 0 : length < 1e-5 * std::abs(diagonal[0]))
      break;
    if (!diagonal.empty())
      beside.push_back(length);
    A(z.data(), product.data());
    diagonal.push_back(dot(comm, z, product) / (length * length));
    combine(previous, 1 / length, product, -length / last_length);
    combine(previous, -diagonal.back() / length, r);
    r.swap(previous);
    last_length = length;
  }
  return diagonal.empty() ? 0 : tridiagonal_eigensystem(diagonal, beside).values.back();
}

double spectral_radius(const Communicator &comm, const LinearMap &A, Vector start, unsigned iterations) {
  assert(iterations >= 2 && "the growth is averaged over the later half of the iterations");
  // The growth swings where the leading eigenvalues are complex, so take its mean over the later half.
  Vector product(start.size());
  double logarithms = 0;
  for (unsigned k = 0; k < 2 * (iterations / 2); ++k) {
    A(start.data(), product.data());
    const double growth = norm(comm, product);
    if (growth == 0)
      return 0;
    combine(start, 1 / growth, product, 0);
    if (k >= iterations / 2)
      logarithms += std::log(growth);
  }
  return std::exp(2 * logarithms / iterations);
}

} // namespace bidomain_dg
