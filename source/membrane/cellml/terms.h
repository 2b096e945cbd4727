// A stimulus is a term: it is added to dV/dt, and no state changes its size. A conductance is a factor.
#pragma once

#include "bound_system.h"

namespace bidomain_dg::cellml {

/// A summand of dV/dt, or of the total current.
struct Term {
  /// A part of the `expression` of the quantity `owner`.
  std::size_t owner;
  Expr formula;
  /// The sum has `scale` times the formula.
  double scale;
  /// False where the states have a say in the scale, and for a reversal potential: the E of g (V - E).
  bool is_plain;

  /// The quantity, if the formula is one alone.
  std::optional<std::size_t> quantity() const {
    return formula.op() == Op::state ? std::optional<std::size_t>(formula.index()) : std::nullopt;
  }
};

/// Offers each summand of the quantity `sum` that depends on no state, the largest first. One for which
/// `take` gives false is split further, and its parts are offered.
void for_each_term(const BoundSystem &bound, std::size_t sum, std::size_t voltage,
                   const std::function<bool(const Term &)> &take);

/// The term without its constant factors, if a quantity is all that is then left; else the term itself.
Term without_factors(const BoundSystem &bound, const Term &term);

} // namespace bidomain_dg::cellml
