#include "../../source/stepping/cable/cable_diffusion.h"

#include <bidomain_dg/stepping/region_fronts.h>

#include <gtest/gtest.h>

using namespace bidomain_dg;

TEST(CableDiffusion, IsTheSecondDerivative) {
  constexpr unsigned n_cells = 8;
  constexpr double length = 0.3, wave_number = M_PI / (n_cells * length);
  for (const auto &[degree, tolerance] : {std::pair(0U, 0.02), std::pair(4U, 0.002)}) {
    Vector V;
    for (unsigned cell = 0; cell < n_cells; ++cell)
      for (const Point &xi : gauss_rule({1, false}, degree + 1).points)
        V.push_back(std::cos(wave_number * length * (cell + xi[0])));
    Vector rate(V.size());
    CableDiffusion(degree, length).apply(V, rate);
    for (std::size_t i = 0; i < V.size(); ++i)
      EXPECT_NEAR(rate[i] / (wave_number * wave_number), -V[i], tolerance);
  }
}

TEST(Cable, FindsTheSpeedAndWidthOfNagumosFront) {
  constexpr double k = 2000, a = 0.1;
  const auto cable = make_cable(Membrane(builtin_model("FitzHugh-Nagumo"), {k, a, 0, 0}, 1), {0, {0}});
  ASSERT_TRUE(cable->propagates());
  EXPECT_NEAR(cable->steps().speed / ((1 - 2 * a) * std::sqrt(k / 2)), 1, 0.02);
  EXPECT_NEAR(cable->front_width() / std::sqrt(32 / k), 1, 0.05);
  for (const bool lifted : {false, true})
    EXPECT_LT(std::abs(cable->error_of_step((lifted ? cable->lifted_steps() : cable->steps()).step, lifted)),
              4e-3);
}
