#include "voltage_switches.h"

#include <bidomain_dg/base/transpose.h>
#include <bidomain_dg/compiler/calculus.h>
#include <bidomain_dg/compiler/safe_voltage.h>

#include <algorithm>
#include <cmath>

namespace bidomain_dg {

namespace {

constexpr unsigned width = lanes<double>;

/// Samples formulas in V alone, and finds where they jump.
class JumpSearch {
public:
  JumpSearch(const std::vector<Expr> &terms, const Binding &binding)
      : n_terms_(terms.size()), program_(terms, binding) {}

  /// Appends each place where a term changes far more over two spacings than over the two on either side.
  void scan(double lowest, double highest, double spacing, std::vector<double> &jumps) {
    const std::size_t n = (highest - lowest) / spacing;
    sample(lowest, spacing, n);
    std::vector<std::pair<unsigned, double>> found;
    for (unsigned term = 0; term < n_terms_; ++term)
      for (std::size_t i = 2; i + 4 < n; ++i) {
        const double inside = change(term, i, i + 2),
                     beside = change(term, i - 2, i) + change(term, i + 2, i + 4);
        if (inside > 2 * beside && inside > 1e-3 * std::abs(value(term, i)) + 1e-100)
          found.emplace_back(term, lowest + spacing * static_cast<double>(i));
      }
    for (const auto &[term, from] : found)
      jumps.push_back(steepest_place(term, from, 2 * spacing));
  }

private:
  void sample(double first, double spacing, std::size_t n) {
    AlignedVector<Real> V((n + width - 1) / width);
    for (std::size_t i = 0; i < V.size() * width; ++i)
      V[i / width][i % width] = first + spacing * static_cast<double>(i);
    values_.resize(V.size() * n_terms_);
    program_.run(V.size(), V.data(), nullptr, {{values_.data(), n_terms_, n_terms_}});
  }
  double value(unsigned term, std::size_t i) const { return values_[i / width * n_terms_ + term][i % width]; }
  double change(unsigned term, std::size_t i, std::size_t j) const {
    return std::abs(value(term, j) - value(term, i));
  }

  /// By bisection.
  double steepest_place(unsigned term, double from, double length) {
    for (unsigned halvings = 0; halvings < 24; ++halvings) {
      length /= 2;
      sample(from, length, 3);
      if (change(term, 1, 2) > change(term, 0, 1))
        from += length;
    }
    return from + length / 2;
  }

  std::size_t n_terms_;
  Program program_;
  AlignedVector<Real> values_;
};

} // namespace

double voltage_scale(const Equations &equations) {
  const double height = std::abs(equations.activation_threshold - equations.initial_V);
  return std::max(height * equations.voltage_unit, 0.05);
}

VoltageSwitches::VoltageSwitches(const Equations &equations, const Binding &binding) {
  std::vector<Expr> roots{equations.dV_dt}, terms, comparisons;
  for (const auto &state : equations.states)
    roots.push_back(state.derivative);
  // V enters the equations only through their largest parts that depend on V alone.
  for (const Expr e : subexpressions(roots, is_voltage_only))
    if (is_voltage_only(e))
      terms.push_back(e);
  for (const Expr e : subexpressions(terms))
    if ((e.op() == Op::less || e.op() == Op::less_equal) && is_voltage_only(e) && binding.varies(e))
      comparisons.push_back(e);

  const ExprMap<Expr> safe{{Equations::V(), safe_voltage(equations)}};
  n_comparisons_ = comparisons.size();
  if (n_comparisons_ > 0)
    comparisons_.emplace(substitute(comparisons, safe), binding);

  // The coarse scan finds steep sigmoids; the fine one, jumps that are small or close together.
  JumpSearch search(substitute(terms, safe), {binding.parameters, binding.Cm, binding.n_states, {}});
  const double rest = equations.initial_V * equations.voltage_unit, scale = voltage_scale(equations);
  for (const double spacing : {scale / 101, scale / 1001})
    search.scan(rest - scale, rest + 4 * scale, spacing, voltages_);
  std::sort(voltages_.begin(), voltages_.end());
  const auto is_same = [scale](double a, double b) { return b - a < 1e-4 * scale; };
  voltages_.erase(std::unique(voltages_.begin(), voltages_.end(), is_same), voltages_.end());
}

template <typename P>
bool VoltageSwitches::is_crossed(std::size_t n_packs, const P *from, const P *to, const P *states) {
  P crossings{};
  for (const double voltage : voltages_) {
    const std::remove_reference_t<decltype(crossings[0])> level = voltage;
    for (std::size_t p = 0; p < n_packs; ++p)
      crossings += vector_maths::less((from[p] - level) * (to[p] - level), P{});
  }
  if (comparisons_) {
    auto &outcomes = std::get<AlignedVector<P>>(outcomes_);
    const std::size_t n = n_packs * n_comparisons_;
    outcomes.resize(2 * n);
    comparisons_->run(n_packs, from, states, {{outcomes.data(), n_comparisons_, n_comparisons_}});
    comparisons_->run(n_packs, to, states, {{outcomes.data() + n, n_comparisons_, n_comparisons_}});
    for (std::size_t i = 0; i < n; ++i)
      crossings += vector_maths::abs(outcomes[n + i] - outcomes[i]);
  }
  return largest_lane(crossings) > 0;
}

template bool VoltageSwitches::is_crossed(std::size_t, const Real *, const Real *, const Real *);
template bool VoltageSwitches::is_crossed(std::size_t, const Single *, const Single *, const Single *);

} // namespace bidomain_dg
