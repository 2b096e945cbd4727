#include <bidomain_dg/base/rounding.h>
#include <bidomain_dg/base/text.h>
#include <bidomain_dg/fem/fitted.h>
#include <bidomain_dg/stepping/region_fronts.h>

namespace bidomain_dg {
namespace {
/// The step at a front, made up to this many times as long. Cells on the plateau take it too, and the
/// prediction of V must stay stable there, also with a lead.
double lengthened_step(const StepSizes &sizes, double factor) {
  const double most = std::min({sizes.stable, sizes.longest / 4, 1.2 * sizes.behind_front});
  return round_time_step(std::min(factor * sizes.step, std::max(sizes.step, most)));
}
} // namespace

std::shared_ptr<const Cable> make_cable(Membrane membrane, const CellState &start) {
  struct WithMembrane {
    Membrane membrane;
    std::optional<Cable> cable;
  };
  Vector pack;
  for (const double state : start.states)
    pack.insert(pack.end(), lanes<double>, state);
  const auto both = std::make_shared<WithMembrane>(WithMembrane{std::move(membrane), {}});
  return {both, &both->cable.emplace(both->membrane, start.V, std::move(pack))};
}

std::vector<RegionFronts> find_fronts(const Communicator &comm, const std::vector<RegionCells> &cells) {
  std::vector<RegionFronts> all;
  std::map<const Membrane *, std::shared_ptr<const Cable>> known; // regions often share their cells
  comm.together([&] {
    for (const RegionCells &entry : cells) {
      const auto cable_at = [&](const std::vector<double> &parameters) {
        return make_cable(Membrane(entry.model, parameters, entry.capacitance), entry.start);
      };
      std::shared_ptr<const Cable> &typical = known[entry.typical.get()];
      if (!typical)
        typical = cable_at(entry.parameters);
      RegionFronts &fronts = all.emplace_back(RegionFronts{entry, {typical}, typical});
      for (const std::vector<double> &parameters : entry.extremes)
        if (fronts.cables.emplace_back(cable_at(parameters))->steps().speed > fronts.cable->steps().speed)
          fronts.cable = fronts.cables.back();
    }
  });
  return all;
}

bool has_fronts(const std::vector<RegionFronts> &cells) {
  return std::any_of(cells.begin(), cells.end(),
                     [](const RegionFronts &entry) { return entry.cable->propagates(); });
}

StepSizes choose_step_sizes(const TimeSettings &time, double accuracy, const Place &scheme_place,
                            const std::vector<RegionFronts> &cells, bool lifted, bool sources_depend_on_time,
                            std::vector<std::string> &warnings) {
  StepSizes sizes{HUGE_VAL, HUGE_VAL, HUGE_VAL, 0};
  double stiffest = 0;
  for (const RegionFronts &entry : cells) {
    for (const auto &cable : entry.cables) {
      const StepSizes own = lifted ? cable->lifted_steps() : cable->steps();
      sizes = {std::min(sizes.step, own.step),       std::min(sizes.stable, own.stable),
               std::min(sizes.longest, own.longest), std::max(sizes.curvature, own.curvature),
               std::max(sizes.speed, own.speed),     std::min(sizes.behind_front, own.behind_front)};
      stiffest = std::max(stiffest, cable->stiffest_rate());
    }
    if ((time.scheme == Scheme::semi_implicit || time.scheme == Scheme::quasi_implicit) &&
        !entry.typical->has_secant_form())
      throw scheme_place.error(
          "This scheme needs a current of the form c(V) V + k w, as in FitzHugh's models, and has no "
          "meaning for " +
          in_quotes(entry.model->name()) + ". Use auto, split or linearized Crank-Nicolson.");
  }
  if (cells.empty()) // a bath alone has no time scale
    sizes.step = sizes.stable = sizes.longest = time.step.value_or(round_time_step(time.end / 10));

  // The cables' steps are for 1%, and the errors go as their square.
  if (const double strictness = accuracy / DiscretizationSettings::usual_accuracy;
      strictness != 1 && !cells.empty()) {
    sizes.strictness = strictness;
    sizes.longest *= std::sqrt(std::min(1.0, strictness));
    sizes.step = lengthened_step(sizes, std::sqrt(strictness));
  }
  if (time.step) {
    if (time.scheme == Scheme::automatic && *time.step > sizes.stable)
      warnings.push_back(
          "Time/Step is too long for the cell model, so each step is taken in parts of at most " +
          in_ms(sizes.stable) + ", and fronts may still be 15% off in speed. Step = auto would take " +
          in_ms(sizes.step) + "." + (*time.step >= 5e-3 ? " Mind that a bare number is in seconds." : ""));
    const double shrinking = std::min(1.0, *time.step / sizes.step);
    sizes.strictness *= shrinking * shrinking;
    sizes.longest *= shrinking; // so that halving a given step halves every local one
    sizes.step = *time.step;
    sizes.is_given = true;
    return sizes;
  }
  const bool split = time.scheme == Scheme::split;
  const bool explicit_states = time.scheme == Scheme::godunov ||
                               (split && time.reaction_integrator != ReactionIntegrator::rush_larsen);
  const bool second_order =
      time.scheme == Scheme::automatic || time.scheme == Scheme::linearized_crank_nicolson ||
      (split && explicit_states && time.reaction_integrator != ReactionIntegrator::euler &&
       time.splitting == Splitting::strang && time.theta == 0.5);
  if (time.scheme != Scheme::automatic)
    sizes.step /= second_order ? 2 : 10;
  if (explicit_states)
    sizes.step = std::min(sizes.step, 1 / stiffest);
  if (sources_depend_on_time)
    sizes.step = std::min(sizes.step, time.end / 200);
  sizes.step = round_time_step(sizes.step);
  return sizes;
}

void add_leads(const std::vector<RegionFronts> &cells, double bias, StepSizes &sizes) {
  // What is left of the error, in a front that differs from the cable's, is about a third.
  const double longer = fitted("step_with_lead", 1.6);
  sizes.step = lengthened_step(sizes, longer);
  std::map<const Cable *, double> known;
  for (const RegionFronts &entry : cells) {
    const Cable &cable = *entry.cables.front();
    if (known.count(&cable) == 0)
      known[&cable] = cable.propagates() ? cable.lead(sizes.at_front(), bias) : 0;
    sizes.leads.push_back(known[&cable]);
  }
}

} // namespace bidomain_dg
