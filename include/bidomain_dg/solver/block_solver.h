// The linear solver of the standard deal.II path.
#pragma once

#include <bidomain_dg/fem/stiffness.h>
#include <bidomain_dg/solver/krylov.h>

namespace bidomain_dg {

/// Gives a cell's block of a matrix that couples no cells, in the basis of the space.
using CellMatrices = std::function<Matrix(std::size_t cell)>;

/// The linear systems of the assembled path, as a TrilinosWrappers::BlockSparseMatrix, solved by deal.II's
/// SolverCG or SolverFGMRES. With R for the mass and the reaction, they are
///
///     monodomain    elliptic         bidomain
///     [R + A]       [A_i + A_e]      [R + A_i   A_i      ]
///                                    [A_i       A_i + A_e]
///
/// The preconditioner is block diagonal, with a two-level method on PreconditionAMG for each block.
/// A vector holds its blocks end to end. All is collective.
class BlockSolver : public LibrarySolver {
public:
  struct Blocks {
    const Stiffness *A_i = nullptr; ///< or the monodomain's A. It must be assembled, and outlive the solver
    const Stiffness *A_e = nullptr; ///< null in the monodomain
    CellMatrices mass;              ///< a typical R, for the preconditioner; null in the elliptic system
    std::vector<char> floating_pieces; ///< of the mesh, where A_i + A_e is singular
    bool symmetric = true;
    /// Coercive stand-ins for the preconditioner, if a given penalty may leave the true ones too weak for it.
    std::unique_ptr<Stiffness> coercive_i = nullptr, coercive_e = nullptr;
  };
  static std::unique_ptr<BlockSolver> make(const Blocks &blocks);

  /// Replaces R. A cell without a membrane needs a regular block all the same.
  virtual void set_reaction(const CellMatrices &R) = 0;
};

} // namespace bidomain_dg
