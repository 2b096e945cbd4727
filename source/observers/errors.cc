// The norms of the error at the end, in a case that has an exact solution.
#include <bidomain_dg/fem/error_norms.h>
#include <bidomain_dg/observers/observer.h>

namespace bidomain_dg {
namespace {
class Errors final : public Observer {
public:
  explicit Errors(const ObserverContext &context)
      : solution_(context.solution), exact_(context.settings.exact_solution),
        alpha_(context.settings.discretization.penalty.value_or(papers_penalty)) {}

  void finish(Results &results) override {
    if (!results.failed())
      results.summary.errors = norms();
  }

private:
  static constexpr double papers_penalty = 10;
  NamedList<ErrorNorms> norms() const;

  const SolutionView &solution_;
  const FieldExpressions &exact_;
  double alpha_; ///< of the jumps in the DG norm
};

NamedList<ErrorNorms> Errors::norms() const {
  const double t = solution_.time();
  std::vector<double> work(solution_.space.element.n_dofs);

  NamedList<ErrorNorms> errors;
  const auto measure = [&](const std::string &name, const CellField &field, const std::vector<char> &cells,
                           const std::function<double(const Point &)> &solution) {
    const FieldError error = measure_error(solution_.space, field, solution, cells, alpha_);
    errors.emplace_back(name, ErrorNorms{error.L2, error.Linf, error.H1, error.DG});
  };
  const auto now = [t](const Expression &expression) {
    return [&expression, t](const Point &x) { return expression(x, t); };
  };

  const CellField V = solution_.V();
  if (exact_.v)
    measure("V", V, solution_.is_tissue, now(*exact_.v));
  if (exact_.phi_e && solution_.is_bidomain()) {
    const CellField phi_e = solution_.phi_e(true);
    const auto phi_i = [&](std::size_t cell, double *coefficients) {
      V(cell, coefficients);
      phi_e(cell, work.data());
      for (std::size_t i = 0; i < work.size(); ++i)
        coefficients[i] += work[i];
    };
    if (exact_.v)
      measure("phi_i", phi_i, solution_.is_tissue,
              [&](const Point &x) { return (*exact_.v)(x, t) + (*exact_.phi_e)(x, t); });
    measure("phi_e", phi_e, std::vector<char>(solution_.mesh.n_cells(), 1), now(*exact_.phi_e));
  }
  for (const StateExpression &state : exact_.states) {
    const CellField field = solution_.variable(state.name);
    std::vector<char> has_state = solution_.is_tissue;
    for (std::size_t cell = 0; cell < has_state.size(); ++cell) {
      field(cell, work.data());
      has_state[cell] = has_state[cell] && !std::isnan(work[0]);
    }
    measure(state.name, field, has_state, now(state.expression));
  }
  return errors;
}
} // namespace

std::unique_ptr<Observer> make_errors(const ObserverContext &context) {
  return context.settings.exact_solution.empty() ? nullptr : std::make_unique<Errors>(context);
}

} // namespace bidomain_dg
