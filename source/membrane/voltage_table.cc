#include "voltage_table.h"

#include <bidomain_dg/base/transpose.h>
#include <bidomain_dg/compiler/safe_voltage.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <cstring>
#include <limits>

namespace bidomain_dg {

namespace {

constexpr double rows_per_volt = 1000, first_row = -voltage_limit * rows_per_volt;
constexpr unsigned n_rows = -2 * first_row;

using IndicesOfSingle = int __attribute__((vector_size(simd_bytes)));
using IndicesOfReal = int __attribute__((vector_size(simd_bytes / 2)));

/// Where a row is fitted: its Lobatto points, with the ends a little inside, because models jump at whole
/// millivolts. Then where it is checked.
constexpr std::array<double, 8> samples{0.001, 0.25, 0.75, 0.999, 0.1, 0.42, 0.58, 0.9};
/// Of a term's size in the row. Smooth terms are commonly a thousand times better.
constexpr double tolerance = 1e-4;

/// The coefficients, by rising power, of the cubic through values at the first four samples.
std::array<double, 4> cubic_through(std::array<double, 4> c) {
  for (unsigned order = 1; order < 4; ++order)
    for (unsigned i = 3; i >= order; --i)
      c[i] = (c[i] - c[i - 1]) / (samples[i] - samples[i - order]);
  for (unsigned node = 3; node-- > 0;)
    for (unsigned i = node; i < 3; ++i)
      c[i] -= samples[node] * c[i + 1];
  return c;
}

/// Reading the table is what costs, so two coefficients share each 64-bit word: the leading bits of the
/// smaller replace the trailing bits of the larger. That disturbs a term less than the fit itself does.
constexpr unsigned bits_of_c3 = 24, bits_of_c2 = 32;

double share_word(double larger, double smaller, unsigned bits) {
  std::uint64_t high = 0, low = 0;
  std::memcpy(&high, &larger, sizeof high);
  std::memcpy(&low, &smaller, sizeof low);
  const std::uint64_t half = std::uint64_t{1} << (bits - 1);
  low = (low + (std::uint64_t{1} << (63 - bits))) >> (64 - bits);
  high = std::isnormal(larger) ? ((high - low + half) >> bits << bits) + low : 0;
  std::memcpy(&larger, &high, sizeof high);
  return larger;
}

void store_cubic(const std::array<double, 4> &c, unsigned lane, Real *words) {
  words[0][lane] = share_word(c[0], c[3], bits_of_c3);
  words[1][lane] = share_word(c[1], c[2], bits_of_c2);
}

void store_cubic(const std::array<double, 4> &c, unsigned lane, Single *words) {
  for (unsigned power = 0; power < c.size(); ++power)
    words[power][lane] = c[power];
}

BIDOMAIN_DG_INLINE Single cubic(const Single *c, float t) {
  return ((c[3] * t + c[2]) * t + c[1]) * t + c[0];
}

BIDOMAIN_DG_INLINE Real cubic(const Real *words, double t) {
  using vector_maths::Bits;
  const Real c0 = words[0], c1 = words[1];
  const Real c2 = Real(Bits(c1) << (64 - bits_of_c2)), c3 = Real(Bits(c0) << (64 - bits_of_c3));
  return ((c3 * t + c2) * t + c1) * t + c0;
}

} // namespace

template <typename Number>
VoltageTable<Number>::VoltageTable(const std::vector<Expr> &terms, const Binding &binding)
    : n_terms_(terms.size()), stride_(stride(n_terms_)), formulas_(terms, binding), status_(n_rows, empty),
      coefficients_(new P[n_rows * words_per_term * stride_ / width]),
      samples_(stride_ * samples.size() / lanes<double>), exact_(stride_) {
  assert(std::none_of(terms.begin(), terms.end(),
                      [&](Expr e) { return (e.dependence() & on_states) != 0 || binding.varies(e); }) &&
         "a tabulated term is the same function of V at all points");
}

template <typename Number>
void VoltageTable<Number>::set_step(double dt) {
  formulas_.set_step(dt);
  std::fill(status_.begin(), status_.end(), empty);
}

template <typename Number>
void VoltageTable<Number>::fit(unsigned index) {
  constexpr unsigned doubles = lanes<double>;
  Real V[samples.size() / doubles];
  for (unsigned k = 0; k < samples.size(); ++k)
    V[k / doubles][k % doubles] = (first_row + index + samples[k]) / rows_per_volt;
  formulas_.run(samples.size() / doubles, V, nullptr, {{samples_.data(), n_terms_, stride_}});

  status_[index] = fitted;
  for (std::size_t first = 0; first < stride_; first += width) {
    const auto value = [&](unsigned lane, unsigned k) {
      return samples_[k / doubles * stride_ + first + lane][k % doubles];
    };
    P *const words = row(index) + first / width * words_per_term;
    for (unsigned lane = 0; lane < width; ++lane)
      store_cubic(cubic_through({value(lane, 0), value(lane, 1), value(lane, 2), value(lane, 3)}), lane,
                  words);
    for (unsigned k = 0; k < samples.size(); ++k) {
      const P found = cubic(words, samples[k]);
      for (unsigned lane = 0; lane < width; ++lane) {
        const double size = std::max(std::abs(value(lane, 0)), std::abs(value(lane, 3)));
        if (!(std::abs(found[lane] - value(lane, k)) - tolerance * size <=
              100 * std::numeric_limits<Number>::min()))
          status_[index] = unfit;
      }
    }
  }
}

/// Each point reads its own row in whole packs of terms, so nothing is gathered.
template <typename Number>
BIDOMAIN_DG_INLINE void VoltageTable<Number>::interpolate(const int *indices, const Number *__restrict t,
                                                          P *__restrict terms) {
  const P *rows[width];
#pragma GCC unroll 16
  for (unsigned lane = 0; lane < width; ++lane)
    rows[lane] = row(indices[lane]);
  for (std::size_t group = 0, n_groups = stride_ / width; group < n_groups; ++group) {
    P square[width];
#pragma GCC unroll 16
    for (unsigned lane = 0; lane < width; ++lane)
      square[lane] = cubic(rows[lane] + group * words_per_term, t[lane]);
    transpose_packs<Number>(square);
#pragma GCC unroll 16
    for (unsigned i = 0; i < width; ++i)
      terms[group * width + i] = square[i];
  }
}

template <typename Number>
void VoltageTable<Number>::fit_and_interpolate(P V, const int *indices, const Number *t, P *terms) {
  for (unsigned lane = 0; lane < width; ++lane)
    if (status_[indices[lane]] == empty)
      fit(indices[lane]);
  interpolate(indices, t, terms);

  const auto is_unfit = [&](int index) { return status_[index] == unfit; };
  if (std::none_of(indices, indices + width, is_unfit))
    return;
  P takes_formula{};
  for (unsigned lane = 0; lane < width; ++lane)
    takes_formula[lane] = is_unfit(indices[lane]);
  formulas_.run(1, &V, nullptr, {{exact_.data(), n_terms_, stride_}});
  for (std::size_t term = 0; term < n_terms_; ++term)
    terms[term] = vector_maths::select(takes_formula, exact_[term], terms[term]);
}

template <typename Number>
void VoltageTable<Number>::look_up(std::size_t n_packs, const P *V, P *terms) {
  assert(n_packs <= block && "the caller goes block by block");
  using namespace vector_maths;
  using Indices = std::conditional_t<width == lanes<float>, IndicesOfSingle, IndicesOfReal>;
  constexpr Number scale = rows_per_volt, first = first_row,
                   last = n_rows - (width == lanes<float> ? 1e-4 : 1e-9);
  alignas(simd_bytes) int indices[block][width];
  alignas(simd_bytes) Number t[block][width];
  for (std::size_t p = 0; p < n_packs; ++p) {
    // A NaN goes to the first row, and on through t.
    const P x = min(max(V[p] * scale - first, P{}), P{} + last);
    const Indices whole = __builtin_convertvector(max(P{}, x), Indices);
    std::memcpy(indices[p], &whole, sizeof whole);
    store_pack(t[p], x - __builtin_convertvector(whole, P));
  }
  for (std::size_t p = 0; p < n_packs; ++p) {
    unsigned statuses = fitted;
#pragma GCC unroll 16
    for (const int index : indices[p])
      statuses |= status_[index];
    if (statuses == fitted)
      interpolate(indices[p], t[p], terms + p * stride_);
    else
      fit_and_interpolate(V[p], indices[p], t[p], terms + p * stride_);
  }
}

template class VoltageTable<float>;
template class VoltageTable<double>;

} // namespace bidomain_dg
