#include "paced_patch.h"
#include "points.h"

#include <random>

namespace bidomain_dg {
namespace {

/// Takes one step of all the points in parts, with V on a straight line from its value in `points`.
unsigned advance_in_parts(Points &points, double V_change, double dt, double shortest, double strictness,
                          double &part) {
  AlignedVector<double> V_mid = points.V;
  const AlignedVector<double> changes(V_mid.size(), V_change);
  for (double &V : V_mid)
    V += V_change / 2;
  return points.membrane.advance_in_parts(points.n_packs, V_mid.data(), changes.data(), points.states.data(),
                                          points.rate.data(), dt, shortest, strictness, part);
}

/// Calcium that is stored, free or bound, in uM. The store has a twentieth of the cell's volume, and binding
/// is stiff and not linear. The fluxes through the membrane are left out, so the total is constant.
class ClosedStore : public testing::Test {
protected:
  enum State { stored, free, bound };

  static Equations equations() {
    Equations model;
    model.name = "closed store";
    model.initial_V = -80;
    const Expr V = Equations::V(), S = model.add_state("stored", "uM", 1000);
    const Expr F = model.add_state("free", "uM", 0.1), B = model.add_state("bound", "uM", 6.4);
    const Expr release = (5e-5 + 1e-3 / (1 + exp(-V / 10))) * S - 0.6 * F / (F + 1);
    const Expr binding = 0.5 * F * (70 - B) - 0.5 * B;
    model.set_derivative(S, -20 * release);
    model.set_derivative(F, release - binding);
    model.set_derivative(B, binding);
    model.dV_dt = -0.01 * (V + 80);
    return model;
  }

  static double total(Points &points, unsigned p) {
    return points.slot(p, stored) / 20 + points.slot(p, free) + points.slot(p, bound);
  }

  const std::shared_ptr<const CellModel> model = compile_model(equations());
  const Membrane membrane{model, {}, Cm};
  const std::vector<double> start{1000, 0.1, 6.4};
};

TEST_F(ClosedStore, KeepsItsTotalAtAnyStepAndVoltage) {
  std::mt19937 random(1);
  Points points(membrane, std::vector(2 * width, 0.), start);
  double part = 0, least_stored = HUGE_VAL;
  for (unsigned step = 0; step < 400; ++step) {
    for (double &V : points.V)
      V = std::uniform_real_distribution(-0.09, 0.04)(random);
    const double dt = std::ldexp(2e-5, std::uniform_int_distribution(0, 8)(random));
    if (step % 2 == 0)
      points.advance(dt);
    else
      advance_in_parts(points, -0.005, dt, 2e-5, 1, part);
    for (unsigned p = 0; p < points.V.size(); ++p)
      ASSERT_NEAR(total(points, p), 56.5, 1e-10) << "step " << step;
    least_stored = std::min(least_stored, points.slot(0, stored));
  }
  EXPECT_LT(least_stored, 700);
}

/// The states and then the mean rate, after classical Runge-Kutta steps of `h` with V on a straight line.
std::vector<double> runge_kutta(const Membrane &membrane, const CellState &start, double V_change, double dt,
                                double h) {
  std::vector<double> y = start.states;
  y.push_back(0);
  const auto slope = [&](double t, const std::vector<double> &k, double by) {
    std::vector<double> z(y.begin(), y.end() - 1);
    for (unsigned i = 0; i + 1 < k.size(); ++i)
      z[i] += by * k[i];
    std::vector<double> f = Points(membrane, {start.V + V_change * (t + by) / dt}, z).derivatives()[0];
    std::rotate(f.begin(), f.begin() + 1, f.end());
    return f;
  };
  for (unsigned step = 0; step < std::lround(dt / h); ++step) {
    const double t = step * h;
    const auto k1 = slope(t, {}, 0), k2 = slope(t, k1, h / 2), k3 = slope(t, k2, h / 2), k4 = slope(t, k3, h);
    for (unsigned i = 0; i < y.size(); ++i)
      y[i] += h / 6 * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i]);
  }
  y.back() /= dt;
  return y;
}

double largest_relative_error(Points &points, const std::vector<double> &expected) {
  double largest = 0;
  for (unsigned i = 0; i < points.membrane.n_states(); ++i)
    largest = std::max(largest, std::abs(points.slot(0, i) - expected[i]) / (std::abs(expected[i]) + 1e-4));
  return largest;
}

TEST_F(ClosedStore, IsSteppedToSecondOrder) {
  const std::vector<double> expected = runge_kutta(membrane, {0, start}, 0, 4e-4, 1e-6);
  const auto error = [&](unsigned n_steps) {
    Points points(membrane, {0}, start);
    for (unsigned step = 0; step < n_steps; ++step)
      points.advance(4e-4 / n_steps);
    return largest_relative_error(points, expected);
  };
  EXPECT_NEAR(std::log2(error(128) / error(256)), 2, 0.15);
}

/// Two compartments of one volume, in mM. The first has a rapid buffer, which binds 0.2 y / (y + 0.001).
TEST(RapidBuffer, KeepsTheTotalOfFreeAndBoundCalcium) {
  Equations equations;
  equations.name = "buffered exchange";
  equations.initial_V = -80;
  const Expr cytosol = equations.add_state("cytosol", "mM", 1e-4),
             store = equations.add_state("store", "mM", 0.2);
  const Expr k = equations.add_parameter("k", "1/ms", 0.05), gradient = store - 50 * cytosol;
  equations.set_derivative(cytosol, k / (1 + 0.2 * 0.001 / square(cytosol + 0.001)) * gradient);
  equations.set_derivative(store, -k * gradient);
  equations.dV_dt = -0.01 * (Equations::V() + 80);
  const auto model = compile_model(equations);
  const auto total = [](double y, double stored) { return y + 0.2 * y / (y + 0.001) + stored; };

  const Membrane membrane(model, model->default_parameters(), Cm), blocked(model, {0}, Cm);
  Points points(membrane, {0}, {1e-4, 0.2}), still(blocked, {0}, {1e-4, 0.2});
  for (unsigned step = 0; step < 100; ++step)
    points.advance(2e-3);
  EXPECT_NEAR(points.slot(0, 1) / points.slot(0, 0), 50, 1e-3);
  EXPECT_NEAR(total(points.slot(0, 0), points.slot(0, 1)) / total(1e-4, 0.2), 1, 2e-4);
  EXPECT_EQ(still.advance(2e-3), 0);
  EXPECT_EQ(still.slot(0, 0), 1e-4);
}

TEST(AdvanceInParts, MeetsItsToleranceWhereOneStepDoesNot) {
  const double dt = 6.4e-3, V_change = -0.002;
  for (const char *name : {"ten Tusscher 2006 epi", "Courtemanche 1998"}) {
    SCOPED_TRACE(name);
    const auto model = builtin_model(name);
    const Membrane membrane(model, model->default_parameters(), Cm);
    const CellState release = state_during_beat(model, 2e-3);
    const std::vector<double> expected = runge_kutta(membrane, release, V_change, dt, 2e-6);
    Points whole(membrane, {release.V + V_change / 2}, release.states);
    whole.advance(dt);
    EXPECT_GT(largest_relative_error(whole, expected), 0.05);

    for (const double strictness : {1., 0.1, 0.01}) {
      Points points(membrane, {release.V}, release.states);
      double part = 0;
      const unsigned evaluations = advance_in_parts(points, V_change, dt, 1e-6, strictness, part);
      // The limit is for one part, and the errors of the parts add up.
      const double tolerance = 3 * strictness * PartLimits{}.state_error;
      EXPECT_LT(largest_relative_error(points, expected), tolerance) << strictness;
      EXPECT_NEAR(points.rate[0] / expected.back(), 1, tolerance) << strictness;
      EXPECT_LT(evaluations, 120 / std::sqrt(strictness));
    }
  }
}

TEST(AdvanceInParts, TakesOnePartAtRestAndNoneBelowTheShortest) {
  const auto model = builtin_model("ten Tusscher 2006 epi");
  const Membrane membrane(model, model->default_parameters(), Cm);
  const CellState rest = state_during_beat(model, 0.8), release = state_during_beat(model, 2e-3);
  Points quiet(membrane, {rest.V}, rest.states), busy(membrane, {release.V}, release.states);
  double part = 0;
  EXPECT_EQ(advance_in_parts(quiet, 0, 3.2e-3, 5e-5, 1, part), 1U);
  part = 1e-9;
  EXPECT_EQ(advance_in_parts(busy, 0, 3.2e-3, 3e-4, 1e-6, part), 8U);
}

TEST(AdvanceInParts, TheWorstPointSetsThePartsOfItsBlock) {
  const auto model = builtin_model("ten Tusscher 2006 epi");
  const Membrane membrane(model, model->default_parameters(), Cm);
  const CellState rest = state_during_beat(model, 0.8), release = state_during_beat(model, 2e-3);
  Points alone(membrane, {release.V}, release.states),
      block(membrane, std::vector(3 * width, rest.V), rest.states);
  const unsigned busy = width + 1;
  block.V[busy] = release.V;
  for (unsigned i = 0; i < membrane.n_states(); ++i)
    block.slot(busy, i) = release.states[i];
  for (Points *points : {&alone, &block}) {
    double part = 0;
    advance_in_parts(*points, 0, 3.2e-3, 1e-5, 1, part);
  }
  EXPECT_EQ(block.rate[busy], alone.rate[0]);
}

TEST(VoltageSwitches, AreThoseOfThePapers) {
  const auto switches_of = [](const char *name) {
    const auto model = builtin_model(name);
    return Membrane(model, model->default_parameters(), Cm).switch_voltages();
  };
  const auto expect_near = [](const std::vector<double> &found, const std::vector<double> &expected) {
    ASSERT_EQ(found.size(), expected.size());
    for (unsigned i = 0; i < found.size(); ++i)
      EXPECT_NEAR(found[i], expected[i], 1e-6);
  };
  expect_near(switches_of("Aliev-Panfilov"), {});
  expect_near(switches_of("Mitchell-Schaeffer"), {0.13});
  expect_near(switches_of("Bueno-Orovio 2008 epi"), {0.006, 0.13, 0.3});
  expect_near(switches_of("Courtemanche 1998"), {-0.04});
}

/// The gate of Mitchell and Schaeffer closes exponentially above V_gate, and opens exponentially below it.
TEST(VoltageSwitches, AreCrossedAtTheRightTimeEvenWhereTheyVary) {
  const auto model = builtin_model("Mitchell-Schaeffer");
  const auto index = [&](const char *name) { return model->find_parameter(name).value(); };
  const std::vector<double> parameters = model->default_parameters();
  const double opening = 1e-3 * parameters[index("tau_open")],
               closing = 1e-3 * parameters[index("tau_close")];
  const double dt = 6.4e-3, shortest = dt / 1024, start = 0.137, fall = 0.01;
  for (const bool varies : {false, true}) {
    const Membrane membrane(model, parameters, Cm,
                            varies ? std::vector{index("V_gate")} : std::vector<unsigned>{});
    const double threshold = varies ? 0.134 : parameters[index("V_gate")];
    Points points(membrane, {start}, varies ? std::vector{0.5, threshold} : std::vector{0.5});
    double part = 0;
    EXPECT_LT(advance_in_parts(points, -fall, dt, shortest, 1, part), 25U);
    const double crossing = dt * (start - threshold) / fall;
    const double expected =
        1 - (1 - 0.5 * std::exp(-crossing / closing)) * std::exp((crossing - dt) / opening);
    EXPECT_NEAR(points.slot(0, 0), expected, shortest / opening) << varies;
  }
}

TEST(PacedPatch, LongStepsGiveTheBeatsOfShortOnes) {
  for (const char *name : {"ten Tusscher 2006 epi", "Courtemanche 1998", "Bueno-Orovio 2008 epi",
                           "Bueno-Orovio 2008 endo", "Bueno-Orovio 2008 M"}) {
    PacedPatch patch(builtin_model(name));
    const double period = 1.3 * patch.first_apd90();
    const PatchResult fixed = patch.with_fixed_steps(period), found = patch.with_long_steps(period);
    EXPECT_EQ(fixed.apd90s.size(), 5U) << name;
    EXPECT_LT(found.error_against(fixed), 0.005) << name;
    EXPECT_LT(found.evaluations, 0.15 * fixed.evaluations) << name;
  }
}

} // namespace
} // namespace bidomain_dg
