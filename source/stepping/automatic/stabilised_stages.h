#pragma once

#include <vector>

namespace bidomain_dg {

/// Stage j of an explicit method for y' = F(t, y), which starts from Y_0 = y and ends with the last Y:
///
///     Y_j = (1 - mu - nu) Y_0 + mu Y_(j-1) + nu Y_(j-2) + h mu_tilde F(Y_(j-1)) + h gamma_tilde F(Y_0)
struct Stage {
  double mu = 1, nu = 0, mu_tilde = 0, gamma_tilde = 0;
  double time = 0;   ///< of Y_(j-1), as a part of the step
  double weight = 0; ///< of h F(Y_(j-1)) in the whole step
};

/// A second-order method that is stable for eigenvalues of h F' up to `radius`. If they are real it is
/// Runge-Kutta-Chebyshev (Sommeijer, Shampine and Verwer 1998), whose stages grow as the root of the radius.
/// Otherwise it is Heun's method in as many parts as needed.
std::vector<Stage> stabilised_stages(double radius, bool real_eigenvalues);

/// The stages of LiftedStep: x = P(Z) d, from Y_0 = 0 with F(Y) = d - Z Y / h, where P is a polynomial with
/// P(0) = 1. The first stage needs no product. The weights are those of Z Y in x - d.
///
/// A mode that diffusion damps at the rate z / h, and the membrane at a / h, is stable if (1 + a + z) P(z)
/// < 2. That holds for z up to `radius`, and a up to `membrane` or that of an upstroke, with `margin` times
/// to spare.
std::vector<Stage> damping_stages(double radius, double membrane = 0, double margin = 1);

} // namespace bidomain_dg
