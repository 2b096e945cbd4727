#include "implausible_values.h"
#include "bare_numbers.h"

#include <bidomain_dg/base/rounding.h>

namespace bidomain_dg {
namespace {
/// Collective. The least and the largest value at the centres and corners of the chosen regions' cells.
std::pair<double, double> range_of(const Domain &domain, const std::vector<char> &regions,
                                   const std::function<double(const Point &)> &formula) {
  const LocalMesh &mesh = domain.mesh;
  std::vector<double> most{-HUGE_VAL, -HUGE_VAL};
  const auto include = [&](const Point &x) {
    try {
      const double value = formula(x);
      most = {std::max(most[0], -value), std::max(most[1], value)};
    } catch (const Error &) { // it need have no value where the run asks for none
    }
  };
  std::vector<char> seen(mesh.vertices.size());
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    if (!domain.is_tissue[cell] || !regions[domain.cell_regions[cell]])
      continue;
    include(MappedCell(mesh, cell).position(cell_centre(mesh.shape)));
    for (unsigned v = 0; v < mesh.shape.n_vertices(); ++v)
      if (!std::exchange(seen[mesh.cell_vertices[cell * mesh.shape.n_vertices() + v]], 1))
        include(mesh.vertex(cell, v));
  }
  mesh.comm.max(most);
  return {-most[0], most[1]};
}

void warn_once(Setup &setup, const Place &place, const std::string &text) {
  if (const std::string warning = place.describe() + ": " + text;
      !repeats_place(warning, setup.settings, setup.warnings))
    setup.warnings.push_back(warning);
}
} // namespace

void warn_of_constant_formulas(Setup &setup) {
  const Domain &domain = setup.domain;
  if (!setup.settings.exact_solution.empty()) // a manufactured solution may well start from 0
    return;
  struct Use {
    const Expression *formula = nullptr;
    std::vector<char> regions;
  };
  std::map<std::string, Use> uses; // by place, since regions inherit formulas
  for (const RegionCells &entry : setup.cells) {
    const auto note = [&](const Expression &formula) {
      if (!formula.depends_on_space())
        return;
      Use &use = uses[formula.place().describe()];
      use.formula = &formula;
      use.regions.resize(domain.regions.size());
      use.regions[entry.region] = 1;
    };
    for (const ParameterSetting &parameter : domain.regions[entry.region].cell_model.parameters)
      note(parameter.expression);
    for (const StateExpression &state : setup.settings.initial_conditions.states)
      note(state.expression);
    if (const auto &V = setup.settings.initial_conditions.v)
      note(*V);
  }
  for (const auto &[place, use] : uses)
    if (const auto [least, largest] =
            range_of(domain, use.regions,
                     [formula = use.formula](const Point &x) { return formula->with_default(x, M_SQRT2); });
        least == largest)
      warn_once(setup, use.formula->place(),
                "This formula has the same value at the corners and centres of all cells. Its x, y and z are "
                "in metres: "
                "write 4e-3 for 4 mm, or name the length with its unit under Definitions.");
}

bool warn_of_impossible_voltages(Setup &setup) {
  if (setup.cells.empty() || !setup.settings.exact_solution.empty())
    return false;
  const Case &settings = setup.settings;
  const bool has_volts = !setup.cells[0].model->dimensionless();
  if (const auto &V = settings.initial_conditions.v; V && has_volts) {
    const auto [least, largest] = range_of(setup.domain, std::vector<char>(setup.domain.regions.size(), 1),
                                           [&](const Point &x) { return (*V)(x, 0); });
    if (const double extreme = -least > largest ? least : largest;
        std::abs(extreme) > 1 && least <= largest) {
      warn_once(setup, V->place(),
                "This gives " + rounded(extreme) + " V, since a formula is in SI. Write -0.085 for -85 mV.");
      return true;
    }
  }

  const std::optional<double> threshold = settings.output.activation_threshold;
  const auto carries_a_front = [](const RegionFronts &region) { return region.cable->propagates(); };
  if (!threshold || std::none_of(setup.fronts.begin(), setup.fronts.end(), carries_a_front))
    return false;
  double rest = HUGE_VAL;
  for (const RegionCells &region : setup.cells)
    rest = std::min(rest, region.start.V);
  const double peak = setup.problem.resting_V + setup.problem.amplitude;
  if (*threshold > rest && *threshold < peak + setup.problem.amplitude / 2)
    return false;
  const auto shown = [&](double V) {
    return has_volts ? rounded(std::round(1e3 * V)) + " mV" : rounded(std::round(100 * V) / 100);
  };
  warn_once(setup, settings.place_of("Output/Activation threshold"),
            "It is " + shown(*threshold) + ", and a beat of this cell model runs from " + shown(rest) +
                " to " + shown(peak) + ", so none will be counted. Set it between them, or to auto.");
  return true;
}

} // namespace bidomain_dg
