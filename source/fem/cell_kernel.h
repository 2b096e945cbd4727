// The cell and face integrals of the matrix-free operators, on simplices and on hypercubes.
#pragma once

#include <bidomain_dg/fem/batch.h>
#include <bidomain_dg/fem/metric.h>

#include <memory>

namespace bidomain_dg {

/// The part of the diffusion operators that depends on the cell's shape, for one batch of cells.
///
/// Each side has a record: n_values numbers that give u on it, then n_fluxes that give the outward flux.
/// They are values at Gauss points on a hypercube, and Dubiner coefficients on a simplex.
template <typename Number>
class CellKernel {
public:
  using P = Pack<Number>;
  virtual ~CellKernel() = default;

  /// Fills the records with u and omega q.n.
  virtual void take_traces(const P *u, const P *G, const P *omega, P *records) = 0;
  /// With the records holding (r, j): out = (G grad u, grad v) + the sum over faces of (r, v) - (j, q(v).n).
  virtual void integrate(const P *u, const P *G, const P *records, P *out) = 0;

  // The three parts of the lifted form. Their arrays are [face][n_values], of which a flux fills the first
  // n_fluxes.
  virtual void take_values(const P *u, P *values) = 0;
  /// With q = G (grad u - the sum over faces of omega lift(jump)): writes omega q.n, and starts `out` with
  /// (q, grad v). If `out` is null it is not wanted. On a hypercube the
  /// form's `top_conductances` follow G.
  virtual void lift_jumps(const P *u, const P *G, const P *omega, const P *jumps, P *fluxes, P *out) = 0;
  /// Completes `out` with the sum over faces of (current, v).
  virtual void add_face_currents(const P *currents, P *out) = 0;

  unsigned n_values = 0, n_fluxes = 0;
  std::vector<Number> face_integral; ///< the integral over a face is this times the first values
};

template <typename Number>
std::unique_ptr<CellKernel<Number>> make_simplex_kernel(const Element &element, const Metric &metric);
template <typename Number>
std::unique_ptr<CellKernel<Number>> make_hypercube_kernel(const Element &element, const Metric &metric);

template <typename Number>
std::unique_ptr<CellKernel<Number>> make_cell_kernel(const Element &element, const Metric &metric) {
  return element.shape.simplex ? make_simplex_kernel<Number>(element, metric)
                               : make_hypercube_kernel<Number>(element, metric);
}

/// Multiplies n vectors, stored as [axis][point], by G, which has one value a component or one for each
/// point.
template <unsigned dim, typename P>
[[gnu::noinline]] void multiply_by_metric(const P *G, bool per_point, unsigned n, P *vectors) {
  constexpr unsigned n_components = dim * (dim + 1) / 2;
  P tensor[n_components] = {};
  const auto multiply = [&](unsigned q) {
    P g[dim];
#pragma GCC unroll 3
    for (unsigned a = 0; a < dim; ++a)
      g[a] = vectors[a * n + q];
#pragma GCC unroll 3
    for (unsigned a = 0; a < dim; ++a) {
      P sum = tensor[Metric::component(dim, a, 0)] * g[0];
#pragma GCC unroll 3
      for (unsigned b = 1; b < dim; ++b)
        sum += tensor[Metric::component(dim, a, b)] * g[b];
      vectors[a * n + q] = sum;
    }
  };
  for (unsigned q = 0; q < n; ++q) {
    if (per_point || q == 0)
#pragma GCC unroll 6
      for (unsigned c = 0; c < n_components; ++c)
        tensor[c] = per_point ? G[c * n + q] : G[c];
    multiply(q);
  }
}

} // namespace bidomain_dg
