// Reading an ionic model from a CellML file.
#pragma once

#include <bidomain_dg/compiler/equations.h>

#include <filesystem>
#include <functional>
#include <limits>
#include <string>
#include <utility>
#include <vector>

namespace bidomain_dg {

/// What a case tells the reader of a CellML file.
struct CellmlOptions {
  /// The keys `Voltage variable`, `Current variable` and `Stimulus variable` of `Cell model`. Each is `name`
  /// or `component.name`; an empty one is found from the file's annotations, equations and names.
  std::string voltage, current, stimulus;

  struct Parameter {
    std::string name;
    /// The case's value, given the file's. Empty if it varies in space.
    std::function<double(double)> value;
  };
  /// The case's changes. They decide whether a protocol in the file, such as a voltage clamp, is off, so a
  /// model that has one must be run with these values. The equations keep the file's values as their
  /// defaults.
  std::vector<Parameter> parameters = {};
  /// In seconds. A protocol that first acts later than this is no obstacle.
  double duration = std::numeric_limits<double>::infinity();
  /// Whether the case starts beats of its own. If not, a current that may be meant to pace the cell stays on.
  bool stimulated = true;
  /// The largest in size of the case's initial V, its activation threshold and the rise from one of its
  /// stimuli. It shows whether the case counts V in volts, or in the numbers of a file that declares the
  /// wrong unit.
  double largest_voltage = 0;
};

/// What the reader chose, as titles with one line each.
using CellmlChoices = std::vector<std::pair<std::string, std::string>>;

/// Reads a CellML 1.0, 1.1 or 2.0 model, with its own stimulus switched off. A model that cannot be run is an
/// input error that names the file, line and element.
Equations read_cellml(const std::filesystem::path &path, const CellmlOptions &options,
                      std::vector<std::string> &warnings);

/// The same, and says what it chose.
Equations read_cellml(const std::filesystem::path &path, const CellmlOptions &options,
                      std::vector<std::string> &warnings, CellmlChoices &choices);

} // namespace bidomain_dg
