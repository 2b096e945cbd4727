#include <bidomain_dg/fem/dubiner.h>

#include <cassert>
#include <stdexcept>

namespace bidomain_dg {
namespace {
constexpr unsigned highest_degree = 9;

/// A value with its gradient.
struct Jet {
  double value = 0;
  Point gradient;
};
Jet operator*(const Jet &a, const Jet &b) {
  return {a.value * b.value, a.value * b.gradient + b.value * a.gradient};
}
Jet combine(double a, const Jet &x, double b, const Jet &y) {
  return {a * x.value + b * y.value, a * x.gradient + b * y.gradient};
}
double combine(double a, double x, double b, double y) {
  return a * x + b * y;
}

/// s^n P_n^(alpha,0)(x / s) for n up to `degree`. The recurrence never divides by s, which is 0 at a vertex.
template <typename T>
void scaled_jacobi(unsigned degree, double alpha, const T &x, const T &s, const T &one, T *P) {
  P[0] = one;
  if (degree > 0)
    P[1] = combine(alpha / 2 + 1, x, alpha / 2, s);
  for (unsigned n = 2; n <= degree; ++n) {
    const double m = 2 * n + alpha, scale = 1 / (2 * n * (n + alpha) * (m - 2));
    P[n] = combine((m - 1) * scale, combine(m * (m - 2), x, alpha * alpha, s) * P[n - 1],
                   -2 * (n + alpha - 1) * (n - 1) * m * scale, s * s * P[n - 2]);
  }
}

/// factor[a][m][n] is the factor of axis a and index n, where the earlier axes' indices sum to m.
template <typename T>
struct Factors {
  Factors(unsigned dim, unsigned degree, const std::array<T, 3> &xi, const T &one) : dim(dim) {
    T s = one;
    for (unsigned a = dim; a-- > 0;) {
      for (unsigned m = 0; m <= (a > 0 ? degree : 0); ++m)
        scaled_jacobi(degree - m, 2 * m + a, combine(2, xi[a], -1, s), s, one, factor[a][m]);
      s = combine(1, s, -1, xi[a]);
    }
  }

  T product(const std::array<unsigned, 3> &index) const {
    T result = factor[0][0][index[0]];
    for (unsigned a = 1, m = index[0]; a < dim; m += index[a++])
      result = result * factor[a][m][index[a]];
    return result;
  }

  unsigned dim;
  T factor[3][highest_degree + 1][highest_degree + 1];
};
} // namespace

DubinerBasis::DubinerBasis(unsigned dim, unsigned degree) : dim_(dim), degree_(degree) {
  assert(dim >= 1 && dim <= 3 && "an edge, a triangle or a tetrahedron");
  if (degree > highest_degree)
    throw std::invalid_argument("the degree of the Dubiner basis is too high");
  for (unsigned total = 0; total <= degree; ++total)
    for (unsigned k = 0; k <= (dim > 2 ? total : 0); ++k)
      for (unsigned j = 0; j <= (dim > 1 ? total - k : 0); ++j) {
        const std::array<unsigned, 3> index{total - j - k, j, k};
        double square = 1;
        for (unsigned a = 0, sum = 0; a < dim; ++a) {
          sum += index[a];
          square *= 2 * sum + a + 1;
        }
        modes_.push_back({index, std::sqrt(square)});
      }
}

void DubinerBasis::evaluate(const Point &xi, double *values, Point *gradients) const {
  if (values) {
    const Factors<double> factors(dim_, degree_, xi, 1);
    for (unsigned i = 0; i < size(); ++i)
      values[i] = modes_[i].normalisation * factors.product(modes_[i].index);
  }
  if (gradients) {
    const Factors<Jet> factors(dim_, degree_, {{{xi[0], {1, 0, 0}}, {xi[1], {0, 1, 0}}, {xi[2], {0, 0, 1}}}},
                               {1, {}});
    for (unsigned i = 0; i < size(); ++i)
      gradients[i] = modes_[i].normalisation * factors.product(modes_[i].index).gradient;
  }
}

} // namespace bidomain_dg
