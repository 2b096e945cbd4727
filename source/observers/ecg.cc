// ecg.csv: phi_e at the leads in a bath, or else the potentials in an unbounded medium, and the twelve
// standard leads where their electrodes are named.
#include "named_points.h"
#include "time_table.h"

#include <bidomain_dg/analysis/distant_leads.h>
#include <bidomain_dg/analysis/point_traces.h>
#include <bidomain_dg/base/text.h>
#include <bidomain_dg/observers/observer.h>

#include <numeric>

namespace bidomain_dg {
namespace {
/// Of a lead that touches the tissue, as a part of the cell's diameter. The jumps of V between cells are line
/// sources in a sheet, which a point would magnify without bound.
double contact_radius(CellShape shape) {
  return shape.dim == 2 ? 2e-2 : 1e-3;
}

/// Names what scales a lead outside the tissue, so that a restart notices a change.
std::string distant_quantity(const Case &settings) {
  std::string text =
      "potential in " + format_number(settings.ecg.conductivity / settings.tissue.thickness.value_or(1));
  for (const RegionSettings &region : settings.regions)
    if (region.tissue.thickness != settings.tissue.thickness)
      text += ", with " + region.name + " " + format_number(region.tissue.thickness.value_or(0)) + " thick,";
  return text;
}

class Ecg final : public Observer {
public:
  explicit Ecg(const ObserverContext &context);

  void restore(const Origin &origin, Diagnostics &errors) override { table_.restore(origin, errors); }
  void start(const std::filesystem::path &directory) override;
  void cells_advanced(const std::vector<std::uint32_t> *cells, double t) override;
  void step_done() override;
  void grid_changed() override;
  void save(Record &record, std::vector<ItemArray> &) const override { table_.save(record); }
  void finish(Results &results) override;

private:
  /// A sum of the given leads.
  struct Derived {
    std::string column, title;
    std::vector<double> factors;
  };
  void place_in_bath(Diagnostics &errors);
  void place_outside(Diagnostics &errors, std::vector<std::string> &warnings);
  void derive_standard_leads(Diagnostics &errors);
  std::vector<double> with_derived(const std::vector<double> &rows) const;

  const Case &settings_;
  const SolutionView &solution_;
  const std::vector<NamedPoint> &leads_;
  const std::vector<double> thicknesses_;
  std::vector<Derived> derived_;
  std::vector<Lead> poles_;
  TimeTable table_;
  std::optional<PointTraces> in_bath_;
  std::optional<DistantLeads> distant_;
};

Ecg::Ecg(const ObserverContext &context)
    : settings_(context.settings), solution_(context.solution), leads_(settings_.ecg.leads),
      thicknesses_(context.thicknesses), table_(context, "ecg", "ECG/Leads") {
  if (leads_.empty())
    return;
  Diagnostics &errors = context.errors;
  for (const NamedPoint &lead : leads_)
    check_coordinates(lead, solution_.mesh, errors);
  if (solution_.is_bidomain() && settings_.has_bath())
    place_in_bath(errors);
  else
    place_outside(errors, context.warnings);
  derive_standard_leads(errors);

  const std::string quantity = in_bath_ ? "phi_e" : distant_quantity(settings_);
  std::vector<std::string> meanings;
  for (const NamedPoint &lead : leads_)
    table_.add_column(lead.name, meanings.emplace_back(quantity + " at " + exact_text(lead.point)));
  for (const Derived &lead : derived_) {
    std::vector<std::string> terms;
    for (std::size_t k = 0; k < leads_.size(); ++k)
      if (lead.factors[k] != 0)
        terms.push_back(meanings[k]);
    std::sort(terms.begin(), terms.end());
    table_.add_column(lead.column, join(terms, ", "));
  }
}

void Ecg::place_in_bath(Diagnostics &errors) {
  if (settings_.places.count("ECG/Conductivity") > 0)
    errors.add(
        settings_.place_of("ECG/Conductivity"),
        "With a bath the leads read phi_e itself, so this has no effect. Remove it, and set the bath's "
        "Conductivity.");
  in_bath_.emplace(solution_, table_.schedule);
  const std::vector<Location> locations = locate(solution_.mesh, positions(leads_));
  for (std::size_t k = 0; k < leads_.size(); ++k) {
    if (locations[k].n_touching == 0)
      errors.add(leads_[k].place,
                 "This lead lies about " + distance_text(locations[k].distance) +
                     " outside the mesh. With a bath a lead reads phi_e, so move it into the mesh.");
    in_bath_->add("phi_e", locations[k]);
  }
}

void Ecg::place_outside(Diagnostics &errors, std::vector<std::string> &warnings) {
  const LocalMesh &mesh = solution_.mesh;
  const std::vector<Location> locations = locate(mesh, positions(leads_), solution_.is_tissue);
  std::vector<double> diameters(leads_.size());
  for (std::size_t k = 0; k < leads_.size(); ++k)
    for (const PointInCell &place : locations[k].cells)
      // A surface claims points from much further off than this.
      if (const double diameter = MappedCell(mesh, place.cell).diameter();
          locations[k].distance <= 1e-4 * diameter)
        diameters[k] = std::max(diameters[k], diameter);
  solution_.ranks.max(diameters);
  bool has_warned = false;
  for (std::size_t k = 0; k < leads_.size(); ++k) {
    poles_.push_back({leads_[k].point, contact_radius(mesh.shape) * diameters[k]});
    if (diameters[k] > 0 && mesh.shape.dim == 2 && !std::exchange(has_warned, true))
      warnings.push_back(
          leads_[k].place.describe() +
          ": This lead lies in a sheet, which the ECG takes to be infinitely thin. That "
          "overstates the deflection as a front passes. For an electrode on its face, lift the "
          "lead by half the Thickness.");
  }
  bool lacks_thickness = false;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    lacks_thickness = lacks_thickness || (solution_.is_tissue[cell] && thicknesses_[cell] == 0);
  if (solution_.ranks.any(lacks_thickness))
    errors.add(settings_.place_of("Tissue/Thickness"),
               "The ECG of a 2D or surface tissue needs its thickness. Set it, for example to 2 mm.");
}

void Ecg::derive_standard_leads(Diagnostics &errors) {
  const auto find = [&](const std::string &name) -> std::size_t {
    const auto named = [&](const NamedPoint &lead) { return fold_case(lead.name) == fold_case(name); };
    return std::find_if(leads_.begin(), leads_.end(), named) - leads_.begin();
  };
  for (const char *name : {"RA", "LA", "LL", "V1", "V2", "V3", "V4", "V5", "V6"})
    if (find(name) == leads_.size())
      return;
  const auto add = [&](const std::string &column, const std::string &title, double RA, double LA, double LL) {
    std::vector<double> factors(leads_.size());
    factors[find("RA")] = RA;
    factors[find("LA")] = LA;
    factors[find("LL")] = LL;
    derived_.push_back({column, title, std::move(factors)});
    if (const std::size_t same = find(column); same < leads_.size())
      errors.add(leads_[same].place, "This is the name of a standard lead, which is derived from RA, LA, LL "
                                     "and V1 to V6. Choose another name.");
  };
  add("I", "I", -1, 1, 0);
  add("II", "II", -1, 0, 1);
  add("III", "III", 0, -1, 1);
  add("aVR", "aVR", 1, -0.5, -0.5);
  add("aVL", "aVL", -0.5, 1, -0.5);
  add("aVF", "aVF", -0.5, -0.5, 1);
  for (const std::string chest : {"V1", "V2", "V3", "V4", "V5", "V6"}) {
    add(chest + "-WCT", chest, -1.0 / 3, -1.0 / 3, -1.0 / 3);
    derived_.back().factors[find(chest)] = 1;
  }
}

std::vector<double> Ecg::with_derived(const std::vector<double> &rows) const {
  std::vector<double> all;
  for (auto row = rows.begin(); row != rows.end(); row += leads_.size()) {
    all.insert(all.end(), row, row + leads_.size());
    for (const Derived &lead : derived_)
      all.push_back(std::inner_product(lead.factors.begin(), lead.factors.end(), row, 0.0));
  }
  return all;
}

void Ecg::start(const std::filesystem::path &directory) {
  if (leads_.empty())
    return;
  table_.open(directory);
  if (in_bath_) {
    grid_changed(); // a checkpoint has its own
    step_done();
    return;
  }
  distant_.emplace(solution_, poles_, settings_.ecg.conductivity, thicknesses_, table_.schedule);
  table_.append(solution_.time(), with_derived(distant_->present()));
}

void Ecg::cells_advanced(const std::vector<std::uint32_t> *cells, double t) {
  if (distant_)
    distant_->cells_advanced(cells, t);
}

void Ecg::grid_changed() {
  if (in_bath_)
    in_bath_->grid_changed();
  if (distant_)
    distant_->grid_changed();
}

void Ecg::step_done() {
  if (leads_.empty())
    return;
  const double now = solution_.time();
  table_.append(now, with_derived(in_bath_ ? rows_at(table_.due_by(now), in_bath_->step_done())
                                           : distant_->step_done()));
}

void Ecg::finish(Results &results) {
  if (leads_.empty())
    return;
  if (results.failed())
    table_.flush();
  else
    table_.finish(solution_.time(),
                  with_derived(in_bath_ ? in_bath_->final_values(true) : distant_->present()));

  Traces &columns = results.ecg = {"potential", potential_unit(solution_), table_.times(), {}};
  for (const NamedPoint &lead : leads_)
    columns.curves.emplace_back(lead.name, table_.column(columns.curves.size()));
  for (const Derived &lead : derived_)
    columns.curves.emplace_back(lead.column, table_.column(columns.curves.size()));
  results.report.ecg = columns;
  for (std::size_t k = 0; k < derived_.size(); ++k)
    results.report.ecg.curves[leads_.size() + k].first = derived_[k].title;
}
} // namespace

std::unique_ptr<Observer> make_ecg(const ObserverContext &context) {
  return std::make_unique<Ecg>(context);
}

} // namespace bidomain_dg
