#pragma once

#include <bidomain_dg/compiler/program.h>

#include <memory>

namespace bidomain_dg {

/// A model's terms in V at one time step, as a cubic on each millivolt. A row is fitted when it is first
/// needed, and checked: where it misses the formulas, as at a jump inside it, the formulas are used instead.
/// A point's result depends on its own V alone.
template <typename Number>
class VoltageTable {
public:
  using P = Pack<Number>;
  /// The terms of this many packs stay in the first-level cache until the kernel reads them.
  static constexpr std::size_t block = 4;

  VoltageTable(const std::vector<Expr> &terms, const Binding &binding);

  /// The number of packs that a pack of points gets: the terms, rounded up to a multiple of the lanes.
  static std::size_t stride(std::size_t n_terms) { return whole_packs<Number>(n_terms); }

  /// Empties the table.
  void set_step(double dt);
  /// On at most `block` packs.
  void look_up(std::size_t n_packs, const P *V, P *terms);

private:
  static constexpr unsigned width = lanes<Number>, words_per_term = 16 / sizeof(Number);

  enum Status : std::uint8_t { fitted = 0, empty = 1, unfit = 2 };

  P *row(unsigned index) { return coefficients_.get() + index * (words_per_term * stride_ / width); }
  void fit_and_interpolate(P V, const int *indices, const Number *t, P *terms);
  void interpolate(const int *indices, const Number *t, P *terms);
  void fit(unsigned index);

  std::size_t n_terms_, stride_;
  Program formulas_;
  std::vector<Status> status_;
  /// [row][group of terms][word][term in the group]. Not initialised, so rows never used take no memory.
  std::unique_ptr<P[]> coefficients_;
  AlignedVector<Real> samples_;
  AlignedVector<P> exact_;
};

} // namespace bidomain_dg
