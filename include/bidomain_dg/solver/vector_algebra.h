// Inner products and updates of vectors that are distributed over the ranks.
#pragma once

#include <bidomain_dg/fem/space.h>

#include <cassert>

namespace bidomain_dg {

/// Collective: writes the image of `in` to `out`.
using LinearMap = std::function<void(const double *in, double *out)>;

/// Calls work(i) for i below n. The calls must not depend on each other, so that they can be vectorised.
template <typename Work>
[[gnu::always_inline]] inline void for_each_index(std::size_t n, const Work &work) {
#pragma omp simd
  for (std::size_t i = 0; i < n; ++i)
    work(i);
}

inline double local_dot(const double *a, const double *b, std::size_t n) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < n; ++i)
    sum += a[i] * b[i];
  return sum;
}

inline double dot(const Communicator &comm, const Vector &a, const Vector &b) {
  assert(a.size() == b.size() && "both vectors are of one space");
  return comm.sum(local_dot(a.data(), b.data(), a.size()));
}

inline double norm(const Communicator &comm, const Vector &a) {
  return std::sqrt(dot(comm, a, a));
}

/// y = a x + b y
inline void combine(Vector &y, double a, const Vector &x, double b = 1) {
  assert(x.size() >= y.size() && "x has an entry for each of y's");
  for_each_index(y.size(), [=, x = x.data(), y = y.data()](std::size_t i) { y[i] = a * x[i] + b * y[i]; });
}

/// A number in [-1, 1] that looks random but depends on the key alone, and so not on the partition.
inline double scattered(std::uint64_t key) {
  for (unsigned round = 0; round < 3; ++round)
    key = (key ^ (key >> 29U)) * 0x9e3779b97f4a7c15U + 1;
  return static_cast<double>(key >> 11U) * 0x1p-52 - 1;
}

} // namespace bidomain_dg
