#include "cellml_text.h"

#include <cmath>
#include <random>

namespace bidomain_dg::cellml_text {
namespace {

const string example = "prm/cellml/mitchell_schaeffer.cellml";

TEST_F(Cellml, AllVersionsGiveThePublishedEquations) {
  for (const string &path : {example, string("tests/membrane/cellml/version_1_0.cellml"),
                             string("tests/membrane/cellml/version_1_1.cellml")}) {
    const Equations e = read_cellml(path, {}, warnings);
    ASSERT_EQ(names_of(e.states), "h") << path;
    EXPECT_TRUE(e.dimensionless);
    EXPECT_DOUBLE_EQ(e.time_unit, 1e-3);
    EXPECT_EQ(value_of(e.states[0].initial, e), 1);
    EXPECT_EQ(names_of(e.outputs).substr(0, 10), e.outputs.size() == 2 ? "J_in J_out" : "steady tau");
    for (const double V : {0.12, 0.14, 0.9}) {
      const double h = 0.6;
      EXPECT_NEAR(value_of(e.dV_dt, e, V, h), h * V * V * (1 - V) / 0.3 - V / 6, 1e-15) << path;
      EXPECT_NEAR(value_of(e.states[0].derivative, e, V, h), V < 0.13 ? (1 - h) / 120 : -h / 150, 1e-15)
          << path;
    }
  }
  EXPECT_TRUE(warnings.empty());
}

TEST_F(Cellml, OperatorsAgreeWithTheStandardLibrary) {
  const double x = 0.3, y = 2.5;
  const std::vector<std::pair<string, double>> cases = {
      {"(plus x y 1)", x + y + 1},
      {"(plus x)", x},
      {"(minus x)", -x},
      {"(minus x y)", x - y},
      {"(times x y y)", x * y * y},
      {"(divide x y)", x / y},
      {"(power y x)", std::pow(y, x)},
      {"(power (minus y) 3)", -y * y * y},
      {"(root y)", std::sqrt(y)},
      {"(root (degree 3) (minus y))", -std::cbrt(y)},
      {"(root (degree y) x)", std::pow(x, 1 / y)},
      {"(log y)", std::log10(y)},
      {"(log (logbase 2) y)", std::log2(y)},
      {"(ln y)", std::log(y)},
      {"(exp x)", std::exp(x)},
      {"(abs (minus x))", x},
      {"(floor y)", 2},
      {"(ceiling y)", 3},
      {"(factorial (times 2 y))", 120},
      {"(min y x 1)", x},
      {"(max x y 1)", y},
      {"(rem (minus y) x)", std::fmod(-y, x)},
      {"(quotient (minus y) x)", -8},
      {"(sin x)", std::sin(x)},
      {"(cos x)", std::cos(x)},
      {"(tan x)", std::tan(x)},
      {"(sec x)", 1 / std::cos(x)},
      {"(csc x)", 1 / std::sin(x)},
      {"(cot x)", 1 / std::tan(x)},
      {"(sinh x)", std::sinh(x)},
      {"(cosh x)", std::cosh(x)},
      {"(tanh x)", std::tanh(x)},
      {"(sech x)", 1 / std::cosh(x)},
      {"(csch x)", 1 / std::sinh(x)},
      {"(coth x)", 1 / std::tanh(x)},
      {"(arcsin x)", std::asin(x)},
      {"(arccos x)", std::acos(x)},
      {"(arctan x)", std::atan(x)},
      {"(sec (arcsec y))", y},
      {"(csc (arccsc y))", y},
      {"(cot (arccot y))", y},
      {"(arcsinh (minus y))", std::asinh(-y)},
      {"(arccosh y)", std::acosh(y)},
      {"(arctanh x)", std::atanh(x)},
      {"(sech (arcsech x))", x},
      {"(csch (arccsch y))", y},
      {"(coth (arccoth y))", y},
      {"(lt x 1 y)", 1},
      {"(lt x y 1)", 0},
      {"(leq x x)", 1},
      {"(gt x x)", 0},
      {"(geq y x)", 1},
      {"(eq x y)", 0},
      {"(neq x y)", 1},
      {"(and (lt x y) <true/> <false/>)", 0},
      {"(or <false/> (lt x y))", 1},
      {"(xor (lt x y) <true/> <true/>)", 1},
      {"(xor (lt x y) <true/>)", 0},
      {"(not (lt x y))", 0},
      {"(times <pi/> <exponentiale/>)", M_PI * M_E},
      {"(lt y <infinity/>)", 1},
      {"(semantics x <annotation/>)", x},
      {"(piecewise (piece 1 (gt x y)) (piece 2 (lt x y)) (piece 3 <true/>) (otherwise 4))", 2},
      {"(piecewise (piece 1 (gt x y)) (otherwise 4))", 4}};
  for (const auto &[formula, expected] : cases)
    EXPECT_NEAR(rate(cell("x one 0.3, y one 2.5", {"(d V t) " + formula})), expected, 1e-13) << formula;
  EXPECT_TRUE(std::isnan(rate(cell("x one 1", {"(d V t) (piecewise (piece 1 (lt x 0)))"}))));

  const auto equal_to = [](const string &cn) {
    return cell("x one", {"<apply><eq/>" + mathml("(d V t)") + cn + "</apply>"});
  };
  EXPECT_EQ(rate(equal_to("<cn type='e-notation'> -1.5 <sep/> -3 </cn>")), -1.5e-3);
  EXPECT_EQ(rate(equal_to("<cn type='rational'>1<sep/>4</cn>")), 0.25);
  expect_refusal(equal_to("<cn base='2'>10</cn>"), {":2: <cn>", "base 10"});
  expect_refusal(equal_to("<cn>1,5</cn>"), {":2: <cn>", "'1,5'"});
}

TEST_F(Cellml, EquationsComeInAnyOrderAndEitherWayRound) {
  std::vector<string> equations = {"(times a (d w t)) (d V t)", "a b", "c b", "(plus k 1) c",
                                   "(d w t) (times 2 w)"};
  std::mt19937 random(1);
  for (int trial = 0; trial < 20; ++trial) {
    std::shuffle(equations.begin(), equations.end(), random);
    EXPECT_EQ(rate(cell("a one, b one, c one, k one 2, w one 5", equations)), 30);
  }
}

TEST_F(Cellml, UnitsAreConvertedAcrossConnections) {
  // V falls at 2 V/s, and the other component sees -0.08 V and counts seconds.
  const Equations e =
      read(model(component("a", "t ms, V mV", {"(d V t) -2"}) +
                 component("b", "t second, V volt -0.08, w one 0", {"(d w t) (plus V (d V t))"}) +
                 connection("a", "b", "t") + connection("a", "b", "V")));
  EXPECT_DOUBLE_EQ(e.initial_V * e.voltage_unit, -0.08);
  EXPECT_DOUBLE_EQ(value_of(e.states.at(0).derivative, e) / e.time_unit, -2.08);

  const Equations si = read(model(component("a", "t second, V volt -0.08", {"(d V t) 1"})));
  EXPECT_EQ(si.time_unit, 1);
  EXPECT_EQ(si.voltage_unit, 1);
  for (const string unit : {"ms", "celsius"})
    expect_refusal(model(component("a", "t ms, V mV -80, T " + unit, {"(d V t) T"}) +
                         component("b", "T kelvin 310", {}) + connection("a", "b", "T")),
                   {"'a.T', in " + unit, "'b.T', in kelvin"});
}

TEST_F(Cellml, ANamedCurrentIsDividedByTheRightCapacitance) {
  const CellmlOptions options{"", "I", ""};
  EXPECT_DOUBLE_EQ(rate(cell("I nA_pF 3", {"(d V t) 0"}), options), -3000);
  EXPECT_DOUBLE_EQ(rate(cell("I nA 3, Cm pF 100", {"(d V t) 0"}), options), -30);
  EXPECT_DOUBLE_EQ(rate(cell("I uA_cm2 3, Cm uF_cm2 4", {"(d V t) 0"}), options), -0.75);
  EXPECT_DOUBLE_EQ(rate(cell("I uA_cm2 3", {"(d V t) 0"}), options), -1.5);
  EXPECT_DOUBLE_EQ(rate(cell("i_ion uA_cm2", {"i_ion (plus V 83)"})), -1.5);
  expect_refusal(cell("I nA 3", {"(d V t) 0"}), {"capacitance", "Cell model/Current variable"}, options);
  expect_refusal(cell("I nA 3", {}), {"no differential equation", "Cell model/Current variable"});
}

TEST_F(Cellml, InitialValuesMayReferToVariables) {
  const Equations e =
      read(model(component("a", "t ms, V mV rest, rest volt -0.08, w one steady, steady one, k one 2",
                           {"(d V t) w", "(d w t) 0", "steady (times k V)"})));
  EXPECT_DOUBLE_EQ(e.initial_V, -80);
  EXPECT_EQ(value_of(e.states.at(0).initial, e, -70), -140);
  EXPECT_EQ(names_of(e.parameters), "k");
  expect_refusal(cell("k mV V", {"(d V t) k"}), {"'k'", "varies"});
  expect_refusal(cell("w one w", {"(d V t) w", "(d w t) 0"}), {"loop", "cell.w"});
}

TEST_F(Cellml, TheStimulusIsSwitchedOffWithWhatOnlyFeedsIt) {
  const auto paced = [](const string &name, const string &more = "") {
    return cell("g one 2, start ms 1, end ms, " + name + " one",
                {"(d V t) (plus g " + name + ")", name + " (times g (lt start t end))", "end (plus start 1)"},
                more);
  };
  const Equations e = read(paced("I_Stim"));
  EXPECT_EQ(value_of(e.dV_dt, e), 2);
  EXPECT_EQ(names_of(e.parameters), "g");
  EXPECT_EQ(names_of(e.outputs), "");

  EXPECT_EQ(names_of(read(paced("kick")).parameters), "g");
  EXPECT_EQ(rate(paced("kick"), {"", "", "cell.kick"}), 2);
  expect_refusal(paced("kick"), {"Did you mean 'kick'"}, {"", "", "kikc"});
  expect_refusal(paced("kick"), {"not a stimulus"}, {"", "", "V"});
  string annotated =
      paced("kick", "<r:RDF xmlns:r='urn:rdf'><r:Description r:about='#k'>"
                    "<r:is r:resource='urn:terms#membrane_stimulus_current'/></r:Description></r:RDF>");
  EXPECT_EQ(rate(annotated.insert(annotated.find("name='kick'"), "id='k' ")), 2);

  EXPECT_EQ(rate(cell("i_st one", {"(d V t) i_st", "i_st (plus V 1)"})), -79) << "a sustained current stays";
  EXPECT_EQ(rate(cell("I_app one 5", {"(d V t) I_app"})), 0);
  EXPECT_EQ(warnings.size(), 1U);
}

TEST_F(Cellml, TheVoltageIsFoundOrAskedFor) {
  EXPECT_EQ(names_of(read(cell("v one 1", {"(d V t) 0", "(d v t) 0"})).states), "v");
  const string two = model(component("a", "t ms, u one 0.25, v one 1", {"(d u t) 0", "(d v t) 0"}));
  expect_refusal(two, {"'a.u' and 'a.v'", "Cell model/Voltage variable"});
  EXPECT_EQ(read(two, {"u", "", ""}).initial_V, 0.25);
  expect_refusal(model(component("a", "t ms, x one 1", {"(d x t) x"})),
                 {":1: <model>", "Cell model/Voltage variable"});
}

TEST_F(Cellml, NamesAreQualifiedWhereTheyClash) {
  const Equations e =
      read(model(component("a", "t ms, V mV -80, k one 1, g one, i one", {"(d V t) (plus k i g)", "g 4"}) +
                 component("b", "k one 2, V one 3, i one", {"i (times k V)"}) + connection("a", "b", "i")));
  EXPECT_EQ(names_of(e.parameters), "a.k g b.k b.V");
  EXPECT_EQ(names_of(e.outputs), "i");
  EXPECT_EQ(value_of(e.dV_dt, e), 11);
}

TEST_F(Cellml, WhatCannotRunIsRefusedWithItsLineAndElement) {
  expect_refusal(cell("a one, b one", {"(d V t) a", "a (plus b 1)", "b (times a a)"}),
                 {"m.cellml:3: <apply>", "algebraic loop", "cell.a, cell.b"});
  expect_refusal(cell("a one", {"(d V t) a", "a (gamma V)"}), {"m.cellml:3: <gamma>"});
  expect_refusal(cell("a one, w one", {"(d V t) a", "(d w t) 1"}), {":1: <variable>", "cell.a, cell.w"});
  expect_refusal(cell("alpha one 1", {"(d V t) alpah"}), {":2: <ci>", "Did you mean 'alpha'"});
  expect_refusal(cell("a one 1", {"(d V t) a", "a 2"}), {":3: <ci>", "defined twice"});
  expect_refusal(cell("a one 1", {"(times a (d V t)) 1"}), {":2: <apply>", "implicit"});
  expect_refusal(cell("a one 1", {"(d V t) (divide a a a)"}), {":2: <divide>", "3 operands"});
  expect_refusal(cell("x ms, w one 1", {"(d V t) 1", "(d w x) 1"}), {":3: <apply>", "one time"});
  expect_refusal(cell("a;b one 1", {"(d V t) 1"}), {"'a;b' is not a CellML name"});
  expect_refusal(cell("a one 1", {"(d V t) 1"}, "\n<reaction/>"), {":2: <reaction>"});
  expect_refusal(cell("a one 1", {"(d V t) 1"}, "\n<reset/>"), {":2: <reset>"});
  expect_refusal(
      cell("a one 1", {"<apply><eq/><apply><diff/><bvar><ci>t</ci><degree><cn>2</cn></degree></bvar>"
                       "<ci>V</ci></apply><cn>1</cn></apply>"}),
      {":2: <degree>"});
  expect_refusal(cell("a one 1", {"(d V t) 1"}, "<units name='mV'><unit units='mV'/></units>"),
                 {"defined by itself"});
  expect_refusal("<html>\n</html>", {":1: <html>", "not CellML"});
  expect_refusal("<model>\n<component>\n</model>", {":3:", "XML"});
  expect_refusal("", {"XML"});
}

TEST_F(Cellml, ImportsAreLocalAndFinite) {
  const auto importing = [](const string &href, const string &name = "a") {
    return "\n<import xmlns:xlink='http://www.w3.org/1999/xlink' xlink:href='" + href +
           "'><component name='" + name + "' component_ref='a'/></import>";
  };
  write("a cell.cellml", model(component("a", "t ms, V mV -80", {"(d V t) 7"})));
  EXPECT_EQ(rate(model(importing("a%20cell.cellml"))), 7);
  expect_refusal(model(importing("absent.cellml")), {"m.cellml:2: <import>", "'absent.cellml' is missing"});
  expect_refusal(model(importing("file://" + (folder / "a%20cell.cellml").string())),
                 {":2: <import>", "URL"});
  write("b.cellml", model(importing("./m.cellml")));
  expect_refusal(model(importing("b.cellml")), {"b.cellml:2: <import>", "cycle"});

  // Each file doubles the model.
  write("0", model("<component name='a'/>"));
  for (int i = 1; i <= 30; ++i)
    write(std::to_string(i),
          model(importing(std::to_string(i - 1)) + importing(std::to_string(i - 1), "b") +
                "<encapsulation><component_ref component='a'><component_ref component='b'/>"
                "</component_ref></encapsulation>"));
  expect_refusal(model(importing("30")), {"imports more than"});
}

TEST_F(Cellml, EntitiesAreNeverRead) {
  write("number", "7");
  write("declarations", "<!ENTITY e '7'>");
  const string body = cell("a one &e;", {"(d V t) a"});
  expect_refusal("<!DOCTYPE model [<!ENTITY e SYSTEM '" + (folder / "number").string() + "'>]>" + body,
                 {":1: <!DOCTYPE>", "never read"});
  expect_refusal("<!DOCTYPE model SYSTEM '" + (folder / "declarations").string() + "'>" + body, {"'&e;'"});
}

TEST_F(Cellml, DeepAndLongFormulasDoNotOverflowTheStack) {
  string nested, wide = "(plus", variables = "x0 one 1";
  for (int i = 0; i < 50000; ++i)
    nested += "(exp ";
  expect_refusal(cell("a one", {"(d V t) " + nested + "V" + string(50000, ')')}), {"nested"});
  std::vector<string> chain = {"(d V t) x2000"};
  for (int i = 1; i <= 2000; ++i) {
    wide += " V";
    variables += ", x" + std::to_string(i) + " one";
    chain.push_back("x" + std::to_string(i) + " (sin x" + std::to_string(i - 1) + ")");
  }
  expect_refusal(cell("a one", {"(d V t) " + wide + ")"}), {"chain of more than"});
  expect_refusal(cell(variables, chain), {"chain of more than"});
}

TEST_F(Cellml, FilesReadAlikeHoweverTheyWereSaved) {
  const string text = read_bytes(example, 1 << 20);
  string windows, wide = "\xFF\xFE";
  for (const char c : text)
    windows += c == '\n' ? "\r\n" : string(1, c);
  for (const char c : windows)
    wide += {c, '\0'};
  for (const string &saved : {"\xEF\xBB\xBF" + windows, wide, "\n\n" + text + "<!-- caf\xE9 -->"})
    EXPECT_TRUE(read(saved).dV_dt.same_as(read(text).dV_dt));
}

TEST_F(Cellml, DamagedFilesAreReadOrRefusedWithAPlace) {
  const string text = read_bytes(example, 1 << 20);
  const auto lines = split(text, '\n');
  std::mt19937 random(2);
  int refused = 0;
  for (int trial = 0; trial < 500; ++trial) {
    std::vector<string> damaged(lines.begin(), lines.end());
    string &line = damaged[random() % lines.size()];
    line = trial % 2 == 0 ? lines[random() % lines.size()] : "";
    try {
      EXPECT_TRUE(std::isfinite(read(join(damaged, "\n")).initial_V));
    } catch (const Error &error) {
      ++refused;
      EXPECT_NE(string(error.what()).find("m.cellml:"), string::npos) << error.what();
    }
  }
  EXPECT_GT(refused, 250);
}

} // namespace
} // namespace bidomain_dg::cellml_text
