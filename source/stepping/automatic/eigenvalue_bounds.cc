#include "eigenvalue_bounds.h"

#include <bidomain_dg/solver/krylov.h>

namespace bidomain_dg {
namespace {
/// Each class has half the stiffness of the one before, and so saves three stages in ten.
unsigned class_of_share(double share) {
  constexpr double softest = 12;
  return std::clamp(std::floor(-std::log2(share)), 0.0, softest);
}
} // namespace

unsigned EigenvalueBounds::class_of(const std::vector<std::uint32_t> &cells) const {
  double share = 0;
  for (const std::uint32_t cell : cells)
    share = std::max(share, mass_.share(cell));
  return class_of_share(problem_.comm().max(share));
}

// The operator on some cells is a principal submatrix of that on more cells, so its eigenvalues are smaller.
double EigenvalueBounds::of_class(unsigned number) {
  const auto [entry, is_new] = known_.try_emplace(number);
  if (!is_new)
    return entry->second;
  const Space &space = problem_.space;
  Vector start(space.size());
  for (const Space::Site &site : space.sites())
    for (unsigned i = 0; i < site.n_coefficients; ++i)
      start[space.offset(site.block) + site.first + i] = scattered(site.id * site.n_coefficients + i);
  const LinearMap to_rate = [&](const double *in, double *out) {
    for_each_index(space.size(), [=, scale = problem_.inverse_capacity.data()](std::size_t i) {
      out[i] = scale[i] * in[i];
    });
    for (std::size_t block = 0; block < space.n_blocks; ++block) {
      for (unsigned i = 0; i < mass_.lightness().size(); ++i)
        out[space.offset(block) + i] *= mass_.lightness()[i];
      if (number > 0 && class_of_share(mass_.share(block)) < number)
        std::fill_n(out + space.offset(block), space.block_size, 0);
      else if (mass_.contains(block))
        mass_.relax(block, out + space.offset(block));
    }
  };
  const LinearMap both = [&](const double *in, double *out) {
    A_(in, out);
    to_rate(out, out);
  };
  // Both estimates come from below.
  return entry->second = problem_.is_symmetric()
                             ? 1.04 * largest_eigenvalue(problem_.comm(), A_, to_rate, std::move(start), 30)
                             : 1.2 * spectral_radius(problem_.comm(), both, std::move(start), 60);
}

} // namespace bidomain_dg
