#include "cable_diffusion.h"

#include <bidomain_dg/fem/stiffness.h>
#include <bidomain_dg/mesh/distribute.h>

#include <cassert>

namespace bidomain_dg {
namespace {
/// -M^-1 A on three squares of side 1, in the functions of x alone.
Matrix probe_strip(unsigned degree) {
  const Mesh whole = make_box({}, {3, 1, 0}, {3, 1}, false);
  const LocalMesh mesh = distribute(&whole, std::vector<int>(3), Communicator(MPI_COMM_SELF));
  const DiscontinuousSpace space(mesh, degree);
  const ConductivityField one{[](std::size_t, const Point &) {
    return ConductivityTensor{ConductivityTensor().axes, {1, 1, 1}};
  }};
  const MatrixFreeStiffness A(
      Form(mesh, space.element, std::make_shared<Metric>(mesh, space.element, one), {}));
  const Vector mass = space.mass(std::vector<double>(3, 1));

  // The nodes of a cell run along x first.
  const unsigned n = degree + 1;
  const auto place = [&](unsigned node) {
    return space.offset(std::find(mesh.cell_ids.begin(), mesh.cell_ids.end(), node / n) -
                        mesh.cell_ids.begin()) +
           node % n;
  };
  Matrix result(3 * n, 3 * n);
  for (unsigned j = 0; j < 3 * n; ++j) {
    Vector u(space.size()), product(space.size());
    for (unsigned across = 0; across < n; ++across)
      u[place(j) + across * n] = 1;
    A.apply(u.data(), product.data());
    for (unsigned i = 0; i < 3 * n; ++i)
      result(i, j) = -product[place(i)] / mass[place(i)];
  }
  return result;
}

const Matrix &three_unit_cells(unsigned degree) {
  static std::map<unsigned, Matrix> known;
  const auto [entry, is_new] = known.try_emplace(degree, 3, 3);
  if (is_new && degree > 0)
    entry->second = probe_strip(degree);
  else if (is_new)
    entry->second.entries = {-1, 1, 0, 1, -2, 1, 0, 1, -1};
  return entry->second;
}
} // namespace

CableDiffusion::CableDiffusion(unsigned degree, double cell_length)
    : largest_eigenvalue((4 + 0.8 * std::pow(degree + 1, 4)) / (cell_length * cell_length)), n_(degree + 1),
      three_cells_(three_unit_cells(degree)) {
  assert(cell_length > 0);
  for (double &entry : three_cells_.entries)
    entry /= cell_length * cell_length;
}

void CableDiffusion::apply(const Vector &V, Vector &rate) const {
  const std::size_t n = n_, n_cells = V.size() / n;
  assert(n_cells >= 2 && V.size() == n_cells * n && rate.size() == V.size());
  for (std::size_t cell = 0; cell < n_cells; ++cell) {
    const bool is_first = cell == 0, is_last = cell + 1 == n_cells;
    const std::size_t row = is_first  ? 0
                            : is_last ? 2 * n
                                      : n,
                      column = is_last ? n : 0, width = is_first || is_last ? 2 * n : 3 * n;
    const double *near = &V[is_first ? 0 : (cell - 1) * n];
    for (std::size_t i = 0; i < n; ++i)
      rate[cell * n + i] += local_dot(&three_cells_.entries[(row + i) * 3 * n + column], near, width);
  }
}

void CableDiffusion::step(const std::vector<Stage> &stages, double h, const Vector &forcing,
                          Vector &V) const {
  Vector Y = V, previous = V, F, first_F;
  for (const Stage &stage : stages) {
    apply(Y, F = forcing);
    if (first_F.empty())
      first_F = F;
    for (std::size_t i = 0; i < V.size(); ++i)
      previous[i] = V[i] + stage.mu * (Y[i] - V[i]) + stage.nu * (previous[i] - V[i]) +
                    h * (stage.mu_tilde * F[i] + stage.gamma_tilde * first_F[i]);
    Y.swap(previous);
  }
  V = Y;
}

void CableDiffusion::damped_step(const std::vector<Stage> &stages, double h, Vector defect, const Vector &R,
                                 Vector &V) const {
  Vector Y(V.size()), previous = Y, middle = V, F;
  combine(middle, h / 2, R);
  combine(defect, -1, R);
  apply(middle, defect);
  for (const Stage &stage : stages) {
    F.assign(V.size(), 0);
    apply(Y, F);
    for (std::size_t i = 0; i < V.size(); ++i)
      previous[i] = stage.mu * Y[i] + stage.nu * previous[i] +
                    (stage.mu_tilde + stage.gamma_tilde) * defect[i] + h * stage.mu_tilde * F[i];
    Y.swap(previous);
  }
  combine(V, h, R);
  combine(V, h, Y);
}

} // namespace bidomain_dg
