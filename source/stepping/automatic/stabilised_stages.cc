#include "stabilised_stages.h"

#include <algorithm>
#include <cassert>
#include <cmath>

namespace bidomain_dg {
namespace {
/// A stiff mode keeps at most about 0.75 of itself in a step. The usual 2/13 saves 5% of the stages, but
/// keeps 0.95, so that the rough part of an initial value or a stimulus lingers for many tens of steps.
constexpr double damping = 1;

/// Returns the stages, and sets the end of their stability interval.
std::vector<Stage> chebyshev(unsigned s, double &limit) {
  const double w0 = 1 + damping / (s * s);
  std::vector<double> T{1, w0}, dT{0, 1}, ddT{0, 0}, b(s + 1);
  for (unsigned j = 2; j <= s; ++j) {
    T.push_back(2 * w0 * T[j - 1] - T[j - 2]);
    dT.push_back(2 * T[j - 1] + 2 * w0 * dT[j - 1] - dT[j - 2]);
    ddT.push_back(4 * dT[j - 1] + 2 * w0 * ddT[j - 1] - ddT[j - 2]);
    b[j] = ddT[j] / (dT[j] * dT[j]);
  }
  b[0] = b[1] = b[2];
  const double w1 = dT[s] / ddT[s];
  limit = (w0 + 1) / w1;

  std::vector<Stage> stages{{1, 0, b[1] * w1, 0}};
  for (unsigned j = 2; j <= s; ++j) {
    const double mu_tilde = 2 * b[j] * w1 / b[j - 1];
    stages.push_back(
        {2 * b[j] * w0 / b[j - 1], -b[j] / b[j - 2], mu_tilde, -(1 - b[j - 1] * T[j - 1]) * mu_tilde});
  }
  return stages;
}

std::vector<Stage> heun(unsigned parts) {
  std::vector<Stage> stages;
  for (unsigned k = 0; k < parts; ++k) {
    stages.push_back({1, 0, 1.0 / parts, 0});
    stages.push_back({0.5, 0.5, 0.5 / parts, 0});
  }
  return stages;
}

void find_weights(std::vector<Stage> &stages) {
  const std::size_t s = stages.size();
  // Going backwards, `influence` is how much of what a stage adds reaches the end.
  double influence = 1, later = 0;
  for (std::size_t j = s; j-- > 0;) {
    stages[j].weight += influence * stages[j].mu_tilde;
    stages[0].weight += influence * stages[j].gamma_tilde;
    const double earlier = stages[j].mu * influence + (j + 1 < s ? stages[j + 1].nu * later : 0);
    later = influence;
    influence = earlier;
  }
}
} // namespace

std::vector<Stage> stabilised_stages(double radius, bool real_eigenvalues) {
  std::vector<Stage> stages;
  if (!real_eigenvalues)
    stages = heun(std::max(1.0, std::ceil(radius / 1.2)));
  else
    for (double s = std::max(2.0, std::floor(std::sqrt(1.5 * radius))), limit = -1; limit < radius; ++s)
      stages = chebyshev(static_cast<unsigned>(s), limit);

  const std::size_t s = stages.size();
  for (std::size_t j = 1; j < s; ++j) {
    const Stage &last = stages[j - 1];
    stages[j].time =
        last.mu * last.time + (j > 1 ? last.nu * stages[j - 2].time : 0) + last.mu_tilde + last.gamma_tilde;
  }
  find_weights(stages);
  return stages;
}

// This is Chebyshev's iteration for (Z + shift) x = m d. With y = z + shift,
// y P = m (1 - T_s(w0 - w1 y) / T_s(w0)), and w1 is such that P(0) = 1.
std::vector<Stage> damping_stages(double radius, double membrane, double margin) {
  assert(radius >= 0 && margin >= 1 && margin < 1.5);
  // An upstroke's conductance over the capacitance, times the automatic step, is about this.
  constexpr double upstroke = 0.45;
  // T_s(w0). With it a stiff mode keeps at most 0.8 of itself in a step; a lower one would save stages.
  constexpr double ripple_ratio = 2.3;
  const double highest = 1.9 / margin, shift = std::min(1 + std::max(membrane, upstroke), 0.95 * highest),
               m = highest / (1 + 1 / ripple_ratio), angle = std::acosh(ripple_ratio);
  for (double s = std::max(2.0, std::floor(std::sqrt(radius / 2)));; ++s) {
    const double w0 = std::cosh(angle / s),
                 w1 = (w0 - std::cos(std::acos(ripple_ratio * (1 - shift / m)) / s)) / shift;
    if ((w0 + 1) / w1 < radius + shift)
      continue;
    const auto T = [&](double j) { return std::cosh(j * angle / s); };
    std::vector<Stage> stages{{1, 0, w1 / w0, 0}};
    for (double j = 2; j <= s; ++j)
      stages.push_back(
          {2 * (w0 - shift * w1) * T(j - 1) / T(j), -T(j - 2) / T(j), 2 * w1 * T(j - 1) / T(j), 0});
    find_weights(stages);
    for (Stage &stage : stages)
      stage.gamma_tilde = (m - 1) * stage.mu_tilde;
    return stages;
  }
}

} // namespace bidomain_dg
