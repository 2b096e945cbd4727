#include "../../source/stepping/automatic/stabilised_stages.h"

#include <bidomain_dg/stepping/cable.h>

#include <gtest/gtest.h>

#include <complex>
#include <random>

using namespace bidomain_dg;

namespace {
/// One step of length 1 of y' = z y + slope t. Also gives the weighted sum of the stages' rates.
std::pair<std::complex<double>, std::complex<double>> take_step(const std::vector<Stage> &stages,
                                                                std::complex<double> z, double slope = 0) {
  std::complex<double> Y = 1, previous = 1, sum = 0;
  for (const Stage &stage : stages) {
    const std::complex<double> F = z * Y + slope * stage.time;
    sum += stage.weight * F;
    previous = std::exchange(Y, 1 - stage.mu - stage.nu + stage.mu * Y + stage.nu * previous +
                                    stage.mu_tilde * F + stage.gamma_tilde * z);
  }
  return {Y, sum};
}

/// P(z), and the weighted sum of the stages' products.
std::pair<double, double> damp(const std::vector<Stage> &stages, double z) {
  double Y = 0, previous = 0, sum = 0;
  for (const Stage &stage : stages) {
    sum += stage.weight * z * Y;
    previous = std::exchange(Y, stage.mu * Y + stage.nu * previous + stage.mu_tilde * (1 - z * Y) +
                                    stage.gamma_tilde);
  }
  return {Y, sum};
}
} // namespace

TEST(Stages, AreOfSecondOrder) {
  for (const bool real : {true, false})
    for (const double radius : {0.1, 5.0, 300.0}) {
      const std::vector<Stage> stages = stabilised_stages(radius, real);
      EXPECT_NEAR(take_step(stages, -0.01).first.real(), std::exp(-0.01), 0.2e-6);
      EXPECT_NEAR(take_step(stages, 0, 1).first.real(), 1.5, 1e-11);
    }
}

TEST(Stages, AreStableUpToTheirRadiusAndTheirWeightsGiveTheStep) {
  std::mt19937 random(7);
  std::uniform_real_distribution<double> uniform;
  for (unsigned trial = 0; trial < 400; ++trial) {
    const bool real = trial % 2;
    const double radius = std::pow(real ? 1e4 : 100, uniform(random));
    const std::complex<double> z =
        -std::polar(radius * (trial < 100 ? 1 : uniform(random)), real ? 0 : uniform(random));
    const auto [Y, sum] = take_step(stabilised_stages(radius, real), z);
    EXPECT_LE(std::abs(Y), 1 + 1e-9) << z;
    EXPECT_NEAR(std::abs(1.0 + sum - Y), 0, 1e-7) << z;
  }
}

TEST(Stages, GrowAsTheRootOfTheRadius) {
  // The interval is 2/3 s^2 (1 - 2/15 damping) to first order: Sommeijer et al. (1998).
  EXPECT_NEAR(stabilised_stages(1e4, true).size(), std::sqrt(1e4 / (2.0 / 3 * (1 - 2.0 / 15))), 2);
}

TEST(Stages, DampStiffModes) {
  const std::vector<Stage> stages = stabilised_stages(300, true);
  for (double z = 1; z <= 300; z += 0.25)
    EXPECT_LT(std::abs(take_step(stages, -z).first), 0.76) << z;
}

TEST(DampingStages, KeepTheTwoStepMethodStableWithAStiffMembrane) {
  std::mt19937 random(11);
  std::uniform_real_distribution<double> uniform;
  for (unsigned trial = 0; trial < 1000; ++trial) {
    const double radius = std::pow(1e4, uniform(random)), a = 0.8 * uniform(random),
                 z = trial % 4 == 0 ? radius : radius * std::pow(uniform(random), 4);
    const double P = damp(damping_stages(radius, a), z).first;
    // V' = -(a + z) V with steps of 1, from a rough start
    double V = 1, R = 1;
    for (unsigned step = 0; step < 200; ++step)
      V += R += P * (-(a + z) * (V + R / 2) - R);
    EXPECT_LT(std::abs(V), a + z > 0.5 ? 1e-3 : 3) << radius << " " << a << " " << z;
  }
}

TEST(DampingStages, AreConsistentAndTheirWeightsGiveTheStep) {
  for (const double radius : {0.1, 5.0, 300.0}) {
    const std::vector<Stage> stages = damping_stages(radius);
    EXPECT_NEAR(damp(stages, 0).first, 1, 1e-12);
    const auto [P, weighted] = damp(stages, 0.7 * radius);
    EXPECT_NEAR(P, 1 - weighted, 1e-10);
  }
}

TEST(DampingStages, AreFewerThanRungeKuttaChebyshevs) {
  EXPECT_LT(damping_stages(1e3).size(), 0.75 * stabilised_stages(1e3, true).size());
}

TEST(TimeStep, IsRoundedDownToAPartOfAPowerOfTen) {
  EXPECT_DOUBLE_EQ(round_time_step(5.4e-5), 5e-5);
  EXPECT_DOUBLE_EQ(round_time_step(1e-3), 1e-3);
  EXPECT_DOUBLE_EQ(round_time_step(0.3), 0.25);
}
