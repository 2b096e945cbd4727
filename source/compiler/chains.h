// Finds the coupled groups of a cell model's states, such as Markov chains, and integrates the linear ones
// implicitly.
#pragma once

#include <bidomain_dg/compiler/calculus.h>
#include <bidomain_dg/compiler/survey.h>

namespace bidomain_dg {

/// The groups of two or more states that feed each other and are linear in each other, as in a Markov chain.
std::vector<std::vector<unsigned>> find_chains(const std::vector<Expr> &derivatives);

/// The groups that are solved for together: chains, partners and states that share a flux, merged where they
/// overlap. Within one, the states with the fewest links come first, which keeps elimination sparse.
std::vector<std::vector<unsigned>> find_blocks(const std::vector<Expr> &derivatives,
                                               const std::vector<StateSurvey> &surveys);

bool is_linear_system(const std::vector<Expr> &derivatives, const std::vector<Expr> &y);

/// y' = A y + c.
struct ChainSystem {
  /// Row by row.
  std::vector<Expr> A, c;

  static ChainSystem of(const std::vector<Expr> &derivatives, const std::vector<Expr> &y);
  /// Keeps the sum of a Markov chain's occupancies, and their signs.
  std::vector<Expr> backward_euler(const std::vector<Expr> &y, Expr h) const;
  /// Alexander's L-stable method of order two. Keeps the sum.
  std::vector<Expr> sdirk2(const std::vector<Expr> &y, Expr h) const;
};

} // namespace bidomain_dg
