#pragma once

#include <bidomain_dg/fem/stiffness.h>
#include <bidomain_dg/solver/multigrid.h>
#include <bidomain_dg/tissue/forcing.h>
#include <bidomain_dg/tissue/heritage.h>
#include <bidomain_dg/tissue/membrane_field.h>

namespace bidomain_dg {

/// The equations of one case on one space, as the time schemes need them.
struct Problem {
  Problem(Model model, const Space &space, MembraneField &membranes, const Forcing &forcing)
      : model(model), space(space), membranes(membranes), forcing(forcing) {}

  const Model model;
  const Space &space;
  MembraneField &membranes;
  const Forcing &forcing;

  std::vector<double> cell_capacity; ///< chi Cm; 0 in a bath or scar
  /// Of the diagonal mass matrix, weighted by chi Cm and by `mode_weights`. Both are 0 where there is no
  /// membrane.
  Vector inverse_capacity;
  double capacity(std::size_t i) const { return inverse_capacity[i] > 0 ? 1 / inverse_capacity[i] : 0; }
  std::vector<std::vector<double>> mode_weights; ///< for each kind of block, and each of its coefficients

  /// The monodomain conductivity is the harmonic mean of the others in the bidomain.
  ConductivityField monodomain, intracellular, extracellular;
  PenaltyMethod penalty;
  /// For S_e. With the lifted form's weak penalty the elliptic solver would need five times the iterations,
  /// and S_e has too little effect on a front to lock it. So this is SIP, unless S_e is a multiple of S_i.
  PenaltyMethod extracellular_penalty;
  /// Collective: the kind of operator that the case asks for.
  std::function<std::unique_ptr<Stiffness>(const Form &, const ConductivityField &)> make_stiffness;
  /// In the bidomain phi_e + kappa V depends on V far less than phi_e does. It is 0 with a bath or
  /// electrodes.
  double kappa = 0;
  /// The same for each cell, from its own tissue. It is 0 near any other material, and near an electrode.
  std::vector<double> cell_kappa;
  /// From rest to the peak of a front, in the unit of V.
  double amplitude = 1;
  double resting_V = 0; ///< the highest of the cell models'
  bool local_stepping = false;

  /// On an adaptive grid: what the last one left, and for each cell whether it is fine on purpose.
  Heritage *heritage = nullptr;
  std::vector<char> fine_cells;
  /// Whether diffusion may take the conductivity as linear in each simplex, which saves time and memory.
  bool has_gentle_fibres = false;
  /// Collective. The preconditioner of an elliptic problem on this space.
  std::function<LinearMap(const Space &, const EllipticOperator &)> make_preconditioner = make_multigrid;

  /// Collective. Sets `cell_capacity` and `mode_weights`, and from them the mass matrix.
  void set_capacities(std::vector<double> of_cells, std::vector<std::vector<double>> weights);

  const Communicator &comm() const { return space.mesh.comm; }
  bool is_bidomain() const { return model == Model::bidomain; }
  bool is_symmetric() const { return penalty.theta == 1; }

  std::vector<std::uint32_t> tissue_cells() const {
    std::vector<std::uint32_t> cells;
    for (std::uint32_t cell = 0; cell < cell_capacity.size(); ++cell)
      if (cell_capacity[cell] > 0)
        cells.push_back(cell);
    return cells;
  }

  /// Collective. An adaptive run keeps the metric under this name, for the next grid.
  std::shared_ptr<const Metric> metric(const ConductivityField &field, const std::string &name = "") const;
  Form form(const ConductivityField &field, const std::string &name = "") const {
    return {space.mesh, space.elements, metric(field, name), penalty};
  }
};

} // namespace bidomain_dg
