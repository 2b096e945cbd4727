// Keys that are valid, but that the rest of the case leaves without effect.
#include "sections.h"

#include <algorithm>

namespace bidomain_dg::prm {
namespace {

/// Warns once for one cause, at the first key that has it.
class Cause {
public:
  explicit Cause(std::string message) : message_(std::move(message)) {}

  void check(const Values &values, std::string_view key) {
    if (!said_ && values.departs_from_default(key)) {
      values.warn(key, message_);
      said_ = true;
    }
  }

private:
  std::string message_;
  bool said_ = false;
};

/// A subsection Tissue, and the settings that it comes to.
struct Tissue {
  Values values;
  const TissueSettings &settings;
};

/// The case's own comes first.
std::vector<Tissue> tissues_of(const Values &top, const Case &settings) {
  std::vector<Tissue> tissues{{top["Tissue"], settings.tissue}};
  const std::vector<Values> regions = top["Regions"].children();
  for (std::size_t k = 0; k < settings.regions.size(); ++k)
    if (settings.regions[k].type == RegionType::tissue)
      tissues.push_back({regions[k]["Tissue"], settings.regions[k].tissue});
  return tissues;
}

void check_monodomain(const Values &top, const Case &settings, const std::vector<Tissue> &tissues) {
  Cause hole("This Conductivity has no effect, since a monodomain's scar is a hole. For a scar that conducts "
             "slowly, set Type = tissue and give it a Tissue/Conductivity.");
  const std::vector<Values> regions = top["Regions"].children();
  for (std::size_t k = 0; k < settings.regions.size(); ++k)
    if (settings.regions[k].type == RegionType::scar)
      hole.check(regions[k], "Conductivity");

  if (std::all_of(tissues.begin(), tissues.end(), [&](const Tissue &tissue) {
        return (tissue.values.has("Conductivity") ? tissue.values : tissues[0].values)
            .departs_from_default("Conductivity");
      })) {
    Cause replaced("It has no effect, since this monodomain has its own Conductivity. Remove one of them.");
    for (const Tissue &tissue : tissues) {
      replaced.check(tissue.values, "Extracellular conductivity");
      if (settings.ecg.leads.empty())
        replaced.check(tissue.values, "Intracellular conductivity");
    }
  }
}

/// A monodomain's ECG has sigma_i as its source, whatever conducts the wave.
void check_ecg_source(const std::vector<Tissue> &tissues) {
  Cause cause("It does not reach the ECG, whose source is the Intracellular conductivity, and that is not "
              "given beside it. Set that too: to the same values, if you have no others.");
  for (const Tissue &tissue : tissues)
    if (!tissue.values.has("Intracellular conductivity"))
      cause.check(tissue.values, "Conductivity");
}

void check_directions(const Values &top, const Case &settings, const std::vector<Tissue> &tissues) {
  const auto all_equal = [&](int first, int second) {
    return std::all_of(tissues.begin(), tissues.end(), [&](const Tissue &tissue) {
      const auto equal = [&](const Conductivities &values) { return values[first] == values[second]; };
      const TissueSettings &own = tissue.settings;
      return settings.model == Model::bidomain
                 ? equal(own.intracellular) && equal(own.extracellular)
                 : equal(own.conductivity) && (settings.ecg.leads.empty() || equal(own.intracellular));
    });
  };
  if (!all_equal(1, 2))
    return;
  const bool isotropic = all_equal(0, 1);
  Cause cause(isotropic ? "It has no effect, since the conductivity is the same in all directions. Give two "
                          "values: along and across the fibre."
                        : "It has no effect, since the conductivity is the same along the sheet and its "
                          "normal. Give three values.");
  for (const Tissue &tissue : tissues) {
    if (isotropic)
      cause.check(tissue.values, "Fibre direction");
    cause.check(tissue.values, "Sheet direction");
  }
  if (isotropic) {
    cause.check(top["Mesh"], "Fibre array");
    cause.check(top["Fibre rule"], "Endocardium");
  }
  cause.check(top["Mesh"], "Sheet array");
}

void check_results(const Values &top, const Case &settings, const std::vector<Tissue> &tissues) {
  const bool has_leads = !settings.ecg.leads.empty();
  if (!has_leads || settings.has_bath()) {
    Cause cause(has_leads ? "Thickness has no effect, since leads in a bath read phi_e itself. Remove it."
                          : "It has no effect without ECG/Leads. Add those, or remove it.");
    for (const Tissue &tissue : tissues)
      cause.check(tissue.values, "Thickness");
    cause.check(top["ECG"], "Conductivity");
  }
  const Values output = top["Output"];
  if (!settings.output.maps)
    Cause("It has no effect with Maps = false. Remove one of them.").check(output, "Mapped beats");
  if (settings.output.field_interval == 0)
    Cause("It has no effect with Field interval = 0. Remove one of them.")
        .check(output, "Field subdivisions");
  if (settings.probes.empty() && settings.output.field_interval == 0)
    Cause("They are written nowhere, since there are neither Probes nor fields. Add a probe, or a Field "
          "interval.")
        .check(output, "Variables");
}

void check_solver(const Values &top, const Case &settings) {
  if (settings.model == Model::bidomain || settings.time.scheme != Scheme::automatic || settings.fibre_rule)
    return;
  Cause cause("It has no effect, since Scheme = auto solves no linear system in a monodomain. Remove it.");
  cause.check(top["Solver"], "Tolerance");
  cause.check(top["Solver"], "Maximum iterations");
}

} // namespace

void warn_of_idle_keys(const Values &top, const Case &settings) {
  const std::vector<Tissue> tissues = tissues_of(top, settings);
  if (settings.model == Model::monodomain && !settings.ecg.leads.empty())
    check_ecg_source(tissues);
  check_directions(top, settings, tissues);
  check_results(top, settings, tissues);
  // A file may serve both models, or several schemes, with the choice on the command line.
  if (top.selector("Model").drops_file_keys)
    return;
  if (!top["Time"].selector("Scheme").drops_file_keys)
    check_solver(top, settings);
  if (settings.model == Model::monodomain)
    return check_monodomain(top, settings, tissues);
  Cause cause("It has no effect, since only a monodomain uses it. Remove it, or set Model = monodomain.");
  for (const Tissue &tissue : tissues)
    cause.check(tissue.values, "Conductivity");
}

} // namespace bidomain_dg::prm
