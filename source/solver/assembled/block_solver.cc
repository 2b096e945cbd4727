#include "two_level.h"

#include <bidomain_dg/solver/block_solver.h>

#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/solver_gmres.h>
#include <deal.II/lac/trilinos_block_sparse_matrix.h>
#include <deal.II/lac/trilinos_parallel_block_vector.h>

#include <cassert>

namespace bidomain_dg {
namespace {
using BlockVector = dealii::TrilinosWrappers::MPI::BlockVector;

struct BlockDiagonalPreconditioner {
  std::vector<std::unique_ptr<TwoLevelPreconditioner>> blocks;

  void vmult(BlockVector &x, const BlockVector &b) const {
    for (unsigned k = 0; k < blocks.size(); ++k)
      blocks[k]->vmult(x.block(k), b.block(k));
  }
};

class TrilinosBlockSolver final : public BlockSolver {
public:
  explicit TrilinosBlockSolver(const Blocks &blocks)
      : A_i_(blocks.A_i->assembled()->matrix), dofs_(*blocks.A_i->assembled()->dofs),
        symmetric_(blocks.symmetric) {
    const unsigned n = blocks.mass && blocks.A_e ? 2 : 1;
    matrix_.reinit(n, n);
    for (unsigned i = 0; i < n; ++i)
      for (unsigned j = 0; j < n; ++j)
        matrix_.block(i, j).copy_from(A_i_);
    matrix_.collect_sizes();

    if (blocks.A_e)
      matrix_.block(n - 1, n - 1).add(1, blocks.A_e->assembled()->matrix);

    // R changes from step to step, so its preconditioner has a matrix of its own.
    const TrilinosMatrix &coercive_i = blocks.coercive_i ? blocks.coercive_i->assembled()->matrix : A_i_;
    if (blocks.mass) {
      add_cell_matrices(coercive_i, blocks.mass, typical_);
      precondition(typical_, {});
    }
    if (blocks.coercive_e) {
      coercive_sum_.copy_from(coercive_i);
      coercive_sum_.add(1, blocks.coercive_e->assembled()->matrix);
    }
    if (blocks.A_e)
      precondition(blocks.coercive_e ? coercive_sum_ : matrix_.block(n - 1, n - 1), blocks.floating_pieces);
    right_side_.reinit(std::vector(n, dofs_.locally_owned), dofs_.mesh.comm.handle());
    solution_.reinit(right_side_);
  }

  void set_reaction(const CellMatrices &R) override {
    assert(typical_.m() > 0 && "the elliptic system has no reaction");
    add_cell_matrices(A_i_, R, matrix_.block(0, 0));
  }

  Outcome solve(const Vector &b, Vector &x, double reduction, unsigned most_iterations) const override {
    const std::size_t size = dofs_.locally_owned.n_elements();
    assert(b.size() == matrix_.n_block_rows() * size && x.size() == b.size() &&
           "the vectors have all blocks, end to end");
    for (unsigned k = 0; k < matrix_.n_block_rows(); ++k)
      dofs_.to_trilinos(DofMap::Kind::load, b.data() + k * size, right_side_.block(k));
    solution_ = 0;

    dealii::ReductionControl control(most_iterations, 0, reduction, false, false);
    dealii::PrimitiveVectorMemory<BlockVector> memory; // a pool would outlive MPI
    try {
      if (symmetric_)
        dealii::SolverCG<BlockVector>(control, memory)
            .solve(matrix_, solution_, right_side_, preconditioner_);
      else
        dealii::SolverFGMRES<BlockVector>(control, memory)
            .solve(matrix_, solution_, right_side_, preconditioner_);
    } catch (const dealii::SolverControl::NoConvergence &) {
      return {control.last_step(), control.last_value() / control.initial_value()};
    }
    for (unsigned k = 0; k < matrix_.n_block_rows(); ++k)
      dofs_.from_trilinos(DofMap::Kind::function, solution_.block(k), x.data() + k * size);
    return {control.last_step(), reduction};
  }

private:
  void add_cell_matrices(const TrilinosMatrix &stiffness, const CellMatrices &cell_matrices,
                         TrilinosMatrix &sum) const {
    sum.copy_from(stiffness);
    for (std::size_t cell = 0; cell < dofs_.mesh.n_cells(); ++cell)
      dofs_.add_cell_matrix(cell, cell_matrices(cell), sum);
    sum.compress(dealii::VectorOperation::add);
  }

  void precondition(const TrilinosMatrix &block, const std::vector<char> &floating_pieces) {
    preconditioner_.blocks.push_back(std::make_unique<TwoLevelPreconditioner>(block, dofs_, floating_pieces));
  }

  const TrilinosMatrix &A_i_;
  const DofMap &dofs_;
  bool symmetric_;
  dealii::TrilinosWrappers::BlockSparseMatrix matrix_;
  TrilinosMatrix typical_, coercive_sum_;
  BlockDiagonalPreconditioner preconditioner_;
  mutable BlockVector right_side_, solution_;
};
} // namespace

std::unique_ptr<BlockSolver> BlockSolver::make(const Blocks &blocks) {
  assert(blocks.A_i && blocks.A_i->assembled() && (blocks.mass || blocks.A_e) && "one of the three systems");
  return std::make_unique<TrilinosBlockSolver>(blocks);
}

} // namespace bidomain_dg
