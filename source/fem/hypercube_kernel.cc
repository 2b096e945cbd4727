#include "cell_kernel.h"

#include <cassert>
#include <stdexcept>

namespace bidomain_dg {
namespace {
/// The n lines of a cell that run along one axis and lie side by side are a sheet.
struct Sheet {
  unsigned first, along, across; ///< a point, and the strides on a line and between lines
  unsigned first_on_face;
};

/// Sum factorisation with n Gauss points an axis. The basis is collocated there, so all work is along lines.
template <typename Number, unsigned n>
class HypercubeKernel final : public CellKernel<Number> {
  using P = Pack<Number>;
  using CellKernel<Number>::n_values;

public:
  HypercubeKernel(const Element &element, const Metric &metric)
      : dim_(element.shape.dim), n_dofs_(element.n_dofs),
        per_point_(metric.variation == Variation::at_points), diagonal_(metric.is_diagonal()),
        weights_(element.mass.begin(), element.mass.end()), gradient_(dim_ * n_dofs_),
        remainder_(gradient_.size()) {
    n_values = this->n_fluxes = n_dofs_ / n;
    const Quadrature face_rule = gauss_rule(face_shape(element.shape), n);
    this->face_integral.assign(face_rule.weights.begin(), face_rule.weights.end());

    const Element line({1, false}, n - 1);
    const std::vector<double> &w = line.rule.weights;
    const Matrix D = line.derivatives(line.rule.points, 0), ends = line.values({Point(0), Point(1)});
    const Matrix slopes = ends * D, stiffness = scale_columns(transpose(D), w) * D;
    const auto highest_mode = [](const Point &x) {
      std::array<double, n> values{};
      DubinerBasis(1, n - 1).evaluate(x, values.data(), nullptr);
      return values.back();
    };
    for (unsigned i = 0; i < n; ++i) {
      highest_mode_[i] = highest_mode(line.rule.points[i]);
      highest_part_[i] = highest_mode(line.rule.points[i]) * w[i];
      for (unsigned j = 0; j < n; ++j) {
        D_[i][j] = D(i, j);
        adjoint_D_[i][j] = D(j, i) * w[j] / w[i];
        stiffness_[i][j] = stiffness(i, j) / w[i];
      }
      for (unsigned s = 0; s < 2; ++s) {
        end_[s][i] = ends(s, i);
        slope_[s][i] = slopes(s, i);
        lift_[s][i] = ends(s, i) / w[i];
        slope_lift_[s][i] = slopes(s, i) / w[i];
        lower_lift_[s][i] = ends(s, i) / w[i] - highest_mode(Point(s)) * highest_mode_[i];
        lower_end_[s][i] = ends(s, i) - highest_mode(Point(s)) * highest_part_[i];
      }
    }
    for (unsigned k = 0; k < (dim_ == 3 ? n : 1); ++k) {
      sheets_[0].push_back({k * n * n, 1, n, k * n});
      sheets_[1].push_back({k * n * n, n, 1, k * n});
      sheets_[2].push_back({k * n, n * n, 1, k * n});
    }
  }

  void take_traces(const P *u, const P *G, const P *omega, P *records) override {
    if (!diagonal_) {
      for (unsigned a = 0; a < dim_; ++a)
        for_each_line(a, [&](unsigned first, unsigned stride, unsigned) {
          const Line values = load(u + first, stride);
#pragma GCC unroll 9
          for (unsigned i = 0; i < n; ++i)
            gradient_.data()[a * n_dofs_ + first + i * stride] = contract(D_[i], values);
        });
      conduct(G);
    }
    for (unsigned a = 0; a < dim_; ++a) {
      P *lower = records + 4 * a * n_values, *upper = lower + 2 * n_values;
      const P scale = diagonal_ ? G[a] : P{} + 1, lower_weight = -scale * omega[2 * a],
              upper_weight = scale * omega[2 * a + 1];
      const P *source = diagonal_ ? u : &gradient_[a * n_dofs_];
      const auto &to_flux = diagonal_ ? slope_ : end_;
      for_each_line(a, [&](unsigned first, unsigned stride, unsigned k) {
        const Line values = load(u + first, stride), fluxes = load(source + first, stride);
        lower[k] = contract(end_[0], values);
        upper[k] = contract(end_[1], values);
        lower[n_values + k] = lower_weight * contract(to_flux[0], fluxes);
        upper[n_values + k] = upper_weight * contract(to_flux[1], fluxes);
      });
    }
  }

  void integrate(const P *u, const P *G, const P *records, P *out) override {
    std::fill_n(out, n_dofs_, P{});
    if (diagonal_)
      integrate_axes_apart(u, G, records, out);
    else
      integrate_axes_together(u, G, records, out);
    for (unsigned i = 0; i < n_dofs_; ++i)
      out[i] *= weights_[i];
  }

  void take_values(const P *u, P *values) override {
    for (unsigned a = 0; a < dim_; ++a) {
      P *lower = values + 2 * a * n_values, *upper = lower + n_values;
      for_each_line(a, [&](unsigned first, unsigned stride, unsigned k) {
        const Line line = load(u + first, stride);
        lower[k] = contract(end_[0], line);
        upper[k] = contract(end_[1], line);
      });
    }
  }

  void lift_jumps(const P *u, const P *G, const P *omega, const P *jumps, P *fluxes, P *out) override {
    for (unsigned a = 0; a < dim_; ++a) {
      const P *lower = jumps + 2 * a * n_values, *upper = lower + n_values;
      const P lower_weight = omega[2 * a], upper_weight = omega[2 * a + 1];
      P *g = &gradient_[a * n_dofs_];
      for_each_line(a, [&](unsigned first, unsigned stride, unsigned k) {
        const Line values = load(u + first, stride);
        const P j0 = lower_weight * lower[k], j1 = upper_weight * upper[k];
#pragma GCC unroll 9
        for (unsigned i = 0; i < n; ++i)
          g[first + i * stride] = contract(D_[i], values) + lower_lift_[0][i] * j0 - lower_lift_[1][i] * j1;
      });
    }
    conduct_without_locking(G);
    if (out)
      std::fill_n(out, n_dofs_, P{});
    for (unsigned a = 0; a < dim_; ++a) {
      P *lower = fluxes + 2 * a * n_values, *upper = lower + n_values;
      const P lower_weight = -omega[2 * a], upper_weight = omega[2 * a + 1], *q = &gradient_[a * n_dofs_];
      for_each_line(a, [&](unsigned first, unsigned stride, unsigned k) {
        const Line line = load(q + first, stride);
        lower[k] = lower_weight * contract(lower_end_[0], line);
        upper[k] = upper_weight * contract(lower_end_[1], line);
        if (out)
#pragma GCC unroll 9
          for (unsigned i = 0; i < n; ++i)
            out[first + i * stride] += contract(adjoint_D_[i], line);
      });
    }
  }

  void add_face_currents(const P *currents, P *out) override {
    for (unsigned a = 0; a < dim_; ++a) {
      const P *lower = currents + 2 * a * n_values, *upper = lower + n_values;
      for_each_line(a, [&](unsigned first, unsigned stride, unsigned k) {
        const P r0 = lower[k], r1 = upper[k];
#pragma GCC unroll 9
        for (unsigned i = 0; i < n; ++i)
          out[first + i * stride] += lift_[0][i] * r0 + lift_[1][i] * r1;
      });
    }
    for (unsigned i = 0; i < n_dofs_; ++i)
      out[i] *= weights_[i];
  }

private:
  using Row = Number[n];
  struct Line {
    P at[n];
  };

  [[gnu::always_inline]] static Line load(const P *first, unsigned stride) {
    Line line;
#pragma GCC unroll 9
    for (unsigned i = 0; i < n; ++i)
      line.at[i] = first[i * stride];
    return line;
  }

  [[gnu::always_inline]] static P contract(const Row &row, const Line &line) {
    P sum = row[0] * line.at[0];
#pragma GCC unroll 9
    for (unsigned j = 1; j < n; ++j)
      sum += row[j] * line.at[j];
    return sum;
  }

  /// Calls visit(first point, stride, point of the face).
  template <typename Visit>
  [[gnu::always_inline]] void for_each_line(unsigned axis, const Visit &visit) const {
    for (const Sheet sheet : sheets_[axis])
      for (unsigned j = 0; j < n; ++j)
        visit(sheet.first + j * sheet.across, sheet.along, sheet.first_on_face + j);
  }

  void conduct(const P *G) {
    (dim_ == 2 ? multiply_by_metric<2, P> : multiply_by_metric<3, P>)(G, per_point_, n_dofs_,
                                                                      gradient_.data());
  }

  /// Projects each component of the gradient on degree p - 1. Along its own axis it has that degree already.
  void drop_highest_modes() {
    for (unsigned component = 0; component < dim_; ++component)
      for (unsigned a = 0; a < dim_; ++a)
        if (P *g = &gradient_[component * n_dofs_]; a != component)
          for_each_line(a, [&](unsigned first, unsigned stride, unsigned) {
            const Line line = load(g + first, stride);
            const P part = contract(highest_part_, line);
#pragma GCC unroll 9
            for (unsigned i = 0; i < n; ++i)
              g[first + i * stride] = line.at[i] - highest_mode_[i] * part;
          });
  }

  /// A front that crosses oblique fibres has no slope along them. To ask that at all the Gauss points would
  /// leave a cell almost no freedom. So, as in selective reduced integration, G acts on the gradient's part
  /// of degree p - 1, and the rest meets only about the least conductivity. On aligned cells this changes
  /// nothing.
  void conduct_without_locking(const P *G) {
    const P *top_conductances = G + dim_ * (dim_ + 1) / 2 * (per_point_ ? n_dofs_ : 1);
    if (diagonal_ && !per_point_)
      return conduct(G);
    P *g = gradient_.data(), *remainder = remainder_.data();
    const unsigned n_dofs = n_dofs_;
    std::copy_n(g, dim_ * n_dofs, remainder);
    drop_highest_modes();
    for (unsigned i = 0; i < dim_ * n_dofs; ++i)
      remainder[i] -= g[i];
    conduct(G);
    if (per_point_)
      drop_highest_modes();
    for (unsigned a = 0; a < dim_; ++a) {
      const P conductance = top_conductances[a];
      for (unsigned i = a * n_dofs; i < (a + 1) * n_dofs; ++i)
        g[i] += conductance * remainder[i];
    }
  }

  void integrate_axes_apart(const P *u, const P *G, const P *records, P *out) const {
    for (unsigned a = 0; a < dim_; ++a) {
      const P *lower = records + 4 * a * n_values, *upper = lower + 2 * n_values, G_aa = G[a];
      for_each_line(a, [&](unsigned first, unsigned stride, unsigned k) {
        const Line values = load(u + first, stride);
        const P r0 = lower[k], r1 = upper[k], j0 = lower[n_values + k], j1 = upper[n_values + k];
#pragma GCC unroll 9
        for (unsigned i = 0; i < n; ++i) {
          const P flux = contract(stiffness_[i], values) + slope_lift_[0][i] * j0 - slope_lift_[1][i] * j1;
          P &sum = out[first + i * stride];
          sum = sum + lift_[0][i] * r0 + lift_[1][i] * r1 + G_aa * flux;
        }
      });
    }
  }

  void integrate_axes_together(const P *u, const P *G, const P *records, P *out) {
    for (unsigned a = 0; a < dim_; ++a) {
      const P *lower = records + (4 * a + 1) * n_values, *upper = lower + 2 * n_values;
      P *g = &gradient_[a * n_dofs_];
      for_each_line(a, [&](unsigned first, unsigned stride, unsigned k) {
        const Line values = load(u + first, stride);
        const P j0 = lower[k], j1 = upper[k];
#pragma GCC unroll 9
        for (unsigned i = 0; i < n; ++i)
          g[first + i * stride] = contract(D_[i], values) + lift_[0][i] * j0 - lift_[1][i] * j1;
      });
    }
    conduct(G);
    for (unsigned a = 0; a < dim_; ++a) {
      const P *lower = records + 4 * a * n_values, *upper = lower + 2 * n_values,
              *q = &gradient_[a * n_dofs_];
      for_each_line(a, [&](unsigned first, unsigned stride, unsigned k) {
        const Line fluxes = load(q + first, stride);
        const P r0 = lower[k], r1 = upper[k];
#pragma GCC unroll 9
        for (unsigned i = 0; i < n; ++i)
          out[first + i * stride] += contract(adjoint_D_[i], fluxes) + lift_[0][i] * r0 + lift_[1][i] * r1;
      });
    }
  }

  unsigned dim_, n_dofs_;
  bool per_point_, diagonal_;
  // The matrices that lead to test functions are divided by the weights, which are multiplied in once.
  Row D_[n], adjoint_D_[n], stiffness_[n], end_[2], slope_[2], lift_[2], slope_lift_[2];
  Row lower_lift_[2], lower_end_[2]; ///< of the part of degree p - 1
  Row highest_mode_, highest_part_;  ///< Legendre's polynomial of degree p, and the test for it
  std::array<std::vector<Sheet>, 3> sheets_;
  std::vector<Number> weights_;
  Packs<Number> gradient_, remainder_;
};

template <typename Number, unsigned n = 2>
std::unique_ptr<CellKernel<Number>> make_for_degree(const Element &element, const Metric &metric) {
  if (element.degree + 1 == n)
    return std::make_unique<HypercubeKernel<Number, n>>(element, metric);
  if constexpr (n <= 8)
    return make_for_degree<Number, n + 1>(element, metric);
  throw std::invalid_argument("the degree must be from 1 to 8");
}
} // namespace

template <typename Number>
std::unique_ptr<CellKernel<Number>> make_hypercube_kernel(const Element &element, const Metric &metric) {
  assert(!element.shape.simplex && metric.dim == element.shape.dim &&
         "the element and the metric are of one kind of hypercube");
  return make_for_degree<Number>(element, metric);
}

template std::unique_ptr<CellKernel<float>> make_hypercube_kernel(const Element &, const Metric &);
template std::unique_ptr<CellKernel<double>> make_hypercube_kernel(const Element &, const Metric &);

} // namespace bidomain_dg
