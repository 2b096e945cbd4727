// Cell models in single precision, against themselves in double.
#include "points.h"

namespace bidomain_dg {
namespace {

template <typename Number>
struct Cell {
  explicit Cell(const Membrane &membrane) : membrane(membrane), states(membrane.n_slots() * lanes<Number>) {
    const CellState start = default_cell(builtin_model(membrane.model().name())).state();
    V = start.V;
    for (unsigned i = 0; i < start.states.size(); ++i)
      std::fill_n(&states[i * lanes<Number>], lanes<Number>, start.states[i] - level(i));
  }
  double level(unsigned i) const { return std::is_same_v<Number, float> ? membrane.level(i) : 0; }
  double state(unsigned i) const { return states[i * lanes<Number>] + level(i); }

  double step(double dt, double stimulus) {
    const AlignedVector<Number> middle(lanes<Number>, V + dt / 2 * (rate[0] + stimulus));
    const double error = membrane.advance(1, middle.data(), states.data(), rate.data(), dt);
    V += dt * (rate[0] + stimulus);
    return error;
  }

  const Membrane &membrane;
  double V;
  AlignedVector<Number> states, rate = AlignedVector<Number>(lanes<Number>);
};

TEST(SinglePrecision, KeepsTheDriftOfIonsOverManyBeats) {
  for (const char *name : {"ten Tusscher 2006 epi", "Courtemanche 1998"}) {
    const auto model = builtin_model(name);
    const Membrane membrane(model, model->default_parameters(), Cm);
    const double dt = 4e-5;
    ASSERT_TRUE(membrane.suits_single_precision(dt)) << name;
    Cell<double> exact(membrane);
    Cell<float> single(membrane);
    const Cell<double> start = exact;
    for (unsigned k = 0; k < 10 * 12500; ++k) {
      const double stimulus = k % 12500 < 25 ? 50 : 0;
      exact.step(dt, stimulus);
      single.step(dt, stimulus);
      ASSERT_NEAR(single.V, exact.V, 2e-5) << name << " " << k;
    }
    for (const char *ion : {"Na_i", "K_i"}) {
      const unsigned i = model->find_state(ion).value();
      EXPECT_NEAR((single.state(i) - start.state(i)) / (exact.state(i) - start.state(i)), 1, 5e-3)
          << name << ion;
    }
  }
}

TEST(SinglePrecision, IsRefusedWhereItWouldNotDo) {
  const auto small = builtin_model("Mitchell-Schaeffer"), model = builtin_model("ten Tusscher 2006 epi");
  EXPECT_FALSE(Membrane(small, small->default_parameters(), Cm).suits_single_precision(1e-4));
  EXPECT_FALSE(Membrane(model, model->default_parameters(), Cm).suits_single_precision(1e-7));
}

TEST(SinglePrecision, LeavesAPointThatOverflowsToDoublePrecision) {
  const auto model = builtin_model("ten Tusscher 2006 epi");
  const Membrane membrane(model, model->default_parameters(), Cm);
  Cell<double> exact(membrane);
  Cell<float> single(membrane);
  const unsigned sodium = model->find_state("Na_i").value();
  exact.states[sodium * lanes<double>] = single.states[sodium * lanes<float>] =
      1e14; // whose cube is too large
  exact.step(1e-9, 0);
  EXPECT_TRUE(std::isfinite(single.step(1e-9, 0)));
  EXPECT_NEAR(single.rate[0] / exact.rate[0], 1, 1e-3);
  EXPECT_NEAR(single.rate[1], exact.rate[1], 1e-5);
}

} // namespace
} // namespace bidomain_dg
