// Elementary functions on SIMD packs, for the kernels of the cell models.
#pragma once

// This file is also pasted into the kernels that are compiled at run time, so it uses nothing else of ours.
#include <bidomain_dg/base/simd.h>

#include <cstdint>
#ifdef __AVX__
#include <immintrin.h>
#endif

namespace bidomain_dg::vector_maths {

using Real = Pack<double>;
using Bits = std::uint64_t __attribute__((vector_size(simd_bytes)));
using Single = Pack<float>;
using SingleBits = std::uint32_t __attribute__((vector_size(simd_bytes)));

#define BIDOMAIN_DG_INLINE inline __attribute__((always_inline))

BIDOMAIN_DG_INLINE Real broadcast(double x) {
  return x - Real{};
}

BIDOMAIN_DG_INLINE Single single(float x) {
  return x - Single{};
}

template <typename P, typename Function>
BIDOMAIN_DG_INLINE P each_lane(P x, Function function) {
  P result{};
#pragma GCC unroll 16
  for (unsigned lane = 0; lane < sizeof x / sizeof x[0]; ++lane)
    result[lane] = function(x[lane]);
  return result;
}

template <typename P>
BIDOMAIN_DG_INLINE P negate(P a) {
  return -a;
}
template <typename P>
BIDOMAIN_DG_INLINE P add(P a, P b) {
  return a + b;
}
template <typename P>
BIDOMAIN_DG_INLINE P subtract(P a, P b) {
  return a - b;
}
template <typename P>
BIDOMAIN_DG_INLINE P multiply(P a, P b) {
  return a * b;
}
template <typename P>
BIDOMAIN_DG_INLINE P divide(P a, P b) {
  return a / b;
}
/// A NaN in the first argument of `min` or `max` is passed on.
BIDOMAIN_DG_INLINE Real min(Real a, Real b) {
#if defined(__AVX512F__)
  return _mm512_maskz_min_pd(0xff, b, a);
#elif defined(__AVX__)
  return _mm256_min_pd(b, a);
#else
  return b < a ? b : a;
#endif
}
BIDOMAIN_DG_INLINE Real max(Real a, Real b) {
#if defined(__AVX512F__)
  return _mm512_maskz_max_pd(0xff, b, a);
#elif defined(__AVX__)
  return _mm256_max_pd(b, a);
#else
  return b > a ? b : a;
#endif
}
BIDOMAIN_DG_INLINE Single min(Single a, Single b) {
#if defined(__AVX512F__)
  return _mm512_maskz_min_ps(0xffff, b, a);
#elif defined(__AVX__)
  return _mm256_min_ps(b, a);
#else
  return b < a ? b : a;
#endif
}
BIDOMAIN_DG_INLINE Single max(Single a, Single b) {
#if defined(__AVX512F__)
  return _mm512_maskz_max_ps(0xffff, b, a);
#elif defined(__AVX__)
  return _mm256_max_ps(b, a);
#else
  return b > a ? b : a;
#endif
}
template <typename P>
BIDOMAIN_DG_INLINE P less(P a, P b) {
  return a < b ? P{} + 1 : P{};
}
template <typename P>
BIDOMAIN_DG_INLINE P less_equal(P a, P b) {
  return a <= b ? P{} + 1 : P{};
}
template <typename P>
BIDOMAIN_DG_INLINE P equal(P a, P b) {
  return a == b ? P{} + 1 : P{};
}
template <typename P>
BIDOMAIN_DG_INLINE P select(P condition, P a, P b) {
  return condition != 0 ? a : b;
}
BIDOMAIN_DG_INLINE Real abs(Real a) {
  return Real(Bits(a) & (~std::uint64_t{0} >> 1));
}
BIDOMAIN_DG_INLINE Single abs(Single a) {
  return Single(SingleBits(a) & (~std::uint32_t{0} >> 1));
}
BIDOMAIN_DG_INLINE Real sqrt(Real a) {
  return each_lane(a, [](double x) { return __builtin_sqrt(x); });
}
BIDOMAIN_DG_INLINE Single sqrt(Single a) {
  return each_lane(a, [](float x) { return __builtin_sqrtf(x); });
}
template <typename P>
P floor(P a) {
  return each_lane(a, [](double x) { return __builtin_floor(x); });
}
template <typename P>
P sin(P a) {
  return each_lane(a, [](double x) { return __builtin_sin(x); });
}
template <typename P>
P cos(P a) {
  return each_lane(a, [](double x) { return __builtin_cos(x); });
}
template <typename P>
P atan(P a) {
  return each_lane(a, [](double x) { return __builtin_atan(x); });
}

/// exp(x) = scale (1 + fraction), to 3e-13. x is limited to +-300, so that a product of two results is
/// finite.
template <typename P>
struct Exponential {
  P scale, fraction;
};

#ifdef __AVX512F__

/// The entries that the low four bits of `index` pick from a table of 16.
BIDOMAIN_DG_INLINE Real pick(Bits index, Real first_half, Real second_half) {
  return _mm512_permutex2var_pd(first_half, __m512i(index), second_half);
}

BIDOMAIN_DG_INLINE Exponential<Real> split_exponential(Real x) {
  constexpr double rounder = 0x1.8p48, ln2 = 0.6931471805599453;
  x = min(max(x, broadcast(-300)), broadcast(300));
  const Real biased = x * (1 / ln2) + rounder, k = biased - rounder;
  const Real r = x - k * ln2, r2 = r * r;
  // 2^(i/16)
  const Real root = pick(Bits(biased),
                         Real{1.0, 1.0442737824274138, 1.0905077326652577, 1.1387886347566916,
                              1.189207115002721, 1.241857812073484, 1.2968395546510096, 1.3542555469368927},
                         Real{1.4142135623730951, 1.4768261459394993, 1.5422108254079407, 1.6104903319492543,
                              1.681792830507429, 1.7562521603732995, 1.8340080864093424, 1.9152065613971474});
  return {_mm512_maskz_scalef_pd(0xff, root, k),
          ((r * (1. / 120) + 1. / 24) * r2 + (r * (1. / 6) + 1. / 2)) * r2 + r};
}

/// To 4e-12, from x = 2^k c (1 + r), where c is the middle of one of 16 intervals between 1 and 2.
BIDOMAIN_DG_INLINE Real log(Real x) {
  const Real m = _mm512_maskz_getmant_pd(0xff, x, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_nan);
  const Bits index = Bits(m) >> 48;
  const Real inverse_c =
      pick(index, 32 / Real{33, 35, 37, 39, 41, 43, 45, 47}, 32 / Real{49, 51, 53, 55, 57, 59, 61, 63});
  const Real log_c =
      pick(index,
           Real{0.030771658666753687, 0.08961215868968714, 0.1451820098444979, 0.19782574332991987,
                0.24783616390458127, 0.2954642128938359, 0.3409265869705932, 0.38441169891033206},
           Real{0.4260843953109001, 0.46608972992459924, 0.5045560107523953, 0.5415972824327444,
                0.5773153650348236, 0.6118015411059929, 0.6451379613735847, 0.6773988235918061});
  const Real r = m * inverse_c - 1, r2 = r * r;
  const Real series = ((r2 * (-1. / 6) + (r * (1. / 5) - 1. / 4)) * r2 + (r * (1. / 3) - 1. / 2)) * r2 + r;
  return series + (_mm512_maskz_getexp_pd(0xff, x) * 0.6931471805599453 + log_c);
}

#else

BIDOMAIN_DG_INLINE Exponential<Real> split_exponential(Real x) {
  constexpr double rounder = 0x1.8p52 + 1023, ln2 = 0.6931471805599453;
  x = min(max(x, broadcast(-300)), broadcast(300));
  const Real biased = x * (1 / ln2) + rounder;
  const Real r = x - (biased - rounder) * ln2, r2 = r * r;
  const Real even = (((r2 * (1. / 3628800) + 1. / 40320) * r2 + 1. / 720) * r2 + 1. / 24) * r2 + 1. / 2;
  const Real odd = (((r2 * (1. / 362880) + 1. / 5040) * r2 + 1. / 120) * r2 + 1. / 6) * r2 + 1;
  return {Real(Bits(biased) << 52), even * r2 + odd * r};
}

/// To 5e-13, from x = 2^k m with m near 1 and the series of log m = 2 artanh((m - 1) / (m + 1)).
BIDOMAIN_DG_INLINE Real log(Real x) {
  constexpr std::uint64_t one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd,
                          two_52 = 0x4330000000000000;
  const Bits shifted = Bits(x) + (one - root_half);
  const Real k = Real((shifted >> 52) | two_52) - (0x1p52 + 1023);
  const Real m = Real((shifted & 0xfffffffffffff) + root_half);
  const Real s = (m - 1) / (m + 1), s2 = s * s, s4 = s2 * s2;
  const Real even = ((s4 * (2. / 13) + 2. / 9) * s4 + 2. / 5) * s4 + 2;
  const Real odd = (s4 * (2. / 11) + 2. / 7) * s4 + 2. / 3;
  const Real result = (odd * s2 + even) * s + k * 0.6931471805599453;
  return x >= 0 ? result : broadcast(__builtin_nan(""));
}

#endif

/// To round-off, with x limited to +-80.
BIDOMAIN_DG_INLINE Exponential<Single> split_exponential(Single x) {
  constexpr float rounder = 0x1.8p23F + 127, ln2 = 0.693359375F, rest_of_ln2 = -2.12194440e-4F;
  x = min(max(x, single(-80)), single(80));
  const Single biased = x * 1.44269504F + rounder, k = biased - rounder;
  const Single r = x - k * ln2 - k * rest_of_ln2, r2 = r * r;
  const Single even = (r2 * (1.F / 720) + 1.F / 24) * r2 + 1.F / 2,
               odd = ((r2 * (1.F / 5040) + 1.F / 120) * r2 + 1.F / 6) * r2 + 1;
  return {Single(SingleBits(biased) << 23), even * r2 + odd * r};
}

/// To round-off, from x = 2^k m with m near 1 and the series of log m = 2 artanh((m - 1) / (m + 1)).
BIDOMAIN_DG_INLINE Single log(Single x) {
  constexpr std::uint32_t one = 0x3f800000, root_half = 0x3f3504f3, two_23 = 0x4b000000;
  const SingleBits shifted = SingleBits(x) + (one - root_half);
  const Single k = Single((shifted >> 23) | two_23) - (0x1p23F + 127);
  const Single m = Single((shifted & 0x7fffff) + root_half);
  const Single s = (m - 1) / (m + 1), s2 = s * s;
  const Single result = ((s2 * (2.F / 7) + 2.F / 5) * (s2 * s2) + (s2 * (2.F / 3) + 2)) * s + k * 0.69314718F;
  return x > 0 ? result : single(__builtin_nanf(""));
}

template <typename P>
BIDOMAIN_DG_INLINE P exp(P x) {
  const Exponential<P> e = split_exponential(x);
  return e.scale * e.fraction + e.scale;
}

template <typename P>
BIDOMAIN_DG_INLINE P expm1(P x) {
  const Exponential<P> e = split_exponential(x);
  return e.scale * e.fraction + (e.scale - 1);
}

template <typename P>
P pow(P base, P exponent) {
  P result = exp(exponent * log(base));
  for (unsigned lane = 0; lane < sizeof base / sizeof base[0]; ++lane)
    if (base[lane] <= 0)
      result[lane] = __builtin_pow(base[lane], exponent[lane]);
  return result;
}

/// With only 16 registers, GCC's own scheduling pays for itself in fewer spills.
#if defined(__AVX512F__) || defined(__clang__)
#define BIDOMAIN_DG_KERNEL void
#else
#define BIDOMAIN_DG_KERNEL __attribute__((optimize("schedule-insns", "sched-pressure"))) void
#endif

/// A model's `advance` on n packs. It raises `error` to the largest squared error estimate of each lane.
/// In single precision, a lane whose step is not finite keeps its states, and gets NaN as its rate and error.
template <typename Number>
using Kernel = void(std::size_t n, bool short_step, const Pack<Number> *constants,
                    std::size_t constants_stride, const Pack<Number> *terms, std::size_t terms_stride,
                    Pack<Number> *states, std::size_t n_slots, Pack<Number> *rate, Pack<Number> *error);

} // namespace bidomain_dg::vector_maths
