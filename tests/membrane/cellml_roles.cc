// The roles of a file's variables follow from its equations, whatever their names.

#include "cellml_text.h"

#include <cmath>

namespace bidomain_dg::cellml_text {
namespace {

/// Mitchell and Schaeffer's two currents, from 0 to 1.
struct TwoCurrents {
  string V = "V", gate = "h";
  /// Of V', in place of 0; and the outward conductance.
  string added = "0", outward = "0.16";
  string variables;
  std::vector<string> equations;

  string text() const {
    std::vector<string> all = equations;
    all.push_back("(d " + V + " t) (plus (divide (times " + gate + " " + V + " " + V + " (minus 1 " + V +
                  ")) 0.3) (minus (times " + outward + " " + V + ")) " + added + ")");
    all.push_back("(d " + gate + " t) (piecewise (piece (divide (minus 1 " + gate + ") 120) (lt " + V +
                  " 0.13)) (otherwise (divide " + gate + " -150)))");
    return model(component("membrane", "t ms, " + V + " one 0, " + gate + " one 1" + variables, all));
  }
};

TwoCurrents with_term(const string &added, const string &variables,
                      const std::vector<string> &equations = {}) {
  return {"V", "h", added, "0.16", ", " + variables, equations};
}

TwoCurrents with_conductance(const string &formula) {
  return {"V", "h", "0", "g", ", g one", {"g " + formula}};
}

/// The same currents, for a V that runs from `rest` to `rest + height`.
string scaled(const string &unit, double rest, double height) {
  const string r = format_number(rest), a = format_number(height);
  return model(component(
      "membrane", "t ms, V " + unit + " " + r + ", h one 1, u one",
      {"u (divide (minus V " + r + ") " + a + ")",
       "(d V t) (times " + a + " (minus (divide (times h u u (minus 1 u)) 0.3) (times 0.16 u)))",
       "(d h t) (piecewise (piece (divide (minus 1 h) 120) (lt u 0.13)) (otherwise (divide h -150)))"}));
}

CellmlOptions lasting(double seconds, const string &parameter = "", double value = 0) {
  CellmlOptions options;
  options.duration = seconds;
  if (!parameter.empty())
    options.parameters.push_back({parameter, [value](double) { return value; }});
  return options;
}

class CellmlRoles : public Cellml {
protected:
  /// V' at V = 0.5 and h = 1 of the file, less that of the plain model.
  double excess(const TwoCurrents &cell, const CellmlOptions &options = {}) {
    const Equations e = read(cell.text(), options);
    return std::round(1e9 * (value_of(e.dV_dt, e, 0.5) - (0.125 / 0.3 - 0.08))) / 1e9;
  }
  void expect_warning(const std::vector<string> &parts) {
    ASSERT_EQ(warnings.size(), 1U) << join(warnings, "\n");
    for (const string &part : parts)
      EXPECT_NE(warnings[0].find(part), string::npos) << warnings[0] << "\nlacks: " << part;
  }
  void expect_quiet() { EXPECT_EQ(join(warnings, "\n"), ""); }
  string choice(const string &title) const {
    for (const auto &[name, line] : choices)
      if (name == title)
        return line;
    return "";
  }
};

TEST_F(CellmlRoles, ThePotentialIsTheStateThatExcitesItselfAndDrivesTheGates) {
  for (const auto &[V, gate] : {std::pair{"phi", "v"}, {"x", "Vm"}, {"v", "u"}, {"a", "b"}}) {
    EXPECT_EQ(names_of(read(TwoCurrents{V, gate, "0", "0.16", "", {}}.text()).states), gate);
    EXPECT_EQ(choice("Voltage"),
              "membrane." + string(V) + " is the potential, by its equations; it has no unit");
    expect_quiet();
  }
}

TEST_F(CellmlRoles, AGateThatTheCaseCallsThePotentialIsQuestioned) {
  EXPECT_EQ(names_of(read(TwoCurrents().text(), {"h", "", ""}).states), "membrane.V");
  expect_warning({"'membrane.h' is taken as the voltage", "'membrane.V'"});
}

TEST_F(CellmlRoles, ANameAloneIsQuestionedWhereAnotherStateIsMoreLikeAPotential) {
  read(model(component("membrane", "t ms, x one 0, v one 0",
                       {"(d x t) (minus (lt 0.2 x) (plus x v))", "(d v t) (times 0.01 x)"})));
  expect_warning({"'membrane.v'", "by its name alone"});
}

TEST_F(CellmlRoles, TheUnitOfVFollowsFromItsNumbers) {
  struct Example {
    string unit;
    double rest, height, volts;
  };
  for (const Example &example : std::vector<Example>{{"one", -80, 100, 1e-3},
                                                     {"volt", -80, 100, 1e-3},
                                                     {"one", 0, 100, 1e-3},
                                                     {"one", -0.08, 0.11, 1},
                                                     {"mV", -0.08, 0.11, 1}}) {
    const Equations e = read(scaled(example.unit, example.rest, example.height));
    EXPECT_FALSE(e.dimensionless);
    EXPECT_EQ(e.voltage_unit, example.volts);
    EXPECT_GT(e.activation_threshold, example.rest + 0.3 * example.height);
    EXPECT_LT(e.activation_threshold, example.rest + 0.9 * example.height);
    expect_warning({"the unit of 'membrane.V' is " + example.unit});
  }
  for (const string &sound : {scaled("mV", -80, 100), scaled("volt", -0.08, 0.1), scaled("one", -1, 2.5)}) {
    read(sound);
    expect_quiet();
  }
}

TEST_F(CellmlRoles, AnOddScaleThatACaseCanMakeUpForIsKeptAndNamed) {
  EXPECT_FALSE(read(scaled("mV", 0, 1)).dimensionless);
  expect_warning({"normalised"});
  EXPECT_EQ(read(scaled("mV", 0, -100)).voltage_unit, 1e-3);
  expect_warning({"falls", "sign"});

  CellmlOptions in_the_files_numbers;
  in_the_files_numbers.largest_voltage = 60;
  EXPECT_TRUE(read(scaled("one", -80, 100), in_the_files_numbers).dimensionless);
  expect_warning({"as if in mV", "kept"});
}

TEST_F(CellmlRoles, PulsesThatAreAddedToTheRateAreAStimulus) {
  const string train = "(lt (rem t 500) 2)", bell = "(exp (minus (power (minus t 1) 2)))";
  for (const TwoCurrents &cell : {with_term("k", "k one", {"k (times 0.3 " + train + ")"}),
                                  with_term("(divide k C)", "k one, C one 2", {"k " + bell}),
                                  with_term("(times a " + train + ")", "a one 0.3")}) {
    EXPECT_EQ(excess(cell), 0);
    EXPECT_NE(choice("Stimulus").find("is switched off"), string::npos);
    expect_quiet();
  }
}

TEST_F(CellmlRoles, AStateThatCountsTimeMayDriveTheStimulus) {
  const TwoCurrents cell = with_term("k", "k one, c ms 0", {"(d c t) 1", "k (times 0.3 (lt (rem c 500) 2))"});
  EXPECT_EQ(excess(cell), 0);
  CellmlOptions unstimulated;
  unstimulated.stimulated = false;
  EXPECT_EQ(excess(cell, unstimulated), 0.3);
}

TEST_F(CellmlRoles, AConstantThatFiresTheRestingCellIsAStimulus) {
  const TwoCurrents driven = with_term("c", "c one 0.02");
  EXPECT_EQ(excess(driven), 0);
  expect_warning({"'membrane.c'", "switched off"});

  // Both remedies of that warning silence it.
  EXPECT_EQ(excess(driven, {"", "", "c"}), 0);
  expect_quiet();
  EXPECT_EQ(excess(driven, lasting(1, "c", 0.02)), 0.02);
  expect_quiet();

  CellmlOptions unstimulated;
  unstimulated.stimulated = false;
  EXPECT_EQ(excess(driven, unstimulated), 0.02);
  EXPECT_NE(choice("Stimulus").find("membrane.c stays on"), string::npos);
  expect_quiet();

  EXPECT_EQ(excess(with_term("(plus c k)", "c one 0.02, k one", {"k (lt 5 t 6)"})), 0.02)
      << "k is the stimulus";
  expect_warning({"fires by itself", "'membrane.c'"});
}

TEST_F(CellmlRoles, ABackgroundCurrentIsNoStimulus) {
  EXPECT_EQ(excess(with_term("c", "c one 0.0005")), 0.0005);
  expect_quiet();
  EXPECT_EQ(excess({"V", "h", "c", "g", ", c one 0.02, g one 0.16", {}}, lasting(1, "g", 2)), 0.02)
      << "the case's leak holds it";
  expect_quiet();
  EXPECT_EQ(excess(with_term("(times 0.1 (minus E V))", "E one 0.8")), 0.03);
  expect_quiet();
  EXPECT_EQ(excess({"V", "h", "0", "(times 0.16 stim)", ", stim one 1", {}}), 0) << "a level of stimulation";
  expect_quiet();
}

TEST_F(CellmlRoles, AConductanceThatChangesIsNeverOfferedAsAStimulus) {
  for (const string later : {"0.08", "0"}) {
    const TwoCurrents cell =
        with_conductance("(piecewise (piece 0.16 (lt t 100)) (otherwise " + later + "))");
    EXPECT_EQ(excess(cell, lasting(0.1)), 0);
    expect_quiet();
    try {
      read(cell.text(), lasting(1));
      ADD_FAILURE() << "accepted";
    } catch (const Error &error) {
      const string message = error.what();
      EXPECT_NE(message.find("'membrane.g' changes with time from 100 ms on"), string::npos) << message;
      EXPECT_NE(message.find("'Cell model/Parameters/membrane.g'; it starts at 0.16"), string::npos)
          << message;
      EXPECT_EQ(message.find("Stimulus"), string::npos) << message;
    }
    EXPECT_EQ(excess(cell, lasting(1, "membrane.g", 0.16)), 0);
    expect_quiet();

    EXPECT_EQ(excess(cell, {"", "", "g"}), 0.08);
    expect_warning({"'membrane.g' is no stimulus"});
  }
}

TEST_F(CellmlRoles, APumpIsNoStimulusThoughItsUnitIsThatOfACurrent) {
  read(with_term("(minus (times p V V))", "p nA_pF", {"p (exp (divide t -1000))"}).text(), {"", "", "p"});
  expect_warning({"'membrane.p' is no stimulus"});
}

TEST_F(CellmlRoles, TheSumOfAllCurrentsIsNoStimulus) {
  expect_refusal(cell("i one", {"(d V t) i", "i (minus -70 V)"}), {"'cell.i' is no stimulus"}, {"", "", "i"});
}

TEST_F(CellmlRoles, NoChangeInTimeIsTooBriefToBeNoticed) {
  const TwoCurrents cell = with_conductance("(plus 0.16 (lt 777 t 777.001))");
  expect_refusal(cell.text(), {"from 777 ms on"}, lasting(1));
  EXPECT_EQ(excess(cell, lasting(0.7)), 0);
}

TEST_F(CellmlRoles, AClampCountsOnlyWhileItIsOn) {
  const auto clamped = [](const string &mode) {
    return cell("h one 1, mode one " + mode + ", command mV",
                {"command (piecewise (piece 0 (lt 10 t 60)) (otherwise -80))",
                 "(d V t) (piecewise (piece (times 100 (minus command V)) (eq mode 1)) (otherwise (times h "
                 "(minus -70 V))))",
                 "(d h t) (minus (exp (divide V 80)) h)"});
  };
  EXPECT_EQ(rate(clamped("0")), 10);
  EXPECT_NE(choice("Protocol").find("cell.command"), string::npos);
  expect_quiet();

  const std::vector<string> advice = {"voltage clamp", "'Cell model/Parameters/cell.mode' to 0"};
  expect_refusal(clamped("1"), advice);
  expect_refusal(clamped("0"), advice, lasting(1, "mode", 1));
  CellmlOptions varying;
  varying.parameters.push_back({"mode", {}});
  expect_refusal(clamped("0"), {advice[1]}, varying);
  Equations off = read(clamped("1"), lasting(1, "mode", 0));
  off.parameters.at(0).value = 0;
  EXPECT_EQ(value_of(off.dV_dt, off), 10);
}

} // namespace
} // namespace bidomain_dg::cellml_text
