// The cell and face integrals of the matrix-free operators on simplices, for any degree.
#pragma once

#include "cell_kernel.h"

#include <bidomain_dg/fem/cell_map.h>

#include <optional>

namespace bidomain_dg {

/// The matrices of the reference simplex, between Dubiner coefficients.
struct SimplexMatrices {
  /// Made at the first call, and kept, since an adaptive run makes many operators.
  static const SimplexMatrices &of(const Element &element);

  std::vector<Matrix> derivatives; ///< along each axis, to degree p - 1
  std::vector<Matrix> traces;      ///< on each face
  Matrix to_points, from_points;   ///< for degree p - 1
  Matrix times_coordinates;        ///< for degree p - 1: the projections of xi_a u, one below the other
  unsigned n_fluxes;               ///< the polynomials of degree p - 1 on a face
  double face_integral;            ///< of a face's first polynomial

  template <typename Number>
  struct ForBatches {
    BatchMatrix<Number> differentiate, test_gradient, test_traces, test_values, to_points, from_points,
        times_coordinates;
    std::array<BatchMatrix<Number>, 4> trace, flux_trace, lift;
  };
  template <typename Number>
  const ForBatches<Number> &for_batches() const;

private:
  explicit SimplexMatrices(const Element &element);
  mutable std::tuple<std::optional<ForBatches<float>>, std::optional<ForBatches<double>>> for_batches_;
};

/// Works on Dubiner coefficients throughout: a gradient has degree p - 1, so it is the start of the basis,
/// and the matrices of derivatives and traces are sparse.
template <typename Number, unsigned dim>
class SimplexKernel : public CellKernel<Number> {
  using P = Pack<Number>;
  using CellKernel<Number>::n_values;
  using CellKernel<Number>::n_fluxes;

public:
  SimplexKernel(const Element &element, Variation variation, const SimplexMatrices &matrices)
      : variation_(variation), n_dofs_(element.n_dofs), n_lower_(matrices.derivatives[0].rows),
        n_points_(element.rule.size()), maps_(matrices.for_batches<Number>()), gradient_(dim * n_lower_),
        at_points_(dim * std::max(n_points_, dim * n_lower_)), lifted_((dim + 1) * n_lower_), part_(n_dofs_) {
    n_values = matrices.traces[0].rows;
    n_fluxes = matrices.n_fluxes;
    this->face_integral = {static_cast<Number>(matrices.face_integral)};
  }

  void take_traces(const P *u, const P *G, const P *omega, P *records) override {
    maps_.differentiate.apply(u, gradient_.data());
    conduct(G);
    take_fluxes(omega, records + n_values, n_values + n_fluxes);
    for (unsigned face = 0; face <= dim; ++face)
      maps_.trace[face].apply(u, records + face * (n_values + n_fluxes));
  }

  void integrate(const P *u, const P *G, const P *records, P *out) override {
    maps_.differentiate.apply(u, gradient_.data());
    for (unsigned face = 0; face <= dim; ++face)
      maps_.lift[face].apply(records + face * (n_values + n_fluxes) + n_values, &lifted_[face * n_lower_]);
    for (unsigned a = 0; a < dim; ++a)
      for (unsigned i = 0; i < n_lower_; ++i)
        gradient_[a * n_lower_ + i] += lifted_[(a + 1) * n_lower_ + i] - lifted_[i];
    conduct(G);
    maps_.test_gradient.apply(gradient_.data(), out);
    add_product(maps_.test_traces, records, out);
  }

  void take_values(const P *u, P *values) override {
    for (unsigned face = 0; face <= dim; ++face)
      maps_.trace[face].apply(u, values + face * n_values);
  }

  void lift_jumps(const P *u, const P *G, const P *omega, const P *jumps, P *fluxes, P *out) override {
    P *g = gradient_.data(), *lifted = lifted_.data();
    const unsigned n = n_lower_;
    maps_.differentiate.apply(u, g);
    for (unsigned face = 0; face <= dim; ++face)
      maps_.lift[face].apply(jumps + face * n_values, lifted + face * n);
    for (unsigned a = 0; a < dim; ++a) {
      const P own = omega[a + 1], slanted = omega[0];
      for (unsigned i = 0; i < n; ++i)
        g[a * n + i] += own * lifted[(a + 1) * n + i] - slanted * lifted[i];
    }
    conduct(G);
    take_fluxes(omega, fluxes, n_values);
    if (out)
      maps_.test_gradient.apply(g, out);
  }

  void add_face_currents(const P *currents, P *out) override {
    add_product(maps_.test_values, currents, out);
  }

protected:
  void add_product(const BatchMatrix<Number> &matrix, const P *in, P *out) {
    P *part = part_.data();
    matrix.apply(in, part);
    for (unsigned i = 0, n = n_dofs_; i < n; ++i)
      out[i] += part[i];
  }

  /// Writes omega q.n of each face. The normals are (1, ..., 1) on face 0 and minus axis a on face a + 1.
  void take_fluxes(const P *omega, P *fluxes, unsigned stride) {
    const unsigned n = n_lower_, n_on_face = n_fluxes;
    const P *q = gradient_.data();
    P *sum = lifted_.data();
    for (unsigned i = 0; i < n; ++i)
      sum[i] = dim == 2 ? q[i] + q[n + i] : q[i] + q[n + i] + q[2 * n + i];
    for (unsigned face = 0; face <= dim; ++face, fluxes += stride) {
      maps_.flux_trace[face].apply(face == 0 ? sum : q + (face - 1) * n, fluxes);
      const P weight = face == 0 ? omega[face] : -omega[face];
      for (unsigned k = 0; k < n_on_face; ++k)
        fluxes[k] *= weight;
    }
  }

  /// Turns the gradient into the flux q.
  void conduct(const P *G) {
    if (variation_ == Variation::none)
      return multiply_by_metric<dim>(G, false, n_lower_, gradient_.data());
    if (variation_ == Variation::linear)
      return conduct_linearly(G);
    maps_.to_points.apply(gradient_.data(), at_points_.data());
    multiply_by_metric<dim>(G, true, n_points_, at_points_.data());
    maps_.from_points.apply(at_points_.data(), gradient_.data());
  }

  /// G is that of vertex 0, plus xi_a times the change towards vertex a + 1.
  void conduct_linearly(const P *G) {
    constexpr unsigned n_vertices = dim + 1;
    const unsigned n = n_lower_;
    P *g = gradient_.data(), *moments = at_points_.data(), *q = lifted_.data();
    maps_.times_coordinates.apply(g, moments);
    for (unsigned a = 0; a < dim; ++a) {
      P row[dim][n_vertices];
      for (unsigned b = 0; b < dim; ++b)
        for (unsigned v = 0; v < n_vertices; ++v) {
          const P *entry = G + Metric::component(dim, a, b) * n_vertices;
          row[b][v] = v == 0 ? entry[0] : entry[v] - entry[0];
        }
      for (unsigned i = 0; i < n; ++i) {
        P sum{};
#pragma GCC unroll 12
        for (unsigned k = 0; k < dim * n_vertices; ++k) {
          const unsigned b = k / n_vertices, v = k % n_vertices;
          sum += row[b][v] * (v == 0 ? g[b * n + i] : moments[(b * dim + v - 1) * n + i]);
        }
        q[a * n + i] = sum;
      }
    }
    std::copy_n(q, dim * n, g);
  }

  Variation variation_;
  unsigned n_dofs_, n_lower_, n_points_;
  const SimplexMatrices::ForBatches<Number> &maps_;
  Packs<Number> gradient_, at_points_, lifted_, part_;
};

} // namespace bidomain_dg
