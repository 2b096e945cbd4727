#include "fluxes.h"

#include <algorithm>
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

/// Records a product as a term, and opens it if it is a multiple of a sum or of a piecewise formula.
void add_terms(const std::vector<Factor> &product, std::set<Signature> &terms) {
  Signature signature;
  for (const Factor &factor : product)
    signature.emplace(factor.value.hash(), factor.divides);
  if (product.empty() || !terms.insert(signature).second || product.size() > 1 || product[0].divides)
    return;
  const Expr e = product[0].value;
  if (e.op() == Op::add || e.op() == Op::subtract || e.op() == Op::select)
    for (unsigned i = e.op() == Op::select ? 1 : 0; i < e.n_arguments(); ++i)
      add_terms(factors_of(e.argument(i)), terms);
}

/// A rapid buffer multiplies all the fluxes of a state by a function of that state alone.
std::vector<Factor> without_buffer(std::vector<Factor> product, unsigned state) {
  const auto is_other_state = [state](Expr e) { return e.op() == Op::state && e.index() != state; };
  const auto is_buffer = [&](const Factor &factor) {
    return factor.value.op() != Op::state && !contains(factor.value, is_other_state);
  };
  product.erase(std::remove_if(product.begin(), product.end(), is_buffer), product.end());
  return product;
}

} // namespace

std::vector<std::vector<unsigned>> find_shared_fluxes(const std::vector<Expr> &derivatives) {
  std::map<Signature, std::vector<unsigned>> states_by_term;
  for (unsigned i = 0; i < derivatives.size(); ++i) {
    std::set<Signature> terms;
    const std::vector<Factor> product = factors_of(derivatives[i]);
    add_terms(product, terms);
    add_terms(without_buffer(product, i), terms);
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
