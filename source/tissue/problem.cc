#include <bidomain_dg/tissue/problem.h>

#include <cassert>

namespace bidomain_dg {

void Problem::set_capacities(std::vector<double> of_cells, std::vector<std::vector<double>> weights) {
  assert(of_cells.size() == space.mesh.n_cells() && "one capacity for each cell");
  assert(weights.size() == space.elements.kinds.size() && weights.back().size() == space.block_size &&
         "one weight for each coefficient of each kind of block");
  cell_capacity = std::move(of_cells);
  mode_weights = std::move(weights);
  inverse_capacity = space.mass(cell_capacity);
  for (std::size_t block = 0; block < space.n_blocks; ++block)
    for_each_index(space.size_of(block), [own = &inverse_capacity[space.offset(block)],
                                          factors = mode_weights[space.elements.kind_of(block)].data()](
                                             std::size_t i) { own[i] *= factors[i]; });
  for (double &value : inverse_capacity)
    value = value > 0 ? 1 / value : 0;
}

std::shared_ptr<const Metric> Problem::metric(const ConductivityField &field, const std::string &name) const {
  if (!heritage || name.empty())
    return std::make_shared<Metric>(space.mesh, space.elements, field);
  auto metric = std::make_shared<const Metric>(
      space.mesh, space.elements, field, heritage->inherit<Metric>(name).get(), heritage->earlier_cells);
  heritage->bequeath(name, metric);
  return metric;
}

} // namespace bidomain_dg
