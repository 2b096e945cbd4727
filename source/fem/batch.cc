#include <bidomain_dg/fem/batch.h>

#ifdef __AVX__
#include <immintrin.h>
#endif

namespace bidomain_dg {
namespace {
template <typename Number>
[[gnu::always_inline]] inline Pack<Number> load_first(const Number *source, unsigned n) {
#if defined(__AVX512F__)
  if constexpr (std::is_same_v<Number, float>)
    return _mm512_maskz_loadu_ps((1U << n) - 1, source);
  else
    return _mm512_maskz_loadu_pd((1U << n) - 1, source);
#elif defined(__AVX__)
  if constexpr (std::is_same_v<Number, float>)
    return _mm256_maskload_ps(source, __m256i(Pack<float>{0, 1, 2, 3, 4, 5, 6, 7} < static_cast<float>(n)));
  else
    return _mm256_maskload_pd(source, __m256i(Pack<double>{0, 1, 2, 3} < static_cast<double>(n)));
#else
  Pack<Number> pack{};
  for (unsigned i = 0; i < n; ++i)
    pack[i] = source[i];
  return pack;
#endif
}

template <typename Number>
[[gnu::always_inline]] inline void store_first(Number *target, unsigned n, const Pack<Number> &pack) {
#if defined(__AVX512F__)
  if constexpr (std::is_same_v<Number, float>)
    _mm512_mask_storeu_ps(target, (1U << n) - 1, pack);
  else
    _mm512_mask_storeu_pd(target, (1U << n) - 1, pack);
#else
  for (unsigned i = 0; i + 1 < lanes<Number>; ++i)
    if (i < n)
      target[i] = pack[i];
#endif
}

/// One square of values. It is `whole` unless a cell has fewer than a pack of them.
template <typename Number, bool whole>
[[gnu::always_inline]] inline void load_square(const LanePointers<const Number> &source, unsigned first,
                                               unsigned n, Pack<Number> *packs) {
  Pack<Number> rows[lanes<Number>];
#pragma GCC unroll 16
  for (unsigned lane = 0; lane < lanes<Number>; ++lane)
    rows[lane] = whole ? load_pack(source[lane] + first) : load_first(source[lane], n);
  transpose_packs<Number>(rows);
#pragma GCC unroll 16
  for (unsigned i = 0; i < lanes<Number>; ++i)
    if (whole || i < n)
      packs[i] = rows[i];
}

template <typename Number, bool whole>
[[gnu::always_inline]] inline void store_square(const Pack<Number> *packs, unsigned first, unsigned n,
                                                const LanePointers<Number> &target) {
  Pack<Number> rows[lanes<Number>];
#pragma GCC unroll 16
  for (unsigned i = 0; i < lanes<Number>; ++i)
    rows[i] = packs[whole || i < n ? i : 0];
  transpose_packs<Number>(rows);
#pragma GCC unroll 16
  for (unsigned lane = 0; lane < lanes<Number>; ++lane)
    if (whole)
      store_pack(target[lane] + first, rows[lane]);
    else
      store_first(target[lane], n, rows[lane]);
}
} // namespace

// The last square overlaps the one before.
template <typename Number>
void load_batch(const LanePointers<const Number> &source, unsigned n, Pack<Number> *packs) {
  if (n < lanes<Number>)
    return load_square<Number, false>(source, 0, n, packs);
  for (unsigned next = 0; next < n; next += lanes<Number>) {
    const unsigned first = std::min(next, n - lanes<Number>);
    load_square<Number, true>(source, first, n, packs + first);
  }
}

template <typename Number>
void store_batch(const Pack<Number> *packs, unsigned n, const LanePointers<Number> &target) {
  if (n < lanes<Number>)
    return store_square<Number, false>(packs, 0, n, target);
  for (unsigned next = 0; next < n; next += lanes<Number>) {
    const unsigned first = std::min(next, n - lanes<Number>);
    store_square<Number, true>(packs + first, first, n, target);
  }
}

template void load_batch<float>(const LanePointers<const float> &, unsigned, Pack<float> *);
template void load_batch<double>(const LanePointers<const double> &, unsigned, Pack<double> *);
template void store_batch<float>(const Pack<float> *, unsigned, const LanePointers<float> &);
template void store_batch<double>(const Pack<double> *, unsigned, const LanePointers<double> &);

} // namespace bidomain_dg
