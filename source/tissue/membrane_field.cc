#include <bidomain_dg/tissue/membrane_field.h>

#include <algorithm>
#include <cassert>
#include <limits>

namespace bidomain_dg {

MembraneField::MembraneField(const Space &space, std::vector<Membrane> membranes,
                             const std::vector<int> &cell_membranes)
    : space_(space), membranes_(std::move(membranes)), offsets_{0} {
  assert(cell_membranes.size() == space.mesh.n_cells() && "one index for each cell");
  assert(std::all_of(cell_membranes.begin(), cell_membranes.end(),
                     [&](int index) {
                       return index >= no_membrane && index < static_cast<int>(membranes_.size());
                     }) &&
         "a cell has one of the membranes, or none");
  for (std::size_t block = 0; block < space.n_blocks; ++block) {
    block_membranes_.push_back(cell_membranes[space.cell_of(block)]);
    offsets_.push_back(offsets_.back() +
                       (membrane(block) ? membrane(block)->n_slots() * space.n_padded() : 0));
  }
  states_.resize(offsets_.back() + 1);
}

CellField MembraneField::variable(const std::string &name, const Vector &V) const {
  assert(V.size() == space_.size() && "V is of the membranes' space");
  struct Source {
    std::optional<unsigned> state, output;
  };
  std::vector<Source> sources;
  sources.reserve(membranes_.size());
  for (const Membrane &cell : membranes_)
    sources.push_back({cell.model().find_state(name), cell.model().find_output(name)});

  auto on_block = [this, &V, sources, values = Vector(space_.n_padded()),
                   V_points = Vector(space_.n_padded())](std::size_t block, double *coefficients) mutable {
    const Source source = membrane(block) ? sources[index_of(block)] : Source();
    if (source.state) {
      for (std::size_t pack = 0; pack < space_.n_packs(); ++pack)
        std::copy_n(states(block) + (pack * membrane(block)->n_slots() + *source.state) * lanes<double>,
                    lanes<double>, &values[pack * lanes<double>]);
    } else if (source.output) {
      space_.to_points(&V[space_.offset(block)], V_points.data());
      membrane(block)->output(*source.output, space_.n_packs(), V_points.data(), states(block),
                              values.data());
    } else {
      std::fill(values.begin(), values.end(), std::numeric_limits<double>::quiet_NaN());
    }
    space_.from_points(values.data(), coefficients);
  };
  if (dynamic_cast<const DiscontinuousSpace *>(&space_))
    return on_block;
  Vector whole(space_.size());
  for (std::size_t block = 0; block < space_.n_blocks; ++block)
    on_block(block, &whole[space_.offset(block)]);
  return space_.on_cells(whole);
}

} // namespace bidomain_dg
