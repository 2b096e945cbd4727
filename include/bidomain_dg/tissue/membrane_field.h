#pragma once

#include <bidomain_dg/fem/space.h>
#include <bidomain_dg/membrane/membrane.h>
#include <bidomain_dg/tissue/block_pool.h>

#include <algorithm>
#include <cassert>

namespace bidomain_dg {

/// The cell models of a tissue, and their states at the membrane points of each block of a space.
class MembraneField {
public:
  static constexpr int no_membrane = -1;

  /// `cell_membranes` holds an index into `membranes` for each cell, or no_membrane. Unless `with_states`, no
  /// block has states until it is given some.
  MembraneField(const Space &space, std::vector<Membrane> membranes, const std::vector<int> &cell_membranes,
                bool with_states = true);
  /// The same cell models on another space, with no states yet. The two share their memory for states.
  MembraneField(const Space &space, const MembraneField &other, const std::vector<int> &cell_membranes);
  MembraneField(MembraneField &&) = default;
  MembraneField(const MembraneField &) = delete;
  ~MembraneField() = default;

  const std::vector<Membrane> &membranes() const { return shared_->membranes; }
  int index_of(std::size_t block) const { return block_membranes_[block]; }
  /// Null in a bath or scar.
  const Membrane *membrane(std::size_t block) const {
    return index_of(block) == no_membrane ? nullptr : &shared_->membranes[index_of(block)];
  }

  /// These three do nothing in a bath or scar. New states have no defined values.
  void allocate(std::size_t block);
  void release(std::size_t block);
  /// From a field that shares its memory with this one, and has a block like ours.
  void take_over(std::size_t block, MembraneField &other, std::size_t other_block);

  /// Before any block has states. From now on, they are in single precision where the cell model allows that
  /// for steps of this length.
  void prefer_single_precision(double step);
  bool is_single(std::size_t block) const { return shared_->is_single[index_of(block)]; }
  bool are_all_single() const {
    return std::count(shared_->is_single.begin(), shared_->is_single.end(), 0) == 0;
  }

  /// As Membrane lays them out.
  template <typename Number = double>
  Number *states(std::size_t block) const {
    assert((is_single(block) == std::is_same_v<Number, float>)&&"the block has this precision");
    return reinterpret_cast<Number *>(states_[block]);
  }
  /// The cell model's own, at this V of each point. The parameters must be in their slots.
  void initialise(std::size_t block, const double *V);

  /// A slot is a state, or past the states a parameter that varies in space. This lets `use` read or write
  /// it at some points.
  void visit_slot(std::size_t block, unsigned slot, unsigned first_point, unsigned n_points,
                  const std::function<void(double &)> &use);
  /// Copies one slot at all of a block's points, and at those that fill up its last pack.
  void get_slot(std::size_t block, unsigned slot, double *values) const;
  /// The values that fill up the last pack are first made to repeat the last real one.
  void set_slot(std::size_t block, unsigned slot, double *values);

  /// Collective. A state or output of the cell models, projected onto the space; NaN where the model lacks
  /// it. In a discontinuous space it is computed when a cell is asked for, from the V and states of that
  /// moment.
  CellField variable(const std::string &name, const Vector &V) const;

private:
  struct Shared {
    std::vector<Membrane> membranes;
    std::vector<char> is_single;
    BlockPool pool;
  };
  MembraneField(const Space &space, std::shared_ptr<Shared> shared, const std::vector<int> &cell_membranes);
  /// The states in double precision, in this array if they are not stored so.
  double *in_double(std::size_t block, AlignedVector<double> &spare) const;

  const Space &space_;
  std::shared_ptr<Shared> shared_;
  std::vector<int> block_membranes_;
  std::vector<double *> states_;
};

} // namespace bidomain_dg
