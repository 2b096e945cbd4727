// The semi-implicit, Godunov, quasi-implicit and linearized Crank-Nicolson schemes. In each, the states
// change by a + b d at every point, where d is the change of V; eliminating them leaves one linear system.
#include <bidomain_dg/stepping/theta_scheme.h>

namespace bidomain_dg {
namespace {
using P = Pack<double>;
constexpr unsigned width = lanes<double>;

P *packs(double *values) {
  return reinterpret_cast<P *>(values);
}

/// One pack of points. On entry `rate` and `a` are dV/dt and dw/dt.
struct Linearisation {
  const Membrane &membrane;
  const double *V, *states;
  P &rate, &c, *a, *b;
  P *J; ///< scratch for the Jacobian

  void find_jacobian() const { membrane.jacobian(1, V, states, reinterpret_cast<double *>(J)); }
};

/// Forward Euler in the states and the current.
void godunov(const Linearisation &at, double dt) {
  for (unsigned k = 0; k < at.membrane.n_states(); ++k)
    at.a[k] *= dt;
}

/// The current is c(V^n) V^(n+1) plus a multiple of w^(n+1), and w is implicit in itself. It sees V^n in the
/// semi-implicit scheme and V^(n+1) in the quasi-implicit one.
void secant(const Linearisation &at, double dt, bool quasi_implicit) {
  at.find_jacobian();
  const P rate_w = at.J[1], g_V = at.J[2], g_w = at.J[3], factor = dt / (1 - dt * g_w);
  at.membrane.secant(1, at.V, at.states, reinterpret_cast<double *>(&at.c));
  at.a[0] *= factor;
  at.rate += rate_w * at.a[0];
  if (quasi_implicit) {
    at.b[0] = factor * g_V;
    at.c -= rate_w * at.b[0];
  }
}

/// One Newton step of Crank-Nicolson: (2 / dt - g_w) (a + b d) = 2 g + g_V d.
void crank_nicolson(const Linearisation &at, double dt) {
  at.find_jacobian();
  const unsigned n = at.membrane.n_states();
  const auto g_w = [&](unsigned i, unsigned j) -> P & { return at.J[(i + 1) * (n + 1) + j + 1]; };
  for (unsigned i = 0; i < n; ++i) {
    g_w(i, i) -= 2 / dt;
    at.a[i] *= -2;
    at.b[i] = -at.J[(i + 1) * (n + 1)];
  }
  for (unsigned k = 0; k < n; ++k) // 2 / dt dominates the diagonal, so no pivoting is needed
    for (unsigned i = k + 1; i < n; ++i) {
      const P factor = g_w(i, k) / g_w(k, k);
      for (unsigned j = k + 1; j < n; ++j)
        g_w(i, j) -= factor * g_w(k, j);
      at.a[i] -= factor * at.a[k];
      at.b[i] -= factor * at.b[k];
    }
  at.c = -at.J[0];
  for (unsigned i = n; i-- > 0;) {
    for (unsigned j = i + 1; j < n; ++j) {
      at.a[i] -= g_w(i, j) * at.a[j];
      at.b[i] -= g_w(i, j) * at.b[j];
    }
    at.a[i] /= g_w(i, i);
    at.b[i] /= g_w(i, i);
    at.rate += at.J[i + 1] * at.a[i] / 2;
    at.c -= at.J[i + 1] * at.b[i];
  }
}

class LinearisedScheme final : public ThetaScheme {
public:
  explicit LinearisedScheme(InitialValueProblem &start);

private:
  void advance(double dt) override;

  Scheme scheme_;
  Vector rate_, c_;
  std::vector<std::size_t> offsets_;
  Vector a_, b_; ///< from offsets_[block] on, as [pack][state][lane]
};

LinearisedScheme::LinearisedScheme(InitialValueProblem &start)
    : ThetaScheme(start, start.settings.time.scheme == Scheme::linearized_crank_nicolson
                             ? 0.5
                             : start.settings.time.theta),
      scheme_(start.settings.time.scheme), rate_(problem_.space.size()),
      c_(problem_.space.n_blocks * problem_.space.n_padded()), offsets_{0} {
  for (std::size_t block = 0; block < problem_.space.n_blocks; ++block) {
    const Membrane *membrane = problem_.membranes.membrane(block);
    offsets_.push_back(offsets_.back() + (membrane ? membrane->n_states() * problem_.space.n_padded() : 0));
  }
  a_.resize(offsets_.back() + 1);
  b_.resize(a_.size());
}

void LinearisedScheme::advance(double dt) {
  const Space &space = problem_.space;
  Vector values(space.n_padded()), rates(space.n_padded()), jacobian;
  const auto for_each_block = [&](const auto &work) {
    const Stopwatch::Lap lap(membrane_time);
    for (std::size_t block = 0; block < space.n_blocks; ++block)
      if (const Membrane *membrane = problem_.membranes.membrane(block))
        work(block, *membrane, problem_.membranes.states(block), packs(&a_[offsets_[block]]),
             packs(&b_[offsets_[block]]));
  };

  for_each_block([&](std::size_t block, const Membrane &membrane, const double *states, P *a, P *b) {
    const unsigned n = membrane.n_states();
    jacobian.resize((n + 1) * (n + 1) * width);
    space.to_points(&V[space.offset(block)], values.data());
    membrane.derivatives(space.n_packs(), values.data(), states, rates.data(), &a_[offsets_[block]]);
    for (unsigned pack = 0; pack < space.n_packs(); ++pack) {
      const Linearisation at{membrane,
                             &values[pack * width],
                             states + pack * membrane.n_slots() * width,
                             packs(rates.data())[pack],
                             packs(&c_[block * space.n_padded()])[pack],
                             a + pack * n,
                             b + pack * n,
                             packs(jacobian.data())};
      if (scheme_ == Scheme::godunov)
        godunov(at, dt);
      else if (scheme_ == Scheme::linearized_crank_nicolson)
        crank_nicolson(at, dt);
      else
        secant(at, dt, scheme_ == Scheme::quasi_implicit);
    }
    space.from_points(rates.data(), &rate_[space.offset(block)]);
  });

  solve_for_change(dt, rate_, c_);
  combine(V, 1, change_);

  for_each_block([&](std::size_t block, const Membrane &membrane, double *states, const P *a, const P *b) {
    space.to_points(&change_[space.offset(block)], values.data());
    for (unsigned pack = 0; pack < space.n_packs(); ++pack)
      for (unsigned k = 0; k < membrane.n_states(); ++k)
        packs(states)[pack * membrane.n_slots() + k] += *a++ + *b++ * packs(values.data())[pack];
  });
  finish_step(theta_ == 1);
}
} // namespace

std::unique_ptr<Stepper> make_linearised_scheme(InitialValueProblem &start) {
  return std::make_unique<LinearisedScheme>(start);
}

} // namespace bidomain_dg
