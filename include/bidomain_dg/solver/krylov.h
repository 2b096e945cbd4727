// Preconditioned Krylov solvers, and estimates of extreme eigenvalues, for operators that are given as
// functions.
#pragma once

#include <bidomain_dg/solver/vector_algebra.h>

namespace bidomain_dg {

struct SolverStatistics {
  std::uint64_t solves = 0, iterations = 0, most_iterations = 0;
};

/// A library's solver for a matrix of its own, with its own preconditioner.
class LibrarySolver {
public:
  struct Outcome {
    unsigned iterations;
    double reduction; ///< of the residual
  };
  virtual ~LibrarySolver() = default;
  /// Collective. Solves from a guess of zero, until the residual has fallen by `reduction` or the iterations
  /// are spent.
  virtual Outcome solve(const Vector &b, Vector &x, double reduction, unsigned most_iterations) const = 0;
};

struct LinearSystem {
  LinearMap matrix, preconditioner;
  /// For a singular matrix: removes from a residual the part that no solution can explain.
  std::function<void(Vector &)> make_compatible;
  bool symmetric = true;
  /// If there is one, it finds the correction to the first guess, and `preconditioner` is not needed.
  const LibrarySolver *library = nullptr;
};

/// Conjugate gradients for a symmetric matrix, and else GMRES. Both are the flexible kind, since the
/// preconditioner works in single precision.
class KrylovSolver {
public:
  KrylovSolver(const Communicator &comm, unsigned most_iterations)
      : comm_(comm), most_iterations_(most_iterations) {}

  /// Improves x until the residual is at most tolerance |b|, or at most `enough`, or `reduction` times the
  /// first. Failure is a numerical error.
  unsigned solve(const LinearSystem &system, const Vector &b, Vector &x, double tolerance, double enough = 0,
                 double reduction = 0);

  SolverStatistics statistics;

private:
  unsigned conjugate_gradients(const LinearSystem &system, Vector &r, Vector &x, double goal) const;
  unsigned gmres(const LinearSystem &system, Vector &r, Vector &x, double goal) const;
  unsigned by_library(const LibrarySolver &library, const Vector &r, Vector &x, double goal) const;
  bool converged(double residual, double goal, unsigned iterations) const;

  Communicator comm_;
  unsigned most_iterations_;
};

/// The largest eigenvalue of P A, from below, by Lanczos's method. Both maps are symmetric and not negative.
double largest_eigenvalue(const Communicator &comm, const LinearMap &A, const LinearMap &P, Vector start,
                          unsigned iterations);

/// The spectral radius of any map, by the power method.
double spectral_radius(const Communicator &comm, const LinearMap &A, Vector start, unsigned iterations);

} // namespace bidomain_dg
