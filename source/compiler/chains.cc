#include "chains.h"

#include "elimination.h"
#include "fluxes.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>

namespace bidomain_dg {

namespace {

/// reaches[i][j]: the equation of i reads j, directly or through other states that are linear in themselves.
std::vector<std::vector<bool>> linear_dependencies(const std::vector<Expr> &derivatives) {
  const unsigned n = derivatives.size();
  std::vector reaches(n, std::vector<bool>(n));
  for (unsigned i = 0; i < n; ++i)
    if (is_affine(derivatives[i], {state_leaf(i)}))
      for (const Expr e : subexpressions({derivatives[i]}))
        if (e.op() == Op::state && is_affine(derivatives[i], {state_leaf(i), e}))
          reaches[i][e.index()] = true;
  for (unsigned k = 0; k < n; ++k)
    for (unsigned i = 0; i < n; ++i)
      for (unsigned j = 0; j < n && reaches[i][k]; ++j)
        reaches[i][j] = reaches[i][j] || reaches[k][j];
  return reaches;
}

} // namespace

std::vector<std::vector<unsigned>> find_chains(const std::vector<Expr> &derivatives) {
  const auto reaches = linear_dependencies(derivatives);
  std::vector<std::vector<unsigned>> chains;
  for (unsigned i = 0; i < derivatives.size(); ++i) {
    std::vector<unsigned> members;
    ExprSet variables;
    for (unsigned j = 0; j < derivatives.size(); ++j)
      if (reaches[i][j] && reaches[j][i]) {
        members.push_back(j);
        variables.insert(state_leaf(j));
      }
    const auto is_linear = [&](unsigned j) { return is_affine(derivatives[j], variables); };
    if (members.size() > 1 && members[0] == i && std::all_of(members.begin(), members.end(), is_linear))
      chains.push_back(members);
  }
  return chains;
}

std::vector<std::vector<unsigned>> find_blocks(const std::vector<Expr> &derivatives,
                                               const std::vector<StateSurvey> &surveys) {
  assert(surveys.size() == derivatives.size() && "one survey for each state");
  const unsigned n = derivatives.size();
  std::vector<unsigned> label(n), n_links(n);
  std::iota(label.begin(), label.end(), 0);
  const auto merge = [&](unsigned i, const std::vector<unsigned> &others) {
    for (const unsigned j : others)
      std::replace(label.begin(), label.end(), unsigned{label[j]}, unsigned{label[i]});
  };
  for (const std::vector<unsigned> &chain : find_chains(derivatives))
    merge(chain[0], chain);
  for (const std::vector<unsigned> &connected : find_shared_fluxes(derivatives))
    merge(connected[0], connected);
  for (unsigned i = 0; i < n; ++i)
    merge(i, surveys[i].partners);

  std::vector<std::vector<unsigned>> blocks(n);
  for (unsigned i = 0; i < n; ++i) {
    blocks[label[i]].push_back(i);
    for (const Expr e : subexpressions({derivatives[i]}))
      if (e.op() == Op::state && label[e.index()] == label[i]) {
        ++n_links[i];
        ++n_links[e.index()];
      }
  }
  const auto is_single = [](const std::vector<unsigned> &block) { return block.size() < 2; };
  blocks.erase(std::remove_if(blocks.begin(), blocks.end(), is_single), blocks.end());
  for (std::vector<unsigned> &block : blocks)
    std::stable_sort(block.begin(), block.end(),
                     [&](unsigned i, unsigned j) { return n_links[i] < n_links[j]; });
  return blocks;
}

bool is_linear_system(const std::vector<Expr> &derivatives, const std::vector<Expr> &y) {
  const ExprSet variables(y.begin(), y.end());
  return std::all_of(derivatives.begin(), derivatives.end(), [&](Expr f) { return is_affine(f, variables); });
}

ChainSystem ChainSystem::of(const std::vector<Expr> &derivatives, const std::vector<Expr> &y) {
  assert(derivatives.size() == y.size() && "one equation for each state");
  ChainSystem system;
  ExprMap<Expr> zeros;
  for (const Expr variable : y)
    zeros[variable] = 0;
  assert(is_linear_system(derivatives, y) && "A chain must be linear in its states");
  for (const Expr derivative : derivatives) {
    for (const Expr variable : y)
      system.A.push_back(differentiate(derivative, variable));
    system.c.push_back(substitute(derivative, zeros));
  }
  return system;
}

std::vector<Expr> ChainSystem::backward_euler(const std::vector<Expr> &y, Expr h) const {
  assert(y.size() == c.size() && "the states are those of the chain");
  const unsigned n = y.size();
  std::vector<Expr> M(n * n), x(n);
  for (unsigned i = 0; i < n; ++i) {
    x[i] = y[i] + h * c[i];
    for (unsigned j = 0; j < n; ++j)
      M[i * n + j] = (i == j ? 1 : 0) - h * A[i * n + j];
  }
  return solve_by_elimination(M, x);
}

std::vector<Expr> ChainSystem::sdirk2(const std::vector<Expr> &y, Expr h) const {
  const double gamma = 1 - M_SQRT1_2;
  std::vector<Expr> stage = backward_euler(y, gamma * h);
  for (unsigned i = 0; i < y.size(); ++i)
    stage[i] = y[i] + (1 - gamma) / gamma * (stage[i] - y[i]);
  return backward_euler(stage, gamma * h);
}

} // namespace bidomain_dg
