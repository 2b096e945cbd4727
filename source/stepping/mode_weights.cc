#include <bidomain_dg/fem/fitted.h>
#include <bidomain_dg/stepping/mode_weights.h>

namespace bidomain_dg {
namespace {
/// These values centre the error of a front's speed on zero, over directions, cell models and mesh sizes.
double top_weight(unsigned dim, unsigned p, bool lifted) {
  if (lifted)
    return fitted("top_weight", std::max(1.0, dim == 2 ? 0.25 * p + 0.15 : 0.8 * p - 1.2));
  return fitted("top_weight", dim == 2 ? 0.55 + 0.45 * p : std::max(1.5, p - 0.8));
}
} // namespace

std::vector<std::vector<double>> mode_weights(Scheme scheme, const Space &space,
                                              const PenaltyMethod &penalty) {
  std::vector<std::vector<double>> all;
  for (const Element *kind : space.elements.kinds) {
    std::vector<double> &weights =
        all.emplace_back(space.elements.is_uniform() ? space.block_size : kind->n_dofs, 1);
    const unsigned dim = space.mesh.shape.dim, p = kind->degree;
    if (space.mesh.shape.simplex && scheme == Scheme::automatic && p > 1)
      std::fill(weights.begin() + DubinerBasis(dim, p - 1).size(), weights.end(),
                top_weight(dim, p, penalty.lifted));
  }
  return all;
}

} // namespace bidomain_dg
