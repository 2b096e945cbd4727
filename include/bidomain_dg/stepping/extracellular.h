#pragma once

#include <bidomain_dg/solver/block_solver.h>
#include <bidomain_dg/tissue/problem.h>

namespace bidomain_dg {

/// Collective. For the block solver's preconditioner: the operator with SIP and at least the automatic
/// penalty. Null if the case gives no penalty, since the operator itself will then do.
std::unique_ptr<Stiffness> coercive_stiffness(const Problem &problem, const ConductivityField &conductivity,
                                              const std::vector<std::uint32_t> &dirichlet_sides = {});

/// The bidomain's elliptic equation, A_i V + (A_i + A_e) phi_e = s_i + s_e, with its electrodes.
class Extracellular {
public:
  explicit Extracellular(const Problem &problem);

  /// Imposes the potentials of the electrodes that are on at time t.
  void connect_electrodes(double t);
  /// Adds what the electrodes' potentials give to the right-hand side.
  void add_electrode_load(Vector &load) const;
  /// Improves phi_e. `load` is s_i + s_e.
  void solve(KrylovSolver &solver, const Vector &V, Vector load, Vector &phi_e, double tolerance,
             double reduction = 0) const;

  /// Collective. What the block solver needs of this equation, if the matrices are assembled.
  BlockSolver::Blocks blocks() const;
  /// a S_i + b S_e
  std::shared_ptr<Metric> combined_metric(double a, double b) const;

  std::unique_ptr<Stiffness> A_i, A_e;
  LinearMap multigrid; ///< for A_i + A_e, unless they are assembled
  /// How often A_e has been made anew, as electrodes switched.
  unsigned n_connections = 0;
  NullSpace constants;
  /// The size of a residual that round-off in A_i V explains.
  double noise = 0;

private:
  const Problem &problem_;
  std::shared_ptr<const Metric> intracellular_;
  Form extracellular_;
  std::optional<std::vector<char>> connected_;
  Vector electrode_load_;
  mutable std::unique_ptr<BlockSolver> library_; ///< made at the first solve, if the matrices are assembled
};

} // namespace bidomain_dg
