#pragma once

#include <bidomain_dg/fem/space.h>
#include <bidomain_dg/membrane/membrane.h>

#include <cassert>

namespace bidomain_dg {

/// The cell models of a tissue, and their states at the membrane points of each block of a space.
class MembraneField {
public:
  static constexpr int no_membrane = -1;

  /// `cell_membranes` holds an index into `membranes` for each cell, or no_membrane.
  MembraneField(const Space &space, std::vector<Membrane> membranes, const std::vector<int> &cell_membranes);

  const std::vector<Membrane> &membranes() const { return membranes_; }
  int index_of(std::size_t block) const { return block_membranes_[block]; }
  /// Null in a bath or scar.
  const Membrane *membrane(std::size_t block) const {
    return index_of(block) == no_membrane ? nullptr : &membranes_[index_of(block)];
  }

  double *states(std::size_t block) { return &states_[offsets_[block]]; }
  const double *states(std::size_t block) const { return &states_[offsets_[block]]; }
  /// A state, or past the states a parameter that varies in space.
  double &slot(std::size_t block, unsigned point, unsigned slot) {
    assert(membrane(block) && "a bath or scar has no states");
    assert(point < space_.n_padded() && slot < membrane(block)->n_slots() &&
           "a point of the block, and a slot of its model");
    return states(block)[(point / lanes<double> * membrane(block)->n_slots() + slot) * lanes<double> +
                         point % lanes<double>];
  }

  /// Collective. A state or output of the cell models, projected onto the space; NaN where the model lacks
  /// it. In a discontinuous space it is computed when a cell is asked for, from the V and states of that
  /// moment.
  CellField variable(const std::string &name, const Vector &V) const;

private:
  const Space &space_;
  std::vector<Membrane> membranes_;
  std::vector<int> block_membranes_;
  std::vector<std::size_t> offsets_;
  Vector states_;
};

} // namespace bidomain_dg
