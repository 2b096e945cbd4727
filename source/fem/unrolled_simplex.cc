// The lifted form on simplices of the usual degrees, with every loop unrolled. It does what SimplexKernel
// does, with fewer operations: the derivatives are along axes in which they are sparser, and faces 0 and 1,
// which are each other's mirror images, share their work.
#include "simplex_kernel.h"
#include "unrolled_matrix.h"

namespace bidomain_dg {
namespace {
template <std::size_t n>
using Pattern = std::array<std::uint64_t, n>;

/// Which entries of the matrices are not zero, up to degree 4. Those of a lower degree are their corners.
/// Derivative a is along reference axis a, less 1 / (a + 1) of each axis before it.
template <unsigned dim>
struct Patterns;
template <>
struct Patterns<2> {
  static constexpr std::uint64_t odd = 0x2952; ///< the functions that the mirror turns over
  static constexpr Pattern<10> derivative_0{0x2952, 0x1488, 0x2950, 0x840,  0x1480,
                                            0x2940, 0x400,  0x800,  0x1400, 0x2800},
      derivative_1{0x56ac, 0x2950, 0x56a8, 0x1480, 0x2940, 0x5680, 0x800, 0x1400, 0x2800, 0x5400},
      derivative_2{};
  static constexpr Pattern<5> trace_0{0x7fff, 0x77fe, 0x7ff8, 0x5fc0, 0x7c00},
      trace_2{0x4225, 0x2112, 0x1088, 0x840, 0x400}, trace_3{};
};
template <>
struct Patterns<3> {
  static constexpr std::uint64_t odd = 0x14aa294a2;
  static constexpr Pattern<20> derivative_0{0x14aa294a2, 0x24504810, 0x4aa09420, 0x14aa294a0, 0x2200400,
                                            0x4500800,   0xaa01400,  0x24504800, 0x4aa09400,  0x14aa29400,
                                            0x100000,    0x200000,   0x500000,   0xa00000,    0x2200000,
                                            0x4500000,   0xaa00000,  0x24500000, 0x4aa00000,  0x14aa00000},
      derivative_1{0x2b5556954, 0x4aa09420, 0xb5516850,  0x2b5556950, 0x4500800,  0xaa01400,  0x15502800,
                   0x4aa09400,  0xb5516800, 0x2b5556800, 0x200000,    0x500000,   0xa00000,   0x1500000,
                   0x4500000,   0xaa00000,  0x15500000,  0x4aa00000,  0xb5500000, 0x2b5500000},
      derivative_2{0x4b5596a58, 0x14aa294a0, 0x2b5556950, 0x4b5596a50, 0x24504800,  0x4aa09400, 0x95512800,
                   0x14aa29400, 0x2b5556800, 0x4b5596800, 0x2200000,   0x4500000,   0x8200000,  0x11500000,
                   0x24500000,  0x4aa00000,  0x95500000,  0x14aa00000, 0x2b5500000, 0x4b5500000};
  static constexpr Pattern<15> trace_0{0x7ffffffff, 0x3ffd7fdf6, 0x7fffffffe, 0xfff1fc70,  0x3ffd7fdf0,
                                       0x7fffffff0, 0x1f703c00,  0xfff1fc00,  0x3ffd7fc00, 0x7fffffc00,
                                       0x1f00000,   0x1f700000,  0xfff00000,  0x3ffd00000, 0x7fff00000},
      trace_2{0x6910d234d, 0x1488290a2, 0x6910d234c, 0x24404810,  0x1488290a0,
              0x6910d2340, 0x2200400,   0x24404800,  0x148829000, 0x6910d2000,
              0x100000,    0x2200000,   0x24400000,  0x148800000, 0x691000000},
      trace_3{0x400080209, 0x100020082, 0x200040104, 0x20004010, 0x40008020, 0x80010040, 0x2000400, 0x4000800,
              0x8001000,   0x10002000,  0x100000,    0x200000,   0x400000,   0x800000,   0x1000000};
};

constexpr unsigned n_polynomials(unsigned dim, unsigned degree) {
  return dim == 0 ? 1 : n_polynomials(dim - 1, degree) * (degree + dim) / dim;
}

Matrix skewed_derivative(const SimplexMatrices &matrices, unsigned axis) {
  Matrix D(matrices.derivatives[0].rows, matrices.derivatives[0].columns);
  for (unsigned a = 0; a <= axis && axis < matrices.derivatives.size(); ++a)
    for (std::size_t k = 0; k < D.entries.size(); ++k)
      D.entries[k] += (a == axis ? 1 : -1.0 / (axis + 1)) * matrices.derivatives[a].entries[k];
  return D;
}

/// A triangle has a face 3 and an axis 2 that are all zeros.
Matrix trace_on(const SimplexMatrices &matrices, unsigned face) {
  return face < matrices.traces.size() ? matrices.traces[face]
                                       : Matrix(matrices.traces[0].rows, matrices.traces[0].columns);
}

template <typename Number, unsigned dim, unsigned degree>
class UnrolledSimplexKernel final : public SimplexKernel<Number, dim> {
  using P = Pack<Number>;
  using Own = Patterns<dim>;
  static constexpr unsigned n_dofs = n_polynomials(dim, degree), n_lower = n_polynomials(dim, degree - 1),
                            n_values = n_polynomials(dim - 1, degree),
                            n_fluxes = n_polynomials(dim - 1, degree - 1);
  static constexpr std::uint64_t all = ~std::uint64_t{0};
  static constexpr Number half = 0.5, third = 1.0 / 3;

  /// A matrix and its transpose.
  template <const auto &pattern, unsigned rows, unsigned columns, std::uint64_t kept = all>
  struct Both {
    explicit Both(const Matrix &matrix) : forward(matrix), back(matrix) {}
    UnrolledMatrix<Number, pattern, rows, columns, false, kept> forward;
    UnrolledMatrix<Number, pattern, rows, columns, true, kept> back;
  };

public:
  UnrolledSimplexKernel(const Element &element, Variation variation, const SimplexMatrices &m)
      : SimplexKernel<Number, dim>(element, variation, m), D0_(skewed_derivative(m, 0)),
        D1_(skewed_derivative(m, 1)), D2_(skewed_derivative(m, 2)), even_(m.traces[0]), odd_(m.traces[0]),
        T2_(m.traces[2]), T3_(trace_on(m, 3)), F0_(m.traces[0]), F1_(m.traces[1]), F2_(m.traces[2]),
        F3_(trace_on(m, 3)) {}

  void take_values(const P *__restrict u, P *__restrict values) override {
    even_.forward.apply(u, [=](unsigned k, const P &sum) { values[k] = sum; });
    odd_.forward.apply(u, [=](unsigned k, const P &sum) {
      values[n_values + k] = values[k] - sum;
      values[k] += sum;
    });
    T2_.forward.apply(u, [=](unsigned k, const P &sum) { values[2 * n_values + k] = sum; });
    if constexpr (dim == 3)
      T3_.forward.apply(u, [=](unsigned k, const P &sum) { values[3 * n_values + k] = sum; });
  }

  void lift_jumps(const P *__restrict u, const P *__restrict G, const P *__restrict omega,
                  const P *__restrict jumps, P *__restrict fluxes, P *__restrict out) override {
    P *__restrict x = this->gradient_.data(), *y = x + n_lower, *z = y + (dim == 3 ? n_lower : 0);
    D0_.forward.apply(u, [=](unsigned i, const P &sum) { x[i] = sum; });
    D1_.forward.apply(u, [=](unsigned i, const P &sum) { y[i] = sum + half * x[i]; });
    if constexpr (dim == 3)
      D2_.forward.apply(u, [=](unsigned i, const P &sum) { z[i] = sum + third * (x[i] + y[i]); });
    P slanted[n_lower];
    F0_.back.apply(jumps, [&](unsigned i, const P &sum) { slanted[i] = omega[0] * sum; });
    F1_.back.apply(jumps + n_values, [&](unsigned i, const P &sum) { x[i] += omega[1] * sum - slanted[i]; });
    F2_.back.apply(jumps + 2 * n_values,
                   [&](unsigned i, const P &sum) { y[i] += omega[2] * sum - slanted[i]; });
    if constexpr (dim == 3)
      F3_.back.apply(jumps + 3 * n_values,
                     [&](unsigned i, const P &sum) { z[i] += omega[3] * sum - slanted[i]; });
    conduct(G, x, slanted);

    F0_.forward.apply(slanted, [=](unsigned k, const P &sum) { fluxes[k] = omega[0] * sum; });
    F1_.forward.apply(x, [=](unsigned k, const P &sum) { fluxes[n_values + k] = -omega[1] * sum; });
    F2_.forward.apply(y, [=](unsigned k, const P &sum) { fluxes[2 * n_values + k] = -omega[2] * sum; });
    if constexpr (dim == 3)
      F3_.forward.apply(z, [=](unsigned k, const P &sum) { fluxes[3 * n_values + k] = -omega[3] * sum; });
    if (!out)
      return;
#pragma GCC unroll 20
    for (unsigned i = 0; i < n_lower; ++i) {
      if constexpr (dim == 3) {
        x[i] += third * z[i];
        y[i] += third * z[i];
      }
      x[i] += half * y[i];
    }
    D0_.back.apply(x, [=](unsigned i, const P &sum) { out[i] = sum; });
    D1_.back.apply(y, [=](unsigned i, const P &sum) { out[i] += sum; });
    if constexpr (dim == 3)
      D2_.back.apply(z, [=](unsigned i, const P &sum) { out[i] += sum; });
  }

  void add_face_currents(const P *__restrict currents, P *__restrict out) override {
    P sums[n_values], differences[n_values];
#pragma GCC unroll 15
    for (unsigned k = 0; k < n_values; ++k) {
      sums[k] = currents[k] + currents[n_values + k];
      differences[k] = currents[k] - currents[n_values + k];
    }
    const auto add = [=](unsigned i, const P &sum) { out[i] += sum; };
    even_.back.apply(sums, add);
    odd_.back.apply(differences, add);
    T2_.back.apply(currents + 2 * n_values, add);
    if constexpr (dim == 3)
      T3_.back.apply(currents + 3 * n_values, add);
  }

private:
  /// Turns the gradient into the flux, and writes the sum of its components.
  [[gnu::always_inline]] void conduct(const P *G, P *g, P *sums) {
    constexpr unsigned n_components = dim * (dim + 1) / 2;
    if (this->variation_ != Variation::none) {
      SimplexKernel<Number, dim>::conduct(G);
      for (unsigned i = 0; i < n_lower; ++i)
        sums[i] = g[i] + g[n_lower + i] + (dim == 3 ? g[(dim - 1) * n_lower + i] : P{});
      return;
    }
    P tensor[n_components];
    std::copy_n(G, n_components, tensor);
#pragma GCC unroll 4
    for (unsigned i = 0; i < n_lower; ++i) {
      P fluxes[dim] = {}, sum{};
#pragma GCC unroll 9
      for (unsigned k = 0; k < dim * dim; ++k)
        fluxes[k / dim] += tensor[Metric::component(dim, k / dim, k % dim)] * g[k % dim * n_lower + i];
#pragma GCC unroll 3
      for (unsigned a = 0; a < dim; ++a)
        sum += g[a * n_lower + i] = fluxes[a];
      sums[i] = sum;
    }
  }

  Both<Own::derivative_0, n_lower, n_dofs> D0_;
  Both<Own::derivative_1, n_lower, n_dofs> D1_;
  Both<Own::derivative_2, n_lower, n_dofs> D2_;
  Both<Own::trace_0, n_values, n_dofs, ~Own::odd> even_;
  Both<Own::trace_0, n_values, n_dofs, Own::odd> odd_;
  Both<Own::trace_2, n_values, n_dofs> T2_;
  Both<Own::trace_3, n_values, n_dofs> T3_;
  Both<Own::trace_0, n_fluxes, n_lower> F0_, F1_;
  Both<Own::trace_2, n_fluxes, n_lower> F2_;
  Both<Own::trace_3, n_fluxes, n_lower> F3_;
};

template <typename Number, unsigned dim, unsigned degree = 2>
std::unique_ptr<CellKernel<Number>> make_for_degree(const Element &element, Variation variation) {
  const SimplexMatrices &matrices = SimplexMatrices::of(element);
  if (element.degree == degree)
    return std::make_unique<UnrolledSimplexKernel<Number, dim, degree>>(element, variation, matrices);
  if constexpr (degree < 4)
    return make_for_degree<Number, dim, degree + 1>(element, variation);
  return std::make_unique<SimplexKernel<Number, dim>>(element, variation, matrices);
}
} // namespace

template <typename Number>
std::unique_ptr<CellKernel<Number>> make_simplex_kernel(const Element &element, const Metric &metric) {
  assert(element.shape.simplex && metric.dim == element.shape.dim &&
         "the element and the metric are of one kind of simplex");
  return element.shape.dim == 2 ? make_for_degree<Number, 2>(element, metric.variation)
                                : make_for_degree<Number, 3>(element, metric.variation);
}

template std::unique_ptr<CellKernel<float>> make_simplex_kernel(const Element &, const Metric &);
template std::unique_ptr<CellKernel<double>> make_simplex_kernel(const Element &, const Metric &);

} // namespace bidomain_dg
