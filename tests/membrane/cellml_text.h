// Small CellML files, written in a short notation and read back.
#pragma once

#include "bidomain_dg/base/error.h"
#include "bidomain_dg/base/text.h"
#include "bidomain_dg/membrane/cellml.h"

#include <gtest/gtest.h>

#include <fstream>

namespace bidomain_dg::cellml_text {

using std::string;

/// MathML from prefix notation: "(plus x 1)". (d x t) is a derivative.
inline string mathml(const string &formula) {
  string spaced, xml;
  for (const char c : formula)
    spaced += c == ')' ? " ) " : string(1, c);
  std::vector<string> closing;
  const auto words = split_words(spaced);
  for (std::size_t i = 0; i < words.size(); ++i) {
    const string word(words[i]), name = word.substr(1);
    if (word == "(d") {
      xml += "<apply><diff/><bvar><ci>" + string(words[i + 2]) + "</ci></bvar><ci>" + string(words[i + 1]) +
             "</ci></apply>";
      i += 3;
    } else if (word[0] == '(') {
      const bool wraps =
          string(" piecewise piece otherwise degree logbase semantics ").find(" " + name + " ") !=
          string::npos;
      xml += wraps ? "<" + name + ">" : "<apply><" + name + "/>";
      closing.push_back(wraps ? "</" + name + ">" : "</apply>");
    } else if (word == ")") {
      xml += closing.back();
      closing.pop_back();
    } else
      xml += word[0] == '<' ? word : parse_number(word) ? "<cn>" + word + "</cn>" : "<ci> " + word + " </ci>";
  }
  return xml;
}

/// Variables are "name units [initial value]", separated by commas. Each equation gets a line.
inline string component(const string &name, const string &variables, const std::vector<string> &equations,
                        const string &more = "") {
  string xml = "<component name='" + name + "'>" + more;
  for (const auto variable : split(variables, ',')) {
    const auto words = split_words(variable);
    xml += "<variable name='" + string(words[0]) + "' units='" + string(words[1]) +
           (words.size() > 2 ? "' initial_value='" + string(words[2]) : "") + "'/>";
  }
  xml += "<math xmlns='http://www.w3.org/1998/Math/MathML'>";
  for (const string &equation : equations)
    xml += "\n" + (equation[0] == '<' ? equation : mathml("(eq " + equation + ")"));
  return xml + "</math></component>";
}

inline string connection(const string &a, const string &b, const string &variable) {
  return "<connection component_1='" + a + "' component_2='" + b + "'><map_variables variable_1='" +
         variable + "' variable_2='" + variable + "'/></connection>";
}

/// All on line 1, so that the first equation is on line 2.
inline string model(const string &body) {
  return "<model xmlns='http://www.cellml.org/cellml/2.0#' name='m'>"
         "<units name='ms'><unit prefix='milli' units='second'/></units>"
         "<units name='mV'><unit prefix='milli' units='volt'/></units>"
         "<units name='nA'><unit prefix='nano' units='ampere'/></units>"
         "<units name='pF'><unit prefix='pico' units='farad'/></units>"
         "<units name='nA_pF'><unit units='nA'/><unit units='pF' exponent='-1'/></units>"
         "<units name='cm2'><unit prefix='centi' units='metre' exponent='2'/></units>"
         "<units name='uA_cm2'><unit prefix='micro' units='ampere'/><unit units='cm2' exponent='-1'/></units>"
         "<units name='uF_cm2'><unit prefix='micro' units='farad'/><unit units='cm2' exponent='-1'/></units>"
         "<units name='one'><unit units='dimensionless'/></units>" +
         body + "</model>";
}

inline string cell(const string &variables, const std::vector<string> &equations, const string &more = "") {
  return model(component("cell", "t ms, V mV -80, " + variables, equations, more));
}

/// With the default parameters, a tissue Cm of 2 uF/cm^2, and the initial states unless one is given.
inline double value_of(Expr e, const Equations &equations, double V = -80, std::optional<double> state = {}) {
  switch (e.op()) {
  case Op::constant:
    return e.value();
  case Op::voltage:
    return V;
  case Op::capacitance:
    return 0.02;
  case Op::parameter:
    return equations.parameters.at(e.index()).value;
  case Op::state:
    return state ? *state : value_of(equations.states.at(e.index()).initial, equations, V);
  default:
    double x[3] = {};
    for (unsigned i = 0; i < e.n_arguments(); ++i)
      x[i] = value_of(e.argument(i), equations, V, state);
    return evaluate(e.op(), x[0], x[1], x[2]);
  }
}

template <class Named>
string names_of(const std::vector<Named> &all) {
  string names;
  for (const Named &named : all)
    names += (names.empty() ? "" : " ") + named.name;
  return names;
}

class Cellml : public testing::Test {
protected:
  void SetUp() override {
    string pattern = testing::TempDir() + "cellml-XXXXXX";
    ASSERT_NE(mkdtemp(pattern.data()), nullptr);
    folder = pattern;
  }
  void TearDown() override { std::filesystem::remove_all(folder); }

  void write(const string &name, const string &text) {
    std::ofstream(folder / name, std::ios::binary) << text;
  }
  Equations read(const string &text, const CellmlOptions &options = {}) {
    write("m.cellml", text);
    warnings.clear();
    return read_cellml(folder / "m.cellml", options, warnings, choices);
  }
  double rate(const string &text, const CellmlOptions &options = {}) {
    const Equations equations = read(text, options);
    return value_of(equations.dV_dt, equations);
  }
  void expect_refusal(const string &text, const std::vector<string> &parts,
                      const CellmlOptions &options = {}) {
    try {
      read(text, options);
      ADD_FAILURE() << "accepted, but expected: " << join(parts, " ... ");
    } catch (const Error &error) {
      EXPECT_EQ(error.status, ExitStatus::bad_input);
      for (const string &part : parts)
        EXPECT_NE(string(error.what()).find(part), string::npos) << error.what() << "\nlacks: " << part;
    }
  }

  std::filesystem::path folder;
  std::vector<string> warnings;
  CellmlChoices choices;
};

} // namespace bidomain_dg::cellml_text
