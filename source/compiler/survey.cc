#include <bidomain_dg/compiler/survey.h>

#include <bidomain_dg/compiler/calculus.h>
#include <bidomain_dg/compiler/program.h>
#include <bidomain_dg/compiler/safe_voltage.h>

#include <algorithm>
#include <cassert>
#include <cmath>

namespace bidomain_dg {

namespace {

constexpr double step = 0.25e-3, duration = GenericBeat::duration,
                 shock_duration = GenericBeat::shock_duration;

struct Record {
  double lowest = HUGE_VAL, highest = -HUGE_VAL, mean_size = 0, stiffness = 0, shock_stiffness = 0;
};

StateSurvey judge(const Record &record, bool is_divisor) {
  constexpr double largest_slow_change = 0.01, slowest_stiff_rate = 5; // 1/s
  const double change = record.highest - record.lowest;
  StateSurvey survey;
  survey.fast =
      !(change <= 10 * largest_slow_change * record.mean_size && record.stiffness < 10 * slowest_stiff_rate);
  if (!std::isnormal(record.mean_size))
    return survey;
  survey.typical = std::ldexp(1., std::ilogb(record.mean_size));
  survey.slow = change < largest_slow_change * record.mean_size && record.stiffness < slowest_stiff_rate;
  if (change < 0.1 * record.mean_size && record.lowest > 0)
    survey.level = std::round(record.mean_size / survey.typical * 64) / 64 * survey.typical;
  survey.never_negative = record.lowest >= 0;
  survey.turns_negative = record.lowest < -0.01 * record.mean_size;
  survey.is_divisor = is_divisor;
  survey.explicit_step = std::min(0.4 / record.stiffness, 1 / record.shock_stiffness);
  return survey;
}

/// Two states that act on each other.
struct Loop {
  unsigned i, j;
  /// Damping a state by its own slope alone is wrong if it is fast, and much of what it loses comes back.
  bool is_stiff = false;
  /// It never amplifies, as calcium-induced release does: on that, a linearised step can hit a pole.
  bool is_passive = true;

  void observe(double J_ii, double J_jj, double J_ij_J_ji) {
    constexpr double stiff_rate = 1e4, slow_rate = 100; // 1/s
    const double faster = std::max(-J_ii, -J_jj), slower = std::max(std::min(-J_ii, -J_jj), slow_rate);
    is_stiff = is_stiff || (faster > stiff_rate && J_ij_J_ji > 0.05 * faster * slower);
    is_passive = is_passive && !(J_ij_J_ji < 0 || J_ij_J_ji > 1.1 * J_ii * J_jj);
  }
};

/// Appends J_ij J_ji of each loop to `formulas`, which starts with the n derivatives.
std::vector<Loop> find_loops(unsigned n, std::vector<Expr> &formulas) {
  std::vector<std::vector<Expr>> columns;
  std::vector<Loop> loops;
  for (unsigned j = 0; j < n; ++j) {
    columns.push_back(differentiate({formulas.begin(), formulas.begin() + n}, state_leaf(j)));
    for (unsigned i = 0; i < j; ++i)
      if (const Expr gain = columns[j][i] * columns[i][j]; !gain.is(0)) {
        loops.push_back({i, j});
        formulas.push_back(gain);
      }
  }
  return loops;
}

} // namespace

double GenericBeat::voltage(const Equations &equations, double t) {
  if (t >= duration && !equations.dimensionless)
    return t < duration + shock_duration ? voltage_limit : -voltage_limit;
  const double height = 1.35 * (equations.activation_threshold - equations.initial_V);
  const double shape = std::clamp(std::min(1 - 0.8 * t, (0.3 - t) / 0.06), 0., 1.);
  return (equations.initial_V + height * shape) * equations.voltage_unit;
}

std::vector<StateSurvey> survey_states(const Equations &equations, const std::vector<double> &parameters) {
  assert(parameters.size() == equations.parameters.size() && "a value for each parameter");
  const unsigned n = equations.states.size();
  const Binding binding{parameters, 0.01, n, {}};
  std::vector<Expr> initial(n), slopes(2 * n);
  for (unsigned i = 0; i < n; ++i) {
    initial[i] = equations.states[i].initial;
    slopes[i] = equations.states[i].derivative / equations.time_unit;
    slopes[n + i] = differentiate(slopes[i], state_leaf(i));
  }
  const ExprMap<Expr> safe{{Equations::V(), safe_voltage(equations)}};
  std::vector<Loop> loops = find_loops(n, slopes);
  AlignedVector<Real> y(n), f(slopes.size());
  Real V = vector_maths::broadcast(equations.initial_V * equations.voltage_unit);
  Program(substitute(initial, safe), binding).run(1, &V, nullptr, {{y.data(), n, n}});

  Program program(substitute(slopes, safe), binding);
  std::vector<bool> is_divisor(n);
  for (const Expr e : subexpressions({slopes.begin(), slopes.begin() + n}))
    if (e.op() == Op::divide && e.argument(1).op() == Op::state)
      is_divisor[e.argument(1).index()] = true;
  std::vector<Record> records(n);
  for (unsigned k = 0; k * step < duration + 2 * shock_duration; ++k) {
    V = vector_maths::broadcast(GenericBeat::voltage(equations, k * step));
    program.run(1, &V, y.data(), {{f.data(), f.size(), f.size()}});
    for (unsigned l = 0; l < loops.size() && k * step < duration; ++l)
      loops[l].observe(f[n + loops[l].i][0], f[n + loops[l].j][0], f[2 * n + l][0]);
    for (unsigned i = 0; i < n; ++i) {
      const double value = y[i][0], decay = std::max(0., -f[n + i][0]);
      Record &record = records[i];
      if (k * step >= duration)
        record.shock_stiffness = std::max(record.shock_stiffness, decay);
      else
        record = {std::min(record.lowest, value), std::max(record.highest, value),
                  record.mean_size + std::abs(value) * step / duration, std::max(record.stiffness, decay)};
      y[i] += f[i] * (step / (1 + step * decay));
      if (is_divisor[i] && value > 0)
        y[i] = vector_maths::max(y[i], vector_maths::broadcast(steepest_fall * value));
    }
  }
  std::vector<StateSurvey> surveys(n);
  std::transform(records.begin(), records.end(), is_divisor.begin(), surveys.begin(), judge);
  // A switch that other states throw may hide a fast branch which this beat never took.
  const auto is_switch = [](Expr e) {
    return e.op() == Op::select && (e.argument(0).dependence() & on_states) != 0;
  };
  for (unsigned i = 0; i < n; ++i)
    if (contains(slopes[n + i], is_switch))
      surveys[i].explicit_step = 0;
  for (const Loop &loop : loops)
    if (loop.is_stiff && loop.is_passive) {
      surveys[loop.i].partners.push_back(loop.j);
      surveys[loop.j].partners.push_back(loop.i);
    }
  return surveys;
}

std::vector<unsigned> revise_surveys(std::vector<StateSurvey> &surveys,
                                     const std::vector<StateSurvey> &other) {
  assert(surveys.size() == other.size() && "both surveys are of one model");
  std::vector<unsigned> revised;
  for (unsigned i = 0; i < surveys.size(); ++i) {
    StateSurvey &survey = surveys[i];
    bool is_revised = (survey.slow && other[i].fast) || (survey.never_negative && other[i].turns_negative);
    survey.slow = survey.slow && !other[i].fast;
    survey.never_negative = survey.never_negative && !other[i].turns_negative;
    for (const unsigned j : other[i].partners)
      if (std::count(survey.partners.begin(), survey.partners.end(), j) == 0) {
        survey.partners.push_back(j);
        survey.slow = false;
        is_revised = true;
      }
    if (is_revised)
      revised.push_back(i);
  }
  return revised;
}

} // namespace bidomain_dg
