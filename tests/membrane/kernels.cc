#include "points.h"

#include "../../source/membrane/voltage_table.h"
#include "bidomain_dg/base/error.h"
#include <bidomain_dg/compiler/vector_maths.h>

#include <filesystem>
#include <fstream>
#include <random>
#include <sys/wait.h>

namespace bidomain_dg {
namespace {

namespace fs = std::filesystem;

TEST(VectorMaths, AgreesWithTheStandardLibrary) {
  std::mt19937 random(1);
  const auto one = vector_maths::broadcast;
  for (unsigned i = 0; i < 20000; ++i) {
    const double x = std::uniform_real_distribution(-1., 1.)(random) * std::pow(10., 2.4 - i % 12),
                 y = std::exp(x);
    ASSERT_NEAR(vector_maths::exp(one(x))[0] / y, 1, 1e-12);
    ASSERT_NEAR(vector_maths::expm1(one(x))[0] / std::expm1(x), 1, 2e-11);
    ASSERT_NEAR(vector_maths::log(one(y))[0], std::log(y), 1e-11);
  }
  EXPECT_TRUE(std::isnan(vector_maths::log(one(-1))[0]));
  EXPECT_TRUE(std::isnan(vector_maths::log(one(NAN))[0]));
  EXPECT_TRUE(std::isnan(vector_maths::exp(one(NAN))[0]));
  EXPECT_EQ(vector_maths::pow(one(-2), one(3))[0], -8);
}

TEST(VectorMaths, AgreesWithTheStandardLibraryInSinglePrecision) {
  std::mt19937 random(2);
  const auto one = vector_maths::single;
  for (unsigned i = 0; i < 20000; ++i) {
    const float x = std::uniform_real_distribution(-1., 1.)(random) * std::pow(10., 1.9 - i % 8),
                y = std::exp(x);
    ASSERT_NEAR(vector_maths::exp(one(x))[0] / std::exp(1.0 * x), 1, 2e-7);
    ASSERT_NEAR(vector_maths::expm1(one(x))[0] / std::expm1(1.0 * x), 1, 4e-7);
    ASSERT_NEAR(vector_maths::log(one(y))[0], std::log(1.0 * y), 4e-7 * std::abs(std::log(y)));
  }
  EXPECT_TRUE(std::isnan(vector_maths::log(one(-1))[0]));
  EXPECT_TRUE(std::isnan(vector_maths::log(one(NAN))[0]));
  EXPECT_TRUE(std::isnan(vector_maths::exp(one(NAN))[0]));
}

template <typename Number>
void check_table(double round_off) {
  const Expr V = 1000 * Equations::V();
  VoltageTable<Number> table(
      {1 / (1 + exp(-V / 5)), select(V < -40, 1, 2), select(V < 10.3, exp(V / 50), 0), 1 / (V - 60.5)},
      {{}, Cm, 0, {}});
  AlignedVector<Pack<Number>> terms(VoltageTable<Number>::stride(4));
  for (unsigned i = 0; i < 5000; ++i) {
    const Pack<Number> voltages = Pack<Number>{} + static_cast<Number>((-100 + 0.0371 * i) / 1000);
    const double x = 1000.0 * voltages[0];
    table.look_up(1, &voltages, terms.data());
    ASSERT_NEAR(terms[0][0] * (1 + std::exp(-x / 5)), 1, 2e-6 + round_off) << x;
    ASSERT_EQ(terms[1][0], x < -40 ? 1 : 2) << x;
    ASSERT_NEAR(terms[2][0], x < 10.3 ? std::exp(x / 50) : 0, 1e-7 + round_off) << x;
    ASSERT_NEAR(terms[3][0] * (x - 60.5), 1, 2e-4 + round_off) << x;
  }
}

TEST(VoltageTable, FollowsSmoothTermsAndLeavesJumpsAndPolesToTheFormulas) {
  check_table<double>(0);
  check_table<float>(1e-5);
}

class EachModel : public testing::TestWithParam<std::string> {
protected:
  const std::shared_ptr<const CellModel> model = builtin_model(GetParam());
  const Membrane membrane{model, model->default_parameters(), Cm};
  const CellState state = state_during_beat(model, 1.5e-3);
  const unsigned n = membrane.n_states();
};

TEST_P(EachModel, DerivativesAndAShortStepFollowTheEquations) {
  const std::vector<double> expected = plain_derivatives(model->equations(), state);
  Points points(membrane, {state.V}, state.states);
  const std::vector<double> found = points.derivatives()[0];
  const double dt = 1e-10;
  points.advance(dt);
  for (unsigned i = 0; i <= n; ++i) {
    EXPECT_NEAR(found[i], expected[i], 1e-9 * (std::abs(expected[i]) + 1)) << i;
    const double stepped = i == 0 ? points.rate[0] : (points.slot(0, i - 1) - state.states[i - 1]) / dt;
    EXPECT_NEAR(stepped, expected[i], 1e-4 * (std::abs(expected[i]) + 10)) << i;
  }
}

TEST_P(EachModel, JacobianMatchesFiniteDifferences) {
  Points points(membrane, {state.V}, state.states);
  AlignedVector<double> J(width * (n + 1) * (n + 1)), dstates(width * n), diagonal(width * n);
  membrane.jacobian(1, points.V.data(), points.states.data(), J.data());
  membrane.derivatives(1, points.V.data(), points.states.data(), points.rate.data(), dstates.data(),
                       diagonal.data());
  for (unsigned column = 0; column <= n; ++column) {
    const double delta = 1e-5 * std::abs(column == 0 ? state.V : state.states[column - 1]) + 1e-9;
    const auto shifted = [&](double by) {
      CellState other = state;
      (column == 0 ? other.V : other.states[column - 1]) += by;
      return plain_derivatives(model->equations(), other);
    };
    const std::vector<double> above = shifted(delta), below = shifted(-delta);
    for (unsigned row = 0; row <= n; ++row) {
      const double expected = (above[row] - below[row]) / (2 * delta);
      const double tolerance = 1e-5 * std::abs(expected) + 1e-13 * (std::abs(above[row]) + 1) / delta;
      EXPECT_NEAR(J[(row * (n + 1) + column) * width], expected, tolerance) << row << ", " << column;
      if (row == column && row > 0) {
        EXPECT_NEAR(diagonal[(row - 1) * width], expected, tolerance) << row;
      }
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Builtin, EachModel, testing::ValuesIn(builtin_model_names()));

/// The distance from many classical Runge-Kutta steps on the whole system, after `duration` without stimulus.
std::vector<double> errors_of_steps(const std::shared_ptr<const CellModel> &model, const CellState &start,
                                    double duration, const std::vector<double> &steps) {
  const Membrane membrane(model, model->default_parameters(), Cm);
  std::vector<double> y = start.states;
  y.insert(y.begin(), start.V);
  const auto slope = [&](const std::vector<double> &k, double h) {
    std::vector<double> z = y;
    for (unsigned i = 0; i < k.size(); ++i)
      z[i] += h * k[i];
    return Points(membrane, {z[0]}, {z.begin() + 1, z.end()}).derivatives()[0];
  };
  const double h = duration / 2000;
  for (unsigned step = 0; step < 2000; ++step) {
    const auto k1 = slope({}, 0), k2 = slope(k1, h / 2), k3 = slope(k2, h / 2), k4 = slope(k3, h);
    for (unsigned i = 0; i < y.size(); ++i)
      y[i] += h / 6 * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i]);
  }
  std::vector<double> errors;
  SingleCell cell = default_cell(model);
  for (const double dt : steps) {
    cell.start_from(start);
    cell.pace({}, duration, dt);
    double error = std::abs(cell.V() - y[0]) / 0.1;
    for (unsigned i = 1; i < y.size(); ++i)
      error += std::abs(cell.state().states[i - 1] - y[i]) / (std::abs(y[i]) + 1e-3);
    errors.push_back(error);
  }
  return errors;
}

TEST(Advance, IsOfSecondOrder) {
  struct Study {
    const char *model;
    double from, duration, step;
  };
  for (const Study &study : {Study{"FitzHugh-Nagumo", 1e-3, 2e-3, 2e-5},
                             {"Aliev-Panfilov", 1e-3, 0.02, 2e-4},
                             {"fast sodium", 0.6e-3, 1e-3, 4e-6},
                             {"ten Tusscher 2006 epi", 0.9e-3, 2e-3, 1e-5},
                             {"ten Tusscher 2006 epi", 4e-3, 4e-3, 2.5e-5},
                             {"Courtemanche 1998", 0.9e-3, 1e-3, 2.5e-6}}) {
    const auto model = builtin_model(study.model);
    const auto errors = errors_of_steps(model, state_during_beat(model, study.from), study.duration,
                                        {study.step, study.step / 2});
    EXPECT_NEAR(std::log2(errors[0] / errors[1]), 2, 0.15) << study.model << ", " << errors[1];
  }
}

TEST(Advance, LongStepsAreOfSecondOrderAndIndicateTheirError) {
  const auto model = builtin_model("ten Tusscher 2006 epi");
  const CellState plateau = state_during_beat(model, 0.1);
  const auto errors = errors_of_steps(model, plateau, 4e-3, {2e-3, 1e-3, 5e-4});
  EXPECT_LT(errors[0], 1e-2);
  EXPECT_GT(errors[0] / errors[2], 8);
  const Membrane membrane(model, model->default_parameters(), Cm);
  const auto indicator = [&](const CellState &at, double dt) {
    return Points(membrane, {at.V}, at.states).advance(dt);
  };
  const CellState release = state_during_beat(model, 3e-3);
  EXPECT_NEAR(indicator(release, 2e-5) / indicator(release, 1e-5), 4, 0.3);
  EXPECT_GT(indicator(release, 1e-3), 100 * indicator(plateau, 1e-3));
}

TEST(Advance, APointDependsOnNeitherItsNeighboursNorEarlierCalls) {
  const auto model = builtin_model("Courtemanche 1998");
  const Membrane used(model, model->default_parameters(), Cm), fresh(model, model->default_parameters(), Cm);
  const std::vector<double> states = state_during_beat(model, 0.01).states;
  std::vector<double> voltages(150);
  for (unsigned i = 0; i < voltages.size(); ++i)
    voltages[i] = -0.3 + 0.00401 * i;
  for (unsigned i = 1; i < 20; ++i)
    Points(used, voltages, states).advance(i * 1.1e-5);
  Points together(used, voltages, states);
  together.V[1] = NAN;
  together.advance(2e-5);
  EXPECT_TRUE(std::isnan(together.rate[1]));
  for (unsigned point = 2; point < voltages.size(); ++point) {
    Points alone(fresh, {voltages[point]}, states);
    alone.advance(2e-5);
    ASSERT_EQ(alone.rate[0], together.rate[point]);
  }
}

TEST(Advance, VaryingParametersActLikeUniformOnes) {
  const auto model = builtin_model("ten Tusscher 2006 epi");
  const CellState state = state_during_beat(model, 0.1);
  // The temperature is inside the tabulated terms, and the conductance outside them.
  for (const char *name : {"g_Kr", "T"}) {
    const unsigned index = model->find_parameter(name).value(), n = model->states().size();
    const auto value = [&](unsigned point) { return model->parameters()[index].value * (1 - 0.002 * point); };
    const Membrane varying(model, model->default_parameters(), Cm, {index});
    Points points(varying, std::vector(90, state.V), state.states);
    for (unsigned point = 0; point < points.V.size(); ++point)
      points.slot(point, n) = value(point);
    const auto derivatives = points.derivatives();
    points.advance(1e-3);
    for (const unsigned point : {3U, 89U}) {
      std::vector<double> parameters = model->default_parameters();
      parameters[index] = value(point);
      const Membrane uniform(model, parameters, Cm);
      Points one(uniform, {state.V}, state.states);
      EXPECT_NEAR(derivatives[point][0], one.derivatives()[0][0], 1e-9);
      one.advance(1e-3);
      EXPECT_NEAR(points.rate[point], one.rate[0], 1e-6);
      EXPECT_EQ(points.slot(point, n), value(point));
    }
  }
}

TEST(Membrane, GivesSecantFormsGatesAndOutputs) {
  const auto model = builtin_model("FitzHugh-Nagumo"), large = builtin_model("ten Tusscher 2006 epi");
  const Membrane membrane(model, model->default_parameters(), 0.02);
  Points points(membrane, {0.3}, {0.7});
  ASSERT_TRUE(membrane.has_secant_form());
  membrane.secant(1, points.V.data(), points.states.data(), points.rate.data());
  const double conductance = 19.5 * (0.3 - 0.013) * (0.3 - 1);
  EXPECT_NEAR(points.rate[0], conductance / 0.02, 1e-10);
  membrane.output(model->find_output("I_ion").value(), 1, points.V.data(), points.states.data(),
                  points.rate.data());
  EXPECT_NEAR(points.rate[0], conductance * 0.3 + 0.7, 1e-12);
  EXPECT_FALSE(Membrane(large, large->default_parameters(), Cm).has_secant_form());
  EXPECT_TRUE(large->is_gate(large->find_state("fCass").value()));
  EXPECT_FALSE(large->is_gate(large->find_state("Ca_ss").value()));
}

class Compiled : public testing::Test {
protected:
  void SetUp() override {
    std::string pattern = fs::temp_directory_path() / "kernel cache; $x XXXXXX";
    ASSERT_NE(mkdtemp(pattern.data()), nullptr);
    cache = pattern;
    if (const char *value = std::getenv("BIDOMAIN_DG_CACHE"))
      previous_cache = value;
    setenv("BIDOMAIN_DG_CACHE", cache.c_str(), 1);
  }
  void TearDown() override {
    setenv("BIDOMAIN_DG_CACHE", previous_cache.c_str(), 1);
    unsetenv("BIDOMAIN_DG_CXX");
    fs::remove_all(cache);
  }

  /// Closed, open and inactive in a ring, with rates that are very stiff at high V.
  static Equations markov_chain() {
    Equations model;
    model.name = "ring */ #error";
    model.initial_V = -80;
    const Expr V = Equations::V(), C = model.add_state("C\"", "1", 1), O = model.add_state("O", "1", 0);
    const Expr I = model.add_state("I", "1", 0);
    const Expr opening = 2 * exp(V / 20) * C, closing = 0.5 * O, inactivation = 3 * O,
               recovery = 0.1 * exp(-V / 40) * I;
    model.set_derivative(C, closing + recovery - opening);
    model.set_derivative(O, opening - closing - inactivation);
    model.set_derivative(I, inactivation - recovery);
    model.dV_dt = -O * (V + 80);
    return model;
  }

  static std::string refusal() {
    try {
      compile_model(markov_chain());
      return "";
    } catch (const Error &error) {
      return error.what();
    }
  }

  fs::path cache;
  std::string previous_cache;
};

TEST_F(Compiled, MarkovChainsKeepTheirSumAndSignAndOrder) {
  const auto model = compile_model(markov_chain());
  const Membrane membrane(model, {}, Cm);
  for (const double dt : {5e-6, 1e-4, 2e-3}) {
    Points points(membrane, {-0.2, -0.08, 0, 0.04, 0.2}, {1, 0, 0});
    for (unsigned step = 0; step < 20; ++step) {
      points.advance(dt);
      for (unsigned p = 0; p < 5; ++p) {
        ASSERT_NEAR(points.slot(p, 0) + points.slot(p, 1) + points.slot(p, 2), 1, 1e-11);
        ASSERT_GE(std::min({points.slot(p, 0), points.slot(p, 1), points.slot(p, 2)}), 0);
      }
    }
  }
  const auto errors = errors_of_steps(model, {0, {0.8, 0.1, 0.1}}, 1e-3, {2e-5, 1e-5});
  EXPECT_NEAR(std::log2(errors[0] / errors[1]), 2, 0.1);
}

TEST_F(Compiled, JobsShareOneCacheWhichThenNeedsNoCompiler) {
  setenv("BIDOMAIN_DG_CXX", (cache / "absent").c_str(), 1);
  EXPECT_NE(refusal().find("--check"), std::string::npos);
  EXPECT_NE(compile_model(builtin_model("Courtemanche 1998")->equations()), nullptr);
  unsetenv("BIDOMAIN_DG_CXX");

  std::vector<pid_t> jobs(4);
  for (pid_t &job : jobs)
    if ((job = fork()) == 0)
      _exit(refusal().empty() ? 0 : 1);
  for (const pid_t job : jobs) {
    int status = -1;
    waitpid(job, &status, 0);
    EXPECT_EQ(status, 0);
  }
  std::vector<fs::path> libraries;
  for (const auto &entry : fs::recursive_directory_iterator(cache))
    if (entry.path().extension() == ".so")
      libraries.push_back(entry.path());
  ASSERT_EQ(libraries.size(), 1U);

  setenv("BIDOMAIN_DG_CXX", (cache / "absent").c_str(), 1);
  fs::copy_file(libraries[0], cache / "whole");
  fs::resize_file(libraries[0], 5000);
  EXPECT_NE(refusal().find("--check"), std::string::npos);
  fs::rename(cache / "whole", libraries[0]);
  EXPECT_EQ(refusal(), "");
}

} // namespace
} // namespace bidomain_dg
