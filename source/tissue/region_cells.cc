#include <bidomain_dg/tissue/region_cells.h>

#include <bidomain_dg/base/rounding.h>
#include <bidomain_dg/base/text.h>
#include <bidomain_dg/membrane/model_settings.h>
#include <bidomain_dg/membrane/pacing.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {
namespace {
/// The centres of this rank's cells of one region, from which points are picked alike on any partition.
class Centres {
public:
  Centres(const Domain &domain, unsigned region) : domain_(domain), comm_(domain.mesh.comm) {
    const LocalMesh &mesh = domain.mesh;
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
      if (domain.cell_regions[cell] == region)
        centres_.emplace_back(MappedCell(mesh, cell).position(cell_centre(mesh.shape)), mesh.cell_ids[cell]);
  }

  /// The first whose score is within `tie` of the least.
  Point lowest(const std::function<double(const Point &)> &score, double tie = 0) const {
    std::vector<double> scores;
    comm_.together([&] {
      for (const auto &[centre, id] : centres_)
        scores.push_back(score(centre));
    });
    const double least =
        comm_.min(scores.empty() ? HUGE_VAL : *std::min_element(scores.begin(), scores.end()));
    double first = HUGE_VAL;
    for (std::size_t k = 0; k < centres_.size(); ++k)
      if (scores[k] <= least + tie)
        first = std::min<double>(first, centres_[k].second);
    first = comm_.min(first);
    std::vector<double> x(3);
    for (const auto &[centre, id] : centres_)
      if (id == first)
        x.assign(centre.begin(), centre.end());
    comm_.sum(x);
    return {x[0], x[1], x[2]};
  }

  Point nearest_to_centroid() const {
    std::vector<double> sums(4);
    for (const auto &[centre, id] : centres_)
      for (unsigned a = 0; a < 4; ++a)
        sums[a] += a < 3 ? centre[a] : 1;
    comm_.sum(sums);
    const Point centroid = (1 / sums[3]) * Point(sums[0], sums[1], sums[2]);
    return lowest([&](const Point &x) { return norm(x - centroid); }, 1e-6 * domain_.summary.shortest_edge);
  }

private:
  const Domain &domain_;
  const Communicator &comm_;
  std::vector<std::pair<Point, std::uint64_t>> centres_;
};

/// Collective. The middle of a region may be its least excitable part, so the kernel and the steps must also
/// suit the points where a parameter is least and largest. These are their parameters, after the `typical`
/// ones.
std::vector<std::vector<double>> with_extremes(const Communicator &comm, const CellModelSettings &settings,
                                               const CellModel &model, const Centres &centres,
                                               const std::vector<double> &typical) {
  std::vector<std::vector<double>> sets{typical};
  for (const ParameterSetting &setting : settings.parameters) {
    if (!setting.varies_in_space())
      continue;
    const double usual = model.default_parameters()[*model.find_parameter(setting.name)];
    for (const double sign : {1, -1}) {
      const Point x = centres.lowest([&](const Point &at) { return sign * setting.value(at, usual); });
      comm.together([&] {
        const std::vector<double> parameters = parameter_values(model, settings, x);
        if (std::count(sets.begin(), sets.end(), parameters) == 0)
          sets.push_back(parameters);
      });
    }
  }
  return sets;
}
} // namespace

std::vector<RegionCells> prepare_cells(const Case &settings, const Domain &domain,
                                       std::vector<std::string> &warnings) {
  std::vector<RegionCells> all;
  std::map<std::pair<const CellModel *, std::vector<double>>, RegionCells>
      known; // regions often share their cells
  for (unsigned k = 0; k < domain.regions.size(); ++k) {
    const RegionSettings &region = domain.regions[k];
    if (region.type != RegionType::tissue || !domain.region_in_use[k])
      continue;
    const Centres centres(domain, k);
    const Point x = centres.nearest_to_centroid();
    LoadedModel loaded;
    std::vector<double> parameters;
    domain.mesh.comm.together([&] {
      loaded = load_cell_model(settings, region.cell_model, warnings);
      parameters = parameter_values(*loaded.model, region.cell_model, x);
    });
    const std::vector<std::vector<double>> parameter_sets =
        with_extremes(domain.mesh.comm, region.cell_model, *loaded.model, centres, parameters);
    domain.mesh.comm.together([&] {
      suit_to_parameters(loaded, parameter_sets, region.cell_model.place, warnings);
      const auto model = loaded.model;
      if (!all.empty() && model->dimensionless() != all[0].model->dimensionless())
        throw region.cell_model.place.error(
            in_quotes(model->name()) + " and " + in_quotes(all[0].model->name()) +
            " cannot share a tissue, since V is in volts in one and has no unit in the other. Give all "
            "regions models whose V has the same scale.");
      const PrePacingSettings &pacing = region.cell_model.pre_pacing;
      const double Cm = region.tissue.capacitance;
      std::vector<double> key = parameters;
      key.insert(key.end(), {Cm, 1.0 * pacing.beats, pacing.period, pacing.amplitude.value_or(0),
                             pacing.duration.value_or(0)});
      RegionCells &cells = known[{model.get(), key}];
      if (!cells.model) {
        cells = {k,          model, pre_pace(SingleCell(model, parameters, Cm), pacing, warnings),
                 parameters, Cm,    std::make_shared<Membrane>(model, parameters, Cm),
                 {},         {}};
      }
      all.emplace_back(cells).region = k;
      all.back().choices = loaded.describe();
      all.back().extremes.assign(parameter_sets.begin() + 1, parameter_sets.end());
      if (pacing.beats > 0 && !varying_parameters(*model, region.cell_model).empty())
        warnings.push_back(pacing.place.describe() + ": One cell is paced, with the parameters at (" +
                           rounded(1e3 * x[0]) + ", " + rounded(1e3 * x[1]) + ", " + rounded(1e3 * x[2]) +
                           ") mm, and points with other parameters start from its state too. To pace each "
                           "kind of cell, give it a region.");
    });
  }
  return all;
}

CellmlChoices describe_choices(const Domain &domain, const std::vector<RegionCells> &cells) {
  CellmlChoices distinct;
  for (const RegionCells &entry : cells)
    for (const auto &choice : entry.choices)
      if (std::count(distinct.begin(), distinct.end(), choice) == 0)
        distinct.push_back(choice);
  for (auto &choice : distinct) {
    std::vector<std::string> regions;
    for (const RegionCells &entry : cells)
      if (const std::string &name = domain.regions[entry.region].name;
          std::count(entry.choices.begin(), entry.choices.end(), choice) != 0)
        regions.push_back(name.empty() ? "outside the regions" : "in " + name);
    if (regions.size() < cells.size())
      choice.second = join(regions, ", ") + ": " + choice.second;
  }
  return distinct;
}

MembraneField make_membrane_field(const Domain &domain, const Space &space,
                                  const std::vector<RegionCells> &cells, bool with_states) {
  assert(space.mesh.n_cells() == domain.mesh.n_cells() && "the space is on the domain's mesh");
  std::vector<Membrane> membranes;
  std::vector<int> of_region(domain.regions.size(), MembraneField::no_membrane), of_cell;
  for (const RegionCells &entry : cells) {
    const RegionSettings &region = domain.regions[entry.region];
    of_region[entry.region] = membranes.size();
    membranes.emplace_back(entry.model, entry.parameters, region.tissue.capacitance,
                           varying_parameters(*entry.model, region.cell_model));
  }
  of_cell.reserve(domain.cell_regions.size());
  for (const unsigned region : domain.cell_regions)
    of_cell.push_back(of_region[region]);
  return {space, std::move(membranes), of_cell, with_states};
}

} // namespace bidomain_dg
