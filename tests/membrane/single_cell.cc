#include "points.h"

#include "bidomain_dg/case/read_case.h"
#include "bidomain_dg/membrane/model_settings.h"
#include "bidomain_dg/membrane/pacing.h"

namespace bidomain_dg {
namespace {

static_assert(std::is_trivially_copyable_v<BeatTracker>);

TEST(BeatTracker, MeasuresBeatsThroughANotchAndAnUndershoot) {
  const std::vector<std::pair<double, double>> corners{{0, -80}, {10, -80},  {10.1, -90}, {11, 20}, {12, -10},
                                                       {20, 10}, {200, -80}, {500, -80},  {501, 20}};
  BeatTracker tracker;
  std::vector<BeatTracker> at_events;
  for (const auto &[t, V] : corners)
    if (tracker.sample(t * 1e-3, V * 1e-3, {0, -0.08}) != BeatEvent::none)
      at_events.push_back(tracker);
  ASSERT_EQ(at_events.size(), 3U);
  const double activation = 10.1e-3 + 0.9e-3 * 90 / 110;
  EXPECT_NEAR(at_events[0].activation_time(), activation, 1e-15);
  EXPECT_TRUE(std::isnan(at_events[0].apd90()));
  EXPECT_NEAR(at_events[1].rest(), -0.08, 1e-4);
  EXPECT_NEAR(at_events[1].peak(), 0.02, 1e-8);
  EXPECT_NEAR(at_events[1].apd90(), 0.18 - activation, 2e-4);
  EXPECT_EQ(tracker.activations(), 2U);
  EXPECT_NEAR(tracker.activation_time(), 0.5008, 1e-12);
}

TEST(BeatTracker, RingingAtAFrontIsOneBeat) {
  const std::vector<std::pair<double, double>> corners{{0, -80},  {10, -80}, {11, 20},  {12, -140}, {13, 20},
                                                       {15, -50}, {16, 20},  {100, 20}, {200, -80}};
  BeatTracker tracker;
  for (const auto &[t, V] : corners)
    tracker.sample(t * 1e-3, V * 1e-3, {0, -0.08, 8e-3});
  EXPECT_EQ(tracker.activations(), 1U);
  EXPECT_NEAR(tracker.activation_time(), 10.8e-3, 1e-15);
  EXPECT_NEAR(tracker.repolarisation_time(), 190e-3, 1e-15);
}

TEST(BeatTracker, ACrossingThatFallsBackAtOnceIsWithdrawn) {
  BeatLevels levels{-0.07, -0.08, 8e-3};
  levels.sure_level = -0.03;
  const std::vector<std::pair<double, double>> corners{{0, -80},  {10, -80}, {11, -65},
                                                       {12, -90}, {13, 10},  {100, 10}};
  BeatTracker tracker;
  for (const auto &[t, V] : corners)
    tracker.sample(t * 1e-3, V * 1e-3, levels);
  EXPECT_EQ(tracker.activations(), 1U);
  EXPECT_NEAR(tracker.activation_time(), 12.2e-3, 1e-15);
}

TEST(BeatTracker, AStartAboveTheThresholdIsNoBeat) {
  BeatTracker tracker;
  double t = 0;
  for (const double V : {0.9, 0.45, 0.6, 0.})
    EXPECT_EQ(tracker.sample(++t, V, {0.5, 0}), BeatEvent::none);
  EXPECT_EQ(tracker.sample(++t, 1, {0.5, 0}), BeatEvent::activated);
}

TEST(SingleCell, PulsesDeliverTheirChargeWhateverTheStep) {
  SingleCell cell(builtin_model("FitzHugh-Nagumo"), {0, 0, 0, 0}, Cm);
  cell.pace({{{0.13e-3, 0.21e-3, 1e-3, 3}, 100}, {{0, 0.2e-3}, -50}}, 0.01, 0.7e-3);
  EXPECT_NEAR(cell.V(), 3 * 0.021 - 0.01, 1e-14);
  EXPECT_EQ(cell.time(), 0.01);
}

TEST(SingleCell, TheDefaultStepMeasuresABeatLikeATinyOne) {
  for (const char *name : {"ten Tusscher 2006 epi", "Courtemanche 1998", "Bueno-Orovio 2008 M"}) {
    SingleCell adaptive = default_cell(builtin_model(name)), fine = adaptive;
    adaptive.pace(pulse_for(adaptive.model()), 0.5);
    fine.pace(pulse_for(fine.model()), 0.5, 2e-6);
    const Beat found = adaptive.beats().at(0), expected = fine.beats().at(0);
    EXPECT_NEAR(found.apd90, expected.apd90, 1e-4) << name;
    EXPECT_NEAR(found.peak / expected.peak, 1, 2e-3) << name;
    EXPECT_NEAR(found.max_upstroke_velocity / expected.max_upstroke_velocity, 1, 0.03) << name;
  }
}

TEST(SingleCell, ABlowUpIsANumericalError) {
  SingleCell cell = default_cell(builtin_model("FitzHugh-Nagumo"));
  try {
    cell.pace({{{0, 0.01}, 500}}, 1, 0.01);
    FAIL();
  } catch (const Error &error) {
    EXPECT_EQ(error.status, ExitStatus::numerical_failure);
  }
}

TEST(Pacing, FindsAnAmplitudeOrWarns) {
  for (const char *name : {"ten Tusscher 2006 endo", "Courtemanche 1998", "Aliev-Panfilov", "fast sodium"}) {
    const SingleCell cell = default_cell(builtin_model(name));
    std::vector<std::string> warnings;
    EXPECT_NEAR(pre_pace(cell, {3, 0.8, {}, {}, {}}, warnings).V, cell.V(), 3e-3) << name;
    EXPECT_TRUE(warnings.empty()) << name;
    pre_pace(cell, {3, 0.8, 0.1, {}, {}}, warnings);
    EXPECT_EQ(warnings.size(), 1U) << name;
  }
}

// Mitchell and Schaeffer's map: APD = tau_close log(h / h_min), with h = 1 - (1 - h_min) exp(-DI / tau_open).
// It is exact as tau_in and tau_out become short.
TEST(Pacing, RestitutionApproachesTheAnalyticCurve) {
  const SingleCell cell(builtin_model("Mitchell-Schaeffer"), {0.003, 0.06, 120, 150, 0.13}, Cm);
  const auto curve = restitution_curve(cell, {2, 1, 2e4, 2e-5, {}});
  ASSERT_GT(curve.size(), 20U);
  for (const RestitutionPoint &point : curve) {
    const double h = 1 - 0.8 * std::exp(-point.diastolic_interval / 0.12);
    EXPECT_NEAR(point.apd90, 0.15 * std::log(h / 0.2), 5e-3) << point.diastolic_interval;
  }
  EXPECT_NEAR(curve.back().coupling_interval, 1, 1e-12);
}

Case case_with(const std::vector<std::string> &overrides) {
  const auto reader = [](const std::filesystem::path &) {
    return "subsection Mesh\nset Upper corner = 1, 1 mm\nset Lower corner = 0, 0\nset Subdivisions = 1, "
           "1\nend\nsubsection Time\nset "
           "End = 1 ms\nend\n";
  };
  return read_case("case.prm", overrides, Purpose::tissue, check_cell_models, reader);
}

TEST(ModelSettings, ParametersAreSetScaledOrVaried) {
  const Case settings = case_with({"Cell model/Parameters/g_Kr=0.5 * default", "Cell model/Parameters/K_o=4",
                                   "Cell model/Parameters/g_to=default * x"});
  std::vector<std::string> warnings;
  const auto model = load_cell_model(settings.cell_model, warnings);
  const std::vector<double> values = parameter_values(*model, settings.cell_model, {2, 0, 0});
  EXPECT_DOUBLE_EQ(values[model->find_parameter("g_Kr").value()], 0.0765);
  EXPECT_DOUBLE_EQ(values[model->find_parameter("K_o").value()], 4);
  EXPECT_DOUBLE_EQ(values[model->find_parameter("g_to").value()], 0.588);
  EXPECT_EQ(varying_parameters(*model, settings.cell_model),
            std::vector{model->find_parameter("g_to").value()});
  const std::string listing = describe_model(model, values);
  for (const char *part : {"g_Kr", "0.0765", "nS/pF", "Ca_SR", "3.64", "I_NaCa"})
    EXPECT_NE(listing.find(part), std::string::npos) << part;
}

TEST(ModelSettings, UnknownNamesAreRefusedWithASuggestion) {
  const std::vector<std::pair<std::string, std::string>> slips{
      {"Cell model/Name=Courtemanche 1989", "'Courtemanche 1998'?"},
      {"Cell model/Parameters/gKr=1", "'g_Kr'?"},
      {"Cell model/Parameters/Na_i=9", "Initial conditions"},
      {"Initial conditions/Cai=1e-4", "'Ca_i'?"},
      {"Output/Variables=I_CaL, I_kr", "'I_Kr'?"}};
  for (const auto &[setting, expected] : slips)
    try {
      case_with({setting});
      ADD_FAILURE() << setting;
    } catch (const Error &error) {
      EXPECT_NE(std::string(error.what()).find(expected), std::string::npos) << error.what();
    }
}

} // namespace
} // namespace bidomain_dg
