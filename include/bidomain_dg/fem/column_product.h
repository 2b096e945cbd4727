// A SIMD matrix-vector product for the coefficients of a single cell.
#pragma once

#include <bidomain_dg/base/simd.h>

#include <algorithm>
#include <cstdint>
#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace bidomain_dg {

template <typename Number>
inline Pack<Number> load_entries(const Number *entries) {
  return load_pack(entries);
}
inline Pack<float> load_entries(const std::int16_t *entries) {
#if defined(__AVX512F__)
  return _mm512_maskz_cvtepi32_ps(
      0xffff,
      _mm512_maskz_cvtepi16_epi32(0xffff, _mm256_loadu_si256(reinterpret_cast<const __m256i *>(entries))));
#elif defined(__AVX2__)
  return _mm256_cvtepi32_ps(
      _mm256_cvtepi16_epi32(_mm_loadu_si128(reinterpret_cast<const __m128i *>(entries))));
#else
  Pack<float> pack{};
  for (unsigned lane = 0; lane < lanes<float>; ++lane)
    pack[lane] = entries[lane];
  return pack;
#endif
}

/// A dense matrix times one cell's vector. The columns start `stride` apart, and the last may be read up to a
/// whole pack past its rows. Up to `most` packs of rows go at a time, to keep the sums in registers.
template <typename Number, unsigned most = 6, typename Entry = Number>
void multiply_by_columns(const Entry *columns, unsigned stride, unsigned n_columns, const Number *in,
                         unsigned n_rows, Number *out) {
  constexpr unsigned width = lanes<Number>;
  if constexpr (most > 1) {
    if (n_rows <= (most - 1) * width)
      return multiply_by_columns<Number, most - 1>(columns, stride, n_columns, in, n_rows, out);
  }
  // Few sums would wait for each other's multiply-adds, so the columns then go to several sets in turn.
  constexpr unsigned n_sets = std::clamp((simd_bytes == 64 ? 12 : 9) / most, 1U, 3U);
  Pack<Number> sets[n_sets][most] = {}, *sums = sets[0];
  const auto add = [&](unsigned j, Pack<Number> *set) {
#pragma GCC unroll 6
    for (unsigned k = 0; k < most; ++k)
      set[k] += in[j] * load_entries(columns + j * stride + k * width);
  };
  unsigned j = 0;
  for (; j + n_sets <= n_columns; j += n_sets)
#pragma GCC unroll 3
    for (unsigned set = 0; set < n_sets; ++set)
      add(j + set, sets[set]);
  for (; j < n_columns; ++j)
    add(j, sums);
#pragma GCC unroll 12
  for (unsigned k = most; k < n_sets * most; ++k)
    sums[k % most] += sets[k / most][k % most];
#pragma GCC unroll 6
  for (unsigned k = 0; k + 1 < most; ++k)
    store_pack(out + k * width, sums[k]);
  const Pack<Number> last = sums[most - 1];
  if (n_rows < most * width) {
    for (unsigned i = (most - 1) * width; i < n_rows; ++i)
      out[i] = last[i % width];
    return;
  }
  store_pack(out + (most - 1) * width, last);
  if (n_rows > most * width)
    multiply_by_columns<Number, most>(columns + most * width, stride, n_columns, in, n_rows - most * width,
                                      out + most * width);
}

} // namespace bidomain_dg
