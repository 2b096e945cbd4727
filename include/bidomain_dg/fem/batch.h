// Moves data between vectors, which are stored cell by cell, and batches, which have one cell in each SIMD
// lane. Any cells can form a batch.
#pragma once

#include <bidomain_dg/base/transpose.h>

#include <algorithm>
#include <array>
#include <cstdint>

namespace bidomain_dg {

template <typename Number>
using Packs = AlignedVector<Pack<Number>>;

/// For work space, which keeps its largest size.
template <typename Array>
void grow(Array &array, std::size_t size) {
  array.resize(std::max(array.size(), size));
}

/// Asks for memory that will be needed soon, but not at once.
inline void fetch(const void *address) {
  __builtin_prefetch(address, 0, 2);
}
template <typename P>
inline void fetch(const P *packs, unsigned n) {
  for (std::size_t byte = 0; byte < n * sizeof(P); byte += 64)
    fetch(reinterpret_cast<const char *>(packs) + byte);
}

/// By halving, which takes fewer steps than adding the lanes in turn.
template <unsigned block = lanes<float> / 2>
inline float sum_of_lanes(const Pack<float> &pack) {
  if constexpr (block == 0)
    return pack[0];
  else
    return sum_of_lanes<block / 2>(
        pack + interleave<block, 1>(pack, pack, std::make_index_sequence<lanes<float>>()));
}

/// Where the data of each lane starts.
template <typename Number>
using LanePointers = std::array<Number *, lanes<std::remove_const_t<Number>>>;

/// Lanes past `count` repeat the last cell, so that they compute something harmless.
template <typename Number>
inline LanePointers<Number> lane_pointers(Number *data, std::size_t stride, const std::uint32_t *cells,
                                          unsigned count) {
  LanePointers<Number> pointers;
  for (unsigned lane = 0; lane < pointers.size(); ++lane)
    pointers[lane] = data + stride * cells[std::min(lane, count - 1)];
  return pointers;
}

/// The same for `count` cells that follow each other from `data` on.
template <typename Number>
inline LanePointers<Number> lane_pointers(Number *data, std::size_t stride, unsigned count) {
  LanePointers<Number> pointers;
  for (unsigned lane = 0; lane < pointers.size(); ++lane)
    pointers[lane] = data + stride * std::min(lane, count - 1);
  return pointers;
}

/// Reads n numbers for each lane.
template <typename Number>
void load_batch(const LanePointers<const Number> &source, unsigned n, Pack<Number> *packs);

template <typename Number>
inline void load_batch(const LanePointers<Number> &source, unsigned n, Pack<Number> *packs) {
  LanePointers<const Number> readable;
  std::copy(source.begin(), source.end(), readable.begin());
  load_batch<Number>(readable, n, packs);
}

template <typename Number>
void store_batch(const Pack<Number> *packs, unsigned n, const LanePointers<Number> &target);

/// Calls work(first cell, count) for consecutive batches.
template <typename Number, typename Work>
inline void for_each_batch(std::size_t n_cells, const Work &work) {
  for (std::size_t first = 0; first < n_cells; first += lanes<Number>)
    work(first, static_cast<unsigned>(std::min<std::size_t>(lanes<Number>, n_cells - first)));
}

} // namespace bidomain_dg
