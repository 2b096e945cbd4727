#include <bidomain_dg/tissue/problem.h>

#include <cassert>

namespace bidomain_dg {

void Problem::set_capacities(std::vector<double> of_cells, std::vector<double> weights) {
  assert(of_cells.size() == space.mesh.n_cells() && "one capacity for each cell");
  assert(weights.size() == space.block_size && "one weight for each coefficient of a block");
  cell_capacity = std::move(of_cells);
  mode_weights = std::move(weights);
  capacity = space.mass(cell_capacity);
  for (std::size_t i = 0; i < space.size(); ++i)
    capacity[i] *= mode_weights[i % space.block_size];
  inverse_capacity = capacity;
  for (double &value : inverse_capacity)
    value = value > 0 ? 1 / value : 0;
}

} // namespace bidomain_dg
