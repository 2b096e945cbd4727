// CellML files through the compiler and the integrator.

#include "bidomain_dg/membrane/cellml.h"

#include "bidomain_dg/base/error.h"
#include "bidomain_dg/base/text.h"
#include "points.h"
#include <bidomain_dg/compiler/survey.h>

#include <algorithm>
#include <numeric>

namespace bidomain_dg {
namespace {

using Model = std::shared_ptr<const CellModel>;

const std::filesystem::path data = "../shared/data";

/// Keeps the tests' kernels out of the user's cache.
class TemporaryCache : public testing::Environment {
  void SetUp() override {
    ASSERT_NE(mkdtemp(folder_.data()), nullptr);
    setenv("BIDOMAIN_DG_CACHE", folder_.c_str(), 1);
  }
  void TearDown() override { std::filesystem::remove_all(folder_); }

  std::string folder_ = testing::TempDir() + "kernels-XXXXXX";
};
const testing::Environment *const temporary_cache = testing::AddGlobalTestEnvironment(new TemporaryCache);

Model compiled(const std::filesystem::path &path) {
  std::vector<std::string> warnings;
  const Equations equations = read_cellml(path, {}, warnings);
  EXPECT_EQ(join(warnings, "\n"), "");
  return compile_model(equations);
}

Model published(const std::string &name) {
  return compiled(data / "cellml" / (name + ".cellml"));
}

Points at_rest(const Membrane &membrane, const std::vector<double> &voltages) {
  Points points(membrane, std::vector(voltages.size(), membrane.model().initial_V()), {});
  membrane.initialise(points.n_packs, points.V.data(), points.states.data());
  std::copy(voltages.begin(), voltages.end(), points.V.begin());
  return points;
}

TEST(CellmlModels, OneModelInThreeVersionsGivesTheBuiltInTrace) {
  for (const char *path : {"prm/cellml/mitchell_schaeffer.cellml", "tests/membrane/cellml/version_1_0.cellml",
                           "tests/membrane/cellml/version_1_1.cellml"}) {
    SingleCell cell = default_cell(compiled(path)),
               builtin = default_cell(builtin_model("Mitchell-Schaeffer"));
    for (int ms = 1; ms <= 400; ++ms) {
      cell.pace(pulse_for(cell.model()), ms * 1e-3, 1e-4);
      builtin.pace(pulse_for(cell.model()), ms * 1e-3, 1e-4);
      ASSERT_NEAR(cell.V(), builtin.V(), 1e-9) << path << " at " << ms << " ms";
    }
    EXPECT_EQ(cell.beats().size(), 1U);
  }
}

TEST(CellmlModels, VariablesAreFoundWithOrWithoutTheirComponent) {
  const Model model = compiled("prm/cellml/mitchell_schaeffer.cellml");
  EXPECT_EQ(model->find_state("gate.h"), 0U);
  EXPECT_EQ(model->find_output("membrane.J_out"), 1U);
  EXPECT_EQ(model->find_parameter("membrane.tau_out"), 1U);
  EXPECT_EQ(model->find_parameter("tau_out"), 1U);
  EXPECT_FALSE(model->find_parameter("gate.tau_out"));
}

TEST(CellmlModels, AFastBufferNeitherMakesNorLosesCalcium) {
  Equations equations;
  equations.initial_V = -80;
  const Expr free = equations.add_state("free", "mM", 0), bound = equations.add_state("bound", "mM", 0);
  const Expr binding = 100 * free * (1 - bound) - bound;
  equations.set_derivative(free, 1e-3 - binding);
  equations.set_derivative(bound, binding);
  const Model model = compile_model(equations);
  const Membrane membrane(model, {}, Cm);
  for (const double dt : {2e-5, 1e-3}) {
    Points cell = at_rest(membrane, {-0.08});
    for (int k = 0; k < std::lround(0.1 / dt); ++k)
      cell.advance(dt);
    EXPECT_NEAR(cell.slot(0, 0) + cell.slot(0, 1), 0.1, 1e-9);
    // The buffer takes up nearly all that enters, which sets how far it lags.
    EXPECT_NEAR(cell.slot(0, 0), (cell.slot(0, 1) + 1e-3) / (100 * (1 - cell.slot(0, 1))), 1e-5);
  }
}

TEST(CellmlModels, AStateWithAHiddenFastBranchIsNeverSteppedExplicitly) {
  Equations equations;
  const Expr load = equations.add_state("load", "1", 1), release = equations.add_state("release", "1", 0.5);
  equations.set_derivative(load, -0.01 * load);
  equations.set_derivative(release, select(load > 2, 100 * (1 - release), -0.01 * release));
  const std::vector<StateSurvey> surveys = survey_states(equations, {});
  EXPECT_GT(surveys[0].explicit_step, 1e-3);
  EXPECT_LT(surveys[1].explicit_step, 1e-5);
}

class PublishedCellml : public testing::Test {
protected:
  void SetUp() override {
    if (!std::filesystem::exists(data))
      GTEST_SKIP() << data << " is absent";
  }
};

const std::vector<std::string> runnable = {"LuoRudy1991",
                                           "TenTusscher2006Epi",
                                           "ToRORd_dynCl_mid",
                                           "bueno_2007",
                                           "courtemanche_ramirez_nattel_model_1998",
                                           "mitchell_schaeffer_2003",
                                           "ten_tusscher_model_2006_IK1Ko_M_units",
                                           "ten_tusscher_model_2006_endo"};

TEST_F(PublishedCellml, MatchesChastesTracesWithinAMillivolt) {
  struct Trace {
    std::string model, file;
    unsigned column;
    double start, duration, amplitude;
  };
  for (const Trace &trace :
       std::vector<Trace>{{"TenTusscher2006Epi", "ten_tusscher_model_2006_epi.dat", 1, 0.05, 2e-3, 40},
                          {"TenTusscher2006Epi", "TenTusscherValidData.dat", 12, 0.005, 1e-3, 38},
                          {"courtemanche_ramirez_nattel_model_1998", "courtemanche_ramirez_nattel_1998.dat",
                           1, 0.05, 2e-3, 40},
                          {"LuoRudy1991", "Lr91DelayedStimValidData.dat", 1, 0.05, 2e-3, 25.5}}) {
    SingleCell cell = default_cell(published(trace.model));
    const std::string text = decode_text(read_bytes(data / "traces" / trace.file, 1 << 20));
    const auto rows = split(trim(text), '\n');
    ASSERT_GT(rows.size(), 40U);
    double largest = 0;
    for (std::size_t row = 1; row < rows.size(); ++row) {
      const auto words = split_words(rows[row]);
      const double t = std::stod(std::string(words[0])) * 1e-3;
      cell.pace({{{trace.start, trace.duration}, trace.amplitude}}, t);
      if (t < trace.start || t > trace.start + 5e-3)
        largest = std::max(largest, std::abs(cell.V() * 1e3 - std::stod(std::string(words[trace.column]))));
    }
    EXPECT_LT(largest, 1) << trace.file;
  }
}

TEST_F(PublishedCellml, EachRunsTenBeats) {
  for (const std::string &name : runnable) {
    const Model model = published(name);
    SingleCell cell = default_cell(model);
    cell.pace({{{0, 1e-3, 1, 10}, pulse_for(*model)[0].amplitude}}, 10);
    ASSERT_EQ(cell.beats().size(), 10U) << name;
    EXPECT_GT(cell.beats().back().apd90, 0.15) << name;
    EXPECT_LT(cell.beats().back().apd90, 0.5) << name;
  }
}

TEST_F(PublishedCellml, UndefinedVariablesAreNamed) {
  try {
    published("ebihara_johnson_1980");
    FAIL() << "accepted";
  } catch (const Error &error) {
    for (const char *part : {"1980.cellml:885: <variable>", "membrane.Istim", "x1_gate.x1"})
      EXPECT_NE(std::string(error.what()).find(part), std::string::npos) << error.what();
  }
}

TEST_F(PublishedCellml, RatesAreFiniteAtEveryVoltageAndAfterShocks) {
  for (const std::string &name : runnable) {
    const Model model = published(name);
    if (model->dimensionless())
      continue;
    std::vector<double> voltages = {-47.13e-3, -14.1e-3, 3.3328e-3, 7.9e-3, 19.9e-3};
    for (int mV = -200; mV <= 200; ++mV)
      voltages.push_back(mV * 1e-3);
    const Membrane membrane(model, model->default_parameters(), Cm);
    Points points = at_rest(membrane, voltages);
    points.advance(2e-5);
    const auto derivatives = points.derivatives();
    for (std::size_t i = 0; i < voltages.size(); ++i)
      EXPECT_TRUE(std::isfinite(std::accumulate(derivatives[i].begin(), derivatives[i].end(), 0.)))
          << name << " at " << voltages[i] << " V";
    for (const double amplitude : {-1000, 1000}) {
      SingleCell shocked = default_cell(model);
      shocked.pace({{{0, 5e-3}, amplitude}}, 1.5);
      EXPECT_NEAR(shocked.V(), model->initial_V(), 3e-3) << name << " after " << amplitude << " pA/pF";
    }
  }
}

TEST_F(PublishedCellml, ToRORdFollowsABeatAtAnyStepUpToAMillisecond) {
  const Model model = published("ToRORd_dynCl_mid");
  SingleCell reference = default_cell(model);
  const Membrane membrane(model, model->default_parameters(), Cm);
  const unsigned cai = model->find_state("cai").value();
  std::vector<double> V, calcium;
  constexpr double fine = 5e-6;
  reference.pace(pulse_for(*model), 0.5, fine, [&](const SingleCell &cell) {
    V.push_back(cell.V());
    calcium.push_back(cell.state().states[cai]);
  });
  const double peak = *std::max_element(calcium.begin(), calcium.end());
  for (const auto &[stride, tolerance] : {std::pair{2U, 0.005}, {20U, 0.01}, {100U, 0.05}, {200U, 0.4}}) {
    Points cell = at_rest(membrane, {0});
    for (std::size_t end = stride; end <= V.size(); end += stride) {
      cell.V[0] = V[end - stride / 2 - 1];
      cell.advance(stride * fine);
      ASSERT_NEAR(cell.slot(0, cai), calcium[end - 1], tolerance * peak) << "step " << stride * fine;
    }
  }
}

} // namespace
} // namespace bidomain_dg
