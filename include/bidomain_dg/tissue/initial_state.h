// The state of a tissue at time 0, and the parameters that vary in space.
#pragma once

#include <bidomain_dg/tissue/region_cells.h>

namespace bidomain_dg {

/// Gives blocks their values at time 0, and leaves a bath or scar alone. Does not communicate.
class InitialState {
public:
  /// All of these must outlive this.
  InitialState(const FieldExpressions &initial, const Domain &domain, const Space &space,
               const std::vector<RegionCells> &cells, MembraneField &field);

  /// Sets the states and the parameters that vary in space, and writes the block's coefficients of V.
  void set(std::size_t block, double *V);
  void set_parameters(std::size_t block);

private:
  struct Parameter {
    const ParameterSetting *setting;
    double usual;
  };
  void find_points(std::size_t block);

  const FieldExpressions &initial_;
  const Domain &domain_;
  const Space &space_;
  const std::vector<RegionCells> &cells_;
  MembraneField &field_;
  std::vector<std::vector<Parameter>> varying_; ///< for each of `cells`, in the order of their slots
  std::vector<Point> points_;
  Vector values_;
};

/// Collective. Sets all blocks, and returns V.
Vector set_initial_state(const FieldExpressions &initial, const Domain &domain, const Space &space,
                         const std::vector<RegionCells> &cells, MembraneField &field);

} // namespace bidomain_dg
