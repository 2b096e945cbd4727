#include <bidomain_dg/analysis/gauge.h>
#include <bidomain_dg/fem/distributed_grid.h>
#include <bidomain_dg/fem/locate.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {
namespace {
/// Picks, on each piece, the first coefficient in the tissue's first cell.
Vector first_coefficients(const Problem &problem, bool nodal_basis) {
  const Space &space = problem.space;
  const std::vector<std::uint32_t> pieces = space.pieces();
  const std::vector<Space::Site> sites = space.sites();
  const auto start = [&](const Space::Site &site) { return space.offset(site.block) + site.first; };
  std::vector<double> first(space.mesh.n_pieces, HUGE_VAL);
  for (const Space::Site &site : sites)
    if (problem.inverse_capacity[start(site)] > 0)
      first[pieces[start(site)]] = std::min<double>(first[pieces[start(site)]], site.id);
  problem.comm().min(first);

  const bool nodal = space.mesh.shape.simplex && nodal_basis;
  const Matrix to_basis = nodal ? modal_to_nodal(space.element) : Matrix::identity(space.block_size);
  Vector weights(space.size());
  for (const Space::Site &site : sites)
    if (first[pieces[start(site)]] == site.id)
      std::copy_n(to_basis.entries.begin(), site.n_coefficients, &weights[start(site)]);
  return weights;
}

Vector point_values(const Space &space, const GivenPoint &point) {
  const Location location = locate(space.mesh, {point})[0];
  if (location.n_touching == 0)
    throw point.place.error("This point lies outside the mesh. Move it, or check its unit.");
  const unsigned n = space.element.n_dofs;
  Vector weights(space.mesh.n_cells() * n);
  for (const PointInCell &place : location.cells)
    space.element.evaluate(place.xi, &weights[std::size_t{place.cell} * n]);
  return space.from_cell_load(std::move(weights));
}

/// Collective: whether every piece of the mesh has an electrode that is never off.
bool is_always_grounded(const Problem &problem) {
  const LocalMesh &mesh = problem.space.mesh;
  std::vector<double> grounded(mesh.n_pieces);
  for (const ElectrodeSides &electrode : problem.forcing.electrodes)
    if (const Timing &timing = electrode.settings->timing;
        timing.is_on(0) && timing.next_switch(0) == Timing::endless)
      for (const std::uint32_t side : electrode.sides)
        grounded[mesh.cell_pieces[side / mesh.shape.n_faces()]] = 1;
  mesh.comm.max(grounded);
  return std::count(grounded.begin(), grounded.end(), 0) == 0;
}
} // namespace

Gauge::Gauge(const Problem &problem, GaugeSettings settings)
    : problem_(problem), settings_(std::move(settings)), constants_(problem.space) {
  assert(problem.is_bidomain() && "only phi_e has a free constant");
  const Space &space = problem.space;
  const Uniqueness choice = settings_.uniqueness;
  if (choice != Uniqueness::mean_phi_e && is_always_grounded(problem))
    throw settings_.place.error(
        "Electrodes that are always on leave no free constant to fix. Remove the key, and any "
        "Reference point.");
  if (choice == Uniqueness::mean_phi_i) {
    std::vector<double> in_tissue;
    for (const double capacity : problem.cell_capacity)
      in_tissue.push_back(capacity > 0);
    V_weights_ = space.mass(in_tissue);
    for_each_index(space.size(), [&](std::size_t i) { V_weights_[i] *= constants_.constant[i]; });
  } else if (choice == Uniqueness::first_coefficient) {
    V_weights_ = first_coefficients(problem, settings_.nodal_basis);
  }
  weights_ = choice == Uniqueness::point ? point_values(space, settings_.reference_point) : V_weights_;
  weights_.resize(space.size());

  // A piece that the choice does not reach keeps the mean of phi_e.
  weight_sums_ = constants_.dot_by_piece(weights_.data(), constants_.constant.data());
  const std::vector<std::uint32_t> pieces = space.pieces();
  for (unsigned piece = 0; piece < weight_sums_.size(); ++piece)
    if (choice == Uniqueness::point && weight_sums_[piece] != 0)
      reference_piece_ = piece;
  for (std::size_t i = 0; i < space.size(); ++i)
    if (weight_sums_[pieces[i]] == 0)
      weights_[i] = constants_.integral[i];
  weight_sums_ = constants_.dot_by_piece(weights_.data(), constants_.constant.data());
}

const Vector &Gauge::phi_e(Stepper &stepper, bool precise) {
  const FieldExpressions &exact = settings_.exact;
  const auto miss = [&](const Vector &weights, const Vector &field,
                        const std::optional<Expression> &expression) {
    Vector difference(field.size());
    if (expression)
      problem_.comm().together([&] {
        difference = problem_.space.project([&](const Point &x) { return (*expression)(x, stepper.time); });
      });
    combine(difference, -1, field);
    return constants_.dot_by_piece(weights.data(), difference.data());
  };

  result_ = stepper.phi_e(precise);
  assert(result_.size() == weights_.size() && "the stepper is of the gauge's problem");
  std::vector<double> shifts = miss(weights_, result_, reference_piece_ ? std::nullopt : exact.phi_e);
  const std::vector<double> of_V =
      V_weights_.empty() ? std::vector<double>(shifts.size()) : miss(V_weights_, stepper.V, exact.v);
  for (unsigned piece = 0; piece < shifts.size(); ++piece)
    shifts[piece] = (shifts[piece] + of_V[piece]) / weight_sums_[piece];
  if (reference_piece_ && exact.phi_e)
    shifts[*reference_piece_] += (*exact.phi_e)(settings_.reference_point, stepper.time);

  if (!problem_.forcing.electrodes.empty())
    constants_.set_dirichlet_sides(problem_.forcing.dirichlet_sides(stepper.forcing_time()));
  constants_.shift(shifts, result_.data());
  return result_;
}

} // namespace bidomain_dg
