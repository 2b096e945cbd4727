// Packs of numbers as wide as the processor's SIMD registers, and the aligned memory that they need.
#pragma once

#include <cstddef>
#include <vector>

namespace bidomain_dg {

#if defined(__AVX512F__)
constexpr unsigned simd_bytes = 64;
#elif defined(__AVX__)
constexpr unsigned simd_bytes = 32;
#else
constexpr unsigned simd_bytes = 16;
#endif

template <typename Number>
constexpr unsigned lanes = simd_bytes / sizeof(Number);

/// n, rounded up to a multiple of the lanes.
template <typename Number>
constexpr std::size_t whole_packs(std::size_t n) {
  return (n + lanes<Number> - 1) / lanes<Number> * lanes<Number>;
}

template <typename Number>
struct PackOf;
template <>
struct PackOf<double> {
  using type = double __attribute__((vector_size(simd_bytes)));
};
template <>
struct PackOf<float> {
  using type = float __attribute__((vector_size(simd_bytes)));
};

/// One SIMD register of numbers, with the compiler's own arithmetic.
template <typename Number>
using Pack = typename PackOf<Number>::type;

template <typename Number>
inline Pack<Number> load_pack(const Number *source) {
  Pack<Number> pack;
  __builtin_memcpy(&pack, source, sizeof pack);
  return pack;
}

template <typename Number>
inline void store_pack(Number *target, const Pack<Number> &pack) {
  __builtin_memcpy(target, &pack, sizeof pack);
}

/// On a cache line, and if large on huge pages where the system has them.
void *allocate_aligned(std::size_t bytes);
void free_aligned(void *memory);

template <typename T>
struct CacheLineAllocator {
  using value_type = T;
  CacheLineAllocator() = default;
  template <typename U>
  explicit CacheLineAllocator(const CacheLineAllocator<U> &) {}
  T *allocate(std::size_t n) { return static_cast<T *>(allocate_aligned(n * sizeof(T))); }
  void deallocate(T *memory, std::size_t) { free_aligned(memory); }
  bool operator==(const CacheLineAllocator &) const { return true; }
  bool operator!=(const CacheLineAllocator &) const { return false; }
};

template <typename T>
using AlignedVector = std::vector<T, CacheLineAllocator<T>>;

} // namespace bidomain_dg
