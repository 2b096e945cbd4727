// The DG bilinear forms of -div(S grad u): their penalties and the weights of their face averages. G is the
// conductivity pulled back to the reference cell; see Metric.
#pragma once

#include <bidomain_dg/fem/metric.h>

#include <functional>
#include <memory>
#include <optional>

namespace bidomain_dg {

struct PenaltyMethod {
  double theta = 1;            ///< 1 for SIP, 0 for IIP, -1 for NIP
  std::optional<double> alpha; ///< the papers' penalty (n.S n) alpha p^2 / h; none for the automatic one
  bool at_least_automatic = false;
  bool lifted = false; ///< the lifted form, in place of an interior-penalty one
  /// For the lifted form: the width across the fibres of a front in each cell. Without it, fronts are
  /// resolved.
  std::function<double(std::size_t)> front_width = {};
  /// For the lifted form: wherever fronts travel, the penalty is that of a cell that barely resolves one. A
  /// front's speed then converges steadily as cells are split.
  bool low_penalty = false;

  static PenaltyMethod lifted_form(std::function<double(std::size_t)> front_width = {}) {
    return {1, {}, false, true, std::move(front_width)};
  }
  /// A symmetric, coercive form close to this one, for preconditioners.
  PenaltyMethod definite() const { return {1, alpha, true}; }
};

/// The coefficients of one interior-penalty form. On a face with sides 1 and 2 the mean flux is
/// omega_1 q_1 + omega_2 q_2, where q is G grad u projected onto the cell's polynomials (of degree p - 1 on a
/// simplex). Where G is constant in a cell the projection changes nothing. Boundaries are insulated.
///
/// The lifted form, after Bassi and Rebay's first one, has the same coefficients:
///
///     g(u) = grad u - the sum over the cell's faces of omega lift([u]),
///     a(u, v) = the sum over cells of (G g(u), g(v)) + the sum over faces of (gamma [u], [v]).
///
/// It is stable for any gamma > 0, so jumps need be penalised only at the least conductivity. An interior
/// penalty must charge them at the fibres' one, which smears a front that crosses the fibres on cells that
/// are not aligned with them. That is called locking, and makes the front too fast.
struct Form {
  Form(const LocalMesh &mesh, const Elements &elements, std::shared_ptr<const Metric> metric,
       const PenaltyMethod &penalty);

  /// Imposes u = 0 on these boundary sides, by Nitsche's method, in place of those set before.
  void set_dirichlet_sides(const std::vector<std::uint32_t> &sides);

  /// Collective. Of the lifted form on simplices: one with a single tensor in each cell, whose energy is
  /// nowhere less.
  Form cellwise_bound() const;

  const LocalMesh &mesh;
  const Elements elements; ///< of one degree, unless the form is lifted
  const Element &element;  ///< that of the highest
  std::shared_ptr<const Metric> metric;
  double theta;
  bool lifted;
  /// Per side: its weight in the mean flux, and the penalty per measure of the reference face.
  std::vector<double> omega, gamma;
  /// Per side, the constant of the inverse trace inequality: the sum over a cell's faces of |q.n|^2 / kappa
  /// is at most the cell's energy. The lifted form needs no such bound, and has that of each face alone.
  std::vector<double> kappa;
  /// Of the lifted form, per side: a penalty that has about the energy of its jump's lift into the neighbour.
  std::vector<double> lifts_beyond;
  /// Of the lifted form on hypercubes, per cell and axis: what stands in for G on the gradient's modes of
  /// degree p.
  std::vector<double> top_conductances;
  std::vector<std::uint32_t> dirichlet_sides;
  /// This rank's least ratio of gamma to the penalty that guarantees coercivity.
  double coercivity_margin;

private:
  void set_interior_penalty(const PenaltyMethod &penalty);
  void set_lifted(const PenaltyMethod &penalty);
  void find_lifts_beyond();
};

} // namespace bidomain_dg
