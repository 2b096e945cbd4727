#include "voltage_table.h"

#include <bidomain_dg/compiler/safe_voltage.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <cstring>
#include <utility>

namespace bidomain_dg {

namespace {

constexpr unsigned width = lanes<double>;
constexpr double rows_per_volt = 1000, first_row = -voltage_limit * rows_per_volt;
constexpr unsigned n_rows = -2 * first_row;

/// Where a row is fitted: its Lobatto points, with the ends a little inside, because models jump at whole
/// millivolts. Then where it is checked.
constexpr std::array<double, 8> samples{0.001, 0.25, 0.75, 0.999, 0.1, 0.42, 0.58, 0.9};
/// Of a term's size in the row. Smooth terms are commonly a thousand times better.
constexpr double tolerance = 1e-4;

template <unsigned distance, unsigned shift, unsigned... lane>
BIDOMAIN_DG_INLINE Real interleave(Real a, Real b, std::integer_sequence<unsigned, lane...>) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, ((lane & distance ? width + lane - distance : lane) + shift)...);
#else
  return __builtin_shuffle(
      a, b, vector_maths::Bits{((lane & distance ? width + lane - distance : lane) + shift)...});
#endif
}

template <unsigned distance = 1>
BIDOMAIN_DG_INLINE void transpose(Real (&square)[width]) {
  constexpr auto all_lanes = std::make_integer_sequence<unsigned, width>();
#pragma GCC unroll 8
  for (unsigned i = 0; i < width; ++i)
    if ((i & distance) == 0) {
      const Real a = square[i], b = square[i | distance];
      square[i] = interleave<distance, 0>(a, b, all_lanes);
      square[i | distance] = interleave<distance, distance>(a, b, all_lanes);
    }
  if constexpr (2 * distance < width)
    transpose<2 * distance>(square);
}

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

BIDOMAIN_DG_INLINE Real cubic(const Real *words, double t) {
  using vector_maths::Bits;
  const Real c0 = words[0], c1 = words[1];
  const Real c2 = Real(Bits(c1) << (64 - bits_of_c2)), c3 = Real(Bits(c0) << (64 - bits_of_c3));
  return ((c3 * t + c2) * t + c1) * t + c0;
}

} // namespace

VoltageTable::VoltageTable(const std::vector<Expr> &terms, const Binding &binding)
    : n_terms_(terms.size()), stride_(stride(n_terms_)), formulas_(terms, binding), status_(n_rows, empty),
      coefficients_(new Real[n_rows * words_per_term * stride_ / width]),
      exact_(stride_ * samples.size() / width) {
  assert(std::none_of(terms.begin(), terms.end(),
                      [&](Expr e) { return (e.dependence() & on_states) != 0 || binding.varies(e); }) &&
         "a tabulated term is the same function of V at all points");
}

void VoltageTable::set_step(double dt) {
  formulas_.set_step(dt);
  std::fill(status_.begin(), status_.end(), empty);
}

void VoltageTable::fit(unsigned index) {
  Real V[samples.size() / width];
  for (unsigned k = 0; k < samples.size(); ++k)
    V[k / width][k % width] = (first_row + index + samples[k]) / rows_per_volt;
  formulas_.run(samples.size() / width, V, nullptr, {{exact_.data(), n_terms_, stride_}});

  status_[index] = fitted;
  for (std::size_t term = 0; term < stride_; ++term) {
    const auto value = [&](unsigned k) { return exact_[k / width * stride_ + term][k % width]; };
    const std::array<double, 4> c = cubic_through({value(0), value(1), value(2), value(3)});
    Real *const words = row(index) + term / width * words_per_term;
    words[0][term % width] = share_word(c[0], c[3], bits_of_c3);
    words[1][term % width] = share_word(c[1], c[2], bits_of_c2);
    const Real own[] = {vector_maths::broadcast(words[0][term % width]),
                        vector_maths::broadcast(words[1][term % width])};
    const double size = std::max(std::abs(value(0)), std::abs(value(3)));
    for (unsigned k = 0; k < samples.size(); ++k)
      if (!(std::abs(cubic(own, samples[k])[0] - value(k)) - tolerance * size <= 0))
        status_[index] = unfit;
  }
}

/// Each point reads its own row in whole packs of terms, so nothing is gathered.
BIDOMAIN_DG_INLINE void VoltageTable::interpolate(const int *indices, const double *__restrict t,
                                                  Real *__restrict terms) {
  const Real *rows[width];
#pragma GCC unroll 8
  for (unsigned lane = 0; lane < width; ++lane)
    rows[lane] = row(indices[lane]);
  for (std::size_t group = 0, n_groups = stride_ / width; group < n_groups; ++group) {
    Real square[width];
#pragma GCC unroll 8
    for (unsigned lane = 0; lane < width; ++lane)
      square[lane] = cubic(rows[lane] + group * words_per_term, t[lane]);
    transpose(square);
#pragma GCC unroll 8
    for (unsigned i = 0; i < width; ++i)
      terms[group * width + i] = square[i];
  }
}

void VoltageTable::fit_and_interpolate(Real V, const int *indices, const double *t, Real *terms) {
  for (unsigned lane = 0; lane < width; ++lane)
    if (status_[indices[lane]] == empty)
      fit(indices[lane]);
  interpolate(indices, t, terms);

  const auto is_unfit = [&](int index) { return status_[index] == unfit; };
  if (std::none_of(indices, indices + width, is_unfit))
    return;
  Real takes_formula{};
  for (unsigned lane = 0; lane < width; ++lane)
    takes_formula[lane] = is_unfit(indices[lane]);
  formulas_.run(1, &V, nullptr, {{exact_.data(), n_terms_, stride_}});
  for (std::size_t term = 0; term < n_terms_; ++term)
    terms[term] = vector_maths::select(takes_formula, exact_[term], terms[term]);
}

void VoltageTable::look_up(std::size_t n_packs, const Real *V, Real *terms) {
  assert(n_packs <= block && "the caller goes block by block");
  using namespace vector_maths;
  using Indices = int __attribute__((vector_size(simd_bytes / 2)));
  alignas(simd_bytes) int indices[block][width];
  alignas(simd_bytes) double t[block][width];
  for (std::size_t p = 0; p < n_packs; ++p) {
    // A NaN goes to the first row, and on through t.
    const Real x = min(max(V[p] * rows_per_volt - first_row, Real{}), broadcast(n_rows - 1e-9));
    const Indices whole = __builtin_convertvector(max(Real{}, x), Indices);
    std::memcpy(indices[p], &whole, sizeof whole);
    store_pack(t[p], x - __builtin_convertvector(whole, Real));
  }
  for (std::size_t p = 0; p < n_packs; ++p) {
    unsigned statuses = fitted;
#pragma GCC unroll 8
    for (const int index : indices[p])
      statuses |= status_[index];
    if (statuses == fitted)
      interpolate(indices[p], t[p], terms + p * stride_);
    else
      fit_and_interpolate(V[p], indices[p], t[p], terms + p * stride_);
  }
}

} // namespace bidomain_dg
