#include "cell_kernel.h"

#include <bidomain_dg/fem/cell_map.h>

#include <cassert>

namespace bidomain_dg {
namespace {
void place(Matrix &whole, unsigned row, unsigned column, double factor, const Matrix &part) {
  for (unsigned i = 0; i < part.rows; ++i)
    for (unsigned j = 0; j < part.columns; ++j)
      whole(row + i, column + j) = factor * part(i, j);
}

/// Works on Dubiner coefficients throughout: a gradient has degree p - 1, so it is the start of the basis,
/// and the matrices of derivatives and traces are sparse.
template <typename Number, unsigned dim>
class SimplexKernel final : public CellKernel<Number> {
  using P = Pack<Number>;
  using CellKernel<Number>::n_values;
  using CellKernel<Number>::n_fluxes;

public:
  SimplexKernel(const Element &element, bool per_point)
      : per_point_(per_point), n_dofs_(element.n_dofs),
        n_lower_(DubinerBasis(dim, element.degree - 1).size()), n_points_(element.rule.size()),
        gradient_(dim * n_lower_), at_points_(dim * n_points_), lifted_((dim + 1) * n_lower_),
        part_(n_dofs_) {
    const CellShape on_face = face_shape(element.shape);
    const Quadrature face_rule = gauss_rule(on_face, element.degree + 1);
    const DubinerBasis face_basis(dim - 1, element.degree);
    n_values = face_basis.size();
    n_fluxes = DubinerBasis(dim - 1, element.degree - 1).size();
    Matrix face_values(face_rule.size(), n_values);
    for (unsigned q = 0; q < face_rule.size(); ++q)
      face_basis.evaluate(face_rule.points[q], &face_values(q, 0), nullptr);
    this->face_integral = {static_cast<Number>(1 / face_values(0, 0))};

    const Matrix projection = corner(element.projection(), n_lower_, n_points_);
    Matrix D(dim * n_lower_, n_dofs_);
    for (unsigned a = 0; a < dim; ++a)
      place(D, a * n_lower_, 0, 1, projection * element.derivatives(element.rule.points, a));
    differentiate_ = BatchMatrix<Number>(D);
    test_gradient_ = BatchMatrix<Number>(transpose(D));
    if (per_point) {
      to_points_ =
          BatchMatrix<Number>(corner(element.values(element.rule.points), n_points_, n_lower_), 1, dim);
      from_points_ = BatchMatrix<Number>(projection, 1, dim);
    }

    const unsigned record = n_values + n_fluxes;
    Matrix all_traces((dim + 1) * record, n_dofs_), all_values((dim + 1) * n_values, n_dofs_);
    for (unsigned face = 0; face <= dim; ++face) {
      std::vector<Point> points;
      for (const Point &point : face_rule.points)
        points.push_back(face_point(element.shape, face, point));
      const Matrix T = scale_columns(transpose(face_values), face_rule.weights) * element.values(points);
      place(all_traces, face * record, 0, 1, T);
      place(all_values, face * n_values, 0, 1, T);
      trace_[face] = BatchMatrix<Number>(T);
      flux_trace_[face] = BatchMatrix<Number>(corner(T, n_fluxes, n_lower_));
      lift_[face] = BatchMatrix<Number>(transpose(corner(T, n_fluxes, n_lower_)));
    }
    test_traces_ = BatchMatrix<Number>(transpose(all_traces));
    test_values_ = BatchMatrix<Number>(transpose(all_values));
  }

  void take_traces(const P *u, const P *G, const P *omega, P *records) override {
    differentiate_.apply(u, gradient_.data());
    conduct(G);
    take_fluxes(omega, records + n_values, n_values + n_fluxes);
    for (unsigned face = 0; face <= dim; ++face)
      trace_[face].apply(u, records + face * (n_values + n_fluxes));
  }

  void integrate(const P *u, const P *G, const P *records, P *out) override {
    differentiate_.apply(u, gradient_.data());
    for (unsigned face = 0; face <= dim; ++face)
      lift_[face].apply(records + face * (n_values + n_fluxes) + n_values, &lifted_[face * n_lower_]);
    for (unsigned a = 0; a < dim; ++a)
      for (unsigned i = 0; i < n_lower_; ++i)
        gradient_[a * n_lower_ + i] += lifted_[(a + 1) * n_lower_ + i] - lifted_[i];
    conduct(G);
    test_gradient_.apply(gradient_.data(), out);
    add_product(test_traces_, records, out);
  }

  void take_values(const P *u, P *values) override {
    for (unsigned face = 0; face <= dim; ++face)
      trace_[face].apply(u, values + face * n_values);
  }

  void lift_jumps(const P *u, const P *G, const P *omega, const P *jumps, P *fluxes, P *out) override {
    P *g = gradient_.data(), *lifted = lifted_.data();
    const unsigned n = n_lower_;
    if (u)
      differentiate_.apply(u, g);
    else
      std::fill_n(g, dim * n, P{});
    for (unsigned face = 0; face <= dim; ++face)
      lift_[face].apply(jumps + face * n_values, lifted + face * n);
    for (unsigned a = 0; a < dim; ++a) {
      const P own = omega[a + 1], slanted = omega[0];
      for (unsigned i = 0; i < n; ++i)
        g[a * n + i] += own * lifted[(a + 1) * n + i] - slanted * lifted[i];
    }
    conduct(G);
    take_fluxes(omega, fluxes, n_fluxes);
    if (out)
      test_gradient_.apply(g, out);
  }

  void add_face_currents(const P *currents, P *out) override { add_product(test_values_, currents, out); }

private:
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
      flux_trace_[face].apply(face == 0 ? sum : q + (face - 1) * n, fluxes);
      const P weight = face == 0 ? omega[face] : -omega[face];
      for (unsigned k = 0; k < n_on_face; ++k)
        fluxes[k] *= weight;
    }
  }

  /// Turns the gradient into the flux q.
  void conduct(const P *G) {
    if (!per_point_)
      return multiply_by_metric<dim>(G, false, n_lower_, gradient_.data());
    to_points_.apply(gradient_.data(), at_points_.data());
    multiply_by_metric<dim>(G, true, n_points_, at_points_.data());
    from_points_.apply(at_points_.data(), gradient_.data());
  }

  bool per_point_;
  unsigned n_dofs_, n_lower_, n_points_;
  BatchMatrix<Number> differentiate_, test_gradient_, test_traces_, test_values_, to_points_, from_points_;
  std::array<BatchMatrix<Number>, dim + 1> trace_, flux_trace_, lift_;
  Packs<Number> gradient_, at_points_, lifted_, part_;
};
} // namespace

template <typename Number>
std::unique_ptr<CellKernel<Number>> make_simplex_kernel(const Element &element, const Metric &metric) {
  assert(element.shape.simplex && metric.dim == element.shape.dim &&
         "the element and the metric are of one kind of simplex");
  if (element.shape.dim == 2)
    return std::make_unique<SimplexKernel<Number, 2>>(element, metric.n_points > 1);
  return std::make_unique<SimplexKernel<Number, 3>>(element, metric.n_points > 1);
}

template std::unique_ptr<CellKernel<float>> make_simplex_kernel(const Element &, const Metric &);
template std::unique_ptr<CellKernel<double>> make_simplex_kernel(const Element &, const Metric &);

} // namespace bidomain_dg
