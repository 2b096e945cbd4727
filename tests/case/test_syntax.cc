// Lines, includes, units, and files as people save them.
#include "case_text.h"

#include <bidomain_dg/base/text.h>

#include <gtest/gtest.h>

#include <random>

namespace bidomain_dg {
namespace {

std::string refusal(const std::string &text, const std::map<std::string, std::string> &files = {}) {
  return refusal_of([&] { read_text(text, {}, Purpose::tissue, files); });
}

std::string override_refusal(const std::string &argument) {
  return refusal_of([&] { read_text(small_case, {argument}); });
}

TEST(Syntax, AFileAsPeopleSaveItReadsLikeACleanOne) {
  const Case c = read_text(
      "\xEF\xBB\xBF# caf\xE9, and a comment that ends in \\\r\n"
      "SUBSECTION\tmesh\r\n\r\n set\u00A0lowercorner=\u22121,\u00A00 \u00B5m # why\r\n"
      " Set UPPER   CORNER = 4, \\\r\n # between\r\n   2mm\r\n set Subdivisions = 4,2\r\nEnd\r"
      "subsection Discretisation\n set Basis = \"DUBINER\"\nend\n"
      "subsection Tissue\n set Membrane capacitance = 2 \xB5"
      "F/cm\xB2\n set Fiber direction = 0; 1\n"
      " set Surface-to-volume ratio = 1.2D+3 cm⁻¹\n set Thickness =\nend\n"
      "subsection Time\n set End = 11ms\n set Step = 1d-3\n set Scheme = Linearised Crank–Nicolson\nend");
  EXPECT_EQ(c.mesh.lower, Point(-1e-6, 0));
  EXPECT_EQ(c.mesh.upper, Point(4e-3, 2e-3));
  EXPECT_EQ(c.mesh.upper.place.source, "case.prm:5");
  EXPECT_EQ(c.discretization.basis, BasisChoice::dubiner);
  EXPECT_EQ(c.tissue.capacitance, 0.02);
  EXPECT_EQ(c.tissue.chi, 1.2e5);
  EXPECT_TRUE(c.tissue.fibre && !c.tissue.thickness);
  EXPECT_EQ(c.time.end, 0.011);
  EXPECT_EQ(c.time.step, 0.001);
  EXPECT_EQ(c.time.scheme, Scheme::linearized_crank_nicolson);
}

TEST(Syntax, AllErrorsComeAtOnceInTheOrderOfTheFile) {
  const std::string message =
      refusal(small_case +
              "subsection Time\n set Step = 1 mm\n set Shceme = split\n set end = 1\nend\n"
              "subsection Tisue\n set Anything = 1\nend\nend\nset Degree = 2\nModel = x\nsubsection Probes");
  const auto lines = split(message, '\n');
  const std::vector<const char *> expected{
      "8 errors",
      "case.prm:9: Time/Step: The unit 'mm' has the wrong dimension",
      "case.prm:10: Unknown key 'Shceme' in subsection Time. Did you mean 'Scheme'?",
      "case.prm:11: Time/End: The key is set twice, here and at case.prm:6",
      "case.prm:13: Unknown subsection 'Tisue'. Did you mean 'Tissue'?",
      "case.prm:16: This 'end' closes no subsection",
      "case.prm:17: Unknown key 'Degree'. Its place is subsection Discretization",
      "case.prm:18: 'Model = x' is not understood",
      "case.prm:19: This subsection"};
  ASSERT_EQ(lines.size(), expected.size()) << message;
  for (std::size_t i = 0; i < lines.size(); ++i)
    EXPECT_MENTIONS(std::string(lines[i]), expected[i]);
}

TEST(Syntax, OneSlipGivesOneError) {
  const std::string full = read_bytes("tests/case/full.prm", 1 << 20);
  const std::array<std::string, 3> slips[] = {
      {"subsection Mesh", "subsection Mseh", "Did you mean 'Mesh'?"},
      {"set End ", "set Edn ", "Did you mean 'End'?"},
      {"set End ", "End ", "is not understood"},
      {"set Scheme", "set Shceme", "Did you mean 'Scheme'?"},
      {"set Radius", "set Raduis", "Did you mean 'Radius'?"},
      {"end\n\nsubsection Discretization", "subsection Discretization", "case.prm:9 is still open"},
      {"end\n  subsection S2", "subsection S2", "is still open"},
      {"end\n\nsubsection Electrodes", "subsection Electrodes", "is still open"}};
  for (const auto &[right, wrong, cause] : slips) {
    const std::string message = refusal(std::string(full).replace(full.find(right), right.size(), wrong));
    EXPECT_MENTIONS(message, cause);
    EXPECT_EQ(message.find('\n'), std::string::npos) << message;
  }
  EXPECT_MENTIONS(refusal("# Nothing\n"), "empty");
}

TEST(Syntax, OverridesAreCheckedLikeTheFile) {
  EXPECT_EQ(read_text(small_case, {"time / END = 1 ms", "Time/End=2 ms"}).time.end, 2e-3);
  EXPECT_MENTIONS(override_refusal("Time/End"), "--set 'Time/End': This is not one key and its value");
  EXPECT_MENTIONS(override_refusal("Time/Step="), "The value is missing");
  EXPECT_MENTIONS(override_refusal("Tmie/End=1"), "Did you mean 'Time'?");
  EXPECT_MENTIONS(override_refusal("Stimuli/Start=1"), "a name of your own");
}

TEST(Syntax, AFileMayOverrideWhatItIncludes) {
  const std::map<std::string, std::string> files{{"a/base.prm", "include ../small.prm"},
                                                 {"small.prm", small_case}};
  const std::string longer = "subsection Time\nset End = 1 s\nend\n", include = "include a/base.prm\n";
  EXPECT_EQ(read_text(include + longer, {}, Purpose::tissue, files).time.end, 1);
  EXPECT_MENTIONS(refusal(longer + include, files), "small.prm:6: Time/End: The key is set twice");
  EXPECT_EQ(refusal("include absent.prm"), "case.prm:1: absent.prm: there is no such file.");
  EXPECT_MENTIONS(refusal("include a.prm", {{"a.prm", "include ./case.prm"}}), "includes itself");
}

TEST(Syntax, LimitsAreRefusedAtOnce) {
  std::map<std::string, std::string> chain, tree{{"12", ""}};
  for (int i = 0; i < 20; ++i)
    chain[std::to_string(i)] = "include " + std::to_string(i + 1) + "\n";
  for (int i = 0; i < 12; ++i)
    tree[std::to_string(i)] = chain[std::to_string(i)] + chain[std::to_string(i)];
  EXPECT_MENTIONS(refusal("include 0", chain), "nest deeper");
  EXPECT_MENTIONS(refusal("include 0", tree), "passes the limit");
  EXPECT_MENTIONS(refusal(std::string(5 << 20, ' ')), "passes the limit");
  EXPECT_MENTIONS(refusal(std::string("\x7F"
                                      "ELF\0\0\0\0\1",
                                      9)),
                  "not a text file");
  EXPECT_EQ(split(refusal(join(std::vector<std::string>(500, "1 2 3"), "\n")), '\n').size(), 102U);
}

TEST(Units, ConvertToTheSameNumberAsItsSISpelling) {
  const std::pair<const char *, double> quantities[] = {
      {"0.025 ms", 2.5e-5}, {"2 min", 120},        {"140 /mm", 1.4e5},    {"140/mm", 1.4e5},
      {"140 1/mm", 1.4e5},  {"1400 cm^-1", 1.4e5}, {"1 uF/cm2", 0.01},    {"1 uF cm-2", 0.01},
      {"1.7 mS/cm", 0.17},  {"1.7 mS·cm⁻¹", 0.17}, {"50000 μA/cm³", 5e4}, {"50 uA / mm^3", 5e4},
      {"+.5 kV", 500},      {"3 pA/pF", 3},        {"180°", M_PI}};
  for (const auto &[text, si] : quantities) {
    const Case c = read_text(small_case, {std::string("Definitions/q=") + text, "Initial conditions/w=q"});
    EXPECT_EQ(c.initial_conditions.states.at(0).expression({}, 0), si) << text;
  }
}

TEST(Units, WhatIsAmbiguousIsRefused) {
  for (const char *argument :
       {"Tissue/Intracellular conductivity=0,2", "Tissue/Intracellular conductivity=1,5 S/m",
        "Tissue/Intracellular conductivity=0,17, 0,019", "Time/End=0,5 ms", "Probes/p=1,5, 1 mm",
        "Probes/p=1,5,1,5 mm", "Probes/p=1,5; 1,5 mm", "Initial conditions/V=0,5",
        "Cell model/Parameters/a=* 0,5"})
    EXPECT_MENTIONS(override_refusal(argument), "decimal comma");
  EXPECT_EQ(read_text(small_case, {"Tissue/Intracellular conductivity=0.17,0.019"}).tissue.intracellular[2],
            0.019);
  EXPECT_MENTIONS(override_refusal("Time/End=1 mS"), "wrong dimension");
  EXPECT_MENTIONS(override_refusal("Time/End=1 MS"), "not a known unit");
  EXPECT_MENTIONS(override_refusal("Time/End=inf"), "not a number");
  EXPECT_MENTIONS(override_refusal("Time/End=1e999"), "too large");
  EXPECT_MENTIONS(override_refusal("Probes/p=1 1 mm"), "by commas");
  EXPECT_MENTIONS(read_text(small_case, {"Probes/p=1 mm, 2"}).warnings.at(0), "without a unit are SI");
}

TEST(Units, AWallTimeMayBeWrittenAsSlurmDoes) {
  const std::string key = "Checkpoint/Wall time limit=";
  const std::pair<const char *, double> times[] = {
      {"30:05", 1805},     {"12:00:00", 43200},  {"100:00:01", 360001}, {"1-12", 129600},
      {"2-00:30", 174600}, {"0-01:02:03", 3723}, {"1e-3", 1e-3},        {"2 h", 7200}};
  for (const auto &[text, seconds] : times)
    EXPECT_EQ(read_text(small_case, {key + text}).checkpoint.wall_time_limit, seconds) << text;
  for (const char *text : {"1:2:3:4", "12:", "1-", "1:-5", "1.5:00", "12:00 h"})
    EXPECT_MENTIONS(override_refusal(key + text), "is not a time");
}

TEST(Units, AForgottenOneDrawsAWarning) {
  EXPECT_MENTIONS(read_text(small_case, {"Initial conditions/V=-85"}).warnings.at(0), "this is -85 V");
  EXPECT_MENTIONS(read_text(small_case, {"Output/Activation threshold=-20"}).warnings.at(0), "Write mV");
  EXPECT_MENTIONS(read_text(small_case, {"Stimuli/s/Tags=1", "Stimuli/s/Amplitude=1", "Stimuli/s/Duration=2"})
                      .warnings.at(0),
                  "this is 2 s");
}

TEST(Fuzz, DamagedCasesAreRefusedOrRepeatable) {
  const std::string original = read_bytes("tests/case/full.prm", 1 << 20);
  const std::vector<std::string> pieces{"#",
                                        "\\",
                                        "\\\n",
                                        ",",
                                        ";",
                                        "(",
                                        ")",
                                        "-",
                                        "=",
                                        "\"",
                                        "e308",
                                        "0",
                                        " ",
                                        "\n",
                                        "\xB5",
                                        "\xE2\x88",
                                        "none",
                                        "auto",
                                        "end\n",
                                        "/",
                                        "^",
                                        "\r",
                                        std::string(1, '\0')};
  std::mt19937 random(1);
  for (int trial = 0; trial < 1000; ++trial) {
    std::string text = original;
    for (unsigned edits = 1 + random() % 3; edits > 0; --edits) {
      const std::size_t at = random() % text.size(), from = random() % text.size(), removed = random() % 3;
      text.replace(at, removed,
                   random() % 4 > 0 ? pieces[from % pieces.size()] : text.substr(from, random() % 30));
    }
    ASSERT_TRUE(is_refused_or_repeatable(text, Purpose::tissue)) << text;
  }
}

} // namespace
} // namespace bidomain_dg
