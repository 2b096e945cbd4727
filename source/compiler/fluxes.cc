#include "fluxes.h"

#include <map>
#include <set>

namespace bidomain_dg {

namespace {

struct Factor {
  Expr value;
  bool divides;
};

/// The hashes of a term's factors, each with whether it divides.
using Signature = std::multiset<std::pair<std::uint64_t, bool>>;

bool reads_states(Expr e) {
  return (e.dependence() & on_states) != 0;
}

/// Appends the factors of a product that depend on states.
void add_factors(Expr e, bool divides, std::vector<Factor> &factors) {
  if (!reads_states(e))
    return;
  if (e.op() != Op::multiply && e.op() != Op::divide && e.op() != Op::negate)
    return factors.push_back({e, divides});
  for (unsigned i = 0; i < e.n_arguments(); ++i)
    add_factors(e.argument(i), divides != (i == 1 && e.op() == Op::divide), factors);
}

std::vector<Factor> factors_of(Expr e) {
  std::vector<Factor> factors;
  add_factors(e, false, factors);
  return factors;
}

/// Whether it may be a rapid buffer, which multiplies a state's fluxes by a nonlinear function of that state.
bool may_be_buffer(const Factor &factor, Expr y) {
  const auto is_other_variable = [y](Expr e) {
    return e.op() == Op::voltage || (e.op() == Op::state && !e.same_as(y));
  };
  return !contains(factor.value, is_other_variable) && (factor.divides || !is_affine(factor.value, {y}));
}

/// Records a product in the derivative of y as a term, with and without what may be y's buffer, and opens it
/// if it is a multiple of a sum or of a piecewise formula.
void add_terms(const std::vector<Factor> &product, Expr y, std::set<Signature> &terms) {
  Signature signature;
  for (const Factor &factor : product)
    signature.emplace(factor.value.hash(), factor.divides);
  if (product.empty() || !terms.insert(signature).second)
    return;
  for (unsigned i = 0; i < product.size(); ++i)
    if (may_be_buffer(product[i], y)) {
      std::vector<Factor> rest = product;
      rest.erase(rest.begin() + i);
      add_terms(rest, y, terms);
    }
  const Expr e = product[0].value;
  const bool has_terms = e.op() == Op::add || e.op() == Op::subtract || e.op() == Op::select;
  if (product.size() == 1 && !product[0].divides && has_terms)
    for (unsigned i = e.op() == Op::select ? 1 : 0; i < e.n_arguments(); ++i)
      add_terms(factors_of(e.argument(i)), y, terms);
}

} // namespace

std::vector<std::vector<unsigned>> find_shared_fluxes(const std::vector<Expr> &derivatives) {
  std::map<Signature, std::vector<unsigned>> states_by_term;
  for (unsigned i = 0; i < derivatives.size(); ++i) {
    std::set<Signature> terms;
    add_terms(factors_of(derivatives[i]), state_leaf(i), terms);
    for (const Signature &term : terms)
      states_by_term[term].push_back(i);
  }
  std::vector<std::vector<unsigned>> shared;
  for (const auto &[term, states] : states_by_term)
    if (states.size() > 1)
      shared.push_back(states);
  return shared;
}

} // namespace bidomain_dg
